"""What every reader of another format returns: records as the file lists them, not yet tidied."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core import limits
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
