"""DOF feasibility as an ILP and in CP-SAT. See models/dof.md."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial

from itcp_opt.core.errors import InputError
from itcp_opt.core.graph import index_of
from itcp_opt.core.network import Network, graph_of
from itcp_opt.dof.problem import DofAnswer, DofProblem, DofResult, checked, required
from itcp_opt.minislot.variables import require_buildable
from itcp_opt.models.formulation import Cut, ModelSpec, solve_model
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.model import BuiltModel, Families, Kind, Solved
from itcp_opt.solvers.modeller import Modeller

# Refuting the model is a counting argument: the linear relaxation sees it, clauses alone do not.
_WITH_LP = {"linearization_level": 2}


def build(kind: Kind, problem: DofProblem, deadline: Deadline) -> BuiltModel[DofAnswer]:
    """The fewest DOFs that let the links be active together."""
    model, at_node, formed = Modeller.new(kind, "dof"), defaultdict(list), defaultdict(list)
    active = {(u, v): model.binary(f"active_{u}_{v}") for u, v in problem.links}
    null = {}
    for u, v in deadline.each(dict.fromkeys(aim for p in problem.pairs for aim in (p, p[::-1]))):
        null[u, v] = model.binary(f"null_{u}_{v}")
        formed[u].append(null[u, v])
    model.set_objective(model.total([*active.values(), *null.values()]), maximise=False)

    for u, v in problem.links:
        model.add(active[u, v] >= 1, f"wanted_{u}_{v}")
        at_node[u].append(active[u, v])
        at_node[v].append(active[u, v])
    for u, v in problem.excluded:
        model.add(active[u, v] <= 0, f"sinr_{u}_{v}")
    for u, v in deadline.each(problem.pairs):
        model.add(null[u, v] + null[v, u] >= 1, f"suppress_{u}_{v}")
    for node in deadline.each(problem.nodes):
        model.add_at_most_one(at_node[node], f"radio_{node}")
        if formed[node]:
            model.add(model.total(formed[node]) <= problem.spare[node], f"dofs_{node}")

    def read(point: Families) -> DofAnswer:
        return DofAnswer(nulls=[aim for aim in null if point["null"][aim]])

    families = {"active": active, "null": null}
    return BuiltModel(kind, model.model, families, read, parameters=_WITH_LP)


def build_witness(kind: Kind, problem: DofProblem, deadline: Deadline) -> BuiltModel[DofAnswer]:
    """Nodes with more interfering pairs among them than nulls."""
    model = Modeller.new(kind, "dof_witness")
    chosen = {node: model.binary(f"chosen_{node}") for node in problem.nodes}
    inside = {(u, v): model.binary(f"inside_{u}_{v}") for u, v in deadline.each(problem.pairs)}
    nulls = model.total(problem.spare[node] * chosen[node] for node in chosen)
    model.set_objective(excess := model.total(inside.values()) - nulls)

    model.add(excess >= 1, "overloaded")
    for u, v in deadline.each(problem.pairs):
        for end in (u, v):
            model.add(inside[u, v] <= chosen[end], f"ends_{u}_{v}_{end}")

    def read(point: Families) -> DofAnswer:
        return DofAnswer(witness=[node for node in chosen if point["chosen"][node]])

    return BuiltModel(kind, model.model, {"chosen": chosen}, read, parameters=_WITH_LP)


def spec(kind: Kind, network: Network, problem: DofProblem) -> ModelSpec:
    """The question on a network. Its solution is a `DofResult`."""
    require_buildable(3 * len(problem.pairs), "the DOF model", 'The method "flow"')
    index = graph_of(network).index

    def conclude(solved: Solved, settings: Settings, started: float) -> DofResult | None:
        if solved.answer is None and (solved.changed or solved.status != "infeasible"):
            return None
        answer = _answer(solved, kind, network, problem, settings)
        return required(checked(network, problem, answer, started), "the model")

    def encode(start: object) -> Families:
        if not isinstance(start, DofResult) or start.nulls is None:
            raise InputError("the start of the problem dof is a DofResult that has nulls.")
        nulls = [tuple(index_of(index, node, "start") for node in null) for null in start.nulls]
        return {"active": dict.fromkeys(problem.links, 1), "null": dict.fromkeys(nulls, 1)}

    return ModelSpec(network, "dof", partial(build, kind, problem), conclude, encode)


def solve(
    kind: Kind, cut: Cut | None, network: Network, problem: DofProblem, settings: Settings
) -> DofAnswer:
    """The model as a DOF method."""
    solved = solve_model(spec(kind, network, problem), cut, settings)
    return _answer(solved, kind, network, problem, settings)


def _answer(
    solved: Solved, kind: Kind, network: Network, problem: DofProblem, settings: Settings
) -> DofAnswer:
    """The model's nulls; or if it has no solution, a witness from a second model."""
    answer = solved.answer
    if solved.status == "infeasible" and problem.plain_witness:
        answer = DofAnswer(witness=problem.plain_witness)
    elif solved.status == "infeasible":
        second = spec(kind, network, problem)._replace(build=partial(build_witness, kind, problem))
        plainly = settings.with_solver(replace(settings.solver, lp_bound=False))
        with suppress(OutOfTime):
            answer = solve_model(second, None, plainly).answer
    return replace(answer or DofAnswer(), solved=solved)
