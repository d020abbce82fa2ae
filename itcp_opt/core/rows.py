"""The lists of a network whose rows begin with two node ids, and the checks of their shapes."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.node import as_id

Pair: TypeAlias = tuple[str, str]
Rate: TypeAlias = tuple[str, str, int]  #: with units of demand in one minislot
Capacity: TypeAlias = tuple[str, str, float]  #: with Mbit/s
LinkChannel: TypeAlias = tuple[str, str, int]  #: with the only channel that the link may use
Conflict: TypeAlias = tuple[Pair, Pair]  #: two links, each (transmitter, receiver)


def as_pair(pair: object, place: str) -> Pair:
    """Two ids as a tuple of text, or a refusal."""
    if isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2:
        return as_id(pair[0]), as_id(pair[1])
    raise InputError(f"{place} must be a pair of node ids, not {quoted(pair)}.")


def checked_pairs(rows: Sequence[Pair], name: str, limit: int = limits.LINKS) -> tuple[Pair, ...]:
    """The rows as tuples, or a refusal of one that has another shape."""
    _require_list(rows, name, limit, f"pairs in {name}")
    return tuple(as_pair(pair, f"{name}[{i}]") for i, pair in enumerate(rows))


def checked_rates(rows: Sequence[Rate], name: str = "rates") -> tuple[Rate, ...]:
    """As `checked_pairs`, and each rate must be a whole number."""
    return tuple(
        (first, second, limits.whole(rate, f"{name}[{i}]: the rate", 1, limits.RATE))
        for i, (first, second, rate) in enumerate(_triples(rows, name, "a rate"))
    )


def checked_capacities(rows: Sequence[Capacity], name: str = "capacities") -> tuple[Capacity, ...]:
    """As `checked_pairs`, and each capacity must be above 0."""
    return tuple(
        (first, second, limits.finite(capacity, f"{name}[{i}]", 1e-6, limits.MBPS))
        for i, (first, second, capacity) in enumerate(_triples(rows, name, "Mbit/s"))
    )


def checked_link_channels(
    rows: Sequence[LinkChannel], name: str = "link_channels"
) -> tuple[LinkChannel, ...]:
    """As `checked_pairs`, and each channel must be a whole number."""
    return tuple(
        (first, second, limits.whole(number, f"{name}[{i}]: the channel", 1, 2**63))
        for i, (first, second, number) in enumerate(_triples(rows, name, "a channel"))
    )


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


def _triples(rows: Sequence[Any], name: str, third: str) -> Sequence[Any]:
    _require_list(rows, name, limits.LINKS, name)
    for i, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) != 3:
            raise InputError(f"{name}[{i}] must be two node ids and {third}, not {quoted(row)}.")
    return [(as_id(first), as_id(second), third) for first, second, third in rows]


def _require_list(rows: Any, name: str, limit: int, counted_as: str) -> None:
    if isinstance(rows, str | dict) or not hasattr(rows, "__len__"):
        or_none = ', or "none"' if name == "interference" else ""
        raise InputError(f"{name} must be a list{or_none}, not {quoted(rows)}.")
    limits.require_at_most(len(rows), limit, counted_as)
