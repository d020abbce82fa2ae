"""One tree method and one scheduler on one network, checked. Commands and studies share this."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from itcp_opt.core.errors import CheckError, InputError, Unsuitable, require_known
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import DIRECTIONS, Direction, Network
from itcp_opt.core.plan import Plan, Scope
from itcp_opt.planning.methods import SEARCHES, TREES, scope_of
from itcp_opt.routing.run import (
    TreeMethod,
    TreeRun,
    load_tree_method,
    named_tree,
    parent_array,
)
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.clock import Deadline, OutOfTime, Unfinished
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.mbps import widened
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.problem import Answer, Bound, Problem
from itcp_opt.scheduling.run import (
    Scheduler,
    SchedulerMethod,
    ScheduleRun,
    load_scheduler,
    run_scheduler,
)
from itcp_opt.solvers.registry import base_of, cut_of, row_of
from itcp_opt.solvers.solved import Solved
from itcp_opt.solvers.user_code import method_name, user_function
from itcp_opt.verify.certificate import certificate_faults
from itcp_opt.verify.traffic import Traffic


class Found(NamedTuple):
    """A tree with its schedules, not yet checked, and bounds for all the trees of `scope`."""

    scope: Scope
    parent: Ints | None  #: None if a formulation ended without a point
    answers: Mapping[Direction, Answer]
    bounds: Mapping[Direction, Bound]
    joint: Bound | None = None  #: with both directions, the bound on the worse one
    solved: Solved | None = None  #: if a formulation found it


@dataclass(frozen=True)
class PlanRun:
    """What came of it. Without a valid tree there are no schedules."""

    tree: TreeRun
    schedules: Mapping[Direction, ScheduleRun]
    plan: Plan | None  #: None unless everything passed the checker

    @property
    def faults(self) -> list[str]:
        by_direction = (f"{d}: {f}" for d, run in self.schedules.items() for f in run.faults)
        return [*(f"tree: {fault}" for fault in self.tree.faults), *by_direction]


#: Its arguments are the network, the directions, and settings whose clock has just started.
Planner = Callable[[Network, Sequence[Direction], Settings], PlanRun]


def directions_of(direction: str) -> tuple[Direction, ...]:
    """The directions that "uplink", "downlink" or "both" stands for."""
    require_known("direction", direction, [*DIRECTIONS, "both"])
    return tuple(d for d in DIRECTIONS if direction in (d, "both"))


def default_tree(network: Network) -> str:
    """The tree to schedule on when none is named: the routing in use, else the paper's."""
    return "itcp" if network.tree is None else "given"


def tree_for(
    network: Network,
    method: TreeMethod | None,
    directions: Sequence[Direction],
    options: Options,
) -> Mapping[str, str]:
    """A checked tree by any method.

    Raises:
        CheckError: the tree failed the checker.
    """
    method = default_tree(network) if method is None else method
    if scope_of(method) == "multipath":
        raise Unsuitable(f"{method_name(method)} makes no tree, and one is needed here.")
    if row_of(method, SEARCHES):
        run = load_planner(method, "exact")(network, directions, options.start()).tree
    else:
        _require_tree_method(method)
        run = load_tree_method(method)(network, options.start())
    return required_tree(run, method)


def required_tree(run: TreeRun, method: TreeMethod) -> Mapping[str, str]:
    """A run's tree, or the error that says why it has none."""
    if run.faults:
        raise CheckError(f"the tree of {method_name(method)} failed the checker: {run.faults[0]}")
    if run.tree is None and run.solved and run.solved.status == "infeasible":
        raise InputError(f"the model of {method_name(method)} has no solution.")
    if run.tree is None:
        raise InputError(
            f"{method_name(method)} found no tree in time. Raise --time-limit, or use --tree itcp."
        )
    return run.tree


def _require_tree_method(method: TreeMethod) -> None:
    if isinstance(method, Mapping):
        return
    if base_of(method) != method or not user_function(method):
        require_known("tree method", base_of(method), TREES)


def load_planner(tree: TreeMethod, scheduler: SchedulerMethod) -> Planner:
    """Get both methods ready, so that imports count toward no time.

    The planner raises Unsuitable if a method does not apply to its network.
    """
    _require_tree_method(tree)
    names, schedule = (method_name(tree), method_name(scheduler)), load_scheduler(scheduler)
    if row := row_of(tree, SEARCHES):
        search = row.load(cut_of(tree, "tree method", SEARCHES))
        if scope_of(tree) == "multipath":
            if scheduler != "exact":
                raise Unsuitable(
                    f"{names[0]} makes its own schedules, and no tree for {names[1]}. "
                    "Leave out --scheduler."
                )
            from itcp_opt.search.flows.run import run_split

            return partial(run_split, search, names)
        return partial(_jointly, search, None if scheduler == "exact" else schedule, names)
    return partial(_in_turn, load_tree_method(tree), schedule, names)


def _in_turn(
    route: Callable[[Network, Settings], TreeRun],
    schedule: Scheduler,
    names: tuple[str, str],
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> PlanRun:
    tree, runs = route(network, settings.share(budget.TREE)), {}
    if tree.tree is None:
        return PlanRun(tree, {}, None)
    parent = parent_array(network, tree.tree)
    for direction, share in settings.shared_among(directions):
        progress.report(f"Scheduling the {direction} with {names[1]}")
        problem = Problem(network, direction, parent)
        runs[direction] = run_scheduler(schedule, problem, share)
    return assembled(Plan(tree.tree), names, tree, runs)


def _jointly(
    search: Callable[[Network, Sequence[Direction], Settings], Found],
    schedule: Scheduler | None,
    names: tuple[str, str],
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> PlanRun:
    """With no other scheduler, the search's own schedules are used, and its time is theirs."""
    started = clock.now()
    if schedule and names[1] in SCHEDULERS:  # one that will refuse should do so before the search
        some_tree = load_tree_method("bfs")(network, settings).tree or {}
        with suppress(OutOfTime):
            trial = Problem(network, directions[-1], parent_array(network, some_tree))
            schedule(trial, replace(settings, deadline=Deadline(end=0)))
    progress.report("Searching trees")
    searching = settings.less((1 + len(directions)) * budget.checking(len(network.nodes)))
    try:
        found = search(
            network, directions, searching.share(budget.SEARCH_BEFORE_SCHEDULER if schedule else 1)
        )
    except Unfinished:
        found = Found("tree", None, {}, {})
    started += found.solved.aside if found.solved else 0
    return checked_plan(network, found, names, settings, started, schedule)


def checked_plan(
    network: Network,
    found: Found,
    names: tuple[str, str],
    settings: Settings,
    started: float,
    schedule: Scheduler | None = None,
) -> PlanRun:
    """Check what a search found since it `started`, or `schedule` its tree anew."""
    seconds = clock.now() - started
    if (parent := found.parent) is None:
        return PlanRun(TreeRun("unknown", seconds, solved=found.solved), {}, None)
    if found.solved and not schedule:  # a model is small, and its solver may have used all the time
        settings = settings.unhurried()
    tree, runs = load_tree_method(named_tree(network, parent))(network, settings), {}
    tree = replace(tree, runtime=seconds if schedule else 0.0, solved=found.solved)
    if tree.tree is None:
        return PlanRun(tree, {}, None)

    def searched(problem: Problem, _: Settings) -> Answer:
        return found.answers[problem.direction]

    for direction, share in settings.shared_among([d for d in DIRECTIONS if d in found.answers]):
        runs[direction] = run_scheduler(
            *(schedule or searched, Problem(network, direction, parent), share),
            joint_bound=found.bounds[direction],
            scope=found.scope,
            started=None if schedule else started,
        )
    plan = Plan(tree.tree, scope=found.scope)
    if own := [d for d, bound in found.bounds.items() if bound == found.joint]:
        plan = replace(plan, joint_bound=widened(network, own[:1], found.bounds[own[0]]).value)
    elif found.joint:
        value, claim = widened(network, DIRECTIONS, found.joint)
        plan = replace(plan, joint_bound=value, joint_certificate=claim)
        traffics = [Traffic(network, direction) for direction in DIRECTIONS]
        faults = certificate_faults(traffics, plan.tree, plan.scope, value, claim)
        tree = replace(tree, faults=tuple(faults))
    return assembled(plan, names, tree, runs)


def assembled(
    plan: Plan, names: tuple[str, str], tree: TreeRun, runs: Mapping[Direction, ScheduleRun]
) -> PlanRun:
    """A plan with these schedules and the names of its methods, if all passed the checker."""
    if tree.faults or any(run.faults for run in runs.values()):
        return PlanRun(tree, runs, None)
    up, down = (runs[d].schedule if d in runs else None for d in DIRECTIONS)
    plan = replace(plan, uplink=up, downlink=down, tree_method=names[0], scheduler=names[1])
    return PlanRun(tree, runs, plan)
