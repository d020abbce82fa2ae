"""DOF feasibility in CP-SAT. See models/dof.md."""

from collections import defaultdict

from ortools.sat.python import cp_model

from itcp_opt.dof.problem import DofAnswer, DofProblem
from itcp_opt.solvers.cpsat import solve_cpsat
from itcp_opt.solvers.settings import Settings

# Refuting the model is a counting argument: the linear relaxation sees it, clauses alone do not.
_WITH_LP = {"linearization_level": 2}


def solve(problem: DofProblem, settings: Settings) -> DofAnswer:
    """Nulls from the model, or a witness from a second one when the first is infeasible."""
    if (shared := problem.shared_node) is not None:
        return DofAnswer(witness=[shared])
    model = cp_model.CpModel()
    transmitter_pays = {pair: model.new_bool_var("") for pair in problem.pairs}  # suppress
    spent = defaultdict(list)
    for (tx, rx), pays in transmitter_pays.items():
        spent[tx].append(pays)
        spent[rx].append(~pays)
    for nulls in spent.values():
        model.add(sum(nulls) <= problem.dofs - 1)  # dofs

    outcome = solve_cpsat(model, settings, **_WITH_LP)
    if outcome.solved:
        paid = transmitter_pays.items()
        return DofAnswer(nulls=[(tx, rx) if outcome[pays] else (rx, tx) for (tx, rx), pays in paid])
    return DofAnswer(witness=_witness(problem, settings) if outcome.infeasible else None)


def _witness(problem: DofProblem, settings: Settings) -> list[int] | None:
    model = cp_model.CpModel()
    chosen = {node: model.new_bool_var("") for node in problem.nodes}
    inside = {pair: model.new_bool_var("") for pair in problem.pairs}
    for pair in problem.pairs:
        model.add_bool_and([chosen[end] for end in pair]).only_enforce_if(inside[pair])  # ends
    excess = sum(inside.values()) - (problem.dofs - 1) * sum(chosen.values())
    model.add(excess >= 1)  # overloaded
    model.maximize(excess)
    outcome = solve_cpsat(model, settings, **_WITH_LP)
    return [node for node in chosen if outcome[chosen[node]]] if outcome.solved else None
