"""The simplest plan that serves everyone: the links form a few groups, which take turns.

A group lasts as long as its busiest link needs. Such a schedule is short to write down however
large the network is, and on chains and stars it is optimal.
"""

from collections import Counter
from fractions import Fraction

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.pairs import airtime
from itcp_opt.minislot.sets import Cover, LinkSet, alone, members_of
from itcp_opt.minislot.slot import MINISLOT, WORK_PER_CALL, Minislot
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import kernel
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.sweep import (
    SWEEP,
    Sweep,
    collect,
    has_room,
    new_sweep,
    pack_minislot,
    record,
)

#: With more links than this, a schedule that fits them all exactly can be very long.
MANY_LINKS = 500


def groups_of(slot: Minislot, order: Ints, deadline: Deadline) -> list[LinkSet]:
    """Put each link of `order` into the first group in which it fits.

    The links that are left when time runs out stay alone.
    """
    waiting, rank = np.zeros_like(slot.table.tx), np.zeros_like(slot.table.tx)
    waiting[order], rank[order] = 1, np.arange(len(order))
    sweep = new_sweep(slot, waiting, rank, np.ones_like(rank))
    runs = collect(lambda _: _groups(slot, sweep), slot, sweep, len(order), deadline)
    groups = [links for links, _ in runs]
    waiting[slot.table.link[[transmission for links in groups for transmission in links]]] = 0
    return groups + [alone(slot, link) for link in np.flatnonzero(waiting).tolist()]


class Turns:
    """Groups, of which each lasts as long as its busiest link needs."""

    def __init__(self, slot: Minislot, groups: list[LinkSet]) -> None:
        self._groups, (self._links, self._steps, sizes) = groups, members_of(slot, groups)
        self._starts = sizes.cumsum() - sizes

    def lengths(self, loads: Ints) -> Ints:
        """The minislots of each group."""
        return ints(np.maximum.reduceat(-(-loads[self._links] // self._steps), self._starts))

    def cover(self, loads: Ints) -> Cover:
        return +Counter(dict(zip(self._groups, self.lengths(loads).tolist(), strict=True)))


def one_by_one(slot: Minislot, loads: Ints) -> Cover:
    """Each link alone, for as long as it needs."""
    links = np.flatnonzero(loads)
    minislots = airtime(slot.table, loads)[links].tolist()
    return Counter(
        {alone(slot, link): n for link, n in zip(links.tolist(), minislots, strict=True)}
    )


def heaviest_first(loads: Ints) -> Ints:
    """The links that have a load, in the order that puts like loads into one group."""
    return ints(np.argsort(-loads, kind="stable")[: np.count_nonzero(loads)])


def first_plan(problem: Problem, slot: Minislot, ideal: Ints, deadline: Deadline) -> Cover:
    """Turns that carry the allocation `ideal`, or else the highest ratio that turns allow.

    It may take the time of later steps, as a run that serves nobody is of no use.
    """
    seconds = deadline.of_the_run().less(2 * budget.checking(len(ideal))).remaining
    seconds += budget.finishing(len(ideal), 0)
    deadline = Deadline.after(seconds).extended(budget.FINISHING_GRACE)
    loads = problem.loads(ideal)
    if airtime(slot.table, loads).sum() <= problem.minislots:
        return one_by_one(slot, loads)
    turns = Turns(slot, groups_of(slot, heaviest_first(loads), deadline))

    def fit(loads: Ints) -> bool:
        return bool(turns.lengths(loads).sum() <= problem.minislots)

    if not fit(loads):
        most: Fraction = ratios.min_ratio(problem.demand, ideal)
        loads = problem.loads_at(
            ratios.highest(problem.demand, lambda ratio: fit(problem.loads_at(ratio)), most)
        )
    return turns.cover(loads)


@kernel(MINISLOT, SWEEP)
def _groups(slot: Minislot, sweep: Sweep) -> int:
    at, pause_at = 0, slot.work[0] + WORK_PER_CALL
    while has_room(slot, at, pause_at):
        if not pack_minislot(slot, sweep, True, pause_at + WORK_PER_CALL) or not slot.size[0]:
            break
        at = record(slot, sweep, 1, at)
    return at
