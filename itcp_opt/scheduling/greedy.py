"""Algorithm 5, compiled, and the heuristics like it: links in an order, packed slot by slot."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.sets import LinkSet, Runs
from itcp_opt.minislot.slot import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    clear,
    link_at,
    steps_at,
    sums_to_check,
    try_link,
)
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner, kernel, never_run_uncompiled
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Answer, Problem

#: The rules of `slot_by_slot`. In a group, no link may lower the rate of another.
_ALGORITHM_5, _FIRST_FIT, IN_GROUPS = range(3)
_LONG_SWEEP = 30_000  # links × minislots, which take a second as plain Python
GAVE_UP = -1  #: what a kernel returns in place of the length of its records
_TRIED, _SIZE_BEFORE = 0, 1  # the places of `Sweep.at`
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


def greedy(problem: Problem, settings: Settings, *, unless_hopeless: bool = False) -> Answer:
    """Algorithm 5 (Solve-USP), with DOFs assigned incrementally instead of by Algorithm 6.

    It gives the very link sets of `greedy_flow`, which follows the paper line by line. With
    `unless_hopeless` it does not use up the time if it clearly cannot finish.
    """
    loads = problem.loads(problem.demand)  # Step 1
    sweep = new_sweep(problem.slot, loads, rank=np.zeros_like(loads), scale=loads)
    return _run(problem, sweep, settings, _ALGORITHM_5, unless_hopeless)


def first_fit(problem: Problem, settings: Settings) -> Answer:
    """Algorithm 5 with the links always in top-down order."""
    loads = problem.loads(problem.demand)
    sweep = new_sweep(problem.slot, loads, rank=problem.depth, scale=np.ones_like(loads))
    return _run(problem, sweep, settings, _FIRST_FIT, unless_hopeless=False)


def _run(
    problem: Problem, sweep: Sweep, settings: Settings, rule: int, unless_hopeless: bool
) -> Answer:
    if len(sweep.order) * problem.minislots > _LONG_SWEEP:
        never_run_uncompiled()
    step = partial(slot_by_slot, problem.slot, sweep, rule)
    deadline = settings.deadline.extended(budget.HEURISTIC_GRACE)
    runs = collect(step, problem.slot, sweep, problem.minislots, deadline, unless_hopeless)
    unfilled = sum(minislots for _, minislots in runs) < problem.minislots
    return Answer(runs, cut_short=unfilled and bool(sweep.wanted.any()))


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


@kernel(MINISLOT, SWEEP, 0, 0)
def slot_by_slot(slot: Minislot, sweep: Sweep, rule: int, minislots: int) -> int:
    """In Algorithm 5 a link's rank is its x_i. By the other rules, the order stays as it is."""
    at, pause_at = 0, slot.work[0] + WORK_PER_CALL
    while minislots and has_room(slot, at, pause_at):  # Step 4
        if rule == _ALGORITHM_5:
            sort_links(slot, sweep)  # Step 2
        packed = pack_minislot(slot, sweep, rule == IN_GROUPS, pause_at + WORK_PER_CALL)  # Step 3
        if not (packed and slot.size[0]):
            break
        at = record(slot, sweep, 1, at)
        for i in range(slot.size[0]):
            sweep.rank[link_at(slot, i)] += steps_at(slot, i)
        minislots -= 1
    return at
