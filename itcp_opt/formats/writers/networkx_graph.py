"""A network as a networkx graph."""

import json
from typing import Any

import networkx

from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Network, graph_of
from itcp_opt.formats.tidying.graph_settings import GRAPH_FORMAT
from itcp_opt.formats.writers.network_file import network_document


def to_networkx(network: Network) -> "networkx.Graph[str]":
    """The network as an undirected graph, which `load_network` turns into an equal network.

    Nodes carry their demands and positions under the names of the network file, and edges are the
    links, with `wired` or a `rate` where they have one. The other keys of that file are attributes
    of the graph, with lists and objects as JSON text, so that `networkx.write_graphml` can save it.
    """
    graph: networkx.Graph[str] = networkx.Graph()
    graph.graph.update(settings_of(network))
    graph.add_nodes_from((node.pop("id"), node) for node in network_document(network)["nodes"])
    indexed = graph_of(network)
    pairs = indexed.joined.pairs()
    for (a, b), rate in zip(pairs.tolist(), indexed.rates(*pairs.T).tolist(), strict=True):
        data: dict[str, Any] = {}
        if rate == WIRED:
            data["wired"] = True
        elif rate > 1 and network.rates:
            data["rate"] = rate
        graph.add_edge(indexed.ids[a], indexed.ids[b], **data)
    return graph


def settings_of(network: Network) -> dict[str, Any]:
    """The keys of the network file but its nodes; lists and objects as JSON text."""
    document = network_document(network) | {"format": GRAPH_FORMAT}
    return {
        key: json.dumps(value) if isinstance(value, list | dict) else value
        for key, value in document.items()
        if key not in ("nodes", "version")
    }
