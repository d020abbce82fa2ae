"""Between a `Flow` and the checked `Schedule` of a plan."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itcp_opt.core.certificate import Scope
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Entry, Plan, Schedule
from itcp_opt.core.status import status_of
from itcp_opt.minislot.entries import as_cover, as_entries
from itcp_opt.minislot.sets import Cover
from itcp_opt.routing.checked_tree import TreeRun, parent_array
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.checked_schedule import ScheduleRun
from itcp_opt.scheduling.mbps import as_stated, schedule_of, widened
from itcp_opt.scheduling.order import in_frame
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.search.planners import PlanRun, assembled
from itcp_opt.search.routes import Routes
from itcp_opt.search.target import Flow
from itcp_opt.search.timetable import can_trim, trimmed
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.schedule import schedule_faults


def scheduled_links(network: Network, plan: Plan, direction: Direction) -> tuple[Routes, Cover]:
    """The links that a valid plan uses in one direction, and its cover of them."""
    index, schedule = graph_of(network).index, plan.schedules[direction]
    routes = Routes.of(network, "multipath", direction)
    if plan.scope == "multipath":
        upward = 1 if direction == "uplink" else -1
        named = [link[::upward] for entry in schedule.entries for link in entry.links]
        named += [row[:2] for row in schedule.flows]
        keys = [index[child] * routes.nodes + index[parent] for child, parent in set(named)]
        routes = routes.used_by(np.isin(routes.keys, keys).astype(float))
    else:
        routes = routes.of_tree(parent_array(network, plan.tree))
    return routes, as_cover(routes.slot.table, routes.names, schedule.entries)


def entries_of(flow: Flow) -> tuple[Entry, ...]:
    """Its link sets by id, without the transmissions that carry nothing."""
    slot, cover = flow.routes.slot, flow.cover
    if can_trim(cover, len(flow.routes)):
        cover = trimmed(slot, cover, flow.loads)
    return as_entries(slot, flow.routes.names, [*cover.items()])


def checked_flow(
    flow: Flow, schedule: Schedule, scope: Scope, started: float
) -> tuple[Mapping[str, str], ScheduleRun]:
    """A flow's tree (empty if traffic may split) and its schedule, completed and checked."""
    network, direction, tree = flow.routes.network, flow.routes.direction, {}
    if scope == "multipath":
        schedule = replace(schedule, flows=tuple(_rows(flow)))
    else:
        ids = flow.routes.graph.ids
        tree = {ids[child]: ids[parent] for child, parent in flow.routes.pairs}
        problem = Problem(network, direction, parent_array(network, tree))
        schedule = replace(schedule, in_frame=in_frame(problem, schedule))
    faults = tuple(schedule_faults(network, tree, direction, schedule, scope))
    runtime = clock.now() - started
    if faults:
        return tree, ScheduleRun(status_of(None, None, passed=False), runtime, None, faults)
    schedule = replace(schedule, runtime=runtime)
    return tree, ScheduleRun(schedule.status, runtime, schedule)


def _rows(flow: Flow) -> Iterator[tuple[str, str, float]]:
    ids = flow.routes.graph.ids
    for (child, parent), traffic in zip(flow.routes.pairs, flow.traffic.tolist(), strict=True):
        if stated := as_stated(flow.routes.network, traffic):
            yield ids[child], ids[parent], stated


class Split(NamedTuple):
    """A flow for each direction, not yet checked, and a bound on all flows."""

    flows: Mapping[Direction, Flow]  #: none, if a formulation ended without a point
    bounds: Mapping[Direction, Bound]
    solved: Solved | None = None  #: if a formulation found it


def run_split(
    search: Callable[[Network, Sequence[Direction], Settings], Split],
    names: tuple[str, str],
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> PlanRun:
    """As a `Planner`, once it has its first two arguments."""
    started = clock.now()
    checking = len(directions) * budget.checking(len(network.nodes))
    found = search(network, directions, settings.less(checking))
    return checked_split(
        network, found, names, started + (found.solved.aside if found.solved else 0)
    )


def checked_split(
    network: Network, found: Split, names: tuple[str, str], started: float
) -> PlanRun:
    """Check what a search found since it `started`."""
    if not found.flows:
        return PlanRun(TreeRun("unknown", clock.now() - started, solved=found.solved), {}, None)
    runs = {}
    for direction, flow in found.flows.items():
        bound = widened(network, [direction], found.bounds[direction])
        schedule = schedule_of(network, direction, entries_of(flow), flow.shares, bound)
        runs[direction] = replace(
            checked_flow(flow, schedule, "multipath", started)[1], solved=found.solved
        )
    no_tree = TreeRun("feasible", 0.0, {}, solved=found.solved)
    return assembled(Plan({}, scope="multipath"), names, no_tree, runs)
