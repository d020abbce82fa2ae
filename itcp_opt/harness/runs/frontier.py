"""The most throughput that a plan's tree allows at each floor, and what the plan leaves unused."""

from dataclasses import replace
from fractions import Fraction

from itcp_opt.core.errors import CheckError
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Plan, Schedule, with_schedules
from itcp_opt.core.result import status_of
from itcp_opt.harness.runs.measures import THROUGHPUT_GAP
from itcp_opt.harness.runs.records import Frontier, Record
from itcp_opt.routing.checked_tree import TreeRun
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.search.flows.throughput import with_throughput
from itcp_opt.search.planners import PlanRun


def with_frontier(record: Record, network: Network, options: Options, steps: int = 0) -> Record:
    """The record with its throughput gap, which a search of its own finds within the time limit.

    With `steps`, so many floors from 0 up to the plan's ratio are searched too.

    Raises:
        CheckError: a plan of the search failed the checker.
    """
    plan, direction = record.plan, record.run.direction
    if plan is None or plan.scope == "multipath":
        return record
    schedule, settings = plan.schedules[direction], options.start()
    lower = {schedule.min_ratio * step / steps for step in range(steps)} - {schedule.min_ratio}
    points = [
        _point(network, plan, direction, floor, share)
        for floor, share in settings.shared_among([*sorted(lower), schedule.min_ratio])
    ]
    own, (_, best, bound) = _weighted_throughput(network, schedule), points[-1]
    gaps = {
        key: max(0, round(1 - own / most, 9)) if most else 0
        for key, most in zip(THROUGHPUT_GAP, (best, bound), strict=True)
    }
    return replace(record, frontier=Frontier(own, points), measures={**record.measures, **gaps})


def _point(
    network: Network, plan: Plan, direction: Direction, floor: Fraction, settings: Settings
) -> tuple[float, float, float]:
    """The floor, the most throughput found and its bound. The search begins with the plan."""
    start = replace(plan.schedules[direction], bound=Fraction(1), certificate=None)
    tree = TreeRun(status_of(0, None), 0, plan.tree)
    on_its_tree = PlanRun(tree, {}, with_schedules(Plan(plan.tree), {direction: start}))
    search = with_throughput(lambda *_: on_its_tree, floor, search=True)
    found = search(network, [direction], settings)
    if found.plan is None:
        raise CheckError(f"the plan with the most throughput failed the checker: {found.faults[0]}")
    objective = found.plan.schedules[direction].objective
    assert objective
    proved = found.plan.schedules[direction].status == "optimal"
    return float(floor), objective.value, objective.value if proved else objective.bound


def _weighted_throughput(network: Network, schedule: Schedule) -> float:
    graph, gets = graph_of(network), schedule.allocation
    return sum(share * int(graph.priority[graph.index[node]]) for node, share in gets.items())
