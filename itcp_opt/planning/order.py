"""Any planner's schedules with their minislots rearranged, and checked again."""

from collections.abc import Sequence
from dataclasses import replace

from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Schedule, with_schedules
from itcp_opt.minislot.slot import sums_to_check
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.order import ordered
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.planners import Planner, PlanRun
from itcp_opt.verify.schedule import schedule_faults

_MOST_SECONDS, _MOST_SHARE = 1.0, 0.2  # of the time limit, that are kept back for the search


def with_order(planner: Planner, *, search: bool) -> Planner:
    """The planner, followed by the quick pass or by the `search` for a better order."""

    def plan_and_order(
        network: Network, directions: Sequence[Direction], settings: Settings
    ) -> PlanRun:
        kept_back = min(_MOST_SECONDS, _MOST_SHARE * settings.deadline.remaining) if search else 0
        run = planner(network, directions, settings.less(kept_back))
        for direction, share in settings.shared_among(list(run.schedules)):
            run = _ordered(network, run, direction, share, search)
        return run

    return plan_and_order


def _ordered(
    network: Network, run: PlanRun, direction: Direction, settings: Settings, search: bool
) -> PlanRun:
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
