"""Definition 2 written out minislot by minislot, in CP-SAT. See models/slots.md."""

from itcp_opt.minislot.cpsat import add_minislot
from itcp_opt.minislot.variables import merged
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models import special_cpsat as special
from itcp_opt.scheduling.models.slot_sets import (
    layout_of,
    steps_made,
    useful_minislots,
    with_minislots,
)
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Model


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """The special case's model, with the rules of each minislot."""
    layout, minislots = layout_of(problem), useful_minislots(problem)
    base = special.build(problem, deadline)
    model, load = base.model, base.families["load"]
    families = merged(add_minislot(model, layout, when, deadline) for when in minislots)
    steps = steps_made(layout, families, minislots)
    for i in problem.links:
        model.add(sum(steps[i]) >= load[i])  # carry
    return with_minislots(base, layout, minislots, {"active": {}, "null": {}} | families)
