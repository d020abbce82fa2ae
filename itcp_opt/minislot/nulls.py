"""DOF assignment that takes one interfering pair at a time, by augmenting paths.

Each pair is an edge that one of its ends pays for, at most K - 1 for each end. When both ends of a
new pair are full, one hands a null to the end that it points at, and so on until an end has room.
If none is reached, no assignment exists (Hakimi's theorem).
"""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.runtime.compiled import inner


class Nulls(NamedTuple):
    """Active transmission i has two *ends*: 2i is its transmitter and 2i + 1 its receiver."""

    first: Ints  #: by end: its part of `aim` is from here up to the next end's
    spent: Ints  #: by end: how many nulls it has formed
    aim: Ints  #: the ends that nulls point at
    came_from: Ints  #: by end: scratch for the path search, -1 between searches
    queue: Ints  #: scratch for the path search


def no_nulls(ends: int, nulls: int) -> Nulls:
    """Room for so many of each."""
    first, spent, queue = np.zeros((3, ends + 1), np.int64)
    return Nulls(first, spent, np.empty(nulls, np.int64), np.full(ends + 1, -1, np.int64), queue)


@inner
def open_end(nulls: Nulls, end: int, spare: int) -> None:
    """Give the next end room for so many nulls."""
    nulls.spent[end], nulls.first[end + 1] = 0, nulls.first[end] + spare


@inner
def _is_full(nulls: Nulls, end: int) -> bool:
    return bool(nulls.first[end] + nulls.spent[end] == nulls.first[end + 1])


@inner
def suppress(nulls: Nulls, first: int, second: int, work: Ints) -> bool:
    """Give a new interfering pair a null, moving others along a path if both ends are full."""
    queue, came_from = nulls.queue, nulls.came_from
    if not _is_full(nulls, first):
        _form(nulls, first, second)
        return True
    queue[0], queue[1], came_from[first], came_from[second] = first, second, first, second
    head, tail = 0, 2
    while head < tail and _is_full(nulls, queue[head]):
        end = queue[head]
        for i in range(nulls.first[end], nulls.first[end + 1]):
            target = nulls.aim[i]
            if came_from[target] < 0:
                queue[tail], came_from[target] = target, end
                tail += 1
        work[0] += nulls.spent[end]
        head += 1
    if head < tail:
        end = queue[head]
        while came_from[end] != end:
            _turn(nulls, came_from[end], end)
            end = came_from[end]
        _form(nulls, end, first + second - end)
    for i in range(tail):
        came_from[queue[i]] = -1
    return head < tail


@inner
def release(nulls: Nulls, end: int, active_ends: int) -> None:
    """Let an end drop its null at an end that is no longer active, if it has one."""
    for i in range(nulls.first[end], nulls.first[end] + nulls.spent[end]):
        if nulls.aim[i] >= active_ends:
            _drop(nulls, end, i)
            break


@inner
def _form(nulls: Nulls, end: int, target: int) -> None:
    nulls.aim[nulls.first[end] + nulls.spent[end]] = target
    nulls.spent[end] += 1


@inner
def _drop(nulls: Nulls, end: int, i: int) -> None:
    nulls.spent[end] -= 1
    nulls.aim[i] = nulls.aim[nulls.first[end] + nulls.spent[end]]


@inner
def _turn(nulls: Nulls, end: int, target: int) -> None:
    """Let `target` pay for the pair that `end` pays for now."""
    i = nulls.first[end]
    while nulls.aim[i] != target:
        i += 1
    _drop(nulls, end, i)
    _form(nulls, target, end)
