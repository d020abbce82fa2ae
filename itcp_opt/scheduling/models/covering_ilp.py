"""Covering by listed link sets, as an ILP. See models/covering.md."""

from dataclasses import replace
from functools import partial

import pulp

from itcp_opt.core.frozen import ints
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models import special_ilp as special
from itcp_opt.scheduling.models.listing import maximal_sets, read_covering
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Model


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """The special case's model, with a count of minislots for each maximal link set."""
    sets = maximal_sets(problem.slot, ints(problem.links), deadline)
    base, frame = special.build(problem, deadline), problem.minislots
    model, load = base.model, base.families["load"]
    lasts = {s: model.add_variable(f"lasts_{n}", 0, frame, "Integer") for n, s in enumerate(sets)}

    for i in problem.links:
        deadline.check()
        model += pulp.lpSum(lasts[s] for s in sets if i in s) >= load[i], f"carry_{i}"
    if lasts:
        model += pulp.lpSum(lasts.values()) <= frame, "frame"
    families = {**base.families, "lasts": lasts}
    return replace(base, families=families, read=partial(read_covering, problem))
