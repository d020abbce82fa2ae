"""The LP's verdict: a fractional schedule that fits, or link weights that prove none does."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.plan import Certificate, CertificatePart
from itcp_opt.minislot.heaviest.exact import Part, heavier_than
from itcp_opt.minislot.sets import LinkSet, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.search.master import EPSILON, ROUNDS, Master, Relaxed

ROUND_SCALES = (1, 2, 3, 4, 6, 12, 24, 60, 120, 840, 10_000)  #: tried for the weights, in turn
_ANY_WEIGHT = 2**60


class WeightProof(NamedTuple):
    """No feasible link set weighs more than `heaviest`, so loads L need weights·L / heaviest."""

    weights: Ints
    heaviest: int
    parts: tuple[Part, ...] = ()  #: how pricing showed it

    def certificate(self, slot: Minislot, ids: Sequence[str]) -> Certificate:
        """The same by id, as yet without what it proves."""
        weights = tuple((ids[u], ids[v], weight) for (u, v), weight in self.by_link(slot).items())
        tx, rx = slot.table.tx, slot.table.rx
        parts = tuple(
            CertificatePart(tuple((ids[tx[e]], ids[rx[e]]) for e in links), heaviest)
            for links, heaviest in self.parts
        )
        return Certificate("weights", "", weights=weights, heaviest=self.heaviest, parts=parts)

    def by_link(self, slot: Minislot) -> dict[tuple[int, int], int]:
        """The weights that are not 0, by the table's (tx, rx)."""
        columns = np.column_stack([slot.table.tx, slot.table.rx, self.weights])[self.weights > 0]
        return {(tx, rx): weight for tx, rx, weight in columns.tolist()}


class Guess(NamedTuple):
    """Weights that would be a proof, if no set were heavier than those that have been seen."""

    weights: Ints
    heaviest: int


Keep: TypeAlias = Callable[[WeightProof], None]


def relax(
    master: Master, minislots: int, effort: int, *, prove: bool = True, keep: Keep | None = None
) -> Relaxed | WeightProof | Guess | None:
    """Decide whether the LP fits in `minislots`; None if `effort` was not enough to tell.

    Without `prove`, pricing is heuristic only, so an LP that seems too long gives a guess. Each
    exact pricing that does not settle the question still gives weights to `keep`, for a bound.
    """
    too_long, too_heavy = float(minislots), list[LinkSet]()
    for _ in range(ROUNDS * effort):
        relaxed = master.optimise(minislots, too_long, ROUNDS * effort)
        if relaxed.length <= minislots + EPSILON:
            return relaxed
        if not prove:
            return Guess(master.weights(relaxed.duals), relaxed.heaviest)
        weights = _roundest(master, relaxed, minislots, [*master.shares(relaxed), *too_heavy])
        if (needed := master.weigh(weights)) <= 0:
            return relaxed  # the LP is too long by a rounding error
        floor = (needed - 1) // minislots if minislots else _ANY_WEIGHT  # no set may be heavier
        found = heavier_than(master.slot, master.on_air(weights), floor, effort, master.settings)
        proof = WeightProof(weights, found.most, found.parts)
        if found.most <= floor:
            return proof
        if keep:
            keep(proof)
        if not found.sets:
            return None
        if not master.add_priced(found.sets) and set(found.sets) <= set(too_heavy):
            return relaxed  # a tie within rounding error: the integer search settles it
        too_heavy += found.sets
        too_long = np.inf  # from here on, only fully converged duals get an exact search
    return None


def _roundest(master: Master, relaxed: Relaxed, minislots: int, known: list[LinkSet]) -> Ints:
    """The smallest whole weights that still promise a proof: easier to read, and to check."""
    for scale in ROUND_SCALES:
        weights = master.weights(
            ints(relaxed.duals * (scale * master.top / relaxed.heaviest) + 0.001)
        )
        heaviest = max(weights_of(master.slot, known, weights), default=0)
        if master.weigh(weights) > max(scale * master.top, heaviest) * minislots:
            return weights
    return master.weights(relaxed.duals)
