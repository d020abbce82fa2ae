"""DOF feasibility as an ILP. See models/dof.md."""

import pulp

from itcp_opt.dof.problem import DofAnswer, DofProblem, read_nulls, read_witness
from itcp_opt.solvers.model import Model


def build(problem: DofProblem) -> Model[DofAnswer]:
    """The fewest DOFs that let the links be active together."""
    model = pulp.LpProblem("dof", pulp.LpMinimize)
    active = {(u, v): model.add_variable(f"active_{u}_{v}", cat="Binary") for u, v in problem.links}
    null = {(u, v): model.add_variable(f"null_{u}_{v}", cat="Binary") for u, v in problem.aims}
    model += pulp.lpSum([*active.values(), *null.values()])

    for u, v in problem.links:
        model += active[u, v] >= 1, f"wanted_{u}_{v}"
    for u, v in problem.excluded:
        model += active[u, v] <= 0, f"sinr_{u}_{v}"
    for u, v in problem.pairs:
        model += null[u, v] + null[v, u] >= 1, f"suppress_{u}_{v}"
    for node in problem.nodes:
        model += pulp.lpSum(active[link] for link in active if node in link) <= 1, f"radio_{node}"
        if spent := [null[u, v] for u, v in null if u == node]:
            model += pulp.lpSum(spent) <= problem.spare(node), f"dofs_{node}"
    return Model("ilp", model, {"active": active, "null": null}, read_nulls)


def build_witness(problem: DofProblem) -> Model[DofAnswer]:
    """Nodes with more interfering pairs among them than nulls."""
    model = pulp.LpProblem("dof_witness", pulp.LpMaximize)
    chosen = {node: model.add_variable(f"chosen_{node}", cat="Binary") for node in problem.nodes}
    inside = {(u, v): model.add_variable(f"inside_{u}_{v}", cat="Binary") for u, v in problem.pairs}
    nulls = pulp.lpSum(problem.spare(node) * chosen[node] for node in chosen)
    model += pulp.lpSum(inside.values()) - nulls

    model += pulp.lpSum(inside.values()) - nulls >= 1, "overloaded"
    for u, v in problem.pairs:
        for end in (u, v):
            model += inside[u, v] <= chosen[end], f"ends_{u}_{v}_{end}"
    return Model("ilp", model, {"chosen": chosen}, read_witness)
