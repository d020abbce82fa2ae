"""Covering by listed link sets, in CP-SAT. See models/covering.md."""

from itcp_opt.core.frozen import ints
from itcp_opt.minislot.listing import best_sets
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models import special_cpsat as special
from itcp_opt.scheduling.models.covering_sets import with_sets
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Model


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """The special case's model, with a count of minislots for each link set that may be needed."""
    sets = best_sets(problem.slot, ints(problem.links), deadline)
    base, frame = special.build(problem, deadline), problem.minislots
    model, load = base.model, base.families["load"]
    lasts = {s: model.new_int_var(0, frame, f"lasts_{n}") for n, s in enumerate(sets)}

    for i in problem.links:
        deadline.check()
        made = (steps[i] * lasts[s] for s, steps in sets.items() if i in steps)
        model.add(sum(made) >= load[i])  # carry
    model.add(sum(lasts.values()) <= frame)  # frame
    return with_sets(base, problem, sets, lasts)
