"""Definition 2 written out minislot by minislot, in CP-SAT. See models/slots.md."""

import time
from typing import Any

from itcp_opt.core.clock import Deadline
from itcp_opt.scheduling.general.slot_sets import (
    SlotSets,
    SlotVariables,
    slot_answer,
    slot_sets,
    useful_minislots,
)
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.special import cpsat as special_cpsat
from itcp_opt.solvers.settings import Settings


def build(problem: Problem, deadline: Deadline) -> tuple[Any, list[SlotVariables]]:
    """The model and the variables of each minislot."""
    sets = slot_sets(problem)
    model, _, load = special_cpsat.build(problem)
    slots = [_minislot(model, problem, sets, deadline) for _ in range(useful_minislots(problem))]
    for i in problem.links:
        model.add(sum(slot.active[i] for slot in slots) >= load[i])  # carry
    return model, slots


def _minislot(model: Any, problem: Problem, sets: SlotSets, deadline: Deadline) -> SlotVariables:
    deadline.check()
    active = {i: model.new_bool_var("") for i in problem.links}
    hears = {v: model.new_bool_var("") for v in sets.into}
    null = {(u, v): model.new_bool_var("") for u in sets.aims for v in sets.aims[u]}

    for v, links in sets.into.items():  # radio
        model.add_exactly_one(~hears[v], *(active[i] for i in links))
        if v in active:
            model.add_at_most_one(hears[v], active[v])
    for u, targets in sets.aims.items():  # dofs
        model.add(sum(null[u, v] for v in targets) <= problem.network.dofs - 1)
    for u, v in sets.pairs:  # suppress
        model.add_bool_or(~active[u], ~hears[v], *((null[u, v], null[v, u]) if null else ()))
    return SlotVariables(active, null)


def solve(problem: Problem, settings: Settings, **parameters: float) -> Answer:
    """The optimum of a small problem by CP-SAT, which is given its own `parameters`."""
    started = time.perf_counter()
    model, slots = build(problem, settings.deadline)
    build_time = time.perf_counter() - started
    outcome, bound = special_cpsat.solved(model, problem, settings, **parameters)
    return slot_answer(problem, slots, outcome.__getitem__, bound, build_time)
