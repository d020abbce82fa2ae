"""Column generation: the shortest fractional frame, over link sets that are found as needed."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling.exact.pricing.walk import filled, heavy_sets
from itcp_opt.scheduling.problem import LinkSet
from itcp_opt.solvers.lp import GrowingLp
from itcp_opt.solvers.settings import Settings

#: What the traffic to be carried weighs, given a weight for each link.
Weigh: TypeAlias = Callable[[Ints], int]

SCALE = 1_000_000  # duals become integer weights, so that proofs hold in exact arithmetic
EPSILON = 1e-6
_WALKS, _SHORT_WALK, _LONG_WALK = 12, 30, 300


class Relaxed(NamedTuple):
    """Where column generation stopped. Nothing here is proven: pricing was heuristic."""

    length: float  #: minislots that the fractional schedule takes
    columns: Floats  #: the value of each column of the LP
    weights: Ints  #: the weights that gave the best estimate of a lower bound
    heaviest: int  #: the weight of the heaviest link set seen under them


class Master:
    """The LP has a row for each link, and keeps its link sets from one question to the next."""

    def __init__(self, slot: Minislot, links: Ints, settings: Settings, lp: GrowingLp) -> None:
        """`links` are those that can have a load. `lp` may hold rows and columns of the caller."""
        self.slot, self.links, self.settings, self.lp = slot, links, settings, lp
        self.random = np.random.default_rng(settings.seed)
        self.column_of: dict[LinkSet, int] = {}
        self.add((link,) for link in links.tolist())

    def add(self, link_sets: Iterable[LinkSet]) -> int:
        """Add the sets that are new, and return how many were."""
        new = [links for links in dict.fromkeys(link_sets) if links not in self.column_of]
        for links in new:
            self.column_of[links] = self.lp.add_column(1, dict.fromkeys(links, 1))
        return len(new)

    def add_filled(self, link_sets: Iterable[LinkSet]) -> int:
        """Add the sets, each with whatever else fits beside it."""
        shuffled = self.random.permutation
        return self.add(filled(self.slot, links, shuffled(self.links)) for links in link_sets)

    def shares(self, relaxed: Relaxed) -> dict[LinkSet, float]:
        """The fractional schedule."""
        values = relaxed.columns.tolist()
        known = ((links, i) for links, i in self.column_of.items() if i < len(values))
        return {links: values[i] for links, i in known if values[i] > EPSILON}

    def optimise(self, weigh: Weigh, enough: float, too_long: float, rounds: float) -> Relaxed:
        """Add link sets until the length is down to `enough`, or clearly stays above `too_long`.

        It also stops when the walks find no better set, or after so many `rounds`.
        """
        estimate, best = 0.0, None  # the best guess at a lower bound, and its weights
        while True:
            length, columns, duals = self.lp.solve(self.settings.deadline)
            current = ints(np.rint(duals[: len(self.slot.tx)].clip(0) * SCALE))
            relaxed = Relaxed(length, columns, current, SCALE)
            rounds -= 1
            if length <= enough + EPSILON or rounds < 0:
                return relaxed

            # Duals jump about. Pricing halfway to the best ones so far needs fewer rounds.
            blend = (current + best.weights * SCALE // best.heaviest) // 2 if best else current
            used = list(self.shares(relaxed))
            for weights, steps in (
                (blend, _SHORT_WALK),
                (current, _SHORT_WALK),
                (current, _LONG_WALK),
            ):
                found = self._walk(weights, used, steps)
                heaviest = max(weight(weights, links) for links in found + used)
                if (guess := weigh(weights) / heaviest) > estimate:
                    estimate, best = guess, Relaxed(length, columns, weights, heaviest)
                if self.add_filled(links for links in found if improves(current, links)):
                    break
            else:
                return Relaxed(length, columns, current, heaviest)
            if best and estimate - too_long > 2 * max(length - estimate, 0):
                return best._replace(length=length, columns=columns)

    def _walk(self, weights: Ints, used: list[LinkSet], steps: int) -> list[LinkSet]:
        starts = [used[i] for i in self.random.integers(len(used), size=_WALKS)]
        return heavy_sets(self.slot, weights, starts, steps, self.random, self.settings.deadline)


def weight(weights: Ints, links: LinkSet) -> int:
    return sum(map(weights.item, links))


def improves(duals: Ints, links: LinkSet) -> bool:
    """Whether a set would shorten the frame, by more than the rounding of the duals."""
    return weight(duals, links) > SCALE + len(links)
