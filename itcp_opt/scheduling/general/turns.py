"""The simplest plan that serves everyone: the links form a few groups, which take turns.

A group lasts as long as its busiest link needs. Such a schedule is short to write down however
large the network is, and on chains and stars it is optimal.
"""

from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import MINISLOT, WORK_PER_CALL, Minislot
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import kernel
from itcp_opt.scheduling.general.sweep import (
    SWEEP,
    Sweep,
    collect,
    has_room,
    new_sweep,
    pack_minislot,
    record,
)
from itcp_opt.scheduling.problem import Cover, LinkSet, Problem

#: With more links than this, a schedule that fits them all exactly can be very long.
MANY_LINKS = 500


def groups_of(slot: Minislot, order: Ints, deadline: Deadline) -> list[LinkSet]:
    """Put each link of `order` into the first group in which it fits.

    The links that are left when time runs out stay alone.
    """
    waiting, rank = np.zeros_like(slot.tx), np.zeros_like(slot.tx)
    waiting[order], rank[order] = 1, np.arange(len(order))
    sweep = new_sweep(waiting, rank, np.ones_like(rank))
    groups = [
        links for links, _ in collect(partial(_groups, slot, sweep), sweep, len(order), deadline)
    ]
    waiting[[link for links in groups for link in links]] = 0
    return groups + [(link,) for link in np.flatnonzero(waiting).tolist()]


def in_turns(groups: list[LinkSet], loads: Ints) -> Cover:
    """Each group for as long as its busiest link needs."""
    load = loads.tolist()
    return +Counter({links: max(map(load.__getitem__, links)) for links in groups})


def heaviest_first(loads: Ints) -> Ints:
    """The links that have a load, in the order that puts like loads into one group."""
    return ints(np.argsort(-loads, kind="stable")[: np.count_nonzero(loads)])


def first_plan(problem: Problem, slot: Minislot, ideal: Ints, deadline: Deadline) -> Cover:
    """Turns that carry the allocation `ideal`, or else the highest ratio that turns allow.

    It may take the time of later steps, as a run that serves nobody is of no use.
    """
    seconds = deadline.of_the_run().less(2 * budget.checking(len(ideal))).remaining
    deadline = Deadline.after(seconds + budget.finishing(len(ideal), 0)).extended(
        budget.FINISHING_GRACE
    )
    loads = problem.loads(ideal)
    if loads.sum() <= problem.minislots:
        return in_turns([(link,) for link in np.flatnonzero(loads).tolist()], loads)
    groups = groups_of(slot, heaviest_first(loads), deadline)
    members = ints([link for links in groups for link in links])
    starts = np.cumsum([0, *map(len, groups[:-1])])

    def fit(loads: Ints) -> bool:
        return bool(np.maximum.reduceat(loads[members], starts).sum() <= problem.minislots)

    if not fit(loads):
        most: Fraction = ratios.min_ratio(problem.demand, ideal)
        loads = problem.loads_at(
            ratios.highest(problem.demand, lambda ratio: fit(problem.loads_at(ratio)), most)
        )
    return in_turns(groups, loads)


@kernel(MINISLOT, SWEEP, 0)
def _groups(slot: Minislot, sweep: Sweep, _: int) -> int:
    at, pause_at = 0, slot.work[0] + WORK_PER_CALL
    while has_room(slot, at, pause_at):
        if not pack_minislot(slot, sweep, pause_at + WORK_PER_CALL) or not slot.size[0]:
            break
        at = record(slot, sweep, 1, at)
    return at
