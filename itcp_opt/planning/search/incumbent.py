"""Where the search over trees stands: the best tree with its schedules, and the bounds."""

import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.trace import Point
from itcp_opt.planning.search.routes import Targets
from itcp_opt.scheduling.bounds import FULL_DEMAND, tightest
from itcp_opt.scheduling.exact.feasibility import Verdict
from itcp_opt.scheduling.exact.search import RatioSearch
from itcp_opt.scheduling.problem import Bound, LinkSet, Problem
from itcp_opt.solvers.settings import Settings

#: One tree, with the search for its schedule in each direction.
Scheduled: TypeAlias = Mapping[Direction, RatioSearch]


def worth(tree: Scheduled) -> list[Fraction]:
    """The worse direction's ratio, and the other one to break ties."""
    return sorted(search.ratio for search in tree.values())


@dataclass
class Standing:
    """The best tree so far, and what is proven about all the trees of one scope."""

    network: Network
    best: Scheduled
    bounds: dict[Direction, Bound]  #: for each direction on its own
    progress: dict[Direction, list[Point]]
    joint: Bound = FULL_DEMAND  #: for the worse direction, from proofs that need both

    def note(self) -> None:
        for d, search in self.best.items():
            self.progress[d].append((time.perf_counter(), search.ratio, self.bounds[d].value))

    @property
    def parent(self) -> Ints:
        return next(iter(self.best.values())).problem.parent

    @property
    def value(self) -> Fraction:
        return worth(self.best)[0]

    @property
    def bound(self) -> Bound:
        return tightest(*self.bounds.values(), self.joint)

    def tighten(self, direction: Direction, bound: Bound) -> None:
        self.bounds[direction] = tightest(self.bounds[direction], bound)
        self.note()

    def searches(
        self, parent: Ints, known: Callable[[Direction, Ints], list[LinkSet]] = lambda *_: []
    ) -> Scheduled:
        """A tree's searches, for the direction that has been hardest first."""
        hardest = sorted(self.bounds, key=lambda d: self.best[d].ratio)
        return {d: RatioSearch(Problem(self.network, d, parent), known(d, parent)) for d in hardest}

    def offer(self, tree: Scheduled) -> None:
        """Keep a tree if it is better. Among equals the first stays, with its shorter routes."""
        if worth(tree) > worth(self.best):
            self.best = tree
        self.note()


def shortfall(
    tree: Scheduled, targets: Targets, settings: Settings, effort: int = 0
) -> tuple[Direction, Verdict | None] | None:
    """None if a tree reaches the targets, else the direction that does not, and why if known.

    With an `effort` of 0 a failure is not proven.

    Raises:
        OutOfTime: the deadline passed.
    """
    for direction in sorted(targets, key=lambda d: targets[d] <= tree[d].bound.value):
        search, fitter = tree[direction], tree[direction].fitter(settings)
        by = (
            partial(fitter.decide, most_effort=effort)
            if effort
            else partial(fitter.attempt, prove=False)
        )
        if search.ratio < targets[direction] and not isinstance(
            verdict := search.ask(targets[direction], by), Counter
        ):
            return direction, verdict
    return None
