"""Covering by listed link sets, as an ILP and in CP-SAT. See models/covering.md."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pulp

from itcp_opt.core.frozen import ints
from itcp_opt.minislot.listing import Listed, best_sets, in_listed_sets, too_many
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.table import Table
from itcp_opt.minislot.variables import choices_of
from itcp_opt.models import special
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import BuiltModel, Families


def build_ilp(problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """The special case's model, with a count of minislots for each link set that may be needed."""
    sets = best_sets(problem.slot, ints(problem.links), deadline)
    base, frame = special.build_ilp(problem, deadline), problem.minislots
    model, load = base.model, base.families["load"]
    lasts = {
        s: model.add_variable(f"lasts_{n}", 0, frame, "Integer")
        for n, s in enumerate(deadline.each(sets))
    }

    for i in deadline.each(problem.links):
        made = (steps[i] * lasts[s] for s, steps in sets.items() if i in steps)
        model += pulp.lpSum(made) >= load[i], f"carry_{i}"
    if lasts:
        model += pulp.lpSum(lasts.values()) <= frame, "frame"
    return with_sets(base, problem, sets, lasts)


def build_cpsat(problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """The same in CP-SAT."""
    sets = best_sets(problem.slot, ints(problem.links), deadline)
    base, frame = special.build_cpsat(problem, deadline), problem.minislots
    model, load = base.model, base.families["load"]
    lasts = {
        s: model.new_int_var(0, frame, f"lasts_{n}") for n, s in enumerate(deadline.each(sets))
    }

    for i in deadline.each(problem.links):
        made = (steps[i] * lasts[s] for s, steps in sets.items() if i in steps)
        model.add(sum(made) >= load[i])  # carry
    model.add(sum(lasts.values()) <= frame)  # frame
    return with_sets(base, problem, sets, lasts)


def too_slow(problem: Problem) -> str | None:
    """Why `compare` skips the model, if it does."""
    return too_many(problem.slot, ints(problem.links))


def with_sets(
    base: BuiltModel[Answer], problem: Problem, sets: Listed, lasts: Mapping[LinkSet, Any]
) -> BuiltModel[Answer]:
    """The special case's model, with the variables of its link sets and the way to a schedule."""
    key = {s: tuple(_member(problem.slot.table, t) for t in s) for s in sets}

    def read(point: Families) -> Answer:
        runs = [(s, minislots) for s in sets if (minislots := point["lasts"][key[s]])]
        return replace(base.read(point), runs=runs)

    def write(answer: Answer) -> Families:
        cover = in_listed_sets(problem.slot, sets, answer.cover)
        return {**base.write(answer), "lasts": {key[s]: count for s, count in cover.items()}}

    families = {**base.families, "lasts": {key[s]: lasts[s] for s in sets}}
    return replace(base, families=families, read=read, write=write)


def _member(table: Table, transmission: int) -> int | tuple[int, ...]:
    """Its station, with its channel and power if there is a choice."""
    station, choices = table.link.item(transmission), choices_of(table, transmission)
    return (station, *choices) if choices else station
