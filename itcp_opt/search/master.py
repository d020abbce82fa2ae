"""Column generation: the shortest fractional frame, over link sets that are found as needed."""

import operator
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.minislot.heaviest.walk import heavy_sets
from itcp_opt.minislot.sets import LinkSet, filled, steps_by_link, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.lp import GrowingLp, LpSolution

SCALE = 1_000_000  # duals are scaled to integers, so that proofs hold in exact arithmetic
EPSILON = 1e-6
ROUNDS = 100  #: of column generation, for each unit of effort
_WALKS, _SHORT_WALK, _LONG_WALK = 12, 30, 300  # random walks in a round, and the steps of each
_SETS_PER_WALK, _LEAST_STEPS = 2, 15  # a schedule of many sets gets more walks, and shorter ones
_NOISE = 20  # what rounding the duals may add to the weight of a set


class Relaxed(NamedTuple):
    """Where column generation stopped. Nothing here is proven: pricing was heuristic."""

    length: float  #: minislots that the fractional schedule takes
    columns: Floats  #: the value of each column of the LP
    duals: Ints  #: by row: those that gave the best estimate of a lower bound
    heaviest: int  #: the weight of the heaviest link set seen under them


class Master:
    """The LP has a row for each link, and keeps its link sets from one question to the next.

    The LP over routes has a row for each node, and replaces the first five methods to say so.
    """

    def __init__(self, slot: Minislot, settings: Settings, rows: int, unit: int = 1) -> None:
        """Add sets that cover every row with a need before it is solved.

        The needs count in units of which a step gives about `unit` at most. The LP's rows are
        divided by that and by the most steps, so that its duals are near 1 whatever the unit.
        """
        self.slot, self.settings, self.lp = slot, settings, GrowingLp(rows)
        self.random, self.needs = np.random.default_rng(settings.seed), np.zeros(rows, np.int64)
        self.unit, self.top = unit, int(slot.table.steps[-1])
        self.column_of: dict[LinkSet, int] = {}
        self._set_at: dict[int, LinkSet] = {}

    def cells(self, links: LinkSet, steps: Mapping[int, float]) -> Mapping[int, float]:
        """What a minislot of a set gives to each row, if its links make these steps."""
        return steps

    def weights(self, duals: Ints) -> Ints:
        """What a step of each link is worth, at these duals of the rows."""
        return duals

    def weigh(self, weights: Ints) -> int:
        """What the needs weigh at least."""
        return weight_of(self.needs, weights)

    def add_priced(self, link_sets: Iterable[LinkSet]) -> int:
        """Add sets that pricing has found, each with whatever else fits beside it."""
        shuffled, loaded = self.random.permutation, ints(np.flatnonzero(self.needs))
        return self.add(filled(self.slot, links, shuffled(loaded)) for links in link_sets)

    def solve(self) -> LpSolution:
        return self.lp.solve(self.settings.deadline)

    def ask(self, needs: Ints, settings: Settings) -> None:
        """Set what each row needs, and the deadline."""
        self.needs, self.settings = needs, settings
        self.lp.set_needs(needs / self.unit / self.top)

    def add(self, link_sets: Iterable[LinkSet]) -> int:
        """Add the sets that are new, and return how many were."""
        new = [links for links in dict.fromkeys(link_sets) if links and links not in self.column_of]
        for links, steps in zip(new, steps_by_link(self.slot, new), strict=True):
            scaled = steps if self.top == 1 else {link: n / self.top for link, n in steps.items()}
            self.column_of[links] = column = self.lp.add_column(1, self.cells(links, scaled))
            self._set_at[column] = links
        return len(new)

    def shares(self, relaxed: Relaxed) -> dict[LinkSet, float]:
        """The fractional schedule."""
        used = np.flatnonzero(relaxed.columns > EPSILON).tolist()
        return {self._set_at[i]: relaxed.columns.item(i) for i in used if i in self._set_at}

    def estimate(self, needs: Ints, duals: Ints, heaviest: int) -> float:
        """The minislots that these needs take at least, if no set is heavier than `heaviest`."""
        return float(needs @ duals.astype(float)) / self.unit / heaviest

    def optimise(self, enough: float, too_long: float, rounds: float) -> Relaxed:
        """Add link sets until the length is down to `enough`, or clearly stays above `too_long`.

        It also stops when the walks find no better set, or after so many `rounds`.
        """
        estimate, best = 0.0, None  # the best guess at a lower bound, and its duals
        full = SCALE * self.top  # the weight of a set that the LP uses
        while True:
            length, columns, fractional = self.solve()
            current = ints(np.rint(fractional.clip(0) * SCALE))
            relaxed = Relaxed(length, columns, current, full)
            rounds -= 1
            if length <= enough + EPSILON or rounds < 0:
                return relaxed

            # Duals jump about. Pricing halfway to the best ones so far needs fewer rounds.
            blend = (current + ints(best.duals * (full / best.heaviest))) // 2 if best else current
            used, worth = list(self.shares(relaxed)), self.weights(current)
            for duals, steps in (
                (blend, _SHORT_WALK),
                (current, _SHORT_WALK),
                (current, _LONG_WALK),
            ):
                weights = self.weights(duals)
                found = self._walk(weights, used, steps)
                heaviest = max(1, *weights_of(self.slot, found + used, weights))
                if (guess := self.estimate(self.needs, duals, heaviest)) > estimate:
                    estimate, best = guess, Relaxed(length, columns, duals, heaviest)
                shortens = (
                    weight > full + _NOISE * self.top
                    for weight in weights_of(self.slot, found, worth)
                )
                if self.add_priced(compress(found, shortens)):
                    break
            else:
                return Relaxed(length, columns, current, heaviest)
            if best and estimate - too_long > 2 * max(length - estimate, 0):
                return best._replace(length=length, columns=columns)

    def _walk(self, weights: Ints, used: list[LinkSet], steps: int) -> list[LinkSet]:
        """A large schedule needs many new sets in each round, so its walks are more and shorter."""
        walks = max(_WALKS, len(used) // _SETS_PER_WALK)
        starts = [used[i] for i in self.random.integers(len(used), size=walks)]
        return heavy_sets(
            self.slot,
            weights,
            starts,
            max(steps * _WALKS // walks, _LEAST_STEPS),
            self.random,
            self.settings.deadline,
        )


def weight_of(loads: Ints, weights: Ints) -> int:
    """weights·loads, in Python's integers, which cannot overflow."""
    return sum(map(operator.mul, weights.tolist(), loads.tolist()))
