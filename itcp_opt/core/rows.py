"""The lists of a network whose rows begin with two node ids, and the checks of their shapes."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeGuard, cast

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.frozen import Floats, ints
from itcp_opt.core.node import as_id

Pair: TypeAlias = tuple[str, str]
Rate: TypeAlias = tuple[str, str, int]  #: with units of demand in one minislot
Capacity: TypeAlias = tuple[str, str, float]  #: with Mbit/s
LinkChannel: TypeAlias = tuple[str, str, int]  #: with the only channel that the link may use
Conflict: TypeAlias = tuple[Pair, Pair]  #: two links, each (transmitter, receiver)

_WHOLE = {"rates": ("rate", limits.RATE), "link_channels": ("channel", 2**63)}  # with their limits
_PACKED_FROM = 100_000  # rows; a network holds a shorter list as a plain tuple
_BATCH = 10_000  # rows that are unpacked at once


@dataclass(frozen=True, eq=False)
class PackedRows(Sequence[Any]):
    """Rows (id, id) or (id, id, number) in arrays, for the millions of pairs of a matrix.

    It reads and compares like the tuple of its rows, in a fifth of the memory.
    """

    ids: Sequence[str]
    ends: NDArray[np.integer]  #: [row, first or second], as places in `ids`
    numbers: Floats | None = None

    @classmethod
    def of(cls, rows: Sequence[tuple[str, str, float]]) -> "PackedRows":
        if isinstance(rows, PackedRows):
            return rows
        index: dict[str, int] = {}
        ends = ints([index.setdefault(end, len(index)) for row in rows for end in row[:2]])
        return cls(list(index), ends.reshape(-1, 2), np.array([row[2] for row in rows], float))

    def numbered(self, index: Mapping[str, int]) -> NDArray[np.int32]:
        """The ends under other numbers; -1 for a node that has none."""
        return np.array([index.get(name, -1) for name in self.ids], np.int32).take(self.ends)

    def where(self, chosen: slice | NDArray[np.bool_]) -> "PackedRows":
        numbers = None if self.numbers is None else self.numbers[chosen]
        return PackedRows(self.ids, self.ends[chosen], numbers)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return self.where(place)
        row = range(len(self))[place]
        return next(iter(self.where(slice(row, row + 1))))

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), _BATCH):
            batch = self.where(slice(start, start + _BATCH))
            columns: list[Any] = [map(self.ids.__getitem__, end) for end in batch.ends.T.tolist()]
            if batch.numbers is not None:
                columns.append(int(n) if n.is_integer() else n for n in batch.numbers.tolist())
            yield from zip(*columns, strict=True)

    def __eq__(self, other: object) -> bool:
        same_size = isinstance(other, Sequence) and len(other) == len(self)
        return same_size and all(map(operator.eq, self, cast("Sequence[Any]", other)))

    def __hash__(self) -> int:
        return hash(tuple(self))


def stays_packed(rows: object) -> TypeGuard[PackedRows]:
    """Whether rows are packed, and too many to unpack."""
    return isinstance(rows, PackedRows) and len(rows) > _PACKED_FROM


def as_pair(pair: object, place: str) -> Pair:
    """Two ids as a tuple of text, or a refusal."""
    if isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2:
        return as_id(pair[0]), as_id(pair[1])
    raise InputError(f"{place} must be a pair of node ids, not {quoted(pair)}.")


def checked_pairs(rows: Sequence[Pair], name: str, limit: int = limits.LINKS) -> Sequence[Pair]:
    """The rows as tuples, or a refusal of one that has another shape."""
    _require_list(rows, name, limit, f"pairs in {name}")
    if stays_packed(rows):
        return rows
    return tuple(as_pair(pair, f"{name}[{i}]") for i, pair in enumerate(rows))


def checked_triples(rows: Sequence[Any], name: str) -> tuple[Any, ...]:
    """As `checked_pairs`, for a list whose rows end in a rate, a channel or a capacity."""
    _require_list(rows, name, limits.LINKS, name)
    noun, most = _WHOLE.get(name, ("capacity in Mbit/s", 0))
    checked = []
    for i, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != 3:
            raise InputError(f"{name}[{i}] must be two node ids and a {noun}, not {quoted(row)}.")
        if name in _WHOLE:
            number: float = limits.whole(row[2], f"{name}[{i}]: the {noun}", 1, most)
        else:
            number = limits.finite(row[2], f"{name}[{i}]", 1e-6, limits.MBPS)
        checked.append((as_id(row[0]), as_id(row[1]), number))
    return tuple(checked)


def checked_conflicts(rows: Sequence[Conflict], name: str = "conflicts") -> tuple[Conflict, ...]:
    """As `checked_pairs`, for pairs of links."""
    _require_list(rows, name, limits.LINKS, name)
    conflicts = []
    for i, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) != 2:
            raise InputError(
                f"{name}[{i}] must be two links, each [transmitter, receiver], not {quoted(row)}."
            )
        conflicts.append((as_pair(row[0], f"{name}[{i}][0]"), as_pair(row[1], f"{name}[{i}][1]")))
    return tuple(conflicts)


def _require_list(rows: Any, name: str, limit: int, counted_as: str) -> None:
    if isinstance(rows, str | dict) or not hasattr(rows, "__len__"):
        or_none = ' of pairs, or "none"' if name == "interference" else ""
        raise InputError(f"{name} must be a list{or_none}, not {quoted(rows)}.")
    limits.require_at_most(len(rows), limit, counted_as)
