"""Definition 2 written out minislot by minislot, as an ILP and in CP-SAT. See models/slots.md."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pulp

from itcp_opt.core.frozen import ints
from itcp_opt.minislot.model import add_cpsat_minislot, add_ilp_minislot
from itcp_opt.minislot.pairs import airtime
from itcp_opt.minislot.sets import runs_of
from itcp_opt.minislot.variables import (
    MOST_VARIABLES,
    Key,
    VariableLayout,
    merged,
    minislot_size,
    require_buildable,
)
from itcp_opt.models import special
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import BuiltModel, Families, Numeral

_QUICK_VARIABLES = 5000  # up to here a solver takes seconds


def build_ilp(problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """The special case's model, with the rules of each minislot."""
    layout, minislots = layout_of(problem, deadline), useful_minislots(problem)
    base = special.build_ilp(problem, deadline)
    model, load = base.model, base.families["load"]
    families = merged(add_ilp_minislot(model, layout, when, deadline) for when in minislots)
    steps = steps_made(layout, families, deadline.each(minislots))
    for i in deadline.each(problem.links):
        model += pulp.lpSum(steps[i]) >= load[i], f"carry_{i}"
    return with_minislots(base, layout, minislots, {"active": {}, "null": {}} | families)


def build_cpsat(problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """The same in CP-SAT."""
    layout, minislots = layout_of(problem, deadline), useful_minislots(problem)
    base = special.build_cpsat(problem, deadline)
    model, load = base.model, base.families["load"]
    families = merged(add_cpsat_minislot(model, layout, when, deadline) for when in minislots)
    steps = steps_made(layout, families, deadline.each(minislots))
    for i in deadline.each(problem.links):
        model.add(sum(steps[i]) >= load[i])  # carry
    return with_minislots(base, layout, minislots, {"active": {}, "null": {}} | families)


def useful_minislots(problem: Problem) -> list[Key]:
    """Those of the subframe, or fewer if one link at a time would carry all the demand sooner."""
    enough = int(airtime(problem.slot.table, problem.loads(problem.demand)).sum())
    return [(Numeral(t),) for t in range(min(problem.minislots, enough))]


def variables(problem: Problem) -> int:
    """About how many variables a slot-by-slot model has, counted without building anything."""
    return len(useful_minislots(problem)) * minislot_size(problem.slot.table, ints(problem.links))


def too_slow(problem: Problem) -> str | None:
    """Why `compare` skips the model, if it does."""
    if (size := variables(problem)) <= _QUICK_VARIABLES:
        return None
    force = "; --scheduler NAME runs one anyway" if size <= MOST_VARIABLES else ""
    return f"a slot-by-slot model would have about {size:,} variables{force}."


def require_small(problem: Problem) -> None:
    """Raise Unsuitable if the model would be too large to build."""
    require_buildable(variables(problem), "the slot-by-slot model", "The scheduler exact")


def layout_of(problem: Problem, deadline: Deadline) -> VariableLayout:
    """That of each minislot."""
    require_small(problem)
    return VariableLayout(problem.slot.table, ints(problem.links), deadline, problem.graph.dofs)


def steps_made(
    layout: VariableLayout, families: Families, minislots: Iterable[Key]
) -> dict[int, list[Any]]:
    """By link, terms that add up to its steps in all the minislots."""
    terms: dict[int, list[Any]] = defaultdict(list)
    for when in minislots:
        for link, own in layout.steps(families, when).items():
            terms[link] += own
    return terms


def with_minislots(
    base: BuiltModel[Answer], layout: VariableLayout, minislots: list[Key], families: Families
) -> BuiltModel[Answer]:
    """The special case's model, with the variables of its minislots and the way to a schedule."""

    def read(point: Families) -> Answer:
        found = [layout.read(point, when) for when in minislots]
        runs = runs_of(active for active, _ in found)
        return replace(base.read(point), runs=runs, nulls=dict(found))

    def write(answer: Answer) -> Families:
        in_turn = (active for active, lasts in answer.runs if active for _ in range(lasts))
        nulls = answer.nulls or {}
        values = (
            layout.values(active, nulls.get(active, ()), when)
            for when, active in zip(minislots, in_turn, strict=False)
        )
        return {**base.write(answer), **merged(values)}

    return replace(base, families={**base.families, **families}, read=read, write=write)
