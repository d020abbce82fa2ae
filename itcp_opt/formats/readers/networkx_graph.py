"""A networkx graph that a program hands over."""

from typing import TYPE_CHECKING, Any

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.formats.readers.listing import Listing, Record, flattened
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.json_text import require_shallow

if TYPE_CHECKING:
    import networkx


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
