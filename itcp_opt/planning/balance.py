"""The first step of the joint search: the tree that is best under primary interference."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction, graph_of
from itcp_opt.planning.first_hop import Targets, tree_within
from itcp_opt.planning.standing import Standing
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.bounds import primary_bound, search_bound
from itcp_opt.scheduling.covering.pricing_search import OverBudget
from itcp_opt.scheduling.problem import Problem
from itcp_opt.solvers.settings import Settings

_SEARCHER = "the search of CP-SAT over the first-hop ancestors"


@dataclass
class Balancer:
    """Moves `parent` to ever better trees, and tightens the standing's bounds on the way."""

    standing: Standing
    parent: Ints
    settled: bool = False  #: whether the last run answered all its questions

    def run(self, settings: Settings, budget: float) -> None:
        """Give each question to CP-SAT for `budget` deterministic seconds."""
        self.settled = False
        with suppress(OutOfTime):
            self._run(settings, budget)

    def _run(self, settings: Settings, budget: float) -> None:
        standing, directions = self.standing, list(self.standing.bounds)
        demands, unanswered = graph_of(standing.network).demand, []

        def climb(
            demand: Ints, free: Iterable[Direction], high: Fraction, floors: Targets
        ) -> Fraction:
            """Raise the least ratio of the `free` directions. Returns a proven bound on it."""
            proven = ratio = high
            while (low := min(map(self._primary, free))) < high:
                ratio = ratio if low < ratio <= high else ratios.between(demand, low, high)
                try:
                    targets = {**floors, **dict.fromkeys(free, ratio)}
                    found = tree_within(standing.network, targets, settings, budget)
                except OverBudget:
                    unanswered.append(ratio)
                    high = ratios.below(demand, ratio)
                    continue
                if found is None:
                    high = proven = ratios.below(demand, ratio)
                else:
                    self.parent = found
            return proven

        if len(directions) > 1:  # first the worse of the two, then each as far as that allows
            standing.lower_bound_to(
                climb(standing.demand, directions, standing.bound, {}), _SEARCHER
            )
        for d in directions:
            floors = {other: self._primary(other) for other in directions if other != d}
            proven = climb(demands[d], [d], standing.bounds[d].value, floors)
            if floors and proven < standing.bounds[d].value:  # a bound must hold without the floors
                kept = self.parent
                try:
                    proven = climb(demands[d], [d], standing.bounds[d].value, {})
                finally:
                    self.parent = kept
            standing.tighten(d, search_bound(proven, _SEARCHER))
        self.settled = not unanswered

    def _primary(self, direction: Direction) -> Fraction:
        return primary_bound(Problem(self.standing.network, direction, self.parent)).value
