"""DOF feasibility in CP-SAT. See models/dof.md."""

from ortools.sat.python import cp_model

from itcp_opt.dof.problem import DofAnswer, DofProblem, read_nulls, read_witness
from itcp_opt.solvers.model import Model

# Refuting the model is a counting argument: the linear relaxation sees it, clauses alone do not.
_WITH_LP = {"linearization_level": 2}


def build(problem: DofProblem) -> Model[DofAnswer]:
    """The fewest DOFs that let the links be active together."""
    model = cp_model.CpModel()
    active = {(u, v): model.new_bool_var(f"active_{u}_{v}") for u, v in problem.links}
    null = {(u, v): model.new_bool_var(f"null_{u}_{v}") for u, v in problem.aims}
    model.minimize(sum([*active.values(), *null.values()]))

    model.add_bool_and(active.values())  # wanted
    for link in problem.excluded:
        model.add(active[link] == 0)  # sinr
    for u, v in problem.pairs:
        model.add_bool_or(null[u, v], null[v, u])  # suppress
    for node in problem.nodes:
        model.add_at_most_one(active[link] for link in active if node in link)  # radio
        model.add(sum(null[u, v] for u, v in null if u == node) <= problem.spare(node))  # dofs
    families = {"active": active, "null": null}
    return Model("cpsat", model, families, read_nulls, parameters=_WITH_LP)


def build_witness(problem: DofProblem) -> Model[DofAnswer]:
    """Nodes with more interfering pairs among them than nulls."""
    model = cp_model.CpModel()
    chosen = {node: model.new_bool_var(f"chosen_{node}") for node in problem.nodes}
    inside = {(u, v): model.new_bool_var(f"inside_{u}_{v}") for u, v in problem.pairs}
    excess = sum(inside.values()) - sum(problem.spare(node) * chosen[node] for node in chosen)
    model.maximize(excess)

    model.add(excess >= 1)  # overloaded
    for pair in problem.pairs:
        model.add_bool_and([chosen[end] for end in pair]).only_enforce_if(inside[pair])  # ends
    return Model("cpsat", model, {"chosen": chosen}, read_witness, parameters=_WITH_LP)
