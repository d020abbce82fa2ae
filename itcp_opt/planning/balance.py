"""The tree that is best under primary interference, and the bounds that this search proves."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction, graph_of
from itcp_opt.planning.first_hop import Targets, tree_within
from itcp_opt.planning.standing import Standing
from itcp_opt.scheduling.bounds import primary_bound, search_bound
from itcp_opt.scheduling.exact.pricing.search import OverBudget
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
        """Raise the worse direction, then each as far as the other allows.

        CP-SAT gets `budget` deterministic seconds for each question.
        """
        standing, directions, self.settled = self.standing, list(self.standing.bounds), True
        if len(directions) > 1:
            self.parent, proven = self._climb(directions, standing.bound, {}, settings, budget)
            standing.lower_bound_to(proven, _SEARCHER)
        for d in directions:
            high = standing.bounds[d].value
            floors = {
                other: self._primary(self.parent, other) for other in directions if other != d
            }
            self.parent, proven = self._climb([d], high, floors, settings, budget)
            if floors and proven < high:  # a direction's bound must hold without the floors
                _, proven = self._climb([d], high, {}, settings, budget)
            standing.tighten(d, search_bound(proven, _SEARCHER))

    def _climb(
        self,
        free: Sequence[Direction],
        high: Fraction,
        floors: Targets,
        settings: Settings,
        budget: float,
    ) -> tuple[Ints, Fraction]:
        """The tree with the best least ratio of the `free` directions, and a bound on that ratio.

        A binary search below the known bound `high`, which it tries first.
        """
        network, parent = self.standing.network, self.parent
        demand = np.concatenate([graph_of(network).demand[d] for d in free])
        proven = ratio = high
        while (low := min(self._primary(parent, d) for d in free)) < high:
            if not low < ratio <= high:
                ratio = ratios.between(demand, low, high)
            try:
                found = tree_within(
                    network, {**floors, **dict.fromkeys(free, ratio)}, settings, budget
                )
            except (OverBudget, OutOfTime):
                self.settled, high = False, ratios.below(demand, ratio)
                continue
            if found is None:
                high = proven = ratios.below(demand, ratio)
            else:
                parent = found
        return parent, proven

    def _primary(self, parent: Ints, direction: Direction) -> Fraction:
        return primary_bound(Problem(self.standing.network, direction, parent)).value
