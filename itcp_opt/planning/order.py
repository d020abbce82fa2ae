"""`--order`: any planner's schedules with their minislots rearranged, and checked again."""

from collections.abc import Sequence
from dataclasses import replace

from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import with_schedules
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import clock, progress
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.order.search import ordered
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.planners import Planner, PlanRun
from itcp_opt.verify.schedule import schedule_faults

_MOST_SECONDS, _MOST_SHARE = 1.0, 0.2  # of the time limit, that are kept back for the order


def with_order(planner: Planner) -> Planner:
    """The planner, followed by the search for a better order."""

    def plan_and_order(
        network: Network, directions: Sequence[Direction], settings: Settings
    ) -> PlanRun:
        kept_back = min(_MOST_SECONDS, _MOST_SHARE * settings.deadline.remaining)
        run = planner(network, directions, settings.less(kept_back))
        for direction, share in settings.shared_among(list(run.schedules)):
            run = _ordered(network, run, direction, share)
        return run

    return plan_and_order


def _ordered(network: Network, run: PlanRun, direction: Direction, settings: Settings) -> PlanRun:
    plan, before, started = run.plan, run.schedules[direction], clock.now()
    if plan is None or before.schedule is None or plan.scope == "multipath":
        return run
    progress.report(f"Ordering the {direction}")
    problem = Problem(network, direction, parent_array(network, plan.tree))
    schedule = ordered(problem, before.schedule, settings.seed, settings.deadline)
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
