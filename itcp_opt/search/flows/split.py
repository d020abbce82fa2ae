"""Running a method that lets traffic split, and checking what it found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Plan
from itcp_opt.routing.checked_tree import TreeRun
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.mbps import schedule_of, widened
from itcp_opt.scheduling.problem import Bound
from itcp_opt.search.flows.schedules import checked_flow, entries_of
from itcp_opt.search.flows.target import Flow
from itcp_opt.search.planners import PlanRun, assembled
from itcp_opt.solvers.solved import Solved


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
