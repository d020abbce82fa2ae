"""The LP's verdict: a fractional schedule that fits, or link weights that prove none does."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling.exact.master import EPSILON, ROUNDS, Master, Relaxed
from itcp_opt.scheduling.exact.pricing.search import MOST_LINKS, OverBudget, Search
from itcp_opt.scheduling.problem import LinkSet

_SEARCH_WORK = 50_000_000  # steps, for each unit of effort
_CPSAT_WORK = 0.3  # deterministic seconds, for each unit of effort
_MOST_FOUND = 100  # sets that one exact search hands to the LP
_ROUND_SCALES = (1, 2, 3, 4, 6, 12, 24, 60, 120, 840, 10_000)  # tried for the weights, in turn


class WeightProof(NamedTuple):
    """No feasible link set weighs more than `heaviest`, so loads L need weights·L / heaviest."""

    weights: Ints
    heaviest: int

    def by_link(self, slot: Minislot) -> dict[tuple[int, int], int]:
        """The weights that are not 0, by (transmitter, receiver)."""
        columns = np.column_stack([slot.tx, slot.rx, self.weights])[self.weights > 0]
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
        floor = (master.weigh(weights) - 1) // max(1, minislots)  # a proof has no heavier set
        try:
            found = _price_exactly(master, weights, floor, effort)
        except OverBudget:
            return None
        if isinstance(found, WeightProof):
            return found
        if not master.add_priced(found) and set(found) <= set(too_heavy):
            return relaxed  # a tie within rounding error: the integer search settles it
        too_heavy += found
        too_long = np.inf  # from here on, only fully converged duals get an exact search
    return None


def _roundest(master: Master, relaxed: Relaxed, minislots: int, known: list[LinkSet]) -> Ints:
    """The smallest whole weights that still promise a proof: easier to read, and to check."""
    for scale in _ROUND_SCALES:
        weights = master.weights(ints(relaxed.duals * (scale / relaxed.heaviest) + 0.001))
        heaviest = max(sum(map(weights.item, links)) for links in known)
        if master.weigh(weights) > max(scale, heaviest) * minislots:
            return weights
    return master.weights(relaxed.duals)


def _price_exactly(
    master: Master, weights: Ints, floor: int, effort: int
) -> list[LinkSet] | WeightProof:
    """Sets that weigh more than `floor`, or the proof that there are none."""
    slot, settings, links = master.slot, master.settings, ints(np.flatnonzero(weights))
    if len(links) > MOST_LINKS:
        raise OverBudget
    found: list[LinkSet] = []
    with suppress(OverBudget):
        search = Search(slot, links, weights, settings.deadline, _SEARCH_WORK * effort)
        found += islice(search.heavy(floor), _MOST_FOUND)
        return found or WeightProof(weights, search.heaviest())
    if found:
        return found

    from itcp_opt.scheduling.exact.pricing.cpsat import heavier_than

    heavier = heavier_than(slot, weights, floor, settings, _CPSAT_WORK * effort)
    return [heavier] if heavier else WeightProof(weights, floor)
