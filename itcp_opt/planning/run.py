"""One tree method and one scheduler on one network, checked. Commands and studies share this."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from itcp_opt.core import budget, progress
from itcp_opt.core.clock import Deadline, OutOfTime
from itcp_opt.core.errors import CheckError, InputError, require_known
from itcp_opt.core.network import DIRECTIONS, Direction, Network
from itcp_opt.core.plan import Plan
from itcp_opt.planning.methods import SEARCHES, TREES
from itcp_opt.planning.standing import Standing
from itcp_opt.routing import itcp
from itcp_opt.routing.run import TreeFunction, TreeRun, load_tree_method, named_tree, parent_array
from itcp_opt.scheduling.custom import SchedulerFunction
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.run import Scheduler, ScheduleRun, load_scheduler, run_scheduler
from itcp_opt.solvers.settings import Options, Settings
from itcp_opt.solvers.user_code import method_name, user_function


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
    method: str | TreeFunction | None,
    directions: Sequence[Direction],
    options: Options,
) -> Mapping[str, str]:
    """A checked tree by any method.

    Raises:
        CheckError: the tree failed the checker.
    """
    method = method or default_tree(network)
    if method == "joint":
        run = load_planner(method, "exact")(network, directions, options.start()).tree
    else:
        _require_tree_method(method)
        run = load_tree_method(method)(network, options.start())
    return required_tree(run, method)


def required_tree(run: TreeRun, method: str | TreeFunction) -> Mapping[str, str]:
    """A run's tree, or the error that says why it has none."""
    if run.faults:
        raise CheckError(f"the tree of {method_name(method)} failed the checker: {run.faults[0]}")
    if run.tree is None:
        raise InputError(
            f"{method_name(method)} found no tree in time. Raise --time-limit, or use --tree itcp."
        )
    return run.tree


def _require_tree_method(method: str | TreeFunction) -> None:
    if not user_function(method):
        require_known("tree method", method, TREES)


def load_planner(tree: str | TreeFunction, scheduler: str | SchedulerFunction) -> Planner:
    """Get both methods ready, so that imports and compilation count toward no time.

    The planner raises Unsuitable if a method does not apply to its network.
    """
    _require_tree_method(tree)
    names, schedule = (method_name(tree), method_name(scheduler)), load_scheduler(scheduler)
    if isinstance(tree, str) and tree in SEARCHES:
        return partial(
            _jointly, SEARCHES[tree].load(), None if scheduler == "exact" else schedule, names
        )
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
    return _assembled(Plan(tree.tree), names, tree, runs)


def _jointly(
    optimise: Callable[[Network, Sequence[Direction], Settings], Standing],
    schedule: Scheduler | None,
    names: tuple[str, str],
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> PlanRun:
    """With no other scheduler, the search's own schedules are used, and its time is theirs."""
    started = time.perf_counter()
    if schedule and names[1] in SCHEDULERS:  # one that will refuse should do so before the search
        trial = Problem(network, directions[-1], itcp.solve(network, settings.share(0)).parent)
        with suppress(OutOfTime):
            schedule(trial, replace(settings, deadline=Deadline(end=0)))
    progress.report("Searching trees")
    standing = optimise(
        network, directions, settings.share(budget.SEARCH_BEFORE_SCHEDULER if schedule else 1)
    )
    seconds, runs = time.perf_counter() - started, {}
    tree = load_tree_method(lambda _: named_tree(network, standing.parent))(network, settings)

    def found(problem: Problem, _: Settings) -> Answer:
        return standing.answers[problem.direction]

    for direction, share in settings.shared_among(directions):
        problem = Problem(network, direction, standing.parent)
        run = run_scheduler(schedule or found, problem, share, standing.bounds[direction])
        runs[direction] = run if schedule else run.delayed(seconds / len(directions))
    joint_bound = standing.bound if len(directions) > 1 else None
    plan = Plan(tree.tree or {}, scope="joint", joint_bound=joint_bound)
    return _assembled(plan, names, replace(tree, runtime=seconds) if schedule else tree, runs)


def _assembled(
    plan: Plan, names: tuple[str, str], tree: TreeRun, runs: Mapping[Direction, ScheduleRun]
) -> PlanRun:
    if tree.faults or any(run.faults for run in runs.values()):
        return PlanRun(tree, runs, None)
    up, down = (runs[d].schedule if d in runs else None for d in DIRECTIONS)
    plan = replace(plan, uplink=up, downlink=down, tree_method=names[0], scheduler=names[1])
    return PlanRun(tree, runs, plan)
