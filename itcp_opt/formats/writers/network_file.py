"""A network as a network file, or as a networkx graph."""

import base64
import gzip
import json
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from itcp_opt.core.errors import InputError, require_instance
from itcp_opt.core.network import DIRECTIONS, Network, graph_of, unit_of
from itcp_opt.core.node import Node
from itcp_opt.core.rows import PackedRows
from itcp_opt.formats.readers.listing import GRAPH_FORMAT
from itcp_opt.formats.readers.network_file import FORMAT, FORMAT_VERSION, PACKED_LOSS
from itcp_opt.formats.text.files import FilePath, dump_json, replacing

if TYPE_CHECKING:
    import networkx

_MOST_LISTED = 1_000_000  # path losses; a list of many more would be too long to read back
_ONLY_READ = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".kmz", ".graphml", ".gml")


def save_network(network: Network, path: FilePath) -> None:
    """Write a network file, gzipped if the name ends in .gz. It is written whole or not at all.

    Raises:
        InputError: the file cannot be written, or its name promises another format.
    """
    require_instance(network, Network)
    name = Path(path).name.lower()
    if name.removesuffix(".gz").endswith(_ONLY_READ):
        raise InputError(f"cannot write {path}: a network file is JSON, so end its name in .json.")
    data = dump_json(_content(network)).encode(errors="replace")
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)


def network_document(network: Network) -> dict[str, Any]:
    """The content of a network file, in JSON's own types. Loading it gives an equal network."""
    return dict(json.loads(dump_json(_content(network))))


def _content(network: Network) -> dict[str, Any]:
    """The fields that differ from their defaults; single values first, then the lists."""
    keys = _given(network)
    if len(losses := keys.get("radio", {}).get("path_loss", ())) > _MOST_LISTED:
        table, graph = PackedRows.of(losses), graph_of(network)
        rows = np.empty(len(table), PACKED_LOSS)
        rows["ends"], rows["db"] = table.numbered(graph.index), table.numbers
        packed = {"ids": graph.ids, "rows": base64.b64encode(rows.tobytes()).decode()}
        keys["radio"] = {**keys["radio"], "path_loss": packed}
    del keys["gateway" if network.gateways[1:] else "gateways"]
    keys["frame"] = dict(zip(DIRECTIONS, network.frame, strict=True))
    demands = {} if unit_of(network) else dict.fromkeys(DIRECTIONS, 0)
    keys["nodes"] = [{"id": node.id} | demands | _given(node) for node in network.nodes]
    in_order = sorted(keys, key=lambda key: isinstance(keys[key], list | tuple) or key == "tree")
    return {"format": FORMAT, "version": FORMAT_VERSION} | {key: keys[key] for key in in_order}


def _given(holder: Network | Node) -> dict[str, Any]:
    members = (member for member in fields(holder) if not member.name.startswith("_"))
    return {m.name: value for m in members if (value := getattr(holder, m.name)) != m.default}


def to_networkx(network: Network) -> "networkx.Graph[str]":
    """The network as an undirected graph, which `load_network` turns into an equal network.

    Nodes carry their demands and positions under the names of the network file, and edges are the
    links, with `wired` or a `rate` where they have one. The other keys of that file are attributes
    of the graph, with lists and objects as JSON text, so that `networkx.write_graphml` can save it.
    """
    import networkx

    graph: networkx.Graph[str] = networkx.Graph()
    document: dict[str, Any] = network_document(network) | {"format": GRAPH_FORMAT}
    for key, value in document.items():
        if key not in ("nodes", "version"):
            graph.graph[key] = json.dumps(value) if isinstance(value, list | dict) else value
    graph.add_nodes_from((node.pop("id"), node) for node in document["nodes"])
    ids, joined = graph_of(network).ids, graph_of(network).joined
    graph.add_edges_from((ids[a], ids[b]) for a, b in joined.pairs().tolist())
    networkx.set_edge_attributes(graph, dict.fromkeys(network.wired, True), "wired")
    rates = {(a, b): rate for a, b, rate in network.rates if "wired" not in graph[a].get(b, ())}
    networkx.set_edge_attributes(graph, rates, "rate")
    return graph
