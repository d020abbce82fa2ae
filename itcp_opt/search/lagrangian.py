"""A Lagrangian heuristic that finds whole minislots without an LP. See models/covering.md.

The covering rows are relaxed, and each has a multiplier. Each minislot in turn takes the link set
with the best reduced profit, and a row's multiplier rises for as long as the row is violated. This
is coordinate descent on an augmented Lagrangian. It proves nothing, but it comes close to the LP on
networks that are too large for one.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.minislot.heaviest.walk import NONE, by_weight, deficits_for, fill, vary
from itcp_opt.minislot.pairs import airtime
from itcp_opt.minislot.sets import Cover, LinkSet, cover_of, members_of
from itcp_opt.minislot.slot import MINISLOT, WORK_PER_CALL, Minislot, steps_at
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import FLOATS, INTS, inner, kernel
from itcp_opt.runtime.rng import Rng, random_below, seeded_rng
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.master import NO_ROW, Links

MOST_MINISLOTS = 4096  #: in a longer subframe, several minislots move as one
MOST_LOAD = 200_000  #: links in all the sets together; with more, a sweep takes too long

_TURNS = 100  # minislots that choose between two updates of the multipliers, at most
_UPDATES = 4  # of the multipliers in a sweep, at least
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


class State(NamedTuple):
    """What the kernels work on. The first three are those of the `Links`.

    `NO_ROW` is one more row at the end, which needs nothing and has no multiplier.
    """

    gives: Ints
    takes: Ints
    amount: Ints
    discount: Floats  #: by link: the part of its reduced profit that counts
    uses: Ints  #: by link: the steps that it makes in all the minislots
    residual: Floats  #: by row: its need less what it gets
    multiplier: Floats  #: by row
    link: Ints  #: by transmission
    sets: Ints  #: [minislot, i]: its transmissions; the pool follows
    steps: Ints  #: [minislot, i]: what each makes there
    sizes: Ints  #: by minislot
    rng: Rng
    deficits: Ints  #: scratch for `fill`


class Lagrangian:
    """A link set for each of so many `minislots`, of which each stands for `unit` real ones."""

    def __init__(
        self,
        slot: Minislot,
        links: Links,
        needs: Ints,
        minislots: int,
        unit: int,
        start: WarmStart,
        seed: int,
    ) -> None:
        self._slot, self._minislots, self._random = slot, minislots, np.random.default_rng(seed)
        sets = max(minislots, len(start.link_sets))
        width = min(len(slot.active) - 1, MOST_LOAD * 8 // sets) + 1
        self.state = state = State(
            gives=ints(links.gives),
            takes=ints(links.takes),
            amount=ints(links.amount),
            discount=np.ones(len(links.gives)),
            uses=np.zeros_like(links.gives),
            residual=np.append(needs / unit, 0),
            multiplier=np.append(np.zeros(len(needs)) + start.multipliers, -np.inf),
            link=slot.table.link,
            sets=np.zeros((sets, width), np.int64),
            steps=np.zeros((sets, width), np.int64),
            sizes=np.zeros(sets, np.int64),
            rng=seeded_rng(seed),
            deficits=deficits_for(slot),
        )
        known = [link_set[:width] for link_set in start.link_sets]
        _, steps, state.sizes[: len(known)] = members_of(slot, known)
        filled = np.arange(width) < state.sizes[:, None]
        state.sets[filled], state.steps[filled] = list(chain.from_iterable(known)), steps
        if known:
            _count_in(state, min(len(known), minislots))

    @property
    def violation(self) -> float:
        """About the part of the subframe that is missing, or if negative is to spare.

        The multipliers turn the residuals into minislots. While they are near 0 that says little,
        so it is capped: no more minislots are missing than units, and the last unit is forgiven.
        """
        state, duals = self.state, self.state.multiplier.clip(0)
        covered = np.sum(state.uses * (duals[state.gives] - duals[state.takes]) * state.amount)
        missing_units = state.residual[:NO_ROW].clip(0).sum()
        cap = (missing_units - 1) / self._minislots
        return float(min(np.sum(duals * state.residual) / max(covered, 1), cap))

    @property
    def link_sets(self) -> list[LinkSet]:
        """By minislot."""
        sets, sizes = self.state.sets, self.state.sizes[: self._minislots].tolist()
        return [tuple(sorted(sets[i, :size].tolist())) for i, size in enumerate(sizes)]

    def scale_needs(self, factor: float) -> None:
        """Let every row need so many times as much."""
        state, rows = self.state, len(self.state.residual)
        given = np.zeros(rows)
        np.add.at(given, state.gives, state.uses * state.amount.astype(float))
        np.add.at(given, state.takes, -state.uses * state.amount.astype(float))
        state.residual[:] = (state.residual + given) * factor - given

    def sweep(self, links: Ints, deadline: Deadline) -> Iterator[float]:
        """Let every minislot choose among `links`. At each pause it yields the part just done."""
        state, done, sets = self.state, 0, self._minislots
        gives, takes = state.gives[links], state.takes[links]
        counted, prices = state.amount[links] * state.discount[links], np.zeros(len(state.gives))
        while done < sets:
            deadline.check()
            duals = np.maximum(state.multiplier + state.residual, 0)
            prices[links] = np.maximum((duals[gives] - duals[takes]) * counted, 0)
            order = by_weight(self._slot.table, prices, self._random)
            wanted = order[state.residual[state.gives[state.link[order]]] > 0]
            turns = min(_TURNS, sets // _UPDATES + 1, sets - done)
            turns = _turns(self._slot, state, prices, order, wanted, done, turns)
            done += turns
            raised = state.multiplier + turns / sets * state.residual
            state.multiplier[:NO_ROW] = np.maximum(raised[:NO_ROW], 0)
            yield turns / sets


def lagrangian_cover(
    slot: Minislot, loads: Ints, minislots: int, start: WarmStart, effort: int, settings: Settings
) -> Cover | WarmStart:
    """Link sets that carry fixed loads, or else where the heuristic ended."""
    links, unit = np.arange(len(loads)), -(-minislots // MOST_MINISLOTS)
    if airtime(slot.table, loads).sum() > MOST_LOAD * unit:
        return start
    rows, needs, seed = Links.as_rows(len(loads)), -(-loads // unit) * unit, settings.seed + effort
    heuristic = Lagrangian(slot, rows, needs, minislots // unit, unit, start, seed)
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
def _reduced_profit(state: State, transmission: int, steps: int) -> float:
    """What so many steps gain, at the duals that would hold halfway through them."""
    link = state.link[transmission]
    amount = state.amount[link] * steps
    given = dual(state, state.gives[link], -amount / 2)
    taken = dual(state, state.takes[link], amount / 2)
    return float(max((given - taken) * amount * state.discount[link], 0))


@inner
def _profit_of(state: State, minislot: int) -> float:
    profit = 0.0
    for i in range(state.sizes[minislot]):
        profit += _reduced_profit(state, state.sets[minislot, i], state.steps[minislot, i])
    return profit


#: An argument of the right type, for declaring kernels.
STATE = Lagrangian(MINISLOT, Links.as_rows(1), INTS, 1, 1, COLD, 0).state


@kernel(STATE, 0)
def _count_in(state: State, minislots: int) -> None:
    """Count the sets of the first so many minislots into the rows."""
    for minislot in range(minislots):
        _count(state, minislot, 1)


@inner
def _count(state: State, minislot: int, times: int) -> None:
    """Count a minislot's set into the rows, or with -1 out of them."""
    for i in range(state.sizes[minislot]):
        link, steps = state.link[state.sets[minislot, i]], times * state.steps[minislot, i]
        state.residual[state.gives[link]] -= steps * state.amount[link]
        state.residual[state.takes[link]] += steps * state.amount[link]
        state.uses[link] += steps


@inner
def _append(state: State, minislot: int, transmission: int, steps: int) -> None:
    """Give a minislot one more transmission, if that has a reduced profit."""
    size = state.sizes[minislot]
    if _reduced_profit(state, transmission, steps) and size < state.sets.shape[1]:
        state.sets[minislot, size], state.steps[minislot, size] = transmission, steps
        state.sizes[minislot] = size + 1


@inner
def _copy_a_rival(state: State, minislot: int) -> float:
    """Take the best of a few minislots' sets, its own among them, and return its profit."""
    best, most = minislot, -1.0
    for rival in range(_RIVALS + 1):
        other = random_below(state.rng, len(state.sizes)) if rival else minislot
        profit = _profit_of(state, other)
        if profit > most:
            best, most = other, profit
    size, state.sizes[minislot] = state.sizes[best], 0
    for i in range(size):
        _append(state, minislot, state.sets[best, i], state.steps[best, i])
    return most


@inner
def _take_if_better(slot: Minislot, state: State, minislot: int, most: float) -> float:
    """Take the active set if its profit is at least `most`, and return the higher of the two."""
    profit = 0.0
    for place in range(slot.size[0]):
        profit += _reduced_profit(state, slot.active[place], steps_at(slot, place))
    if profit >= most:
        state.sizes[minislot] = 0
        for place in range(slot.size[0]):
            _append(state, minislot, slot.active[place], steps_at(slot, place))
    return max(profit, most)


@kernel(MINISLOT, STATE, FLOATS, INTS, INTS, 0, 0)
def _turns(
    slot: Minislot, state: State, prices: Floats, order: Ints, wanted: Ints, first: int, turns: int
) -> int:
    """Let so many minislots from `first` on choose again, and return how many did.

    `order` holds the transmissions whose links have a price, best first, and `wanted` those that
    give to a violated row. A minislot tries two changes: it forces a wanted one in, and now and
    then it changes any one and fills up.
    """
    rng, pause_at = state.rng, slot.work[0] + WORK_PER_CALL
    for minislot in range(first, first + turns):
        if slot.work[0] > pause_at:
            return minislot - first
        _count(state, minislot, -1)
        most, members = _copy_a_rival(state, minislot), state.sets[minislot]
        for refill in (False, True):
            size, forced, dropped = state.sizes[minislot], NONE, NONE
            if not refill and len(wanted):
                forced = wanted[random_below(rng, len(wanted))]
            elif not refill or not len(order) or (size and random_below(rng, _REFILL_ODDS)):
                continue
            elif size and random_below(rng, _FORCE_ODDS):
                dropped = members[random_below(rng, size)]
            else:
                forced = order[random_below(rng, len(order))]
            vary(slot, members[:size], forced, dropped, rng)
            if refill:
                limit = slot.work[0] + _REFILL_WORK + len(order)
                fill(slot, prices, order, state.deficits, dropped, limit)
            most = _take_if_better(slot, state, minislot, most)
        _count(state, minislot, 1)
    return turns
