"""What the slot-by-slot heuristics share: links in priority order, packed into one minislot."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.sets import LinkSet, Runs
from itcp_opt.minislot.slot import Minislot, clear, link_at, steps_at, sums_to_check, try_link
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner

_RECORDS = 100_000  # numbers that a kernel may write in one call, besides one whole record
_MOVES_PER_LINK = 200  # beyond this, sorting by insertion gives way to Shell's sort


class Sweep(NamedTuple):
    """The state of a heuristic between kernel calls."""

    order: Ints  #: the links, kept sorted by ascending `rank / scale`
    rank: Ints  #: by link
    scale: Ints  #: by link
    wanted: Ints  #: by link: the steps that it still wants
    at: Ints  #: after a pause: the links tried in this pass, and the set's size before the pass
    several_radios: bool
    out: Ints  #: records of the form: minislots, number of nulls, the set's size, the set


SWEEP = Sweep(INTS, INTS, INTS, INTS, INTS, False, INTS)
_TRIED, _SIZE_BEFORE = 0, 1
GAVE_UP = -1  #: what a kernel returns in place of the length of its records


def new_sweep(slot: Minislot, loads: Ints, rank: Ints, scale: Ints) -> Sweep:
    """A sweep over the links that have a load."""
    links = np.flatnonzero(loads)
    order = ints(links[np.argsort(rank[links] / scale[links], kind="stable")])
    out = np.empty(_RECORDS + len(slot.active) + 3, np.int64)
    several_radios = bool(slot.table.radios.max() > 1)
    return Sweep(order, ints(rank), ints(scale), ints(loads), ints([0, 0]), several_radios, out)


def collect(
    step: Callable[[int], int],
    slot: Minislot,
    sweep: Sweep,
    minislots: int,
    deadline: Deadline,
    unless_hopeless: bool = False,
) -> Runs:
    """Call a kernel until the minislots, the load or the time run out.

    `step(minislots left)` writes records to `sweep.out` and returns their length. Time is kept
    back for checking them. With `unless_hopeless`, it stops once it is far too slow to finish.
    """
    runs: list[tuple[LinkSet, int]] = []
    known: dict[LinkSet, LinkSet] = {}  # so that a set that recurs takes no more memory
    finishing, subframe, seconds = 0.0, minislots, deadline.remaining
    while minislots and sweep.wanted.any() and (left := deadline.remaining) > finishing:
        if (length := step(minislots)) == GAVE_UP:
            break
        records, at = sweep.out[:length].tolist(), 0
        while at < length:
            lasts, nulls, size = records[at : at + 3]
            at += 3 + size
            links = tuple(records[at - size : at])
            cost = budget.finishing(size, nulls, sums_to_check(slot, size))
            finishing += cost * budget.REPEAT if links in known else cost
            if finishing > left + budget.FINISHING_GRACE:
                sweep.wanted[sweep.order[0]] += 1  # a set is dropped, so not all are served
                return runs
            minislots -= lasts
            if runs and runs[-1][0] == links:
                lasts += runs.pop()[1]
            runs.append((known.setdefault(links, links), lasts))
        spent = 1 - (deadline.remaining - finishing) / seconds
        if unless_hopeless and spent > 0.05 + 2 * (1 - minislots / subframe):
            break
    return runs


@inner
def has_room(slot: Minislot, at: int, pause_at: int) -> bool:
    """Whether a kernel may go on, with its records written up to `at`."""
    return bool(at < _RECORDS and slot.work[0] < pause_at)


@inner
def _insertion_sort(sweep: Sweep, gap: int, moves: int) -> int:
    """Sort the links that are `gap` apart, ties to the first in the file. Returns `moves` left."""
    order, rank, scale = sweep.order, sweep.rank, sweep.scale
    for i in range(gap, len(order)):
        link, j = order[i], i
        while j >= gap and moves:
            before = order[j - gap]
            ahead = float(rank[link]) * scale[before] - float(rank[before]) * scale[link]
            if ahead > 0 or (ahead == 0 and link > before):
                break
            order[j] = before
            j -= gap
            moves -= 1
        order[j] = link
    return moves


@inner
def sort_links(slot: Minislot, sweep: Sweep) -> None:
    """Sort by insertion, as few links move from one minislot to the next, or else by Shell."""
    most = _MOVES_PER_LINK * len(sweep.order)
    left = _insertion_sort(sweep, 1, most)
    gap = 0 if left else len(sweep.order)
    while gap > 1:
        gap = max(1, gap * 4 // 9)
        _insertion_sort(sweep, gap, -1)
    slot.work[0] += most - left + len(sweep.order)


@inner
def _steps_so_far(slot: Minislot, link: int) -> int:
    steps = 0
    for place in range(slot.size[0]):
        if link_at(slot, place) == link:
            steps += steps_at(slot, place)
    return steps


@inner
def pack_minislot(slot: Minislot, sweep: Sweep, harmless: bool, pause_at: int) -> bool:
    """Activate each wanting link that fits, in order. False means paused: call it again.

    With several radios it goes through the links again, until a pass adds nothing.
    """
    at, links = sweep.at, len(sweep.order)
    if not at[_TRIED]:
        clear(slot)
        at[_SIZE_BEFORE] = 0
    while True:
        for i in range(at[_TRIED], links):
            link = sweep.order[i]
            served = _steps_so_far(slot, link) if at[_SIZE_BEFORE] else 0
            if sweep.wanted[link] > served:
                try_link(slot, link, harmless)
                if slot.work[0] > pause_at:
                    at[_TRIED] = i + 1
                    return False
        slot.work[0] += links * (1 + at[_SIZE_BEFORE])
        at[_TRIED] = 0
        if not sweep.several_radios or slot.size[0] == at[_SIZE_BEFORE]:
            return True
        at[_SIZE_BEFORE] = slot.size[0]


@inner
def record(slot: Minislot, sweep: Sweep, minislots: int, at: int) -> int:
    """Give the active set `minislots`, and write it down, sorted. Returns the record's end."""
    out, size, nulls = sweep.out, slot.size[0], 0
    for i in range(size):
        out[at + 3 + i], link = slot.active[i], link_at(slot, i)
        sweep.wanted[link] = max(0, sweep.wanted[link] - minislots * steps_at(slot, i))
        nulls += slot.nulls.spent[2 * i] + slot.nulls.spent[2 * i + 1]
    gap = size
    while gap > 1:  # Shell's sort
        gap = max(1, gap * 4 // 9)
        for i in range(at + 3 + gap, at + 3 + size):
            link, j = out[i], i
            while j - gap >= at + 3 and out[j - gap] > link:
                out[j] = out[j - gap]
                j -= gap
            out[j] = link
    out[at], out[at + 1], out[at + 2] = minislots, nulls, size
    return int(at + 3 + size)
