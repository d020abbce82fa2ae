"""The schedule without spatial reuse."""

from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_frame
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.turns import one_by_one


def trivial(problem: Problem, settings: Settings) -> Answer:
    """One link in each minislot, so a station's minislot costs as many as it has hops."""
    allocation = fill_frame(problem, settings.deadline)
    return Answer([*one_by_one(problem.slot, problem.loads(allocation)).items()], allocation)
