"""A Lagrangian heuristic that finds whole minislots without an LP. See models/covering.md.

The covering rows are relaxed, and each has a multiplier. Each minislot in turn takes the link set
with the best reduced profit, and a row's multiplier rises for as long as the row is violated. This
is coordinate descent on an augmented Lagrangian. It proves nothing, but it comes close to the LP on
networks that are too large for one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.dof.incremental import MINISLOT, WORK_PER_CALL, Minislot
from itcp_opt.dof.node_sets import INTS
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.runtime.rng import Rng, random_below, seeded_rng
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.exact.pricing.walk import by_weight, fill, owed_for, vary
from itcp_opt.scheduling.problem import Cover, LinkSet, cover_of

NO_ROW = -1  #: the last of the rows, which needs nothing and has no multiplier
MOST_MINISLOTS = 4096  #: in a longer subframe, several minislots move as one
MOST_LOAD = 200_000  #: links in all the sets together; with more, a sweep takes too long

_TURNS = 50  # minislots that choose between two updates of the multipliers, at most
_UPDATES = 6  # of the multipliers in a sweep, at least
_RIVALS = 8  # other minislots whose sets a minislot may copy
_REFILL_ODDS = 5  # one in so many turns also changes a link of its set, and fills the set up
_FORCE_ODDS = 4  # one in so many of those changes forces a link in; the others drop one
_REFILL_WORK = 5000  # steps for filling a set up

_DECAY = 0.92  # of the multipliers after a sweep with room to spare, so that residuals count more
_LEAST_SWEEPS, _MOST_SWEEPS = 5, 200  # on fixed loads; the most is for each unit of effort


class WarmStart(NamedTuple):
    """A feasible set for each minislot, and a multiplier for each row.

    Sets beyond the last minislot form a pool, from which any minislot may copy.
    """

    link_sets: Sequence[LinkSet] = ()
    multipliers: Floats | float = 0


COLD = WarmStart()


class Rows(NamedTuple):
    """The rows to cover. An active link gives its `amount` to one and takes it from another."""

    gives: Ints  #: by link
    takes: Ints  #: by link
    amount: Ints  #: by link
    needs: Ints  #: by row


class State(NamedTuple):
    """What the kernels work on. The first three are those of the `Rows`."""

    gives: Ints
    takes: Ints
    amount: Ints
    discount: Floats  #: by link: the part of its reduced profit that counts
    uses: Ints  #: by link: the minislots that it has
    residual: Floats  #: by row: its need less what it gets
    multiplier: Floats  #: by row
    sets: Ints  #: [minislot, i]: its links; the pool follows
    sizes: Ints  #: by minislot
    rng: Rng
    owed: Ints  #: scratch for `fill`


class Lagrangian:
    """A link set for each of so many `minislots`, of which each stands for `unit` real ones."""

    def __init__(
        self, slot: Minislot, rows: Rows, minislots: int, unit: int, start: WarmStart, seed: int
    ) -> None:
        self._slot, self._minislots, self._random = slot, minislots, np.random.default_rng(seed)
        sets, links = max(minislots, len(start.link_sets)), len(rows.gives)
        width = min(len(slot.spare) // 2, MOST_LOAD * 8 // sets) + 1
        self.state = state = State(
            gives=ints(rows.gives),
            takes=ints(rows.takes),
            amount=ints(rows.amount),
            discount=np.ones(links),
            uses=np.zeros(links, np.int64),
            residual=np.append(rows.needs / unit, 0),
            multiplier=np.append(np.zeros(len(rows.needs)) + start.multipliers, -np.inf),
            sets=np.zeros((sets, width), np.int64),
            sizes=np.zeros(sets, np.int64),
            rng=seeded_rng(seed),
            owed=owed_for(slot),
        )
        for place, link_set in enumerate(start.link_sets):
            state.sizes[place] = size = min(len(link_set), width)
            state.sets[place, :size] = link_set[:size]
            _count(state, place, int(place < minislots))

    @property
    def violation(self) -> float:
        """About the part of the subframe that is missing, or if negative is to spare."""
        state, duals = self.state, self.state.multiplier.clip(0)
        covered = np.sum(state.uses * (duals[state.gives] - duals[state.takes]) * state.amount)
        # Multipliers near 0 say little. A minislot for each missing unit would do; one is chance.
        at_most = (state.residual[:NO_ROW].clip(0).sum() - 1) / self._minislots
        return float(min(np.sum(duals * state.residual) / max(covered, 1), at_most))

    @property
    def link_sets(self) -> list[LinkSet]:
        """By minislot."""
        sets, sizes = self.state.sets, self.state.sizes[: self._minislots].tolist()
        return [tuple(sorted(sets[i, :size].tolist())) for i, size in enumerate(sizes)]

    def sweep(self, links: Ints, deadline: Deadline) -> Iterator[float]:
        """Let every minislot choose among `links`. It pauses often, and yields the part just done.

        Raises:
            OutOfTime: the deadline passed.
        """
        state, done, sets = self.state, 0, self._minislots
        gives, takes = state.gives[links], state.takes[links]
        counted = state.amount[links] * state.discount[links]
        while done < sets:
            deadline.check()
            duals = (state.multiplier + state.residual).clip(0)
            order = links[by_weight((duals[gives] - duals[takes]) * counted, self._random)]
            wanted = order[state.residual[state.gives[order]] > 0]
            turns = min(_TURNS, sets // _UPDATES + 1, sets - done)
            turns = _turns(self._slot, state, order, wanted, done, turns)
            done += turns
            raised = state.multiplier + turns / sets * state.residual
            state.multiplier[:NO_ROW] = raised[:NO_ROW].clip(0)
            yield turns / sets


def lagrangian_cover(
    slot: Minislot, loads: Ints, minislots: int, start: WarmStart, effort: int, settings: Settings
) -> Cover | WarmStart:
    """Link sets that carry fixed loads, or else where the heuristic ended.

    Raises:
        OutOfTime: the deadline passed.
    """
    links, unit = np.arange(len(loads)), -(-minislots // MOST_MINISLOTS)
    if loads.sum() > MOST_LOAD * unit:
        return start
    rows = Rows(links, np.full_like(links, NO_ROW), np.ones_like(links), -(-loads // unit) * unit)
    heuristic = Lagrangian(slot, rows, minislots // unit, unit, start, settings.seed + effort)
    for sweeps in range(1, _MOST_SWEEPS * effort + 1):
        for _ in heuristic.sweep(links[loads > 0], settings.deadline):
            if heuristic.state.residual[:NO_ROW].max() <= 0:
                return cover_of([(link_set, unit) for link_set in heuristic.link_sets])
        if (violation := heuristic.violation) < 0:
            heuristic.state.multiplier[:NO_ROW] *= _DECAY
        # New multipliers overstate the violation by about 1 / sweeps, and used ones by far less.
        if sweeps >= _LEAST_SWEEPS and violation * sweeps > (0.05 if start.link_sets else 1):
            break
    return WarmStart(heuristic.link_sets, heuristic.state.multiplier[:NO_ROW])


@inner
def dual(state: State, row: int, more: float) -> float:
    """A row's multiplier with the penalty for its residual, if that were larger by `more`."""
    return float(max(state.multiplier[row] + state.residual[row] + more, 0))


@inner
def _reduced_profit(state: State, link: int) -> float:
    amount = state.amount[link]
    profit = dual(state, state.gives[link], -amount / 2) - dual(
        state, state.takes[link], amount / 2
    )
    return float(max(profit * amount * state.discount[link], 0))


@inner
def _profit_of(state: State, links: Ints) -> float:
    profit = 0.0
    for link in links:
        profit += _reduced_profit(state, link)
    return profit


#: An argument of the right type, for declaring kernels.
STATE = Lagrangian(MINISLOT, Rows(INTS, INTS, INTS, INTS), 1, 1, COLD, 0).state


@kernel(STATE, 0, 0)
def _count(state: State, minislot: int, times: int) -> None:
    """Count a minislot's set into the rows, or with -1 out of them."""
    for link in state.sets[minislot, : state.sizes[minislot]]:
        state.residual[state.gives[link]] -= times * state.amount[link]
        state.residual[state.takes[link]] += times * state.amount[link]
        state.uses[link] += times


@inner
def _take(state: State, minislot: int, links: Ints) -> None:
    """Give a minislot those of `links` that have a reduced profit."""
    size = 0
    for link in links:
        if _reduced_profit(state, link) and size < state.sets.shape[1]:
            state.sets[minislot, size], size = link, size + 1
    state.sizes[minislot] = size


@inner
def _copy_a_rival(state: State, minislot: int) -> float:
    """Take the best of a few minislots' sets, its own among them, and return its profit."""
    best, most = minislot, -1.0
    for rival in range(_RIVALS + 1):
        other = random_below(state.rng, len(state.sizes)) if rival else minislot
        profit = _profit_of(state, state.sets[other, : state.sizes[other]])
        if profit > most:
            best, most = other, profit
    _take(state, minislot, state.sets[best, : state.sizes[best]])
    return most


@inner
def _take_if_better(slot: Minislot, state: State, minislot: int, most: float) -> float:
    profit = _profit_of(state, slot.active[: slot.size[0]])
    if profit >= most:
        _take(state, minislot, slot.active[: slot.size[0]])
    return max(profit, most)


@kernel(MINISLOT, STATE, INTS, INTS, 0, 0)
def _turns(slot: Minislot, state: State, order: Ints, wanted: Ints, first: int, turns: int) -> int:
    """Let so many minislots from `first` on choose again, and return how many did.

    `order` holds the links with a reduced profit, best first, and `wanted` those of violated rows.
    """
    rng, pause_at = state.rng, slot.work[0] + WORK_PER_CALL
    for minislot in range(first, first + turns):
        if slot.work[0] > pause_at:
            return minislot - first
        _count(state, minislot, -1)
        most, links = _copy_a_rival(state, minislot), state.sets[minislot]
        if len(wanted):
            forced = wanted[random_below(rng, len(wanted))]
            vary(slot, links[: state.sizes[minislot]], forced, -1, rng)
            most = _take_if_better(slot, state, minislot, most)
        if len(order) and not (state.sizes[minislot] and random_below(rng, _REFILL_ODDS)):
            size, forced, dropped = state.sizes[minislot], -1, -1
            if size and random_below(rng, _FORCE_ODDS):
                dropped = links[random_below(rng, size)]
            else:
                forced = order[random_below(rng, len(order))]
            vary(slot, links[:size], forced, dropped, rng)
            fill(slot, order, state.owed, dropped, slot.work[0] + _REFILL_WORK + len(order))
            _take_if_better(slot, state, minislot, most)
        _count(state, minislot, 1)
    return turns
