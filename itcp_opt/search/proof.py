"""The LP's verdict: a fractional schedule that fits, or link weights that prove none does."""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.exact import heavier_than
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import LinkSet, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.search.master import EPSILON, ROUNDS, Master, Relaxed

_ROUND_SCALES = (1, 2, 3, 4, 6, 12, 24, 60, 120, 840, 10_000)  # tried for the weights, in turn
_ANY_WEIGHT = 2**60


class WeightProof(NamedTuple):
    """No feasible link set weighs more than `heaviest`, so loads L need weights·L / heaviest."""

    weights: Ints
    heaviest: int

    def by_link(self, slot: Minislot) -> dict[tuple[int, int], int]:
        """The weights that are not 0, by the table's (tx, rx)."""
        columns = np.column_stack([slot.table.tx, slot.table.rx, self.weights])[self.weights > 0]
        return {(tx, rx): weight for tx, rx, weight in columns.tolist()}


def relax(
    master: Master, minislots: int, effort: int, *, prove: bool = True
) -> Relaxed | WeightProof | None:
    """Decide whether the LP fits in `minislots`; None if `effort` was not enough to tell.

    Without `prove`, pricing is heuristic only, so an LP that seems too long gives None.
    """
    too_long, too_heavy = float(minislots), list[LinkSet]()
    for _ in range(ROUNDS * effort):
        relaxed = master.optimise(minislots, too_long, ROUNDS * effort)
        if relaxed.length <= minislots + EPSILON:
            return relaxed
        if not prove:
            return None
        weights = _roundest(master, relaxed, minislots, [*master.shares(relaxed), *too_heavy])
        if (needed := master.weigh(weights)) <= 0:
            return relaxed  # the LP is too long by a rounding error
        floor = (needed - 1) // minislots if minislots else _ANY_WEIGHT  # no set may be heavier
        try:
            found = heavier_than(master.slot, weights, floor, effort, master.settings)
        except OverBudget:
            return None
        if isinstance(found, int):
            return WeightProof(weights, found)
        if not master.add_priced(found) and set(found) <= set(too_heavy):
            return relaxed  # a tie within rounding error: the integer search settles it
        too_heavy += found
        too_long = np.inf  # from here on, only fully converged duals get an exact search
    return None


def _roundest(master: Master, relaxed: Relaxed, minislots: int, known: list[LinkSet]) -> Ints:
    """The smallest whole weights that still promise a proof: easier to read, and to check."""
    for scale in _ROUND_SCALES:
        weights = master.weights(
            ints(relaxed.duals * (scale * master.top / relaxed.heaviest) + 0.001)
        )
        heaviest = max(weights_of(master.slot, known, weights), default=0)
        if master.weigh(weights) > max(scale * master.top, heaviest) * minislots:
            return weights
    return master.weights(relaxed.duals)
