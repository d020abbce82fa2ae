"""The special case as an ILP: the allocation alone. See models/special.md.

The slot-by-slot ILP builds on this model.
"""

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import pulp

from itcp_opt.core.clock import OutOfTime
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.bounds import search_bound
from itcp_opt.scheduling.problem import Answer, Bound, Problem
from itcp_opt.scheduling.special.repaired import completed, require_special_case
from itcp_opt.solvers.ilp import TOLERANCE, IlpOutcome, solve_ilp
from itcp_opt.solvers.settings import Settings


class AllocationModel(NamedTuple):
    """The model and its variables by station."""

    model: Any
    share: dict[int, Any]
    load: dict[int, Any]


def build(problem: Problem) -> AllocationModel:
    """Maximise the minimum ratio, with no node busy for longer than the subframe."""
    model, demand = pulp.LpProblem("usp", pulp.LpMaximize), problem.demand.tolist()
    ratio = model.add_variable("ratio", 0, 1)
    share = {i: model.add_variable(f"share_{i}", 0, demand[i], "Integer") for i in problem.links}
    load = {i: model.add_variable(f"load_{i}", 0, cat="Integer") for i in problem.links}
    model += ratio
    model += ratio <= 1, "at_most_all"

    for i in problem.links:
        if demand[i]:
            model += share[i] >= demand[i] * ratio, f"fair_{i}"
        relayed = pulp.lpSum(load[child] for child in problem.children[i] if child in load)
        model += load[i] == share[i] + relayed, f"relay_{i}"
    for node in range(len(demand)):
        if busy := [load[i] for i in problem.links_at(node) if i in load]:
            model += pulp.lpSum(busy) <= problem.minislots, f"busy_{node}"
    return AllocationModel(model, share, load)


def solve(problem: Problem, settings: Settings) -> Answer:
    """The special-case optimum by an ILP solver."""
    require_special_case(problem.network)
    started = time.perf_counter()
    model, share, _ = build(problem)
    build_time = time.perf_counter() - started
    outcome, bound = solved(model, problem, settings)
    shares = {i: outcome[variable] for i, variable in share.items()}
    return replace(
        completed(problem, shares, settings.deadline), bound=bound, build_time=build_time
    )


def solved(model: Any, problem: Problem, settings: Settings) -> tuple[IlpOutcome, Bound | None]:
    """A solution, and the solver's bound rounded down to a ratio that can occur."""
    outcome = solve_ilp(model, settings)
    if not outcome.solved:
        raise OutOfTime
    if outcome.bound is None:
        return outcome, None
    value = ratios.at_most(problem.demand, Fraction(outcome.bound + TOLERANCE))
    return outcome, search_bound(value, f"the search of the ILP solver {settings.solver}")
