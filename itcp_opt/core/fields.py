"""The fields of a network, stated once, and the checks that need no graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from itcp_opt.core import limits, rows
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.node import Node, as_id
from itcp_opt.core.radio import Radio, parse_radio
from itcp_opt.core.rows import Capacity, Conflict, LinkChannel, Pair, Rate


class Frame(NamedTuple):
    """The minislots of the two subframes."""

    uplink: int
    downlink: int


@dataclass(frozen=True, repr=False, kw_only=True)
class NetworkFields:
    """What describes a network. `Network` says what each field means."""

    nodes: Sequence[Node]
    gateway: str = ""
    dofs: int
    frame: tuple[int, int]
    name: str = ""
    links: Sequence[Pair] | None = None
    transmission_range: float | None = None
    interference: Sequence[Pair] | Literal["none"] | None = None
    interference_range: float | None = None
    interference_hops: int | None = None
    tree: Mapping[str, str] | None = None
    gateways: Sequence[str] = ()
    wired: Sequence[Pair] = ()
    wire_capacities: Sequence[Capacity] = ()
    rates: Sequence[Rate] = ()
    radio: Radio | None = None
    capacities: Sequence[Capacity] = ()
    channels: int = 1
    channel_names: Sequence[str] = ()
    radios: int = 1
    link_channels: Sequence[LinkChannel] = ()
    conflicts: Sequence[Conflict] = ()
    caveats: Sequence[str] = field(default=(), compare=False)


def checked_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that are given and not None: numbers checked, ids as text, containers frozen."""
    return {
        name: check(given[name], name)
        for name, check in CHECKS.items()
        if given.get(name) is not None
    }


def _nodes(nodes: Sequence[Node], name: str) -> tuple[Node, ...]:
    limits.require_at_most(len(nodes), limits.NODES, name)
    if not all(isinstance(node, Node) for node in nodes):
        raise InputError("nodes must be a sequence of Node objects.")
    return tuple(nodes)


def _frame(frame: object, name: str) -> Frame:
    if not isinstance(frame, tuple | list) or len(frame) != 2:
        raise InputError("frame must be a pair: (uplink minislots, downlink minislots).")
    subframes = zip(Frame._fields, frame, strict=True)
    return Frame(*(limits.whole(t, f"{name}: {d}", 0, limits.MINISLOTS) for d, t in subframes))


def _gateways(gateways: Any, name: str) -> tuple[str, ...]:
    if isinstance(gateways, str) or not hasattr(gateways, "__iter__"):
        raise InputError(f"{name} must be a sequence of ids. For one, pass gateway.")
    return tuple(map(as_id, gateways))


def _interference(pairs: Any, name: str) -> Sequence[Pair] | Literal["none"]:
    if isinstance(pairs, str) and pairs == "none":
        return "none"
    return rows.checked_pairs(pairs, name, limits.INTERFERING_PAIRS)


def _tree(tree: object, name: str) -> Mapping[str, str]:
    if not isinstance(tree, Mapping):
        raise InputError(f"{name} must map each station to its parent, not be {quoted(tree)}.")
    return FrozenDict({as_id(child): as_id(parent) for child, parent in tree.items()})


def _texts(texts: object, name: str) -> tuple[str, ...]:
    if not isinstance(texts, list | tuple) or not all(isinstance(t, str) and t for t in texts):
        raise InputError(f"{name} must be a list of texts, not {quoted(texts)}.")
    return tuple(texts)


def _metres(metres: object, name: str) -> float:
    return limits.finite(metres, name, 0, limits.COORDINATE)


CHECKS: Mapping[str, Any] = {
    "nodes": _nodes,
    "gateway": lambda node, _: as_id(node),
    "gateways": _gateways,
    "dofs": lambda count, name: limits.whole(count, name, 1, limits.DOFS),
    "frame": _frame,
    "links": rows.checked_pairs,
    "transmission_range": _metres,
    "interference": _interference,
    "interference_range": _metres,
    "interference_hops": lambda hops, name: limits.whole(hops, name, 0, limits.NODES),
    "tree": _tree,
    "wired": rows.checked_pairs,
    "wire_capacities": rows.checked_triples,
    "rates": rows.checked_triples,
    "radio": lambda radio, _: parse_radio(radio),
    "capacities": rows.checked_triples,
    "channels": lambda count, name: limits.whole(count, name, 1, limits.CHANNELS),
    "channel_names": _texts,
    "radios": lambda count, name: limits.whole(count, name, 1, limits.CHANNELS),
    "link_channels": rows.checked_triples,
    "conflicts": rows.checked_conflicts,
    "caveats": _texts,
}
