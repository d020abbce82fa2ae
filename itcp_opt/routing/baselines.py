"""Trees that ignore the ITCP: breadth-first, minimum spanning, and the one in the file."""

import networkx as nx
from scipy.sparse import csgraph

from itcp_opt.core.errors import Unsuitable, some
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Network, graph_of
from itcp_opt.routing.problem import TreeAnswer
from itcp_opt.solvers.settings import Settings


def bfs(network: Network, settings: Settings) -> TreeAnswer:
    """Each node's parent is the first to reach it; neighbours are visited in file order."""
    graph = graph_of(network)
    _, parent = csgraph.breadth_first_order(graph.links.matrix.astype(float), graph.gateway)
    return TreeAnswer(ints(parent.clip(min=-1)))


def mst(network: Network, settings: Settings) -> TreeAnswer:
    """The spanning tree of least total length."""
    graph = graph_of(network)
    if len(graph.ids) > 1 and len(missing := graph.places.missing):
        lacking = some(graph.ids[node] for node in missing)
        raise Unsuitable(
            f"a minimum spanning tree needs link lengths, and there is no position for {lacking}."
        )
    first, second = graph.links.pairs().T
    lengths: nx.Graph[int] = nx.empty_graph(len(graph.ids))
    lengths.add_weighted_edges_from(
        zip(first.tolist(), second.tolist(), graph.places.distances(first, second), strict=True)
    )
    parent = {v: u for u, v in nx.bfs_edges(nx.minimum_spanning_tree(lengths), graph.gateway)}
    return TreeAnswer(ints([parent.get(node, -1) for node in lengths]))
