"""The most throughput above a floor, beginning with a plan that is fair."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import TypeAlias

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Case, Certificate
from itcp_opt.core.errors import NoValue
from itcp_opt.core.frozen import ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Plan, Schedule
from itcp_opt.core.status import describe_ratio
from itcp_opt.minislot.entries import as_cover
from itcp_opt.minislot.sets import Cover
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.checked_schedule import ScheduleRun
from itcp_opt.scheduling.problem import FULL_DEMAND, Bound, tightest
from itcp_opt.scheduling.units import least_needs, schedule_of, shares_of, with_objective
from itcp_opt.search.feasibility import SEARCHER, efforts
from itcp_opt.search.flows.search import FlowSearch, Goal
from itcp_opt.search.master import WeightProof
from itcp_opt.search.planners import (
    Planner,
    PlanRun,
    assembled,
    checked_flow,
    entries_of,
    without_value,
)
from itcp_opt.search.routes import Routes
from itcp_opt.search.target import Flow, Target, best_flow, capacity_of, most_throughput

_ROUNDS_FOR_A_BOUND = 2  # where the trees that the search finds cannot be taken
_RAISING = "Raising the throughput"
_CHECKS = 4  # raising a direction and checking it takes as long as so many checks of a fair plan


#: From a fair plan and a floor: one whose minislots a solver chose for throughput, and its bound.
ByModel: TypeAlias = Callable[
    [Network, Plan, Direction, Fraction, Settings], tuple[Plan, Bound | None]
]


def with_throughput(
    planner: Planner, floor: Fraction | None, *, search: bool, by_model: ByModel | None = None
) -> Planner:
    """A planner whose plans give each station `floor`, or with None the ratio that it had before.

    Without `search` or `by_model`, the link sets stay as they are. So does the tree, if two
    directions share it. A plan that misses the floor has no value.
    """

    def planned(network: Network, directions: Sequence[Direction], settings: Settings) -> PlanRun:
        settings = settings.less(_CHECKS * len(directions) * budget.checking(len(network.nodes)))
        run = planner(
            network, directions, settings.share(budget.FAIRNESS if search or by_model else 1)
        )
        if (fair := run.plan) is None:
            return run
        for direction, schedule in fair.schedules.items():
            if floor is not None and floor > schedule.min_ratio:
                never = floor > schedule.bound or not (search or by_model or schedule.cut_short)
                why = _out_of_reach(direction, schedule, floor)
                return without_value(run, NoValue(why, proven=never))
        runs = {}
        for direction, share in settings.shared_among(directions):
            searching = share.share(budget.RATIO_SEARCH) if search else None
            least = fair.schedules[direction].min_ratio if floor is None else floor
            start, proven = fair, None
            if by_model:
                start, proven = by_model(network, fair, direction, least, share)
            tree, runs[direction] = raised(network, start, direction, least, searching, proven)
            fair = replace(fair, tree=tree)
        names = str(fair.tree_method), str(fair.scheduler)
        return assembled(fair, names, replace(run.tree, tree=fair.tree), runs)

    return planned


def raised(
    network: Network,
    fair: Plan,
    direction: Direction,
    floor: Fraction,
    settings: Settings | None,
    proven: Bound | None = None,
) -> tuple[Mapping[str, str], ScheduleRun]:
    """One direction with the most throughput, checked, and its tree."""
    started, before = clock.now(), fair.schedules[direction]
    goal = Throughput(network, direction, before, floor)
    flow, bound = _best(goal, fair, settings or Options(0).start())
    entries = entries_of(flow) if settings else before.entries
    on_ratio = Bound(before.bound, before.certificate or FULL_DEMAND.certificate)
    schedule = schedule_of(network, direction, entries, flow.shares, on_ratio)
    schedule = with_objective(network, direction, schedule, goal.floor, tightest(bound, proven))
    schedule = replace(schedule, cut_short=before.cut_short)
    started -= before.runtime or 0
    return checked_flow(flow, schedule, fair.scope, started)


def _out_of_reach(direction: Direction, schedule: Schedule, floor: Fraction) -> str:
    best, advice = describe_ratio(schedule.min_ratio), "Lower --floor, or pass --floor best"
    if floor > schedule.bound and schedule.status == "optimal":
        fault = f"cannot be reached in the {direction}: the best ratio is {best}"
    elif floor > schedule.bound:
        fault = (
            f"cannot be reached in the {direction}: the best ratio found is {best}, "
            f"and none is above {describe_ratio(schedule.bound)}"
        )
    else:
        fault = f"was not reached in the {direction}: the best ratio found is {best}"
        advice += ", or allow a better method more time"
    return f"a floor of {describe_ratio(floor)} {fault}. {advice}."


def _best(goal: "Throughput", fair: Plan, settings: Settings) -> tuple[Flow, Bound]:
    """On the plan's own links first, and then over all those of its scope."""
    network, direction = goal.network, goal.direction
    own, cover = _scheduled_links(network, fair, direction)
    start = goal.best_use(own, cover)
    assert start is not None
    on_own = FlowSearch(goal, own, *start, goal.by_count(own))
    if fair.scope == "tree":
        on_own.run(efforts(), settings, _RAISING)
        return on_own.flow, on_own.bound

    routes = Routes.of(network, fair.scope, direction)
    wider = FlowSearch(goal, routes, *start, goal.by_count(routes))
    on_own.bound = tightest(on_own.bound, wider.bound)
    with_traffic = [d for d in fair.schedules if routes.graph.demand[d].any()]
    if fair.scope != "multipath" and len(with_traffic) > 1:
        on_own.run(efforts(), settings.share(budget.OWN_TREE), _RAISING)
        wider.offer(own, on_own.flow.cover)
        wider.run(islice(efforts(), _ROUNDS_FOR_A_BOUND), settings, _RAISING)
        return on_own.flow, wider.bound
    on_own.run([1], settings.share(budget.OWN_TREE), _RAISING)
    wider.offer(on_own.flow.routes, on_own.flow.cover)
    wider.run(efforts(), settings, _RAISING)
    return wider.flow, wider.bound


def _scheduled_links(network: Network, plan: Plan, direction: Direction) -> tuple[Routes, Cover]:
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


class Throughput(Goal):
    """The sum of the shares, each times its station's priority, while all have the floor."""

    def __init__(
        self, network: Network, direction: Direction, fair: Schedule, floor: Fraction
    ) -> None:
        self.network, self.direction, self.floor = network, direction, floor
        self._minislots, graph = network.minislots(direction), graph_of(network)
        demand = graph.demand[direction]
        has = shares_of(network, direction, fair)
        needs = np.minimum(ratios.needs(demand, ratios.at_least(demand, floor)), has)
        self._served = Target(needs, demand, graph.priority)
        # A proof must hold for the least that the floor could mean, if nothing were rounded.
        self._proved = self._served._replace(
            needs=np.minimum(needs, least_needs(network, direction, floor))
        )

    def target(self, level: Fraction) -> Target:
        return self._proved._replace(throughput=int(level))

    def best_use(self, routes: Routes, cover: Cover) -> tuple[Fraction, Flow] | None:
        routed = best_flow(routes, capacity_of(routes, cover), self._served)
        return routed and (Fraction(self._served.value(routed[0])), Flow(routes, cover, *routed))

    def at_least(self, level: Fraction) -> Fraction:
        return Fraction(math.ceil(level))

    def below(self, level: Fraction) -> Fraction:
        return level - 1

    def by_count(self, routes: Routes) -> Bound:
        """All the demand, or what the gateways' radios can take in."""
        graph = routes.graph
        every = Fraction(self._served.value(self._served.most))
        into_gateways = ints(graph.is_gateway[routes.parent] & (routes.rate != WIRED))
        airtime = int(graph.radios[graph.gateways].sum()) * self._minislots
        most = most_throughput(
            routes.at_best_rates(self.direction), self._proved, into_gateways, airtime
        )
        reason = "More throughput would need more minislots than the gateways have."
        return tightest(
            Bound(every, FULL_DEMAND.certificate),
            Bound(Fraction(most), Certificate("nodes", reason, nodes=tuple(self.network.gateways))),
        )

    def by_weights(self, routes: Routes, proof: WeightProof) -> Bound:
        available = proof.heaviest * self._minislots
        reason = "More throughput would need more minislots than these links can have together."
        claim = replace(proof.certificate(routes.slot, routes.graph.ids), reason=reason)
        most = most_throughput(routes, self._proved, proof.weights, available)
        return Bound(Fraction(most), claim)

    def by_search(self, level: Fraction) -> Bound:
        reason = f"No more throughput is possible, by {SEARCHER}; there is no short proof to check."
        return Bound(self.below(level), Certificate("search", reason))

    def by_cases(self, level: Fraction, cases: Sequence[Case]) -> Certificate:
        reason = "More throughput fails in every case of what each link carries."
        cases = [replace(c, certificate=replace(c.certificate, needed=None)) for c in cases]
        return Certificate("cases", reason, cases=tuple(cases))
