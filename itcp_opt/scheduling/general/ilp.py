"""Definition 2 written out minislot by minislot, as an ILP. See models/slots.md."""

import time
from typing import Any

import pulp

from itcp_opt.core.clock import Deadline
from itcp_opt.scheduling.general.slot_sets import (
    SlotSets,
    SlotVariables,
    slot_answer,
    slot_sets,
    useful_minislots,
)
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.special import ilp as special_ilp
from itcp_opt.solvers.settings import Settings


def build(problem: Problem, deadline: Deadline) -> tuple[Any, list[SlotVariables]]:
    """The model and the variables of each minislot."""
    sets = slot_sets(problem)
    model, _, load = special_ilp.build(problem)
    slots = [_minislot(model, problem, sets, t, deadline) for t in range(useful_minislots(problem))]
    for i in problem.links:
        model += pulp.lpSum(slot.active[i] for slot in slots) >= load[i], f"carry_{i}"
    return model, slots


def _minislot(
    model: Any, problem: Problem, sets: SlotSets, t: int, deadline: Deadline
) -> SlotVariables:
    active = {i: model.add_variable(f"active_{i}_{t}", cat="Binary") for i in problem.links}
    hears = {v: pulp.lpSum(active[i] for i in links) for v, links in sets.into.items()}
    null: dict[tuple[int, int], Any] = {}

    for v in sets.into:
        model += hears[v] + active.get(v, 0) <= 1, f"radio_{v}_{t}"
    for u, targets in sets.aims.items():
        deadline.check()
        null |= {(u, v): model.add_variable(f"null_{u}_{v}_{t}", cat="Binary") for v in targets}
        model += (
            pulp.lpSum(null[u, v] for v in targets) <= problem.network.dofs - 1,
            f"dofs_{u}_{t}",
        )
    for u, v in sets.pairs:
        deadline.check()
        nulls = null.get((u, v), 0) + null.get((v, u), 0)
        model += active[u] + hears[v] - nulls <= 1, f"suppress_{u}_{v}_{t}"
    return SlotVariables(active, null)


def solve(problem: Problem, settings: Settings) -> Answer:
    """The optimum of a small problem by an ILP solver."""
    started = time.perf_counter()
    model, slots = build(problem, settings.deadline)
    build_time = time.perf_counter() - started
    outcome, bound = special_ilp.solved(model, problem, settings)
    return slot_answer(problem, slots, outcome.__getitem__, bound, build_time)
