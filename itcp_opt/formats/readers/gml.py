"""GML, the Graph Modelling Language, as networkx parses it."""

import re
from collections import Counter

import networkx

from itcp_opt.core.errors import InputError
from itcp_opt.formats.readers.listing import Listing
from itcp_opt.formats.readers.networkx_graph import read_graph
from itcp_opt.formats.text import files
from itcp_opt.formats.text.cells import text_of


def read_gml(text: str, source: str) -> Listing:
    """Nodes go by their labels if each has its own, else by their ids."""
    files.require_few_values(text.count(" ") + text.count("\n"), "words")
    # Files often list a link twice without saying so, which networkx would refuse.
    if not re.search(r"\bmultigraph\s+1\b", text):
        text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    try:
        graph = networkx.parse_gml(text.splitlines(), label=None)  # type: ignore[call-overload]
    except Exception as error:  # its parser lets through whatever bad input causes
        raise InputError(f"the GML cannot be read: {error}.") from None
    labels = {node: text_of(label) for node, label in graph.nodes(data="label")}
    if all(label and count == 1 for label, count in Counter(labels.values()).items()):
        graph = networkx.relabel_nodes(graph, labels)
    for _, data in graph.nodes(data=True):
        data.pop("graphics", None)  # a drawing's x and y are no positions
    return read_graph(graph, source)
