"""The attributes of a whole graph, which count as the keys of a network file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.formats.readers.draft import KEYS, Draft, only_among, require_known_ids, with_wires
from itcp_opt.formats.readers.listing import Listing, key_of
from itcp_opt.formats.readers.network_file import checked_keys, migrated
from itcp_opt.formats.readers.options import LINK_ROLES, ReadOptions
from itcp_opt.formats.text.json_text import parse_json
from itcp_opt.formats.tidying.account import between
from itcp_opt.formats.tidying.reach import radio_links, without_stale_rows

_KEYS = (*KEYS, "format", "unmodelled")


def with_attributes(draft: Draft, listing: Listing, options: ReadOptions) -> Draft:
    """The draft with them. Their lists add to those that the graph's edges give."""
    given = {key: _unpacked(key, value) for key, value in listing.settings.items()}
    if "minislots" in given:
        given["frame"] = {"minislots": given.pop("minislots")}
    keys = checked_keys(migrated(given))
    if unused := [key for key in given if key not in _KEYS and given[key]]:
        notice(f"not used of the graph: {some(unused, 20)}.")
    if options.gateways:
        keys.pop("gateways", None)
    for gateway in keys.get("gateways", ()):
        if gateway not in draft.by_id:
            raise InputError(f"gateway: there is no node {quoted(gateway)}. Pass --gateway.")
    if listing.ours:
        return _as_exported(draft, keys)
    require_known_ids(keys, {node.id for node in (*draft.nodes, *draft.left_out)})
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
    return only_among(draft, draft.by_id.keys()) if draft.left_out else draft


def _unpacked(key: str, value: object) -> object:
    """GraphML holds a list or an object as JSON text."""
    is_json = isinstance(value, str) and value.startswith(("[", "{")) and key in _KEYS
    return parse_json(str(value)) if is_json and key not in ("name", "gateway") else value


def _require_edges(keys: Mapping[str, Any], listing: Listing) -> None:
    """Refuse a row for a link that the graph has not. Later, it would pass for one left out."""
    ends = (map(link.text, LINK_ROLES) for link in listing.links)
    edges = {frozenset(pair) for pair in (*ends, *keys.get("links", ()))}
    for key in ("rates", "capacities", "link_channels", "conflicts") if edges else ():
        for i, row in enumerate(keys.get(key, ())):
            for pair in row if key == "conflicts" else [row[:2]]:
                if frozenset(pair) not in edges:
                    raise InputError(f"{key}[{i}]: there is no edge from {between(pair)}.")


def _as_exported(draft: Draft, keys: Mapping[str, Any]) -> Draft:
    """The network that `to_networkx` wrote down, unless its edges have been edited since."""
    unlinked: dict[str, Any] = {"links": None, "wired": (), "rates": ()}
    written = only_among(replace(draft, native=True, **(unlinked | dict(keys))), draft.by_id.keys())
    edited = replace(written, links=draft.links or [], rates=draft.rates)
    edited = with_wires(edited, draft.wired, draft.wire_capacities)
    return written if _edges(written) == _edges(edited) else without_stale_rows(edited)


def _edges(draft: Draft) -> dict[tuple[str, str], int | None]:
    """The rate of each link, and None for a wire."""
    edges: dict[tuple[str, str], int | None] = dict.fromkeys(map(key_of, radio_links(draft)), 1)
    edges |= {key_of(row): row[2] for row in draft.rates}
    return edges | {key_of(wire): None for wire in draft.wired if wire[0] != wire[1]}
