"""The DOF models as formulations, whose solution is a `DofResult`, and as methods."""

from contextlib import suppress
from dataclasses import replace

from itcp_opt.core.errors import InputError
from itcp_opt.core.graph import index_of
from itcp_opt.core.network import Network, graph_of
from itcp_opt.dof import cpsat, ilp
from itcp_opt.dof.problem import DofAnswer, DofProblem
from itcp_opt.dof.run import DofResult, checked, required
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.formulation import Posed, solve_posed
from itcp_opt.solvers.model import Families
from itcp_opt.solvers.registry import Cut, Method
from itcp_opt.solvers.solved import Solved


def posed(row: Method, network: Network, problem: DofProblem) -> Posed:
    """The question for the model of this row."""
    index = graph_of(network).index

    def conclude(solved: Solved, settings: Settings, started: float) -> DofResult | None:
        if solved.answer is None and (solved.changed or solved.status != "infeasible"):
            return None
        answer = _answer(solved, question, row, problem, settings)
        return required(checked(network, problem, answer, started), "the model")

    def encode(start: object) -> Families:
        if not isinstance(start, DofResult) or start.nulls is None:
            raise InputError("the start of the problem dof is a DofResult that has nulls.")
        nulls = [tuple(index_of(index, node, "start") for node in null) for null in start.nulls]
        return {"active": dict.fromkeys(problem.links, 1), "null": dict.fromkeys(nulls, 1)}

    question = Posed(network, "dof", lambda _: row.code().build(problem), conclude, encode)
    return question


def solve(
    row: Method, cut: Cut | None, network: Network, problem: DofProblem, settings: Settings
) -> DofAnswer:
    """The model as a DOF method."""
    question = posed(row, network, problem)
    return _answer(solve_posed(question, cut, settings), question, row, problem, settings)


def _answer(
    solved: Solved, question: Posed, row: Method, problem: DofProblem, settings: Settings
) -> DofAnswer:
    """The model's nulls; or if it has no solution, a witness from a second model."""
    answer = solved.answer
    if solved.status == "infeasible" and problem.plain_witness:
        answer = DofAnswer(witness=problem.plain_witness)
    elif solved.status == "infeasible":
        module = ilp if row.uses_ilp_solver else cpsat
        second = question._replace(build=lambda _: module.build_witness(problem))
        plainly = settings.with_solver(replace(settings.solver, lp_bound=False))
        with suppress(OutOfTime):
            answer = solve_posed(second, None, plainly).answer
    return replace(answer or DofAnswer(), solved=solved)
