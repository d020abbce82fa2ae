"""What the slot-by-slot heuristics share: links in priority order, packed into one minislot."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import Minislot, clear, try_add
from itcp_opt.dof.node_sets import INTS
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner
from itcp_opt.scheduling.problem import LinkSet, Runs

_RECORDS = 100_000  # numbers that a kernel may write in one call, besides one whole record
_MOVES_PER_LINK = 200  # beyond this, sorting by insertion gives way to Shell's sort


class Sweep(NamedTuple):
    """The state of a heuristic between kernel calls."""

    order: Ints  #: the links, kept sorted by ascending `rank / scale`
    rank: Ints  #: by link
    scale: Ints  #: by link
    wanted: Ints  #: by link: minislots that it still wants
    tried: Ints  #: one number: the links of `order` tried so far, if a minislot was left half done
    out: Ints  #: records of the form: minislots, number of nulls, number of links, the links


SWEEP = Sweep(INTS, INTS, INTS, INTS, INTS, INTS)
GAVE_UP = -1  #: what a kernel returns in place of the length of its records


def new_sweep(loads: Ints, rank: Ints, scale: Ints) -> Sweep:
    """A sweep over the links that have a load."""
    links = np.flatnonzero(loads)
    order = ints(links[np.argsort(rank[links] / scale[links], kind="stable")])
    out = np.empty(_RECORDS + len(order) + 3, np.int64)
    return Sweep(order, ints(rank), ints(scale), ints(loads), ints([0]), out)


def collect(
    step: Callable[[int], int],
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
            cost = budget.finishing(size, nulls)
            finishing += cost * budget.REPEAT if links in known else cost
            if finishing > left + budget.FINISHING_GRACE:
                sweep.wanted[list(links)] += lasts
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
def pack_minislot(slot: Minislot, sweep: Sweep, pause_at: int) -> bool:
    """Activate each wanting link that fits, in order. False means paused: call it again."""
    if not sweep.tried[0]:
        clear(slot)
    for i in range(sweep.tried[0], len(sweep.order)):
        if sweep.wanted[sweep.order[i]]:
            try_add(slot, sweep.order[i])
            if slot.work[0] > pause_at:
                sweep.tried[0] = i + 1
                return False
    sweep.tried[0] = 0
    slot.work[0] += len(sweep.order)
    return True


@inner
def record(slot: Minislot, sweep: Sweep, minislots: int, at: int) -> int:
    """Give the active links `minislots`, and write them down, sorted. Returns the record's end."""
    out, size, nulls = sweep.out, slot.size[0], 0
    for i in range(size):
        link = out[at + 3 + i] = slot.active[i]
        sweep.wanted[link] = max(0, sweep.wanted[link] - minislots)
        nulls += slot.spent[2 * i] + slot.spent[2 * i + 1]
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
