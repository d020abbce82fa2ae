"""Planners: a tree and then its schedules, or a search for both. Each checks what it finds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from itcp_opt.core.certificate import Scope
from itcp_opt.core.errors import NoValue
from itcp_opt.core.frozen import FrozenDict, Ints
from itcp_opt.core.graph import steps_for
from itcp_opt.core.network import DIRECTIONS, Direction, Network
from itcp_opt.core.plan import Entry, Plan, Schedule
from itcp_opt.core.status import Status, status_of
from itcp_opt.minislot.entries import as_entries
from itcp_opt.routing.checked_tree import Router, TreeRun, checked_tree, named_tree, parent_array
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.checked_schedule import Scheduler, ScheduleRun, run_scheduler
from itcp_opt.scheduling.order import in_frame
from itcp_opt.scheduling.problem import Answer, Bound, Problem
from itcp_opt.scheduling.units import as_stated, schedule_of, widened
from itcp_opt.search.target import Flow
from itcp_opt.search.timetable import can_trim, trimmed
from itcp_opt.solvers.model import Solved
from itcp_opt.verify.certificate import certificate_faults
from itcp_opt.verify.schedule import schedule_faults
from itcp_opt.verify.traffic import Traffic


class Found(NamedTuple):
    """A tree with its schedules or else flows, not yet checked, and bounds for all of `scope`."""

    scope: Scope
    parent: Ints | None = None  #: None with `flows`, or if a formulation ended without a point
    answers: Mapping[Direction, Answer] = FrozenDict()
    bounds: Mapping[Direction, Bound] = FrozenDict()
    joint: Bound | None = None  #: with both directions, the bound on the worse one
    solved: Solved | None = None  #: if a formulation found it
    flows: Mapping[Direction, Flow] = FrozenDict()  #: where traffic may split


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
Search = Callable[[Network, Sequence[Direction], Settings], Found]


def in_turn(route: Router, schedule: Scheduler, names: tuple[str, str]) -> Planner:
    """A tree method and then a scheduler."""

    def planned(network: Network, directions: Sequence[Direction], settings: Settings) -> PlanRun:
        tree, runs = route(network, settings.share(budget.TREE)), {}
        if tree.tree is None:
            return PlanRun(tree, {}, None)
        parent = parent_array(network, tree.tree)
        for direction, share in settings.shared_among(directions):
            progress.report(f"Scheduling the {direction} with {names[1]}")
            runs[direction] = run_scheduler(schedule, Problem(network, direction, parent), share)
        return assembled(Plan(tree.tree), names, tree, runs)

    return planned


def jointly(search: Search, schedule: Scheduler | None, names: tuple[str, str]) -> Planner:
    """A search over routes. With no other scheduler, its own schedules are used."""

    def planned(network: Network, directions: Sequence[Direction], settings: Settings) -> PlanRun:
        started, part = clock.now(), budget.SEARCH_BEFORE_SCHEDULER if schedule else 1
        progress.report("Searching routes")
        searching = settings.less((1 + len(directions)) * budget.checking(len(network.nodes)))
        try:
            found = search(network, directions, searching.share(part))
        except Unfinished:
            found = Found("tree")
        started += found.solved.aside if found.solved else 0
        return checked_plan(network, found, names, settings, started, schedule)

    return planned


def checked_plan(
    network: Network,
    found: Found,
    names: tuple[str, str],
    settings: Settings,
    started: float,
    schedule: Scheduler | None = None,
) -> PlanRun:
    """Check what a search found since it `started`, or `schedule` its tree anew."""
    if found.flows:
        return _checked_flows(network, found, names, started)
    seconds = clock.now() - started
    if (parent := found.parent) is None:
        return PlanRun(TreeRun("unknown", seconds, solved=found.solved), {}, None)
    if found.solved and not schedule:  # a model is small, and its solver may have used all the time
        settings = settings.unhurried()
    tree, runs = checked_tree(network, named_tree(network, parent), started), {}
    tree = replace(tree, runtime=seconds if schedule else 0.0, solved=found.solved)
    if tree.tree is None:
        return PlanRun(tree, {}, None)

    def searched(problem: Problem, _: Settings) -> Answer:
        return found.answers[problem.direction]

    for direction, share in settings.shared_among([d for d in DIRECTIONS if d in found.answers]):
        runs[direction] = run_scheduler(
            schedule or searched,
            Problem(network, direction, parent),
            share,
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


def _checked_flows(
    network: Network, found: Found, names: tuple[str, str], started: float
) -> PlanRun:
    runs = {}
    for direction, flow in found.flows.items():
        bound = widened(network, [direction], found.bounds[direction])
        schedule = schedule_of(network, direction, entries_of(flow), flow.shares, bound)
        _, run = checked_flow(flow, schedule, "multipath", started)
        runs[direction] = replace(run, solved=found.solved)
    no_tree = TreeRun("feasible", 0.0, {}, solved=found.solved)
    return assembled(Plan({}, scope="multipath"), names, no_tree, runs)


def entries_of(flow: Flow) -> tuple[Entry, ...]:
    """Its link sets by id, without the transmissions that carry nothing."""
    slot, cover = flow.routes.slot, flow.cover
    if can_trim(cover, len(flow.routes)):
        cover = trimmed(slot, cover, steps_for(flow.traffic, flow.routes.rate))
    return as_entries(slot, flow.routes.names, [*cover.items()])


def checked_flow(
    flow: Flow, schedule: Schedule, scope: Scope, started: float
) -> tuple[Mapping[str, str], ScheduleRun]:
    """A flow's tree (empty if traffic may split) and its schedule, completed and checked."""
    routes, tree = flow.routes, {}
    network, direction, ids = routes.network, routes.direction, routes.graph.ids
    if scope == "multipath":
        stated = [as_stated(network, traffic) for traffic in flow.traffic.tolist()]
        rows = ((ids[u], ids[v], n) for (u, v), n in zip(routes.pairs, stated, strict=True) if n)
        schedule = replace(schedule, flows=tuple(rows))
    else:
        tree = {ids[child]: ids[parent] for child, parent in routes.pairs}
        problem = Problem(network, direction, parent_array(network, tree))
        schedule = replace(schedule, in_frame=in_frame(problem, schedule))
    faults = tuple(schedule_faults(network, tree, direction, schedule, scope))
    runtime = clock.now() - started
    if faults:
        return tree, ScheduleRun(status_of(None, None, passed=False), runtime, None, faults)
    schedule = replace(schedule, runtime=runtime)
    return tree, ScheduleRun(schedule.status, runtime, schedule)


def without_value(fair: PlanRun, error: NoValue, seconds: float = 0.0) -> PlanRun:
    """What is left of a fair plan that could not be given another objective in so many seconds."""
    status: Status = "infeasible" if error.proven else "unknown"
    runs = {
        direction: ScheduleRun(status, run.runtime + seconds, None, no_value=str(error))
        for direction, run in fair.schedules.items()
    }
    return PlanRun(fair.tree, runs, None)


def assembled(
    plan: Plan, names: tuple[str, str], tree: TreeRun, runs: Mapping[Direction, ScheduleRun]
) -> PlanRun:
    """A plan with these schedules and the names of its methods, if all passed the checker."""
    if tree.faults or any(run.faults for run in runs.values()):
        return PlanRun(tree, runs, None)
    up, down = (runs[d].schedule if d in runs else None for d in DIRECTIONS)
    plan = replace(plan, uplink=up, downlink=down, tree_method=names[0], scheduler=names[1])
    return PlanRun(tree, runs, plan)
