"""Algorithm 5, compiled, and first-fit, which differs only in the order of the links."""

from functools import partial

import numpy as np

from itcp_opt.core.compiled import kernel
from itcp_opt.dof.incremental import MINISLOT, Minislot
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.sweep import (
    SWEEP,
    Sweep,
    collect,
    new_sweep,
    pack_minislot,
    record,
    tree_minislot,
)
from itcp_opt.solvers.settings import Settings

_GRACE = (
    0.4  # seconds past the limit, so that even a limit of 0 gets a plan of a paper-size network
)


def greedy(problem: Problem, settings: Settings) -> Answer:
    """Algorithm 5 (Solve-USP), with DOFs assigned incrementally instead of by Algorithm 6.

    It gives the very link sets of `greedy_flow`, which follows the paper line by line.
    """
    loads = problem.loads(problem.demand)  # Step 1
    return _run(problem, new_sweep(loads, np.zeros_like(loads), loads), 1, settings)


def first_fit(problem: Problem, settings: Settings) -> Answer:
    """Algorithm 5 with the links always in top-down order."""
    loads = problem.loads(problem.demand)
    return _run(problem, new_sweep(loads, problem.depth, np.ones_like(loads)), 0, settings)


def _run(problem: Problem, sweep: Sweep, demotion: int, settings: Settings) -> Answer:
    step = partial(_minislots, tree_minislot(problem), sweep, demotion)
    return Answer(collect(step, sweep, problem.minislots, settings.deadline.extended(_GRACE)))


@kernel(MINISLOT, SWEEP, 0, 0, 0)
def _minislots(slot: Minislot, sweep: Sweep, demotion: int, minislots: int, most: int) -> int:
    """A link's rank rises by `demotion` whenever it is served: with 1, the rank is its x_i."""
    at = 0
    for _ in range(min(minislots, most)):  # Step 4
        pack_minislot(slot, sweep)  # Steps 2 and 3
        if not slot.size[0]:
            break
        at = record(slot, sweep, 1, at)
        for i in range(slot.size[0]):
            sweep.rank[slot.active[i]] += demotion
    return at
