"""A user's own formulation of one of the paper's problems, and the judgement of it.

Our own models are trusted, so a contradiction is held against the solver. Here it is the other way
round. A solution must pass the checker and be worth its objective, or the model is *too loose*.
A bound must hold against the toolkit's own answer, or the model is *too tight*.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NoReturn

from itcp_opt.core import ratios
from itcp_opt.core.errors import CheckError, InputError, counted, quoted, some
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.graph import index_of
from itcp_opt.core.network import Network, as_pair, graph_of
from itcp_opt.core.node import as_id
from itcp_opt.core.plan import Plan, Schedule, with_schedules
from itcp_opt.core.result import WrongModel
from itcp_opt.core.status import PRECISION, describe_ratio
from itcp_opt.dof import flow
from itcp_opt.dof.problem import DofAnswer, DofProblem, DofResult, checked, dof_task, required
from itcp_opt.minislot.sets import fits, runs_of
from itcp_opt.models import itcp, methods
from itcp_opt.models.formulation import ModelSpec, refereeing, solve_model
from itcp_opt.routing import itcp as algorithm_1
from itcp_opt.routing.checked_tree import checked_tree, parent_array, run_tree_method
from itcp_opt.routing.problem import TreeAnswer, tree_task
from itcp_opt.runtime import clock
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.checked_schedule import run_scheduler
from itcp_opt.scheduling.custom import link_sets_of, task_of
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Kind, Solved
from itcp_opt.solvers.own_model import Builder, OwnModel, built_by

_JUST_BELOW = Fraction(1, 10**12)
_SETS_TOLD = 3  # of a plan, in a message


def method(problem: str, kind: Kind, function: Builder) -> Callable[..., Any]:
    """A user's formulation as a scheduler, a tree method or a DOF method."""

    def schedule(instance: Problem, settings: Settings) -> Answer:
        spec = usp_spec(kind, function, instance, ("", ""), settings)
        return methods.answered(spec, None, instance, settings)

    def route(network: Network, settings: Settings) -> TreeAnswer:
        spec = itcp_spec(kind, function, network, settings.seed)
        return itcp.answer_of(solve_model(spec, None, settings))

    def assign(network: Network, instance: DofProblem, settings: Settings) -> DofAnswer:
        if witness := instance.plain_witness:  # the task says nothing of what no null can mend
            return DofAnswer(witness=witness)
        spec = dof_spec(kind, function, network, instance, settings.seed)
        solved = solve_model(spec, None, settings)
        return replace(solved.answer or DofAnswer(), solved=solved)

    by_problem: dict[str, Callable[..., Any]] = {"usp": schedule, "itcp": route, "dof": assign}
    return by_problem[problem]


# The USP and the DSP


def usp_spec(
    kind: Kind, function: Builder, problem: Problem, names: tuple[str, str], given: Settings | None
) -> ModelSpec:
    """The schedule on a given tree. `names` are its plan's tree method and scheduler."""
    task = task_of(problem, given.seed, given.deadline) if given else task_of(problem)
    spec = methods.tree_spec("usp", kind, problem, names)

    def judge(own: OwnModel, solved: Solved, settings: Settings) -> Solved:
        plan = None
        if solved.point is not None:
            link_sets = own.decoded(solved.point, lambda sets: list(link_sets_of(task, sets)))
            answer = Answer(runs_of(link_sets))
            run = run_scheduler(lambda *_: answer, problem, settings.unhurried())
            if run.schedule is None or len(link_sets) > problem.minislots:
                return solved.of_wrong_model(_broken_rule(problem, link_sets, run.faults))
            plan = with_schedules(Plan(task.tree), {problem.direction: run.schedule})
            solved = replace(solved, answer=answer)
            if solved.same_goal and (fault := _overrated(own, problem, solved, plan)):
                return solved.of_wrong_model(fault)
        if solved.changed:
            return solved
        assert spec.referee
        if (best := spec.referee(refereeing(settings))) is None:
            raise CheckError("the plan that was to test a model failed the checker.")
        return _with_tested_bound(own, problem, solved, plan, best)

    build = partial(built_by, function, kind, task, task.seed, maximises=True)
    return spec._replace(build=build, encode=_no_start, referee=None, judge=judge)


def _broken_rule(problem: Problem, link_sets: list[list[int]], faults: Sequence[str]) -> WrongModel:
    if len(link_sets) > problem.minislots:
        subframe = counted(problem.minislots, "minislot")
        return WrongModel("too loose", f"its solution is longer than the subframe of {subframe}")
    unfit = next((chosen for chosen in link_sets if not fits(problem.slot, chosen)), [])
    links = tuple(problem.names.links[link] for link in problem.slot.table.link[unfit].tolist())
    reason = f"its solution has {_links_text(links)} together, which breaks a rule in {faults[0]}"
    return WrongModel("too loose", reason, links=links)


def _overrated(own: OwnModel, problem: Problem, solved: Solved, plan: Plan) -> WrongModel | None:
    """The fault of a solution that is worth less than its objective, if it is one."""
    schedule, promised = plan.schedules[problem.direction], Fraction(solved.objective or 0)
    if schedule.min_ratio >= promised * (1 - _precision(problem)) - own.tolerance:
        return None
    said = describe_ratio(promised) if promised <= 1 else f"{float(promised):,.10g}"
    reason = f"its solution has the objective {said}, but is worth only "
    reason += describe_ratio(schedule.min_ratio) + _worst_served(problem, schedule)
    if promised > 1:
        reason += ". No ratio is above 1, so convert it with Model(objective=...)"
    return WrongModel("too loose", reason, plan=plan)


def _worst_served(problem: Problem, schedule: Schedule) -> str:
    asking = {s: q for s, q in problem.network.demands(problem.direction).items() if q}
    if not asking:
        return ""
    station = min(asking, key=lambda s: schedule.allocation[s] / asking[s])
    return f", as {quoted(station)} gets {schedule.allocation[station]:g} of {asking[station]:g}"


def _with_tested_bound(
    own: OwnModel, problem: Problem, solved: Solved, plan: Plan | None, best: Plan
) -> Solved:
    """Hold a model's bound against a plan of our own. Only what that confirms is the network's."""
    way, precision = problem.direction, _precision(problem)
    ours, value = best.schedules[way], plan.schedules[way].min_ratio if plan else None
    if plan and plan.schedules[way].min_ratio > ours.min_ratio:
        best = plan
    reached, claimed = best.schedules[way].min_ratio, solved.bound
    optimum = reached if ours.status == "optimal" else None
    solved = replace(solved, objective=value, precision=precision, referees_optimum=optimum)
    if claimed is None and not solved.infeasible:
        return solved

    allowed = Fraction(-1)
    if claimed is not None:
        allowed = claimed * (1 + precision) + own.tolerance
    if solved.next_level is not None:  # a level stands for every ratio below the next one
        allowed = max(allowed, solved.next_level - _JUST_BELOW)
    if reached > allowed:
        said = "has no solution" if claimed is None else f"allows only {describe_ratio(claimed)}"
        reason = f"it {said}, but a checked plan reaches {describe_ratio(reached)}"
        reason += _in_brief(best.schedules[way])
        solved = replace(solved, bound=ours.bound)
        return solved.of_wrong_model(WrongModel("too tight", reason, plan=best))
    bound = ratios.at_most(problem.demand, allowed)
    if ours.bound <= allowed:
        bound = ours.bound if solved.reply.closed else max(bound, ours.bound)
        return replace(solved, bound=bound, certificate=ours.certificate)
    # It may yet be too tight, so it counts as a changed model: its bound is its own.
    return replace(solved, bound=value if solved.reply.closed else bound, changed=True)


def _in_brief(schedule: Schedule) -> str:
    """Its first link sets, each with its minislots."""
    told = [
        f"{counted(entry.minislots, 'minislot')} of {_links_text(entry.links)}"
        for entry in schedule.entries
        if entry.links
    ]
    if more := len(told[_SETS_TOLD:]):
        told[_SETS_TOLD:] = [f"and {counted(more, 'more link set')}"]
    return f", with {'; '.join(told)}" if told else ""


def _precision(problem: Problem) -> Fraction:
    return PRECISION if problem.graph.divisible else Fraction(0)


# The ITCP


def itcp_spec(kind: Kind, function: Builder, network: Network, seed: int = 0) -> ModelSpec:
    """Its solution is a tree."""
    task = tree_task(network)

    def judge(own: OwnModel, solved: Solved, settings: Settings) -> Solved:
        if solved.point is not None:
            tree = own.decoded(solved.point, partial(_as_tree, network))
            run, promised = checked_tree(network, tree, clock.now(), exact=True), solved.objective
            if run.objective is None:
                reason = f"its solution is no tree of the ITCP: {run.faults[0]}"
                return solved.of_wrong_model(WrongModel("too loose", reason))
            solved = replace(solved, answer=TreeAnswer(parent_array(network, tree)))
            if solved.same_goal and run.objective > (promised or 0) + own.tolerance:
                reason = f"its solution has the objective {promised}, but that of its tree is "
                fault = WrongModel("too loose", reason + _by_layer(run.max_children), tree=tree)
                return solved.of_wrong_model(fault)
            if not solved.changed:
                solved = replace(solved, objective=run.objective)
        if solved.changed or (solved.bound is None and not solved.infeasible):
            return solved
        best = run_tree_method(algorithm_1.solve, network, refereeing(settings), exact=True)
        if best.bound is None:
            return solved.without_bound()
        solved = replace(solved, referees_optimum=best.bound)
        if solved.bound is not None and solved.bound - own.tolerance <= best.bound:
            return replace(solved, bound=math.ceil(solved.bound - own.tolerance))
        least = solved.bound
        said = "has no solution" if least is None else f"allows no objective below {least}"
        reason = f"it {said}, but a checked tree has the objective {_by_layer(best.max_children)}"
        fault = WrongModel("too tight", reason, tree=best.tree)
        return replace(solved, bound=best.bound).of_wrong_model(fault)

    build = partial(built_by, function, kind, task, seed, maximises=False)
    return itcp.spec(kind, network)._replace(build=build, encode=_no_start, judge=judge)


def _as_tree(network: Network, returned: object) -> Mapping[str, str]:
    if not isinstance(returned, Mapping):
        raise InputError(f"expected each station's parent, not {quoted(returned)}")
    for node in (*returned, *returned.values()):
        index_of(graph_of(network).index, node, "a tree")
    return FrozenDict({as_id(child): as_id(parent) for child, parent in returned.items()})


def _by_layer(most_children: tuple[int, ...]) -> str:
    """The ITCP's objective, with the sum that makes it."""
    terms = " + ".join(map(str, most_children))
    return f"{terms} = {sum(most_children)}" if most_children[1:] else str(sum(most_children))


# DOF feasibility


def dof_spec(
    kind: Kind, function: Builder, network: Network, problem: DofProblem, seed: int = 0
) -> ModelSpec:
    """Its solution is a `DofResult`. Any objective will do, as only feasibility counts."""
    task = dof_task(network, problem)
    together = _links_text(task.links)

    def judge(own: OwnModel, solved: Solved, _: Settings) -> Solved:
        if solved.point is not None:
            answer = DofAnswer(nulls=own.decoded(solved.point, partial(_as_nulls, network)))
            if (result := checked(network, problem, answer, clock.now())).status == "invalid":
                reason = f"its nulls for {together} break a rule: {result.reason}"
                return solved.of_wrong_model(WrongModel("too loose", reason, links=task.links))
            return replace(solved, answer=answer)
        if solved.changed or not solved.infeasible:
            return solved
        answer = flow.assign_dofs(problem)
        truth = required(checked(network, problem, answer, clock.now()), "flow")
        if truth.nulls is None:
            return replace(solved, answer=answer)
        nulls = f"the nulls {_links_text(truth.nulls, 'at')}" if truth.nulls else "no nulls"
        reason = f"it has no solution, but {together} can be active with {nulls}"
        return solved.of_wrong_model(WrongModel("too tight", reason, links=task.links))

    def conclude(solved: Solved, _: Settings, started: float) -> DofResult | None:
        if solved.answer is None:
            return None
        return checked(network, problem, replace(solved.answer, solved=solved), started)

    build = partial(built_by, function, kind, task, seed, maximises=None)
    return ModelSpec(network, "dof", build, conclude, _no_start, judge=judge)


def _as_nulls(network: Network, returned: object) -> list[tuple[int, int]]:
    if isinstance(returned, str | Mapping) or not isinstance(returned, Iterable):
        raise InputError(f"expected a list of nulls, each (node, target), not {quoted(returned)}")
    index, nulls = graph_of(network).index, [as_pair(null, "a null") for null in returned]
    return list({(index_of(index, u, "a null"), index_of(index, v, "a null")) for u, v in nulls})


def _links_text(pairs: Iterable[tuple[str, str]], word: str = "to") -> str:
    return some((f"{u} {word} {v}" for u, v in pairs), 6)


def _no_start(_: object) -> NoReturn:
    raise InputError("nothing says what a start means in a model of your own, so leave it out.")
