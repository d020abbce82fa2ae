"""Writing a network file."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from itcp_opt.core.errors import InputError, require_instance
from itcp_opt.core.network import DIRECTIONS, Network, unit_of
from itcp_opt.formats.readers.network_file import FORMAT, FORMAT_VERSION, RULES
from itcp_opt.formats.text.atomic import replacing
from itcp_opt.formats.text.files import FilePath
from itcp_opt.formats.text.json_text import dump_json

_ONLY_READ = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".kmz", ".graphml", ".gml")
_LISTS = (
    "links",
    "wired",
    "rates",
    "capacities",
    "link_channels",
    "interference",
    "conflicts",
    "wire_capacities",
    "channel_names",
    "caveats",
)


def save_network(network: Network, path: FilePath) -> None:
    """Write a network file, gzipped if the name ends in .gz. It is written whole or not at all.

    Raises:
        InputError: the file cannot be written, or its name promises another format.
    """
    require_instance(network, Network)
    name = Path(path).name.lower()
    if name.removesuffix(".gz").endswith(_ONLY_READ):
        raise InputError(f"cannot write {path}: a network file is JSON, so end its name in .json.")
    data = dump_json(network_document(network)).encode(errors="replace")
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)


def network_document(network: Network) -> dict[str, Any]:
    """The content of a network file. Loading it gives an equal network."""
    document: dict[str, Any] = {"format": FORMAT, "version": FORMAT_VERSION}
    if network.name:
        document["name"] = network.name
    several = len(network.gateways) > 1
    document |= {"gateways": list(network.gateways)} if several else {"gateway": network.gateway}
    document["dofs"] = network.dofs
    document["frame"] = dict(zip(DIRECTIONS, network.frame, strict=True))
    document |= _given(network, RULES)
    document |= {key: n for key, n in _given(network, ("channels", "radios")).items() if n > 1}
    if network.radio:
        document["radio"] = {key: _as_lists(value) for key, value in network.radio.items()}
    demands = [f"{direction}_mbps" for direction in DIRECTIONS] if unit_of(network) else DIRECTIONS
    keys = ("id", "x", "y", "lat", "lon", *demands, "dofs", "radios", "priority")
    document["nodes"] = [_given(node, keys) for node in network.nodes]
    for name, rows in _given(network, _LISTS).items():
        if rows or name in ("links", "interference"):  # an empty one of these two says something
            document[name] = _as_lists(rows)
    if network.tree is not None:
        document["tree"] = dict(network.tree)
    return document


def _as_lists(value: object) -> object:
    return [_as_lists(part) for part in value] if isinstance(value, tuple) else value


def _given(holder: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(holder, name)) is not None}
