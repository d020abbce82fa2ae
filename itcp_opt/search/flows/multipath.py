"""`multipath`: the best minimum ratio where a station's traffic may split over any links."""

from collections.abc import Sequence
from fractions import Fraction

from itcp_opt.core import ratios
from itcp_opt.core.network import Direction, Network
from itcp_opt.minislot.sets import Cover, cover_of, renumbered
from itcp_opt.runtime import budget
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import search_bound
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.search.feasibility import SEARCHER, efforts
from itcp_opt.search.flows.schedules import Split
from itcp_opt.search.flows.search import FlowSearch, Goal
from itcp_opt.search.master import WeightProof
from itcp_opt.search.routes import Routes
from itcp_opt.search.target import Flow, Target, best_flow, capacity_of
from itcp_opt.search.trees.count import counting_bound
from itcp_opt.search.trees.loop import any_tree


def multipath(network: Network, directions: Sequence[Direction], settings: Settings) -> Split:
    """The best flow of each direction, or the best so far at the deadline. They share no routes."""
    searches = {d: _search(network, d, share) for d, share in settings.shared_among(directions)}
    flows = {direction: search.flow for direction, search in searches.items()}
    return Split(flows, {direction: search.bound for direction, search in searches.items()})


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
        self._demand = routes.graph.demand[routes.direction]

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
