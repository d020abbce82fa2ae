"""DOF feasibility as an ILP. See models/dof.md."""

from typing import Any

import pulp

from itcp_opt.dof.problem import DofAnswer, DofProblem, Null
from itcp_opt.solvers.ilp import solve_ilp
from itcp_opt.solvers.settings import Settings


def build(problem: DofProblem) -> tuple[Any, dict[Null, Any]]:
    """The model, and its variable for each possible null."""
    model = pulp.LpProblem("dof", pulp.LpMinimize)
    active = {(u, v): model.add_variable(f"active_{u}_{v}", cat="Binary") for u, v in problem.links}
    aims = dict.fromkeys(aim for u, v in problem.pairs for aim in ((u, v), (v, u)))
    null = {(u, v): model.add_variable(f"null_{u}_{v}", cat="Binary") for u, v in aims}
    model += pulp.lpSum([*active.values(), *null.values()])

    for u, v in problem.links:
        model += active[u, v] >= 1, f"wanted_{u}_{v}"
    for u, v in problem.pairs:
        model += null[u, v] + null[v, u] >= 1, f"suppress_{u}_{v}"
    for node in problem.nodes:
        model += pulp.lpSum(active[link] for link in active if node in link) <= 1, f"radio_{node}"
        if spent := [null[u, v] for u, v in null if u == node]:
            model += pulp.lpSum(spent) <= problem.dofs - 1, f"dofs_{node}"
    return model, null


def solve(problem: DofProblem, settings: Settings) -> DofAnswer:
    """Nulls from the model, or a witness from a second one when the first is infeasible."""
    model, null = build(problem)
    outcome = solve_ilp(model, settings)
    if outcome.solved:
        return DofAnswer(nulls=[aim for aim in null if outcome[null[aim]]])
    return DofAnswer(witness=_witness(problem, settings) if outcome.infeasible else None)


def _witness(problem: DofProblem, settings: Settings) -> list[int] | None:
    if (shared := problem.shared_node) is not None:
        return [shared]
    model = pulp.LpProblem("dof_witness", pulp.LpMaximize)
    chosen = {node: model.add_variable(f"chosen_{node}", cat="Binary") for node in problem.nodes}
    inside = {(u, v): model.add_variable(f"inside_{u}_{v}", cat="Binary") for u, v in problem.pairs}
    excess = pulp.lpSum(inside.values()) - (problem.dofs - 1) * pulp.lpSum(chosen.values())
    model += excess
    model += excess >= 1, "overloaded"
    for u, v in problem.pairs:
        for end in (u, v):
            model += inside[u, v] <= chosen[end], f"ends_{u}_{v}_{end}"
    outcome = solve_ilp(model, settings)
    return [node for node in chosen if outcome[chosen[node]]] if outcome.solved else None
