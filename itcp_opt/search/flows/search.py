"""A binary search over the levels of a goal: the LP refutes a target, or its flow is scheduled.

With the minimum ratio as its goal, and traffic that may split over any links, that is `multipath`.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Case, Certificate
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import steps_for
from itcp_opt.core.network import Direction, Network
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import Cover, cover_of, renumbered
from itcp_opt.runtime import budget, progress
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.problem import Bound, Problem, search_bound, tightest
from itcp_opt.search.feasibility import HEADROOM, SEARCHER, FeasibilityTest, SearchProof, efforts
from itcp_opt.search.flows.cases import refuting_cases
from itcp_opt.search.horizon import FIRST_HOPS, PRICING, Horizon
from itcp_opt.search.levels import narrow, within_precision
from itcp_opt.search.master import EPSILON, ROUNDS, Master, Relaxed, WeightProof, relax
from itcp_opt.search.planners import Found
from itcp_opt.search.routes import Routes
from itcp_opt.search.target import Flow, Target, best_flow, capacity_of
from itcp_opt.search.trees.branching import by_cases
from itcp_opt.search.trees.count import counting_bound
from itcp_opt.search.trees.loop import any_tree

_FEW_LINKS = 60  # up to here, the LP takes all the links and enumeration is worth an early try
_ROUNDING = 1e-6


class Goal(Protocol):
    """What is to be as high as possible. `at_least` and `below` are those of `Levels`."""

    def at_least(self, level: Fraction) -> Fraction: ...

    def below(self, level: Fraction) -> Fraction: ...

    def target(self, level: Fraction) -> Target:
        """What a flow must deliver to reach a level."""

    def best_use(self, routes: Routes, cover: Cover) -> tuple[Fraction, Flow] | None:
        """The highest level that a cover reaches, and how."""

    def by_weights(self, routes: Routes, proof: WeightProof) -> Bound | None:
        """The bound that a proof gives on these routes, if any."""

    def by_search(self, level: Fraction) -> Bound:
        """The bound that a finished search for a level gives."""

    def by_cases(self, level: Fraction, cases: Sequence[Case]) -> Certificate:
        """The certificate of cases that rule out a level."""


class FlowSearch:
    """The best flow so far, its level, and the best bound on some routes."""

    def __init__(
        self, goal: Goal, routes: Routes, level: Fraction, flow: Flow, bound: Bound
    ) -> None:
        self.goal, self.routes, self.level, self.flow, self.bound = goal, routes, level, flow, bound
        self._minislots = routes.network.minislots(routes.direction)
        self.at_least, self.below = goal.at_least, goal.below
        self._searched: Fraction | None = None  # the level that enumeration ruled out last

    @property
    def ceiling(self) -> Fraction:
        return self.bound.value

    def offer(self, routes: Routes, cover: Cover) -> None:
        """Keep a cover if it reaches a higher level."""
        if (used := self.goal.best_use(routes, cover)) and used[0] > self.level:
            self.level, self.flow = used

    def run(self, rounds: Iterable[int], settings: Settings, doing: str) -> None:
        """A binary search for each effort, until the level is near enough to the bound."""
        near_enough = within_precision(self.routes.graph, settings)
        for effort in rounds:
            if near_enough.close_enough(self.level, self.ceiling) or settings.deadline.expired:
                break
            progress.report(f"{doing} of the {self.routes.direction}")
            with suppress(Unfinished):
                narrow(self, partial(self._attempt, effort, settings), near_enough)
        if self._searched and self.bound.certificate.kind == "search":
            with suppress(Unfinished):
                target = self.goal.target(self._searched)
                if cases := refuting_cases(self.routes, target, settings.deadline):
                    self.bound = Bound(self.ceiling, self.goal.by_cases(self._searched, cases))

    def _attempt(self, effort: int, settings: Settings, level: Fraction) -> object:
        """Ask for one level, and keep the flow or the bound that results."""
        routes, horizon, target = self.routes, self._horizon, self.goal.target(level)
        minislots, pricing = self._minislots, 1 if routes.scope == "tree" else PRICING
        horizon.move_to(self._near_nodes(effort))
        lp = horizon.asked(target, routes.everything, settings)
        relaxed = relax(lp, minislots, effort * pricing, keep=self._bank)
        if isinstance(relaxed, WeightProof):
            self._bank(relaxed)
        if not isinstance(relaxed, Relaxed):
            return relaxed
        relaxed = lp.optimise(minislots - HEADROOM, np.inf, ROUNDS * effort)
        horizon.known = list(lp.shares(relaxed))
        if self._round(lp, relaxed, target, effort, settings):
            return None
        if effort == 1 and len(routes) > _FEW_LINKS:
            return None

        from itcp_opt.search.enumeration import enumerated_flow

        weights = lp.weights(lp.optimise(0, np.inf, ROUNDS * effort).duals)
        with suppress(OverBudget):
            if (listed := enumerated_flow(routes, target, weights, effort, settings)) is None:
                self.bound, self._searched = tightest(self.bound, self.goal.by_search(level)), level
                return SearchProof()
            cover, traffic = listed
            used = routes.used_by(traffic.astype(float))
            runs = zip(routes.on_routes(cover, used), cover.values(), strict=True)
            self.offer(used, cover_of(list(runs)))
        return None

    @cached_property
    def _horizon(self) -> Horizon:
        return Horizon(self.routes, self.flow.routes.on_routes(self.flow.cover, self.routes))

    def _bank(self, proof: WeightProof) -> None:
        self.bound = tightest(self.bound, self.goal.by_weights(self.routes, proof))

    def _near_nodes(self, effort: int) -> int:
        """With much choice of routes, the horizon begins near and each round adds a hop."""
        if self.routes.scope == "tree" or len(self.routes) <= _FEW_LINKS:
            return self.routes.nodes
        hops = FIRST_HOPS + effort.bit_length() - 1
        return min(self._horizon.within(hops), self._horizon.farthest)

    def _round(
        self, lp: Master, relaxed: Relaxed, target: Target, effort: int, settings: Settings
    ) -> bool:
        """Schedule whole shares and a whole flow near the LP's, and return whether they fit."""
        routes, flow = self.routes, lp.flow(relaxed)
        used = routes.used_by(flow)
        shares = _whole_shares(target, self._horizon.beyond_needs(lp, relaxed))
        room = np.full(len(used), shares.sum())
        if used.scope == "multipath":
            own = np.isin(routes.keys, used.keys)
            room = ints(np.ceil(flow[own] * (lp.unit * lp.top * (1 + EPSILON)) - EPSILON))
        routed = best_flow(used, np.minimum(room, used.limit), target._replace(most=shares))
        # A full wire may turn away what rounding has added, but no more.
        if routed is None or target.value(routed[0]) < target.value(shares) * (1 - _ROUNDING):
            return False
        test = FeasibilityTest(used.slot, routes.on_routes(self._horizon.known, used))
        loads = steps_for(routed[1], used.rate)
        cover = test(loads, self._minislots, effort, settings, prove=False)
        if isinstance(cover, Counter):
            self.offer(used, cover)
        return isinstance(cover, Counter)


def _whole_shares(target: Target, beyond_needs: Floats) -> Ints:
    """Rounded down, and then up where the most was cut off, until they have the throughput."""
    beyond_needs = beyond_needs * (1 + EPSILON / 10) + EPSILON
    shares = np.minimum(target.needs + ints(beyond_needs), target.most)
    missing = target.throughput - target.value(shares)
    for station in np.argsort(-(beyond_needs % 1), kind="stable").tolist():
        if missing > 0 and shares[station] < target.most[station] and target.priority[station]:
            shares[station] += 1
            missing -= int(target.priority[station])
    return ints(shares)


def multipath(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """The best flow of each direction, or the best so far at the deadline. They share no routes."""
    searches = {d: _search(network, d, share) for d, share in settings.shared_among(directions)}
    flows = {direction: search.flow for direction, search in searches.items()}
    bounds = {direction: search.bound for direction, search in searches.items()}
    return Found("multipath", bounds=bounds, flows=flows)


def _search(network: Network, direction: Direction, settings: Settings) -> FlowSearch:
    """Begin with the search over all trees, so as to do no worse. Then let traffic split."""
    routes = Routes.of(network, "multipath", direction)
    flow = _on_best_tree(routes, settings.share(budget.BEST_TREE))
    ratio = ratios.min_ratio(routes.graph.demand[direction], flow.shares)
    bound = counting_bound(routes, direction, settings.deadline)
    search = FlowSearch(MinimumRatio(routes), routes, ratio, flow, bound)
    search.run(efforts(), settings.share(budget.RATIO_SEARCH), "Splitting the traffic")
    return search


def _on_best_tree(routes: Routes, settings: Settings) -> Flow:
    found = any_tree(routes.network, [routes.direction], settings)
    assert found.parent is not None
    problem = Problem(routes.network, routes.direction, found.parent)
    tree, cover = routes.of_tree(found.parent), found.answers[routes.direction].cover
    link_sets = renumbered(cover, problem.slot.table, tree.slot.table, tree.links_of(found.parent))
    shares = fill_links(problem, cover, settings.deadline)
    cover = cover_of(list(zip(link_sets, cover.values(), strict=True)))
    return Flow(tree, cover, shares, problem.traffic(shares)[tree.child])


class MinimumRatio(Goal):
    """The minimum ratio. What is left over goes wherever it gives the most throughput."""

    def __init__(self, routes: Routes) -> None:
        self._network, self._demand = routes.network, routes.graph.demand[routes.direction]

    def target(self, level: Fraction) -> Target:
        return Target.of_needs(ratios.needs(self._demand, level))

    def best_use(self, routes: Routes, cover: Cover) -> tuple[Fraction, Flow]:
        capacity = capacity_of(routes, cover)
        ratio = ratios.highest(
            self._demand, lambda r: bool(best_flow(routes, capacity, self.target(r)))
        )
        routed = best_flow(routes, capacity, self.target(ratio)._replace(most=self._demand))
        assert routed is not None
        return ratio, Flow(routes, cover, *routed)

    def at_least(self, level: Fraction) -> Fraction:
        return ratios.at_least(self._demand, level)

    def below(self, level: Fraction) -> Fraction:
        return ratios.below(self._demand, level)

    def by_weights(self, routes: Routes, proof: WeightProof) -> Bound | None:
        return routes.bound_by(proof, routes.direction, routes.everything, Fraction(1), lowest=True)

    def by_search(self, level: Fraction) -> Bound:
        return search_bound(self.below(level), SEARCHER)

    def by_cases(self, level: Fraction, cases: Sequence[Case]) -> Certificate:
        cases = [replace(c, certificate=replace(c.certificate, ratio=level)) for c in cases]
        return by_cases(self._network, cases, level)
