"""The network file, the program's own format. It is read strictly: nothing is tidied away."""

import base64
import difflib
from collections.abc import Collection, Container, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.fields import checked_fields
from itcp_opt.core.graph import DIRECTIONS, gateway_numbers
from itcp_opt.core.node import Node, index_by_id, place_of
from itcp_opt.core.radio import DEFAULTS
from itcp_opt.core.rows import PackedRows, checked_pairs, checked_triples
from itcp_opt.formats.readers.listing import KEYS, PAIRED, Draft, Listing, key_of
from itcp_opt.formats.readers.options import LINK_ROLES, NODE_ROLES, ReadOptions
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.files import blaming, parse_json

FORMAT = "itcp-opt/network"
FORMAT_VERSION = 5
#: A row of a packed `path_loss`: two places in its "ids", and the dB.
PACKED_LOSS = np.dtype([("ends", "<u2", 2), ("db", "<f8")])

_NODE_KEYS = tuple(member.name for member in fields(Node))
#: Keys of later versions. An older file may have one that looks like them, and is no slip.
_LATER = (
    *("uplink_mbps", "downlink_mbps", "capacities", "radio", "channels", "radios"),
    *("link_channels", "conflicts", "priority", "wire_capacities", "channel_names", "caveats"),
)
#: Keys that other programs' files have too.
_COMMON = ("name", "nodes", "links", "channels", "radios")
_GRAPH_KEYS = (*KEYS, "format", "unmodelled")


def is_network_file(document: Mapping[str, object]) -> bool:
    """Whether a JSON object says that it is one of our files, or has keys that only ours have."""
    if str(document.get("format")).lower().startswith("itcp"):
        return True
    links = document.get("links")
    theirs = "type" in document or "edges" in document or "graph" in document
    theirs |= isinstance(links, list) and any(isinstance(link, dict) for link in links[:1])
    return not theirs and any(key in KEYS and key not in _COMMON for key in document)


def read_network_file(document: Mapping[str, Any]) -> Draft:
    """Check a network file's shape, numbers and ids."""
    if (kind := document.get("format", FORMAT)) != FORMAT:
        raise InputError(f"its format is {quoted(kind)}, but a network file's is {quoted(FORMAT)}.")
    limits.require_readable(version := document.get("version", FORMAT_VERSION), FORMAT_VERSION)
    document = _migrated(document)
    unused = _unknown_keys(document, ("format", "version", *KEYS))
    nodes = _nodes(document.get("nodes"), unused)
    index = index_by_id(nodes)
    if version < 5:
        document = _with_losses_in_range(document, nodes)
    keys = _checked_keys(document)
    _require_known_ids(keys, index)
    gateway_numbers(keys.get("gateways", ()), index)
    if unused:
        notice(f"ignored keys that a network file does not have: {some(sorted(unused))}.")
    links = keys.get("links", ())
    if idle := len(links) - len({frozenset(pair) for pair in links if pair[0] != pair[1]}):
        notice(f"ignored {counted(idle, 'link')} listed twice or from a node to itself.")
    return Draft(native=True, nodes=nodes, **keys)


def _checked_keys(document: Mapping[str, Any]) -> dict[str, Any]:
    """The keys but for the nodes, of a network file or a graph, as fields of a draft."""
    given = {key: document.get(key) for key in KEYS if key not in ("nodes", "frame")}
    if isinstance(radio := given["radio"], Mapping) and isinstance(radio.get("path_loss"), Mapping):
        given["radio"] = {**radio, "path_loss": _unpacked_losses(radio["path_loss"])}
    keys = checked_fields(given) | _frame(document.get("frame"))
    if keys.get("gateways") == () or keys.keys() >= {"gateway", "gateways"}:
        raise InputError('give one "gateway", or a list of "gateways" that is not empty.')
    if "gateway" in keys:
        keys["gateways"] = (keys.pop("gateway"),)
    return keys | {"name": text_of(document.get("name"))}


def _unpacked_losses(packed: Mapping[str, Any]) -> PackedRows:
    with suppress(KeyError, TypeError, ValueError):
        rows = np.frombuffer(base64.b64decode(packed["rows"], validate=True), PACKED_LOSS)
        if rows["ends"].max() < len(ids := [*map(text_of, packed["ids"])]):
            return PackedRows(ids, rows["ends"].astype(np.int32), rows["db"].copy())
    raise InputError("radio: path_loss must be a list of [id, id, dB], or packed as it was saved.")


def _frame(frame: object) -> dict[str, Any]:
    if isinstance(frame, tuple | list | None):
        return checked_fields({"frame": frame})
    if not isinstance(frame, Mapping):
        raise InputError(f"frame must be an object, not {frame!r:.80}.")
    if set(frame) == {"minislots"}:
        most = 2 * limits.MINISLOTS
        return {"minislots": limits.whole(frame["minislots"], "frame: minislots", 0, most)}
    if set(frame) != set(DIRECTIONS):
        raise InputError(
            'frame must have "uplink" and "downlink", or "minislots" alone; '
            f"it has {some(frame) or 'no keys'}."
        )
    return checked_fields({"frame": [frame[direction] for direction in DIRECTIONS]})


def _migrated(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """Up to version 4, caveats and the capacities of wires stood under "unmodelled"."""
    if not isinstance(old := document.get("unmodelled"), dict):
        return document
    with blaming("unmodelled"):
        rows = checked_triples(old.get("wire_capacities", []), "wire_capacities")
    # The rows of wires that an option had dropped were saved too.
    wires = set(map(frozenset, checked_pairs(document.get("wired") or [], "wired")))
    limited = [row for row in rows if frozenset(row[:2]) in wires]
    rest = {key: value for key, value in document.items() if key != "unmodelled"}
    return {"wire_capacities": limited, "caveats": old.get("remarks")} | rest


def _with_losses_in_range(document: Mapping[str, Any], nodes: list[Node]) -> Mapping[str, Any]:
    """Up to version 4, a path loss could be 0 to 1000 dB.

    Low ones are raised together with all others and with the power, which changes no SINR. Those
    above the range are as good as unheard either way. Linear gains stay faults.
    """
    radio, (least, most) = document.get("radio"), limits.LOSS_DB
    try:
        place = {node.id: place_of(node) or node.id for node in nodes}
        rows = radio["path_loss"]  # type: ignore[index]
        low = [db for a, b, db in rows if 0 <= db < least and (db or place[a] != place[b])]
        shift = least if low and not any(0 < db < 1e-2 for db in low) else 0
        radio = dict(radio, path_loss=[[a, b, min(db + shift, most)] for a, b, db in rows])  # type: ignore[arg-type]
        if shift:
            radio["power_dbm"] = radio.get("power_dbm", DEFAULTS["power_dbm"]) + shift
        if shift and "loss_at_1m_db" in radio:
            radio["loss_at_1m_db"] += shift
    except (TypeError, KeyError, ValueError):  # it has no table, or one that the checks will name
        return document
    return {**document, "radio": radio}


def _nodes(rows: object, unused: set[str]) -> list[Node]:
    if not isinstance(rows, list | tuple):
        raise InputError("nodes is missing." if rows is None else "nodes must be a list.")
    limits.require_at_most(len(rows), limits.NODES, "nodes")
    nodes = []
    for i, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(f"nodes[{i}] must be an object, not {quoted(row)}.")
        with blaming(f"nodes[{i}]"):
            unused |= _unknown_keys(row, _NODE_KEYS, unused)
            if "id" not in row:
                raise InputError('the node has no "id".')
            nodes.append(Node(**{key: row[key] for key in _NODE_KEYS if key in row}))
    return nodes


def _unknown_keys(
    keys: Collection[str], known: Collection[str], seen: Collection[str] = ()
) -> set[str]:
    """The keys that are not ours. One that looks like a slip for an absent one is refused."""
    slips = {"latitude": "lat", "longitude": "lon", "lng": "lon", "edges": "links", "k": "dofs"}
    slips |= {"up": "uplink", "down": "downlink", "minislots": "frame"}
    unknown = [str(key) for key in keys if key not in known and key not in seen]
    absent = [key for key in known if key not in keys and key not in _LATER]
    if {"gateway", "gateways"} & set(keys):
        absent = [key for key in absent if not key.startswith("gateway")]
    for key in unknown:
        word = key.strip().lower()
        meant = difflib.get_close_matches(slips.get(word, word), absent, n=1, cutoff=0.75)
        if meant:
            raise InputError(f"unknown key {quoted(key)}. Did you mean {quoted(meant[0])}?")
    return set(unknown)


def with_attributes(draft: Draft, listing: Listing, options: ReadOptions) -> Draft:
    """A graph's attributes count as these keys. Their lists add to those that its edges give."""
    given = {key: _unpacked(key, value) for key, value in listing.settings.items()}
    if "minislots" in given:
        given["frame"] = {"minislots": given.pop("minislots")}
    keys = _checked_keys(_migrated(given))
    if unused := [key for key in given if key not in _GRAPH_KEYS and given[key]]:
        notice(f"not used of the graph: {some(unused, 20)}.")
    if options.gateways:
        keys.pop("gateways", None)
    for gateway in keys.get("gateways", ()):
        if gateway not in draft.by_id:
            raise InputError(f"gateway: there is no node {quoted(gateway)}. Pass --gateway.")
    if listing.ours:
        return _as_exported(draft, keys)
    _require_known_ids(keys, {node.id for node in (*draft.nodes, *draft.left_out)})
    _require_edges(keys, listing)
    for key in ("links", "wired", "wire_capacities", "rates", "capacities", "link_channels"):
        if key in keys:
            keys[key] = [*(getattr(draft, key) or ()), *keys[key]]
    if "radios" in keys:
        keys["radio_per_channel"] = False
    draft = replace(draft, **keys)
    if "wired" in keys and draft.links:
        wires = set(map(key_of, draft.wired))
        moved = [row for row in draft.capacities if key_of(row) in wires]
        links = [pair for pair in draft.links if key_of(pair) not in wires]
        draft = replace(draft, links=links, wire_capacities=[*draft.wire_capacities, *moved])
    return draft.only_among(draft.by_id.keys()) if draft.left_out else draft


def _unpacked(key: str, value: object) -> object:
    """GraphML holds a list or an object as JSON text."""
    is_json = isinstance(value, str) and value.startswith(("[", "{")) and key in _GRAPH_KEYS
    return parse_json(str(value)) if is_json and key not in ("name", "gateway") else value


def _require_edges(keys: Mapping[str, Any], listing: Listing) -> None:
    """Refuse a row for a link that the graph has not. Later, it would pass for one left out."""
    listed = (map(link.text, LINK_ROLES) for link in listing.links)
    edges = {frozenset(pair) for pair in (*listed, *keys.get("links", ()))}
    for key in ("rates", "capacities", "link_channels", "conflicts") if edges else ():
        for i, row in enumerate(keys.get(key, ())):
            for pair in row if key == "conflicts" else [row[:2]]:
                if frozenset(pair) not in edges:
                    ends = " to ".join(map(quoted, pair))
                    raise InputError(f"{key}[{i}]: there is no edge from {ends}.")


def _as_exported(draft: Draft, keys: Mapping[str, Any]) -> Draft:
    """The network that `to_networkx` wrote down, unless its edges have been edited since."""
    unlinked: dict[str, Any] = {"links": None, "wired": (), "rates": ()}
    written = replace(draft, native=True, **(unlinked | dict(keys))).only_among(draft.by_id.keys())
    edited = replace(written, links=draft.links or [], rates=draft.rates)
    edited = edited.with_wires(draft.wired, draft.wire_capacities)
    return written if _edges(written) == _edges(edited) else edited.without_stale_rows()


def _edges(draft: Draft) -> dict[tuple[str, str], int | None]:
    """The rate of each link, and None for a wire."""
    edges: dict[tuple[str, str], int | None] = dict.fromkeys(map(key_of, draft.radio_links()), 1)
    edges |= {key_of(row): row[2] for row in draft.rates}
    return edges | {key_of(wire): None for wire in draft.wired if wire[0] != wire[1]}


def _require_known_ids(keys: Mapping[str, Any], ids: Container[str]) -> None:
    """Refuse the first row of these checked fields that names another node."""
    for key in (*PAIRED, "conflicts"):
        for i, row in enumerate(() if keys.get(key) == "none" else keys.get(key, ())):
            for end in (*row[0], *row[1]) if key == "conflicts" else row[:2]:
                if end not in ids:
                    raise InputError(f"{key}[{i}]: there is no node {quoted(end)}.")


def refuse_table_options(options: ReadOptions) -> None:
    """A network file has no columns to choose or to filter by."""
    for flag, given in (
        ("--node-filter", options.node_filter),
        ("--columns", options.columns.keys() & set(NODE_ROLES)),
        ("--link-filter", not options.links and options.link_filter),
        ("--wired", not options.links and options.wired),
    ):
        if given:
            raise InputError(
                f"{flag} does not apply to a network file. Use it on the original table or map."
            )
