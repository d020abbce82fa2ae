"""The simplest plans that serve everyone: the links take turns, alone or in a few groups.

A group lasts as long as its busiest link needs. Such a schedule is short to write down however
large the network is, and on chains and stars it is optimal.
"""

from collections import Counter
from functools import partial

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.pairs import airtime
from itcp_opt.minislot.sets import Cover, LinkSet, alone, members_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_frame
from itcp_opt.scheduling.greedy import IN_GROUPS, collect, new_sweep, slot_by_slot
from itcp_opt.scheduling.problem import Answer, Problem

#: With more links than this, a schedule that fits them all exactly can be very long.
MANY_LINKS = 500


def groups_of(slot: Minislot, order: Ints, deadline: Deadline) -> list[LinkSet]:
    """Put each link of `order` into the first group in which it fits.

    The links that are left when time runs out stay alone.
    """
    waiting, rank = np.zeros_like(slot.table.tx), np.zeros_like(slot.table.tx)
    waiting[order], rank[order] = 1, np.arange(len(order))
    sweep = new_sweep(slot, waiting, rank, np.ones_like(rank))
    step = partial(slot_by_slot, slot, sweep, IN_GROUPS)
    groups = [links for links, _ in collect(step, slot, sweep, len(order), deadline)]
    waiting[slot.table.link[[transmission for links in groups for transmission in links]]] = 0
    return groups + [alone(slot, link) for link in np.flatnonzero(waiting).tolist()]


class Turns:
    """Groups, of which each lasts as long as its busiest link needs."""

    def __init__(self, slot: Minislot, groups: list[LinkSet]) -> None:
        self._groups, (self._links, self._steps, sizes) = groups, members_of(slot, groups)
        self._starts = sizes.cumsum() - sizes

    def lengths(self, loads: Ints) -> Ints:
        return ints(np.maximum.reduceat(-(-loads[self._links] // self._steps), self._starts))

    def cover(self, loads: Ints) -> Cover:
        return +Counter(dict(zip(self._groups, self.lengths(loads).tolist(), strict=True)))


def one_by_one(slot: Minislot, loads: Ints) -> Cover:
    """Each link alone, for as long as it needs."""
    minislots = airtime(slot.table, loads).tolist()
    return Counter({alone(slot, link): n for link, n in enumerate(minislots) if n})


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
        most = ratios.min_ratio(problem.demand, ideal)
        ratio = ratios.highest(problem.demand, lambda r: fit(problem.loads_at(r)), most)
        loads = problem.loads_at(ratio)
    return turns.cover(loads)


def trivial(problem: Problem, settings: Settings) -> Answer:
    """One link in each minislot, so a station's minislot costs as many as it has hops."""
    allocation = fill_frame(problem, settings.deadline)
    return Answer([*one_by_one(problem.slot, problem.loads(allocation)).items()], allocation)
