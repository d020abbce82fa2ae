"""A network as a file gives it: possibly without a gateway, links or settings, or in pieces."""

from collections.abc import Container, Mapping, Sequence, Set
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.fields import NetworkFields
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.graph import Direction
from itcp_opt.core.node import Node
from itcp_opt.core.radio import among
from itcp_opt.core.rows import Capacity, PackedRows, Pair
from itcp_opt.formats.readers.listing import Record, key_of

#: The keys of a network file, which are the fields of a network.
KEYS = tuple(member.name for member in fields(NetworkFields))
#: Those whose rows begin with two node ids.
_PAIRED = (
    "links", "wired", "wire_capacities", "rates", "capacities", "link_channels", "interference",
)  # fmt: skip


class Readings(NamedTuple):
    """How well pairs hear each other, as a file measures it."""

    role: str  #: which quantity, such as "signal"
    ids: Sequence[str]  #: in sorted order
    lowest: Floats  #: [from, to]: the lowest reading of each pair, or NaN
    highest: Floats
    oriented: bool = True  #: if not, a pair's readings stand above the diagonal, and hold both ways


@dataclass(frozen=True, kw_only=True)
class Draft(NetworkFields):
    """The fields of a `Network`, None where the file is silent. Ids are unique and all known."""

    dofs: int | None = None  # type: ignore[assignment]
    frame: tuple[int, int] | None = None  # type: ignore[assignment]
    minislots: int | None = None  #: a frame that is still to be split
    measured: Readings | None = None

    #: Written for this program, so that giving no interference means there is no more of it.
    native: bool = False
    radio_per_channel: bool = False  #: a site has a radio for each channel of its links
    marked: Sequence[str] = ()  #: the nodes that the file marks as gateways
    without_demand: Sequence[Direction] = ()  #: the directions for which the file has no demands
    unitless: Mapping[str, str] = field(default_factory=dict)  #: by direction, a column of demands
    listed: Sequence[tuple[str, Record]] = ()  #: each record of a node, with its id
    left_out: Sequence[Node] = ()  #: by --node-filter, or as unusable
    aliases: Mapping[str, str] = field(default_factory=dict)  #: other names, to ids

    @cached_property
    def by_id(self) -> Mapping[str, Node]:
        return {node.id: node for node in self.nodes}

    def row_of(self, node: str) -> str:
        """Where the file lists a node, if that is known, as the beginning of a message."""
        return next((f"{record.place}: " for name, record in self.listed if name == node), "")

    def with_wires(self, wired: Sequence[Pair], capacities: Sequence[Capacity]) -> "Draft":
        """With these wires. One that stays keeps its capacity, unless it has a new one."""
        wires, rows = set(map(key_of, wired)), (*self.wire_capacities, *capacities)
        limited = {key_of(row): row for row in rows if key_of(row) in wires}
        return replace(self, wired=wired, wire_capacities=list(limited.values()))

    def only_among(self, ids: Set[str]) -> "Draft":
        """The draft without other nodes, and without all that names one."""
        kept: dict[str, Any] = {
            key: [row for row in rows if row[0] in ids and row[1] in ids]
            for key in _PAIRED
            if (rows := getattr(self, key)) and rows != "none"
        }
        return replace(
            self,
            nodes=[node for node in self.nodes if node.id in ids],
            conflicts=[(a, b) for a, b in self.conflicts if {*a, *b} <= ids],
            tree=self.tree and {child: up for child, up in self.tree.items() if child in ids},
            radio=self.radio and among(self.radio, ids),
            **kept,
        )

    def linked_pairs(self) -> Ints:
        """The radio links as rows of node indices. No range reaches a node without a position."""
        if self.links is not None:
            index = {node.id: i for i, node in enumerate(self.nodes)}
            if isinstance(self.links, PackedRows):
                return ints(self.links.numbered(index))
            return ints([index[end] for pair in self.links for end in pair]).reshape(-1, 2)
        places = Places.of(self.nodes)
        placed = np.setdiff1d(np.arange(len(self.nodes)), places.missing)
        if self.transmission_range is None or len(placed) < 2:
            return ints([]).reshape(-1, 2)
        known = Places(places.points[placed], places.on_earth)
        what = "links within the transmission range (lower --transmission-range)"
        return ints(placed[known.pairs_within(self.transmission_range, limits.LINKS, what)])

    def radio_links(self) -> list[Pair]:
        """The radio links by id."""
        ids = [node.id for node in self.nodes]
        return [(ids[a], ids[b]) for a, b in self.linked_pairs().tolist() if a != b]

    def without_stale_rows(self) -> "Draft":
        """Without the rates, channels and conflicts of what is no longer a radio link."""
        if not (self.rates or self.link_channels or self.conflicts):
            return self
        links = set(map(key_of, self.radio_links()))
        return replace(
            self,
            rates=[row for row in self.rates if key_of(row) in links],
            link_channels=[row for row in self.link_channels if key_of(row) in links],
            conflicts=[both for both in self.conflicts if links.issuperset(map(key_of, both))],
        )


def place_of(node: Node) -> tuple[float | None, ...]:
    """A node's coordinates, if it has any."""
    return tuple(axis for axis in (node.x, node.y, node.lat, node.lon) if axis is not None)


def network_fields(holder: NetworkFields) -> dict[str, Any]:
    """What a draft and a network share. `gateway` follows from `gateways`."""
    return {key: getattr(holder, key) for key in KEYS if key != "gateway"}


def require_known_ids(keys: Mapping[str, Any], ids: Container[str]) -> None:
    """Refuse the first row of these checked fields that names another node."""
    for key in (*_PAIRED, "conflicts"):
        for i, row in enumerate(() if keys.get(key) == "none" else keys.get(key, ())):
            for end in (*row[0], *row[1]) if key == "conflicts" else row[:2]:
                if end not in ids:
                    raise InputError(f"{key}[{i}]: there is no node {quoted(end)}.")
