"""The schedule without spatial reuse."""

from collections import Counter

import numpy as np

from itcp_opt.scheduling.fill import fill
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.settings import Settings


def trivial(problem: Problem, settings: Settings) -> Answer:
    """One link in each minislot, so a station's minislot costs as many as it has hops."""
    left, hops = problem.minislots, problem.depth.tolist()

    def take(station: int) -> bool:
        nonlocal left
        if hops[station] > left:
            return False
        left -= hops[station]
        return True

    allocation = fill(problem.demand, np.zeros_like(problem.demand), take)
    loads = enumerate(problem.loads(allocation).tolist())
    return Answer(Counter({(link,): load for link, load in loads if load}), allocation)
