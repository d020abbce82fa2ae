"""The network file, the program's own format. It is read strictly: nothing is tidied away."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.fields import checked_fields
from itcp_opt.core.graph import gateway_numbers, index_of
from itcp_opt.core.network import DIRECTIONS, Pair, Rate, as_pair
from itcp_opt.core.node import Node
from itcp_opt.core.radio import parse_radio
from itcp_opt.core.rows import (
    Capacity,
    Conflict,
    LinkChannel,
    checked_capacities,
    checked_conflicts,
    checked_link_channels,
    checked_rates,
)
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.text.json_text import input_error

FORMAT = "itcp-opt/network"
FORMAT_VERSION = 5

_NODE_KEYS = tuple(member.name for member in fields(Node) if member.repr)
#: Keys of later versions. An older file may have one that looks like them, and is no slip.
_LATER = (
    *("uplink_mbps", "downlink_mbps", "capacities", "radio"),
    *("wire_capacities", "channel_names", "caveats"),
    *("channels", "radios", "link_channels", "conflicts", "priority"),
)
RULES = ("transmission_range", "interference_range", "interference_hops")


class _Shape(BaseModel):
    """The shape of the file. Numbers are left to `limits`, which words their faults."""

    model_config = ConfigDict(strict=True)

    format: str = FORMAT
    version: Any = FORMAT_VERSION
    name: str | None = None
    gateway: str | None = None
    gateways: list[str] | None = None
    dofs: Any = None
    frame: dict[str, Any] | None = None
    transmission_range: Any = None
    interference_range: Any = None
    interference_hops: Any = None
    nodes: list[dict[str, Any]]
    links: list[Any] | None = None
    wired: list[Any] | None = None
    rates: list[Any] | None = None
    capacities: list[Any] | None = None
    interference: Any = None
    channels: Any = None
    radios: Any = None
    link_channels: list[Any] | None = None
    conflicts: list[Any] | None = None
    tree: dict[str, str] | None = None
    radio: dict[str, Any] | None = None
    wire_capacities: list[Any] | None = None
    channel_names: Any = None
    caveats: Any = None


def is_network_file(document: Mapping[str, object]) -> bool:
    """Whether a JSON object says that it is one of our files, or has keys that only ours have."""
    if str(document.get("format")).lower().startswith("itcp"):
        return True
    links = document.get("links")
    theirs = "type" in document or "edges" in document or "graph" in document
    theirs |= isinstance(links, list) and any(isinstance(link, dict) for link in links[:1])
    ours = {
        "gateway",
        "gateways",
        "wired",
        "rates",
        "dofs",
        "frame",
        "interference",
        "tree",
        "radio",
        "link_channels",
        "conflicts",
        *RULES,
    }
    return not theirs and not ours.isdisjoint(document)


def read_network_file(document: Mapping[str, Any], source: str) -> Draft:
    """Check a network file's shape, numbers and ids."""
    if (kind := document.get("format", FORMAT)) != FORMAT:
        raise InputError(f"its format is {quoted(kind)}, but a network file's is {quoted(FORMAT)}.")
    limits.require_readable(document.get("version", FORMAT_VERSION), FORMAT_VERSION)
    document = migrated(document)
    unused = _unknown_keys(document, _Shape.model_fields)
    if isinstance(document.get("nodes"), list):
        limits.require_at_most(len(document["nodes"]), limits.NODES, "nodes")
    try:
        shape = _Shape.model_validate(document)
    except ValidationError as error:
        raise input_error(error) from None
    nodes, index = _nodes(shape.nodes, unused)
    if shape.gateways == [] or (shape.gateways and shape.gateway is not None):
        raise InputError('give one "gateway", or a list of "gateways" that is not empty.')
    gateways = [] if shape.gateway is None else [shape.gateway]
    gateway_numbers(gateways := shape.gateways or gateways, index)
    if unused:
        notice(f"{source}: ignored keys that a network file does not have: {some(sorted(unused))}.")
    links = listed_pairs(shape.links, "links", index, limits.LINKS)
    if links and (idle := len(links) - len({frozenset(p) for p in links if p[0] != p[1]})):
        notice(f"{source}: ignored {counted(idle, 'link')} listed twice or from a node to itself.")
    return Draft(
        source=source,
        native=True,
        nodes=nodes,
        name=shape.name or "",
        gateways=gateways,
        links=links,
        wired=listed_pairs(shape.wired, "wired", index, limits.LINKS) or (),
        rates=listed_rates(shape.rates or [], index),
        interference=listed_interference(shape.interference, index),
        link_channels=listed_link_channels(shape.link_channels or [], index),
        conflicts=listed_conflicts(shape.conflicts or [], index),
        capacities=listed_capacities(shape.capacities or [], index),
        tree=shape.tree,
        radio=None if shape.radio is None else parse_radio(shape.radio),
        **checked_settings(document),
    )


def migrated(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """Up to version 4, caveats and the capacities of wires stood under "unmodelled"."""
    if not isinstance(old := document.get("unmodelled"), dict):
        return document
    with blaming("unmodelled"):
        rows = checked_capacities(old.get("wire_capacities", []), "wire_capacities")
    # The rows of wires that an option had dropped were saved too.
    wires = set(map(frozenset, checked_fields({"wired": document.get("wired") or []})["wired"]))
    limited = [list(row) for row in rows if frozenset(row[:2]) in wires]
    rest = {key: value for key, value in document.items() if key != "unmodelled"}
    return {"wire_capacities": limited, "caveats": old.get("remarks")} | rest


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The frame and the keys that hold one number, as far as they are given, as draft fields."""
    settings = checked_fields(
        {k: given.get(k) for k in ("wire_capacities", "channel_names", "caveats")}
    )
    for name, least, most in (
        ("dofs", 1, limits.DOFS),
        ("interference_hops", 0, limits.NODES),
        ("channels", 1, limits.CHANNELS),
        ("radios", 1, limits.CHANNELS),
    ):
        if given.get(name) is not None:
            settings[name] = limits.whole(given[name], name, least, most)
    for name in ("transmission_range", "interference_range"):
        if given.get(name) is not None:
            settings[name] = limits.finite(given[name], name, 0, limits.COORDINATE)
    if (frame := given.get("frame")) is None:
        return settings
    if set(frame) == {"minislots"}:
        total = limits.whole(frame["minislots"], "frame: minislots", 0, 2 * limits.MINISLOTS)
        return settings | {"minislots": total}
    if set(frame) != set(DIRECTIONS):
        raise InputError(
            'frame must have "uplink" and "downlink", or "minislots" alone; '
            f"it has {some(frame) or 'no keys'}."
        )
    both = (limits.whole(frame[d], f"frame: {d}", 0, limits.MINISLOTS) for d in DIRECTIONS)
    return settings | {"frame": tuple(both)}


def listed_pairs(
    pairs: list[Any] | None, name: str, index: Mapping[str, int], limit: int
) -> list[Pair] | None:
    """A list of pairs of known ids, or a refusal that names the first faulty one."""
    if pairs is None:
        return None
    limits.require_at_most(len(pairs), limit, f"pairs in {name}")
    checked = [as_pair(pair, f"{name}[{i}]") for i, pair in enumerate(pairs)]
    for i, pair in enumerate(pairs):
        for end in pair:
            if not isinstance(end, str):
                raise InputError(f"{name}[{i}]: the id {quoted(end)} must be a string.")
            if end not in index:
                index_of(index, end, f"{name}[{i}]")
    return checked


def listed_rates(rows: list[Any], index: Mapping[str, int]) -> Sequence[Rate]:
    """As `listed_pairs`, for pairs with a rate."""
    rates = checked_rates(rows)
    listed_pairs([rate[:2] for rate in rates], "rates", index, limits.LINKS)
    return rates


def listed_capacities(rows: list[Any], index: Mapping[str, int]) -> Sequence[Capacity]:
    """As `listed_pairs`, for pairs with Mbit/s."""
    checked = checked_capacities(rows)
    listed_pairs([row[:2] for row in checked], "capacities", index, limits.LINKS)
    return checked


def listed_interference(
    given: Any, index: Mapping[str, int]
) -> list[Pair] | Literal["none"] | None:
    """As `listed_pairs`, or the word that stands for no pairs at all."""
    if given == "none":
        return "none"
    if not isinstance(given, list | None):
        raise InputError(f'interference must be a list of pairs, or "none", not {quoted(given)}.')
    return listed_pairs(given, "interference", index, limits.INTERFERING_PAIRS)


def listed_link_channels(rows: list[Any], index: Mapping[str, int]) -> Sequence[LinkChannel]:
    """As `listed_pairs`, for pairs with a channel."""
    checked = checked_link_channels(rows)
    listed_pairs([row[:2] for row in checked], "link_channels", index, limits.LINKS)
    return checked


def listed_conflicts(rows: list[Any], index: Mapping[str, int]) -> Sequence[Conflict]:
    """As `listed_pairs`, for pairs of links."""
    checked = checked_conflicts(rows)
    for side in (0, 1):
        listed_pairs([row[side] for row in checked], "conflicts", index, limits.LINKS)
    return checked


def _nodes(rows: list[dict[str, Any]], unused: set[str]) -> tuple[list[Node], dict[str, int]]:
    nodes, index = [], dict[str, int]()
    for i, row in enumerate(rows):
        with blaming(f"nodes[{i}]"):
            unused |= _unknown_keys(row, _NODE_KEYS, unused)
            if "id" not in row:
                raise InputError('the node has no "id".')
            if not isinstance(row["id"], str):
                raise InputError(f"a node id must be a non-empty string, not {quoted(row['id'])}.")
            node = Node(**{key: row[key] for key in _NODE_KEYS if key in row})
            if index.setdefault(node.id, i) != i:
                raise InputError(
                    f"the id {quoted(node.id)} is already used by nodes[{index[node.id]}]."
                )
        nodes.append(node)
    return nodes, index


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
