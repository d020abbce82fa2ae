"""Where traffic may split, on the layers near the gateways: LPs for bounds, markets for trees."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.clock import Deadline
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.network import Direction
from itcp_opt.planning.search.heuristic import Aim, Steered, steer
from itcp_opt.planning.search.route_lp import RouteLp, proven_bound
from itcp_opt.planning.search.routes import Allowed, Routes
from itcp_opt.scheduling.exact.lagrangian import NO_START, Start
from itcp_opt.scheduling.exact.master import EPSILON, Relaxed
from itcp_opt.scheduling.exact.pricing.search import MOST_LINKS
from itcp_opt.scheduling.exact.proof import WeightProof, relax
from itcp_opt.scheduling.problem import Bound, LinkSet, Problem
from itcp_opt.solvers.settings import Settings

_FIRST_HORIZON = 2
_MOST_LINKS = 30_000  # beyond this even the links without cost make the LP too slow
_PRICING = 15  # pricing over all these links takes so much more work than over one tree's
_ROUNDS = 200  # of column generation, for an estimate


class Relaxations:
    """An LP for each direction. Its horizon moves outwards for as long as that tells more."""

    def __init__(self, routes: Routes, settings: Settings) -> None:
        self.routes, self.settings = routes, settings
        links_within = np.bincount(
            routes.graph.layer[routes.child[routes.radio]], minlength=1
        ).cumsum()
        self._farthest = int(np.count_nonzero(links_within <= MOST_LINKS)) - 1
        graph = routes.graph
        near = np.concatenate([graph.interference[g] for g in graph.gateways.tolist()])
        self._within_earshot = int(graph.layer[near].max(initial=0))  # of a gateway
        self.usable = len(routes) <= _MOST_LINKS and self._farthest > 0
        self._lps: dict[Direction, RouteLp] = {}
        self._used: dict[Direction, list[LinkSet]] = {}  # by the last solution
        self._ended: dict[Direction, Start] = {}  # where the last market did

    def lp(self, direction: Direction) -> RouteLp:
        if direction not in self._lps:
            self._renew(direction, min(_FIRST_HORIZON, self._farthest))
        self._lps[direction].settings = self.settings
        return self._lps[direction]

    def widen(self, direction: Direction, beyond: int = 0) -> bool:
        """Take in one more layer than it has, and than `beyond`, if there is one."""
        if (horizon := max(self.lp(direction).horizon, beyond)) >= self._farthest:
            return False
        self._renew(direction, horizon + 1)
        return True

    def bounds(
        self, direction: Direction, low: Fraction, high: Fraction, effort: int
    ) -> Iterator[Bound]:
        """Ever lower bounds between `low` and `high`, each as soon as it is proven."""
        minislots = self.routes.network.minislots(direction)
        while low < high:
            lp = self._pose(direction, self.routes.everything, high)
            relaxed = self._solved(direction, lp.optimise(minislots, minislots, _ROUNDS))
            if relaxed.length <= minislots + EPSILON:
                if lp.horizon >= self._within_earshot + effort or not self.widen(direction):
                    return
                continue
            ratio = self._lowest_refuted(direction, low, high, relaxed)
            proof = relax(
                self._pose(direction, self.routes.everything, ratio), minislots, _PRICING * effort
            )
            if proof is None:
                return
            if isinstance(proof, WeightProof):
                if not (
                    bound := proven_bound(
                        self.routes, lp.allowed, direction, proof, ratio, lowest=True
                    )
                ):
                    return
                yield bound
                high = bound.value
            elif ratio == high and not self.widen(direction):
                return
            elif ratio < high:
                low = ratio

    def examine(
        self, direction: Direction, allowed: Allowed, ratio: Fraction, effort: int
    ) -> WeightProof | Floats | None:
        """Weights that may rule out `ratio` on the allowed trees, or else the LP's flow."""
        lp = self._pose(direction, allowed, ratio)
        found = relax(lp, self.routes.network.minislots(direction), _PRICING * effort)
        return lp.flow(self._solved(direction, found)) if isinstance(found, Relaxed) else found

    def find_more_sets(self, direction: Direction, ratio: Fraction, room: float) -> None:
        """Go on with the LP until it has so much `room`, for the rare sets that markets miss."""
        minislots = int((1 - room) * self.routes.network.minislots(direction))
        lp = self._pose(direction, self.routes.everything, ratio)
        relax(lp, minislots, _PRICING)
        self._solved(direction, lp.optimise(minislots, minislots, 0))

    def horizon(self, direction: Direction) -> int:
        """That of a market: the LP's, but at least a layer out of the gateways' earshot."""
        lp = self._lps.get(direction)
        return max(min(self._within_earshot + 1, self._farthest), lp.horizon if lp else 0)

    def steer(
        self, problem: Problem, needs: Ints, effort: int, seed: int, deadline: Deadline
    ) -> Steered | None:
        """A market's tree. Markets and LPs each begin with the link sets that the others found."""
        direction, lp = problem.direction, self._lps.get(problem.direction)
        horizon = self.horizon(direction)
        start = self._ended.get(direction, NO_START)
        start = start._replace(link_sets=[*start.link_sets, *self._used.get(direction, ())])
        if found := steer(self.routes, Aim(problem, needs, horizon), start, effort, seed, deadline):
            self._ended[direction] = found.on_routes
            if lp:
                lp.learn(found.on_routes.link_sets)
        return found

    def used(self, direction: Direction, parent: Ints) -> list[LinkSet]:
        """The link sets of the last solution and the last market, as far as they are on a tree."""
        known = [*self._used.get(direction, ()), *self._ended.get(direction, NO_START).link_sets]
        return list(filter(None, dict.fromkeys(self.routes.on_tree(known, parent))))

    def _lowest_refuted(
        self, direction: Direction, low: Fraction, high: Fraction, relaxed: Relaxed
    ) -> Fraction:
        """The lowest ratio above `low` that the LP's prices seem to rule out, as they do `high`."""
        demand = self.routes.graph.demand[direction]
        most = relaxed.heaviest * self.routes.network.minislots(direction)
        prices = relaxed.prices.astype(float)
        passing = ratios.highest(
            demand, lambda r: self.routes.needs(direction, r) @ prices <= most, high
        )
        return high if passing == high else ratios.above(demand, max(low, passing))

    def _pose(self, direction: Direction, allowed: Allowed, ratio: Fraction) -> RouteLp:
        lp = self.lp(direction)
        lp.restrict(allowed, self._used.get(direction, ()))
        lp.ask(self.routes.needs(direction, ratio))
        return lp

    def _solved(self, direction: Direction, relaxed: Relaxed) -> Relaxed:
        self._used[direction] = list(self._lps[direction].shares(relaxed))
        return relaxed

    def _renew(self, direction: Direction, horizon: int) -> None:
        self._lps[direction] = RouteLp(self.routes, horizon, self.settings)
        from_markets = (start.link_sets for start in self._ended.values())
        self._lps[direction].learn(chain(*self._used.values(), *from_markets))


def split_stations(routes: Routes, flow: Floats | Ints) -> list[int]:
    """The stations whose traffic splits, those that send most off their busiest link first."""
    busiest = np.zeros(routes.nodes)
    np.maximum.at(busiest, routes.child, flow)
    astray = np.bincount(routes.child, flow, routes.nodes) - busiest
    return list(
        np.argsort(-astray, kind="stable")[: np.count_nonzero(astray > 100 * EPSILON)].tolist()
    )
