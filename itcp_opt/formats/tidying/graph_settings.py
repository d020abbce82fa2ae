"""A network's settings as attributes of a graph: plain values that any graph format can hold."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.graph import WIRED
from itcp_opt.core.radio import parse_radio
from itcp_opt.core.rows import checked_conflicts
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.network_file import (
    checked_settings,
    listed_capacities,
    listed_conflicts,
    listed_interference,
    listed_link_channels,
    listed_pairs,
    listed_rates,
    migrated,
)
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.text.json_text import parse_json
from itcp_opt.formats.tidying.reach import linked_pairs, without_stale_rows

GRAPH_FORMAT = "itcp-opt/graph"
_CONTAINERS = {"frame": dict, "tree": dict, "radio": dict, "unmodelled": dict} | dict.fromkeys(
    (
        "gateways",
        "interference",
        "links",
        "wired",
        "rates",
        "capacities",
        "wire_capacities",
        "channel_names",
        "caveats",
        "link_channels",
        "conflicts",
    ),
    list,
)


def is_ours(settings: Mapping[str, Any]) -> bool:
    """Whether `settings_of` wrote these attributes."""
    return text_of(settings.get("format")) == GRAPH_FORMAT


def with_settings(draft: Draft, settings: Mapping[str, Any], options: ReadOptions) -> Draft:
    """The draft with what a graph's attributes say. Its edges, which may be edited, still rule."""
    given = dict(settings)
    with blaming("graph attribute"):
        for key, kind in _CONTAINERS.items():
            value = given.pop(key, None)
            if key == "interference" and isinstance(value, str) and value == "none":
                given[key] = value
                continue
            if isinstance(value, str) and is_ours(settings):
                value = parse_json(value)
            if isinstance(value, kind):
                given[key] = value
            elif value is not None and is_ours(settings):
                raise InputError(f"{key} cannot be {quoted(value)}.")
        for key in () if is_ours(settings) else ("channels", "radios"):
            given.pop(key, None)  # other programs mean other things by these names
        if "minislots" in given:
            given["frame"] = {"minislots": given["minislots"]}
        draft = replace(draft, name=text_of(given.get("name")), **checked_settings(migrated(given)))
        index = {node.id: i for i, node in enumerate(draft.nodes)}
        gateways = list(filter(None, map(text_of, given.get("gateways") or [given.get("gateway")])))
        for gateway in () if options.gateways else gateways:
            if gateway not in index:
                raise InputError(f"gateway: there is no node {quoted(gateway)}. Pass --gateway.")
            draft = replace(draft, gateways=gateways)
        if (heard := given.get("interference")) != "none":
            heard = _among(heard, index)
        tree = given.get("tree")
        draft = replace(
            draft,
            native=is_ours(settings),
            interference=listed_interference(heard, index),
            tree=tree and {text_of(child): text_of(parent) for child, parent in tree.items()},
        )
        if not is_ours(settings):
            return draft
        if "radio" in given:
            draft = replace(draft, radio=parse_radio(given["radio"]))
        links, wired = (
            listed_pairs(_among(given.get(key), index), key, index, limits.LINKS)
            for key in ("links", "wired")
        )
        rates = listed_rates(_among(given.get("rates"), index) or [], index)
        rows = _among(given.get("capacities"), index) or []
        pinned = _among(given.get("link_channels"), index) or []
        listed = checked_conflicts(given.get("conflicts", []))
        conflicts = [_among(list(links), index) or [] for links in listed]
        draft = replace(
            draft,
            capacities=listed_capacities(rows, index),
            link_channels=listed_link_channels(pinned, index),
            conflicts=listed_conflicts([links for links in conflicts if len(links) == 2], index),
        )
    as_written = replace(draft, links=links, wired=wired or (), rates=rates)
    edges = replace(draft, links=draft.links or [])
    return as_written if _edges(as_written) == _edges(edges) else without_stale_rows(edges)


def _among(pairs: list[Any] | None, index: Mapping[str, int]) -> list[Any] | None:
    """With ids as text, and without the pairs of nodes that have been removed from the graph."""
    return pairs and [
        [*map(text_of, pair[:2]), *pair[2:]] if isinstance(pair, list | tuple) else pair
        for pair in pairs
        if not isinstance(pair, list | tuple) or all(text_of(end) in index for end in pair[:2])
    ]


def _edges(draft: Draft) -> dict[frozenset[str], int]:
    ids = [node.id for node in draft.nodes]
    rows = [(ids[a], ids[b], 1) for a, b in linked_pairs(draft).tolist()]
    rows += [*draft.rates, *((a, b, WIRED) for a, b in draft.wired)]
    return {frozenset((a, b)): rate for a, b, rate in rows if a != b}
