"""The special case in CP-SAT: the allocation alone. See models/special.md.

The slot-by-slot CP-SAT model builds on this one.
"""

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from itcp_opt.core.clock import OutOfTime
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.bounds import search_bound
from itcp_opt.scheduling.problem import Answer, Bound, Problem
from itcp_opt.scheduling.special.repaired import completed, require_special_case
from itcp_opt.solvers.cpsat import CpOutcome, solve_cpsat
from itcp_opt.solvers.settings import Settings


class AllocationModel(NamedTuple):
    """The model and its variables by station."""

    model: Any
    share: dict[int, Any]
    load: dict[int, Any]


def build(problem: Problem) -> AllocationModel:
    """Maximise the minimum ratio, with no node busy for longer than the subframe."""
    model, demand, frame = cp_model.CpModel(), problem.demand.tolist(), problem.minislots
    scale = _scale(problem)
    most = min(scale, scale * frame // max(1, sum(demand)))  # all traffic passes the gateway
    level = model.new_int_var(0, most, "level")  # ⌊scale · ratio⌋
    share = {i: model.new_int_var(0, min(demand[i], frame), "") for i in problem.links}
    load = {i: model.new_int_var(0, frame, "") for i in problem.links}
    model.maximize(level)

    for i in problem.links:
        model.add(scale * share[i] >= demand[i] * level)  # fair
        relayed = sum(load[child] for child in problem.children[i] if child in load)
        model.add(load[i] == share[i] + relayed)  # relay
    for node in range(len(demand)):
        model.add(sum(load[i] for i in problem.links_at(node) if i in load) <= frame)  # busy
    return AllocationModel(model, share, load)


def solve(problem: Problem, settings: Settings) -> Answer:
    """The special-case optimum by CP-SAT."""
    require_special_case(problem.network)
    started = time.perf_counter()
    model, share, _ = build(problem)
    build_time = time.perf_counter() - started
    outcome, bound = solved(model, problem, settings)
    shares = {i: outcome[variable] for i, variable in share.items()}
    return replace(
        completed(problem, shares, settings.deadline), bound=bound, build_time=build_time
    )


def solved(
    model: Any, problem: Problem, settings: Settings, **parameters: float
) -> tuple[CpOutcome, Bound]:
    """A solution, and the solver's bound as a ratio that can occur."""
    outcome = solve_cpsat(model, settings, **parameters)
    if not outcome.solved:
        raise OutOfTime
    scale, value = _scale(problem), Fraction(1)
    if outcome.bound < scale:
        value = ratios.below(problem.demand, Fraction(outcome.bound + 1, scale))
    return outcome, search_bound(value, "the search of CP-SAT")


def _scale(problem: Problem) -> int:
    """Two different ratios are at least 1 / q_max² apart, so this scale tells them apart."""
    return max(1, int(problem.demand.max())) ** 2
