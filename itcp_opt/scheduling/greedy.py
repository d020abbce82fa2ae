"""Algorithm 5, compiled, and first-fit, which differs only in the order of the links."""

from functools import partial

import numpy as np

from itcp_opt.minislot.slot import MINISLOT, WORK_PER_CALL, Minislot, link_at, steps_at
from itcp_opt.runtime import budget
from itcp_opt.runtime.compiled import kernel, never_run_uncompiled
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.sweep import (
    SWEEP,
    Sweep,
    collect,
    has_room,
    new_sweep,
    pack_minislot,
    record,
    sort_links,
)

_LONG_SWEEP = 30_000  # links × minislots, which take a second as plain Python


def greedy(problem: Problem, settings: Settings, *, unless_hopeless: bool = False) -> Answer:
    """Algorithm 5 (Solve-USP), with DOFs assigned incrementally instead of by Algorithm 6.

    It gives the very link sets of `greedy_flow`, which follows the paper line by line. With
    `unless_hopeless` it does not use up the time if it clearly cannot finish.
    """
    loads = problem.loads(problem.demand)  # Step 1
    sweep = new_sweep(problem.slot, loads, rank=np.zeros_like(loads), scale=loads)
    return _run(problem, sweep, settings, demotion=1, unless_hopeless=unless_hopeless)


def first_fit(problem: Problem, settings: Settings) -> Answer:
    """Algorithm 5 with the links always in top-down order."""
    loads = problem.loads(problem.demand)
    sweep = new_sweep(problem.slot, loads, rank=problem.depth, scale=np.ones_like(loads))
    return _run(problem, sweep, settings, demotion=0, unless_hopeless=False)


def _run(
    problem: Problem, sweep: Sweep, settings: Settings, demotion: int, unless_hopeless: bool
) -> Answer:
    if len(sweep.order) * problem.minislots > _LONG_SWEEP:
        never_run_uncompiled()
    step = partial(_minislots, problem.slot, sweep, demotion)
    deadline = settings.deadline.extended(budget.HEURISTIC_GRACE)
    runs = collect(step, problem.slot, sweep, problem.minislots, deadline, unless_hopeless)
    unfilled = sum(minislots for _, minislots in runs) < problem.minislots
    return Answer(runs, cut_short=unfilled and bool(sweep.wanted.any()))


@kernel(MINISLOT, SWEEP, 0, 0)
def _minislots(slot: Minislot, sweep: Sweep, demotion: int, minislots: int) -> int:
    """A link's rank rises by `demotion` for each step that it makes: with 1, it is its x_i."""
    at, pause_at = 0, slot.work[0] + WORK_PER_CALL
    while minislots and has_room(slot, at, pause_at):  # Step 4
        sort_links(slot, sweep)  # Step 2
        if not pack_minislot(slot, sweep, False, pause_at + WORK_PER_CALL):  # Step 3
            break
        if not slot.size[0]:
            break
        at = record(slot, sweep, 1, at)
        for i in range(slot.size[0]):
            sweep.rank[link_at(slot, i)] += demotion * steps_at(slot, i)
        minislots -= 1
    return at
