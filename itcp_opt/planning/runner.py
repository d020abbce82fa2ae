"""The one runner: it turns rows of the table of methods into functions that run and check them.

`plan`, `compare`, `hunt` and studies all come here. A method is imported as it is loaded, so that
no import counts toward its time.
"""

import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, cast

from itcp_opt.core.errors import CheckError, InputError, Unsuitable, require_known
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair
from itcp_opt.core.plan import Schedule, with_schedules
from itcp_opt.dof.problem import DofAnswer, DofResult, checked, dof_problem
from itcp_opt.minislot.slot import sums_to_check
from itcp_opt.planning import methods
from itcp_opt.planning.methods import Method, ObjectiveName, SchedulerMethod, TreeMethod, method_of
from itcp_opt.routing import checked_tree
from itcp_opt.routing.checked_tree import Router, TreeRun, parent_array
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.checked_schedule import Scheduler
from itcp_opt.scheduling.custom import run_custom
from itcp_opt.scheduling.order import ordered
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.search.planners import Planner, PlanRun, in_turn, jointly
from itcp_opt.solvers.model import Kind as ModelKind
from itcp_opt.solvers.user_code import function_name, user_function
from itcp_opt.verify.schedule import schedule_faults

_ORDER_SECONDS, _ORDER_SHARE = 1.0, 0.2  # at most, of the time limit, are kept back for `order`


def load_planner(
    tree: TreeMethod,
    scheduler: SchedulerMethod,
    *,
    objective: ObjectiveName = "fairness",
    floor: Fraction | None = None,
    order: bool = False,
) -> Planner:
    """A tree method and a scheduler, ready to run, or to raise Unsuitable. See `plan`."""
    tree, scheduler = method_of("tree method", tree), method_of("scheduler", scheduler)
    if objective == "fairness":
        planner = _for_fairness(tree, scheduler)
    elif objective == "throughput":
        planner = _for_throughput(_for_fairness(tree, scheduler), tree, scheduler, floor)
    else:
        planner = _for_objective(tree, scheduler, objective)

    def planned(network: Network, directions: Sequence[Direction], settings: Settings) -> PlanRun:
        _require_suitable(tree, scheduler, network, directions[-1], settings)
        kept_back = min(_ORDER_SECONDS, _ORDER_SHARE * settings.deadline.remaining)
        run = planner(network, directions, settings.less(kept_back) if order else settings)
        if order or scheduler.exact:
            for direction, share in settings.shared_among(list(run.schedules)):
                run = _ordered(network, run, direction, share, search=order)
        if run.plan is None:
            return run
        caveats, names = tuple(network.caveats), tuple(network.channel_names)
        return replace(run, plan=replace(run.plan, caveats=caveats, channel_names=names))

    return planned


def load_tree_method(method: TreeMethod) -> Router:
    """A method for the tree alone, ready to run."""
    method = method_of("tree method", method)
    if method.is_given:
        return partial(checked_tree.given_tree, method.own)
    if method.code or method.is_formulation:
        return partial(checked_tree.run_tree_method, _loaded(method), exact=method.exact)
    return partial(checked_tree.run_users_tree, user_function(method.own))


def load_scheduler(method: SchedulerMethod) -> Scheduler:
    """A scheduler, ready for `run_scheduler`."""
    method = method_of("scheduler", method)
    if method.exact:
        return _loaded(method)
    heuristic = _loaded(method) if method.code else partial(run_custom, user_function(method.own))

    def schedule(problem: Problem, settings: Settings) -> Answer:
        try:
            return cast(Answer, heuristic(problem, settings))
        except OutOfTime:
            return Answer((), cut_short=True)

    return schedule


def load_dof_method(method: Method) -> Callable[[Network, Iterable[Pair], Options], DofResult]:
    """A DOF method, ready to run. An answer that fails the checker has the status "invalid"."""
    loaded = _loaded(method)

    def decide(network: Network, links: Iterable[Pair], options: Options) -> DofResult:
        problem = dof_problem(network, links)
        solve = partial(loaded, network) if method.is_formulation else loaded
        started, answer = clock.now(), DofAnswer()
        with suppress(OutOfTime):
            answer = solve(problem, options.start()) if problem.links else DofAnswer(nulls=[])
        return checked(network, problem, answer, started)

    return decide


def too_slow(method: Method, instance: object) -> str | None:
    """Why a method would take minutes on this `Problem` or these `Routes`, if it would."""
    return _function(method.too_slow)(instance) if method.too_slow else None


def directions_of(direction: str) -> tuple[Direction, ...]:
    """The directions that "uplink", "downlink" or "both" stands for."""
    require_known("direction", direction, [*DIRECTIONS, "both"])
    return tuple(d for d in DIRECTIONS if direction in (d, "both"))


def default_tree(network: Network) -> Method:
    """The tree to schedule on when none is named: the routing in use, else the paper's."""
    return methods.TREES["itcp"] if network.tree is None else methods.GIVEN


def tree_for(
    network: Network, method: TreeMethod, directions: Sequence[Direction], options: Options
) -> Mapping[str, str]:
    """A checked tree by any method. One that fails the checker raises CheckError."""
    method = method_of("tree method", method)
    if method.scope == "multipath":
        raise Unsuitable(f"{method.name} makes no tree, and one is needed here.")
    if method.searches_routes:
        run = load_planner(method, "exact")(network, directions, options.start()).tree
    else:
        run = load_tree_method(method)(network, options.start())
    return required_tree(run, method)


def required_tree(run: TreeRun, method: Method) -> Mapping[str, str]:
    """A run's tree, or the error that says why it has none."""
    if run.solved and run.solved.fault:
        raise run.solved.fault.error(method.name)
    if run.faults:
        raise CheckError(f"the tree of {method.name} failed the checker: {run.faults[0]}")
    if run.tree is None and run.solved and run.solved.dead_end:
        raise InputError(f"the model of {method.name} {run.solved.dead_end}.")
    if run.tree is None:
        raise InputError(
            f"{method.name} found no tree in time. Raise --time-limit, or use --tree itcp."
        )
    return run.tree


def _for_fairness(tree: Method, scheduler: Method) -> Planner:
    """A search over routes makes schedules of its own, which stand for those of `exact`."""
    names, schedule = (tree.name, scheduler.name), load_scheduler(scheduler)
    if not tree.searches_routes:
        return in_turn(load_tree_method(tree), schedule, names)
    return jointly(_loaded(tree), None if scheduler.kind == "search" else schedule, names)


def _for_throughput(
    planner: Planner, tree: Method, scheduler: Method, floor: Fraction | None
) -> Planner:
    """Whatever made the fair schedule raises its throughput too, if it can: a model or a search."""
    from itcp_opt.search.flows.throughput import with_throughput

    last = tree if tree.searches_routes and scheduler.kind == "search" else scheduler
    if not last.formulation:
        return with_throughput(planner, floor, search=last.kind == "search")
    from itcp_opt.models.throughput import with_most_throughput

    kind = cast(ModelKind, last.kind)
    by_model = partial(with_most_throughput, last.formulation, kind, _cut(last))
    return with_throughput(planner, floor, search=False, by_model=by_model)


def _for_objective(tree: Method, scheduler: Method, objective: ObjectiveName) -> Planner:
    """Proportional fairness or a user's function, both of which are written for an ILP."""
    from itcp_opt.models.objectives import with_objective
    from itcp_opt.solvers.ilp_process import solver_process

    name = function_name(objective)
    for method in (tree, scheduler):
        in_cpsat = method.kind == "cpsat" and method.problem != "itcp" and not method.builds
        if in_cpsat or (method.searches_routes and method.is_formulation):
            raise Unsuitable(f"{method.name} cannot take the objective {name}. Use exact.")
    if tree.scope == "multipath":
        raise Unsuitable(f"the objective {name} needs a tree. Try --tree any.")
    solver_process()
    model = scheduler.formulation if scheduler.kind == "ilp" else None
    model = "capacity" if scheduler.kind == "search" else model
    if tree.searches_routes and model not in (None, "capacity"):
        raise Unsuitable(f"{scheduler.name} takes the objective {name} on one tree: try itcp.")
    cut = _cut(scheduler) if model else None
    if model and not cut:  # the fairest plan is only its start; but that must keep to any cut
        scheduler = method_of("scheduler", "exact")._replace(name=scheduler.name)
    return with_objective(_for_fairness(tree, scheduler), objective, model, cut)


def _require_suitable(
    tree: Method, scheduler: Method, network: Network, direction: Direction, settings: Settings
) -> None:
    """Refuse at once, and not after a long search for the tree."""
    if tree.scope == "multipath" and scheduler.kind != "search":
        raise Unsuitable(
            f"{tree.name} makes its own schedules, and no tree for {scheduler.name}. "
            "Leave out --scheduler."
        )
    for method in (tree, scheduler):
        if method.requires:
            _function(method.requires)(network)
    if tree.searches_routes and scheduler.formulation:
        from itcp_opt.models.methods import require_suitable

        some_tree = load_tree_method("bfs")(network, settings.unhurried()).tree or {}
        problem = Problem(network, direction, parent_array(network, some_tree))
        require_suitable(scheduler.problem, problem)


def _loaded(method: Method) -> Callable[..., Any]:
    """The function of a built-in method or a formulation. An ILP's solver process starts too."""
    if not method.is_formulation:
        return _function(method.code)
    from itcp_opt.models import methods as models
    from itcp_opt.models import own

    if method.kind == "ilp":
        from itcp_opt.solvers.ilp_process import solver_process

        solver_process()
    kind = cast(ModelKind, method.kind)
    if method.formulation:
        return models.method(method.formulation, kind, _cut(method))
    return own.method(method.problem, kind, user_function(method.own))


def _cut(method: Method) -> Callable[..., Any] | None:
    return None if method.own is None else user_function(method.own)


def _function(name: str) -> Callable[..., Any]:
    return cast(Callable[..., Any], pkgutil.resolve_name(f"itcp_opt.{name}"))


def _ordered(
    network: Network, run: PlanRun, direction: Direction, settings: Settings, search: bool
) -> PlanRun:
    """Rearrange the minislots by the quick pass, or by the `search`, and check them again."""
    plan, before, started = run.plan, run.schedules[direction], clock.now()
    if plan is None or before.schedule is None or plan.scope == "multipath":
        return run
    problem = Problem(network, direction, parent_array(network, plan.tree))
    deadline = settings.deadline if search else settings.deadline.of_the_run()
    deadline = deadline.less(_checking(problem, before.schedule)).extended(budget.FINISHING_GRACE)
    if deadline.expired:
        return run
    progress.report(f"Ordering the {direction}")
    schedule = ordered(problem, before.schedule, settings.seed if search else None, deadline)
    faults = []
    if schedule is not before.schedule:
        faults = schedule_faults(network, plan.tree, direction, schedule, plan.scope)
    runtime = before.runtime + clock.now() - started
    if faults:
        after = replace(before, status="invalid", schedule=None, faults=tuple(faults))
        return PlanRun(run.tree, {**run.schedules, direction: after}, None)
    schedule = replace(schedule, runtime=runtime)
    after = replace(before, schedule=schedule, runtime=runtime)
    plan = with_schedules(plan, {direction: schedule})
    return PlanRun(run.tree, {**run.schedules, direction: after}, plan)


def _checking(problem: Problem, schedule: Schedule) -> float:
    """Roughly the seconds that it takes to check the schedule again."""
    sizes = [len(entry.links) for entry in schedule.entries]
    nulls = sum(len(entry.nulls) for entry in schedule.entries)
    sums = sum(sums_to_check(problem.slot, size) for size in sizes)
    return budget.checking(len(problem.parent)) + budget.finishing(sum(sizes), nulls, sums)
