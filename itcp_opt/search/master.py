"""Column generation: the shortest fractional frame, or link weights that prove that none fits.

Every exact search uses this one LP. For fixed loads it has a row for each link. Where traffic may
choose its routes it has a row for each node: see `horizon.py`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain, compress
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.certificate import Certificate, CertificatePart
from itcp_opt.core.frozen import Floats, Ints, ints, weight_of
from itcp_opt.minislot.heaviest.exact import Part, heavier_than
from itcp_opt.minislot.heaviest.walk import heavy_sets
from itcp_opt.minislot.sets import LinkSet, filled, members_of, steps_by_link, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import is_adaptive
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.lp import GrowingLp, LpSolution

SCALE = 1_000_000  # duals are scaled to integers, so that proofs hold in exact arithmetic
EPSILON = 1e-6
ROUNDS = 100  #: of column generation, for each unit of effort
NO_ROW = -1

_WALKS, _SHORT_WALK, _LONG_WALK = 12, 20, 200  # random walks in a round, and the steps of each
_SETS_PER_WALK, _LEAST_STEPS = 2, 15  # a schedule of many sets gets more walks, and shorter ones
_NOISE = 20  # what rounding the duals may add to the weight of a set
_MOST_WEIGHT = 2**50


#: From a number of rows, and how much of their needs a 1 in a column gives.
NewLp: TypeAlias = Callable[[int, int], GrowingLp]

ROUND_SCALES = (1, 2, 3, 4, 6, 12, 24, 60, 120, 840, 10_000)  #: tried for the weights, in turn
_ANY_WEIGHT = 2**60


class Links(NamedTuple):
    """By link: each step of it gives its `amount` to one row, and takes as much from another.

    A `free` link needs no minislots. If it has an amount, it carries that much at most, and going
    beyond costs `overload` minislots for each such amount. So the LP always has a solution.
    """

    gives: Ints
    takes: Ints  #: or `NO_ROW`
    amount: Floats
    free: NDArray[np.bool_]
    overload: float = 0

    @classmethod
    def as_rows(cls, count: int) -> "Links":
        """Each link has a row of its own, which counts its steps."""
        own = ints(np.arange(count))
        return cls(own, np.full_like(own, NO_ROW), np.ones(count), np.zeros(count, bool))


class Relaxed(NamedTuple):
    """Where column generation stopped. Nothing here is proven: pricing was heuristic."""

    length: float  #: minislots that the fractional schedule takes
    columns: Floats  #: the value of each column of the LP
    duals: Ints  #: by row: those that gave the best estimate of a lower bound
    heaviest: int  #: the weight of the heaviest link set seen under them


class Master:
    """The LP, which keeps its link sets from one question to the next."""

    #: From weights on the links: what the needs weigh at least, less what free links can carry.
    weigh: Callable[[Ints], int]

    def __init__(
        self,
        slot: Minislot,
        links: Links,
        rows: int,
        settings: Settings,
        unit: int = 1,
        new_lp: NewLp = GrowingLp,
    ) -> None:
        """Add links and sets that cover every row with a need before it is solved.

        An amount of 1 is `unit` of the needs. The LP's rows are divided by that and by the most
        steps, so that its duals are near 1 whatever the unit.
        """
        self.slot, self.links, self.settings = slot, links, settings
        self.random, self.needs = np.random.default_rng(settings.seed), np.zeros(rows, np.int64)
        self.unit, self.top = unit, int(slot.table.steps[-1])
        self.lp, self.allowed = new_lp(rows, self.unit * self.top), np.ones_like(links.free)
        self.column_of: dict[LinkSet, int] = {}
        self.free_columns: dict[int, list[int]] = {}  #: by link; a second one is for its overload
        self._set_at: dict[int, LinkSet] = {}
        self._holding: dict[int, list[LinkSet]] = defaultdict(list)  # by link
        self._barred: set[LinkSet] = set()
        self._moves = list(zip(*(column.tolist() for column in links[:3]), strict=True))
        self._has_own_rows = np.array_equal(links.gives, np.arange(rows))

    def ask(
        self, needs: Ints, settings: Settings, weigh: Callable[[Ints], int] | None = None
    ) -> None:
        """Set what each row needs, and the deadline. Rows that are not links need a `weigh`."""
        self.needs, self.settings = needs, settings
        self.weigh = weigh or partial(weight_of, needs)
        self.lp.set_needs(needs)

    def add(self, link_sets: Iterable[LinkSet]) -> int:
        """Add the sets that are new, and return how many were."""
        new = [links for links in dict.fromkeys(link_sets) if links and links not in self.column_of]
        for links, steps in zip(new, steps_by_link(self.slot, new), strict=True):
            self.column_of[links] = column = self.lp.add_column(1, self._cells(links, steps))
            self._set_at[column] = links
        return len(new)

    def add_priced(self, link_sets: Iterable[LinkSet]) -> int:
        """Add sets that pricing has found, filled up where a further link can do no harm."""
        if not self._has_own_rows:
            return self.add(link_sets)
        shuffled, loaded = self.random.permutation, ints(np.flatnonzero(self.needs))
        return self.add(filled(self.slot, links, shuffled(loaded)) for links in link_sets)

    def learn(self, link_sets: Iterable[Iterable[int]]) -> None:
        """Add what is usable here of link sets that are known to be feasible."""
        usable = (self.allowed & ~self.links.free)[self.slot.table.link].tolist()
        self.add(tuple(sorted(t for t in links if usable[t])) for links in link_sets)

    def add_free(self, links: Ints) -> int:
        """Give columns to those of these free links that have none, and return how many."""
        new = [link for link in links.tolist() if link not in self.free_columns]
        for link in new:
            gives, takes, amount = self._moves[link]
            cells = {gives: 1} if takes == NO_ROW else {gives: 1, takes: -1}
            if limit := amount / self.top:
                overload = self.lp.add_column(self.links.overload / limit, cells)
                self.free_columns[link] = [self.lp.add_column(0, cells, most=limit), overload]
            else:
                self.free_columns[link] = [self.lp.add_column(0, cells)]
        return len(new)

    def restrict(self, allowed: NDArray[np.bool_]) -> bool:
        """Allow only these links, and return whether that is a change."""
        changed, self.allowed = np.flatnonzero(allowed != self.allowed).tolist(), allowed
        is_allowed = allowed[self.slot.table.link].tolist()
        for link in changed:
            for column in self.free_columns.get(link, ()):
                self.lp.allow(column, bool(allowed[link]))
        for links in dict.fromkeys(links for link in changed for links in self._holding[link]):
            if (usable := all(map(is_allowed.__getitem__, links))) == (links in self._barred):
                self.lp.allow(self.column_of[links], usable)
                self._barred ^= {links}
        return bool(changed)

    def weights(self, duals: Ints) -> Ints:
        """What a step of each link is worth, at these duals of the rows."""
        if self._has_own_rows:
            return duals
        weights = self._gains(duals) * self.links.amount
        return ints(weights / max(1, weights.max(initial=0) / _MOST_WEIGHT))

    def on_air(self, weights: Ints) -> Ints:
        """The weights that pricing is to see: a limited wire has one, but is in no link set."""
        return ints(weights * ~self.links.free)

    def shares(self, relaxed: Relaxed) -> dict[LinkSet, float]:
        """The fractional schedule."""
        used = np.flatnonzero(relaxed.columns > EPSILON).tolist()
        return {self._set_at[i]: relaxed.columns.item(i) for i in used if i in self._set_at}

    def flow(self, relaxed: Relaxed) -> Floats:
        """What each link carries, in the unit of the LP's rows."""
        shares = self.shares(relaxed)
        links, steps, sizes = members_of(self.slot, shares)
        lasts = np.repeat(list(shares.values()), sizes)
        made = np.bincount(links, lasts * steps / self.top, len(self.allowed))
        flow: Floats = made * self.links.amount
        for link, columns in self.free_columns.items():
            flow[link] = relaxed.columns[columns].sum()
        return flow

    def estimate(self, needs: Ints, duals: Ints, heaviest: int) -> float:
        """The minislots that these needs take at least, if no set is heavier than `heaviest`."""
        for_free = self._gains(duals) @ (self.links.amount * self.links.free)
        return float(needs @ duals.astype(float) / self.unit - for_free) / heaviest

    def optimise(self, enough: float, too_long: float, rounds: float) -> Relaxed:
        """Add link sets until the length is down to `enough`, or clearly stays above `too_long`.

        It also stops when the walks find no better set, or after so many `rounds`.
        """
        estimate, best = 0.0, None  # the best guess at a lower bound, and its duals
        full = SCALE * self.top  # the weight of a set that the LP uses
        while True:
            length, columns, fractional = self._solve()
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
                heaviest = max([1, *weights_of(self.slot, found + used, weights)])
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

    def _solve(self) -> LpSolution:
        """Free links are priced here: each row's best one is added, until none would gain."""
        gives, free = self.links.gives, self.links.free
        while True:
            solution = self.lp.solve(self.settings.deadline)
            if not free.any():
                return solution
            gain, best = self._gains(solution.duals) * free, np.zeros(len(self.needs))
            gain[list(self.free_columns)] = 0
            np.maximum.at(best, gives, gain)
            if not self.add_free(np.flatnonzero((gain > EPSILON) & (gain == best[gives]))):
                return solution

    def _gains(self, duals: Ints | Floats) -> Floats:
        """By allowed link, what moving an amount of 1 is worth."""
        padded = np.append(duals, 0.0)  # for `NO_ROW`
        gains: Floats = (padded[self.links.gives] - padded[self.links.takes]).clip(0)
        return gains * self.allowed

    def _cells(self, links: LinkSet, steps: Mapping[int, int]) -> Mapping[int, float]:
        """What a minislot of a set gives to each row, if its links make these steps."""
        if self._has_own_rows:
            return steps if self.top == 1 else {link: n / self.top for link, n in steps.items()}
        cells = defaultdict[int, float](float)
        for link, made in steps.items():
            gives, takes, amount = self._moves[link]
            cells[gives] += made / self.top * amount
            cells[takes] -= made / self.top * amount
            self._holding[link].append(links)
        cells.pop(NO_ROW, None)
        return cells

    def _walk(self, weights: Ints, used: list[LinkSet], steps: int) -> list[LinkSet]:
        """A large schedule needs many new sets in each round, so its walks are more and shorter."""
        walks, used = max(_WALKS, len(used) // _SETS_PER_WALK), used or [()]
        starts = [used[i] for i in self.random.integers(len(used), size=walks)]
        steps, table = max(steps * _WALKS // walks, _LEAST_STEPS), self.slot.table
        ways = [self.on_air(weights)]
        if is_adaptive(table):
            # Short links keep their rate beside others, but weigh too little to be tried first.
            ways.append(ways[0] * (table.best == table.best.max()))
        deadline, random = self.settings.deadline, self.random
        found = (heavy_sets(self.slot, way, starts, steps, random, deadline) for way in ways)
        return list(chain.from_iterable(found))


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
