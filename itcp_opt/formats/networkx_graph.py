"""networkx graphs, both ways."""

from typing import TYPE_CHECKING, Any

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.network import Network, graph_of
from itcp_opt.formats.cells import text_of
from itcp_opt.formats.graph_settings import settings_of
from itcp_opt.formats.json_text import require_shallow
from itcp_opt.formats.listing import Listing, Record, flattened
from itcp_opt.formats.network_file import network_document

if TYPE_CHECKING:
    import networkx


def to_networkx(network: Network) -> "networkx.Graph[str]":
    """The network as an undirected graph, which `load_network` turns into an equal network.

    Nodes carry their demands and positions under the names of the network file, and edges are the
    links. The other keys of that file are attributes of the graph, with the frame, the tree and
    listed pairs as JSON text, so that `networkx.write_graphml` can save it.
    """
    import networkx

    graph: networkx.Graph[str] = networkx.Graph()
    graph.graph.update(settings_of(network))
    graph.add_nodes_from((node.pop("id"), node) for node in network_document(network)["nodes"])
    indexed = graph_of(network)
    graph.add_edges_from(
        (indexed.ids[a], indexed.ids[b]) for a, b in indexed.links.pairs().tolist()
    )
    return graph


def read_graph(graph: "networkx.Graph[Any]", source: str) -> Listing:
    """The nodes and edges of any kind of networkx graph. Ids become text."""
    limits.require_at_most(graph.number_of_edges(), 2 * limits.LINKS, "edges")
    require_shallow([data for *_, data in (*graph.nodes(data=True), *graph.edges(data=True))])
    named: dict[str, object] = {}
    nodes = []
    for node, data in graph.nodes(data=True):
        if (earlier := named.setdefault(name := text_of(node), node)) is not node:
            raise InputError(
                f"the nodes {earlier!r} and {node!r} would both have the id {quoted(name)}."
            )
        nodes.append(Record(f"node {quoted(name)}", flattened(data) | {"id": name}))
    links = [
        Record(f"edge {number}", flattened(data) | {"source": text_of(a), "target": text_of(b)})
        for number, (a, b, data) in enumerate(graph.edges(data=True), 1)
    ]
    roles = {role: role for role in ("id", "source", "target")}
    return Listing(source, nodes, links, roles, graph.graph, directed=graph.is_directed())
