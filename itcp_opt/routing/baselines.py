"""Trees that ignore the ITCP: breadth-first, and minimum spanning."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from itcp_opt.core.errors import Unsuitable, some
from itcp_opt.core.frozen import ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Network, graph_of
from itcp_opt.routing.problem import TreeAnswer
from itcp_opt.runtime.settings import Settings


def bfs(network: Network, settings: Settings) -> TreeAnswer:
    """Each node's parent is the first to reach it; neighbours are visited in file order.

    The search starts at all gateways at once, and keeps to routes of the fewest radio hops.
    """
    graph = graph_of(network)
    above, below = graph.joined.arcs()
    radio_hops = np.where(graph.rates(above, below) == WIRED, 0, 1)
    kept = graph.layer[below] - graph.layer[above] == radio_hops
    start = len(graph.ids)  # one more node, above the gateways
    tails = np.append(above[kept], np.full(len(graph.gateways), start))
    heads = np.append(below[kept], graph.gateways)
    arcs = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(start + 1, start + 1))
    _, parent = csgraph.breadth_first_order(arcs, start)
    return TreeAnswer(np.where(graph.is_gateway, -1, ints(parent[:start])))


def mst(network: Network, settings: Settings) -> TreeAnswer:
    """The spanning tree of least total length. Wires cost nothing, and the gateways are one."""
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
    lengths.add_edges_from(graph.wires.pairs().tolist(), weight=-1)
    lengths.add_edges_from(((-1, gateway) for gateway in graph.gateways.tolist()), weight=-2)
    parent = {v: u for u, v in nx.bfs_edges(nx.minimum_spanning_tree(lengths), -1)}
    return TreeAnswer(ints([parent[node] for node in range(len(graph.ids))]))
