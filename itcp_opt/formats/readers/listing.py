"""What readers return: records as a file lists them, or a draft of a network.

A draft may still be without a gateway, links or settings, or in pieces.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.fields import NetworkFields
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import Direction
from itcp_opt.core.node import Node, Places
from itcp_opt.core.radio import among
from itcp_opt.core.rows import Capacity, PackedRows, Pair
from itcp_opt.formats.text.cells import is_blank, number_in, text_of

#: A position as a map gives it: longitude and latitude, or x and y.
Vertex: TypeAlias = tuple[float, float]

#: The fields under which a map's point is filed.
GEOMETRY = ("geometry.x", "geometry.y")
#: Attributes that hold a position as a list. They become "coordinates.1" and "coordinates.2".
POINT_NAMES = ("coordinates", "coords", "position", "location", "lonlat", "latlon", "latlng")
GRAPH_FORMAT = "itcp-opt/graph"
GRAPH_ROLES = {role: role for role in ("id", "source", "target")}
MATRIX_RECORDS = 1_000_000

#: The keys of a network file, which are the fields of a network.
KEYS = tuple(member.name for member in fields(NetworkFields))
#: Those whose rows begin with two node ids.
PAIRED = (
    "links", "wired", "wire_capacities", "rates", "capacities", "link_channels", "interference",
)  # fmt: skip


class Record(NamedTuple):
    """A row, feature or element that describes a node or a link."""

    place: str  #: such as "row 14"
    fields: Mapping[str, object]
    line: Sequence[Vertex] = ()  #: a link's course, where it is drawn on a map

    def text(self, column: str) -> str:
        return text_of(self.fields.get(column))


class Arc(NamedTuple):
    """A link between two known nodes, in the direction in which its record lists it."""

    pair: tuple[str, str]
    record: Record


def key_of(row: Sequence[Any]) -> tuple[str, str]:
    """The same for both directions of the link with which a row begins."""
    return (row[0], row[1]) if row[0] < row[1] else (row[1], row[0])


class Matrix(NamedTuple):
    """A cell for each ordered pair of nodes. As records, millions would take gigabytes."""

    field: str  #: what its cells are called
    names: Sequence[str]
    rows: Mapping[int, tuple[str, str]]  #: by node: its row's place, and the cells joined by NULs
    zero_is_blank: bool

    def texts(self, node: int) -> list[str]:
        return self.rows[node][1].split("\0")

    def is_link(self, text: str) -> bool:
        return not is_blank(text) and not (self.zero_is_blank and number_in(text) == 0)

    def record(self, row: int, column: int, text: str) -> Record:
        ends = {"row": self.names[row], "column": self.names[column]}
        return Record(self.rows[row][0], ends | {self.field: text})

    def records(self) -> Iterator[Record]:
        for row in self.rows:
            for column, text in enumerate(self.texts(row)):
                if self.is_link(text):
                    yield self.record(row, column, text)


@dataclass(frozen=True)
class Listing:
    """The nodes and links of one file."""

    nodes: Sequence[Record] = ()
    links: Sequence[Record] = ()
    #: The field for each role, where the format or the table's layout has settled it.
    roles: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)  #: attributes of the whole graph
    table: bool = False
    mark: str | None = None  #: the likely decimal mark: a comma, in a table separated by semicolons
    directed: bool = False
    graph: bool = False  #: its attributes are named by a program, and not by a spreadsheet's user
    matrix: Matrix | None = None  #: if there is one, `links` has only a sample of its cells

    @property
    def ours(self) -> bool:
        """Whether `to_networkx` made it."""
        return text_of(self.settings.get("format")) == GRAPH_FORMAT

    def in_full(self) -> "Listing":
        """With a record for each cell of a matrix."""
        if self.matrix is None:
            return self
        links = list(islice(self.matrix.records(), MATRIX_RECORDS + 1))
        what = "cells for a matrix that is filtered, joined or holds capacities"
        limits.require_at_most(len(links), MATRIX_RECORDS, what)
        return replace(self, links=links)


class Folders(tuple[str, ...]):
    """The folders that a placemark lies in. A filter may name any of them."""

    def __str__(self) -> str:
        return "".join(self[-1:])


class Uncalculated(str):
    """The address of a cell whose formula has no saved result."""


def flattened(attributes: Mapping[Any, object]) -> dict[str, object]:
    """Nested attributes under dotted names, such as "location.latitude" and "pos.x"."""
    flat: dict[str, object] = {}
    for key, value in attributes.items():
        if hasattr(value, "tolist"):  # a numpy array or number
            value = value.tolist()
        if key == "pos" and isinstance(value, list | tuple) and len(value) in (2, 3):
            value = dict(zip("xyz", value, strict=False))
        if str(key).lower() in POINT_NAMES and isinstance(value, list | tuple) and len(value) > 1:
            value = dict(enumerate(value[:3], 1))
        if isinstance(value, dict):
            flat |= {f"{key}.{name}": inner for name, inner in flattened(value).items()}
        else:
            flat[str(key)] = value
    return flat


def columns_of(records: Sequence[Record]) -> list[str]:
    """Every field that some record has, in the order of the file."""
    return list(dict.fromkeys(chain.from_iterable(record.fields for record in records)))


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
            for key in PAIRED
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


def network_fields(holder: NetworkFields) -> dict[str, Any]:
    """What a draft and a network share. `gateway` follows from `gateways`."""
    return {key: getattr(holder, key) for key in KEYS if key != "gateway"}
