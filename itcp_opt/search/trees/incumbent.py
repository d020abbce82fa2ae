"""The incumbent, which is the best tree so far with its schedules, and the bounds on all trees."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction
from itcp_opt.core.trace import Point
from itcp_opt.runtime import clock, progress
from itcp_opt.scheduling.bounds import FULL_DEMAND, tightest
from itcp_opt.scheduling.problem import Bound
from itcp_opt.search.exact import RatioSearch

#: One tree, as the search for its schedule in each direction.
Scheduled: TypeAlias = Mapping[Direction, RatioSearch]


@dataclass
class Incumbent:
    """One tree is better than another if its worse direction is, or on a tie its other one."""

    schedules: Scheduled
    bounds: dict[Direction, Bound]  #: for each direction on its own
    traces: dict[Direction, list[Point]]
    both: Bound = FULL_DEMAND  #: for the worse direction, from a proof that needs both

    @property
    def parent(self) -> Ints:
        return next(iter(self.schedules.values())).problem.parent

    @property
    def bound(self) -> Bound:
        """On the ratio of the worse direction."""
        return tightest(*self.bounds.values(), self.both)

    def offer(self, schedules: Scheduled) -> None:
        """Keep a tree if it is better. Among equals the first stays, with its shorter routes."""
        self.schedules = max(self.schedules, schedules, key=_sorted_ratios)
        self._note()

    def tighten(self, direction: Direction, bound: Bound) -> None:
        self.bounds[direction] = tightest(self.bounds[direction], bound)
        self._note()

    def _note(self) -> None:
        for d, search in self.schedules.items():
            self.traces[d].append((clock.now(), search.ratio, self.bounds[d].value))
        worse, bound = _sorted_ratios(self.schedules)[0], self.bound.value
        progress.report(f"Searching trees: ratio {float(worse):.1%}, bound {float(bound):.1%}")


def _sorted_ratios(schedules: Scheduled) -> list[Fraction]:
    return sorted(search.ratio for search in schedules.values())
