"""Whole minislots without an LP: each in turn takes the link set that pays best.

A row pays its base price plus what it is still short of, and the base price rises for as long as it
is short. This is coordinate descent on an augmented Lagrangian. It proves nothing, but it comes
close to the LP on networks that are too large for one. See models/covering.md.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from itcp_opt.core.clock import Deadline
from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.rng import Rng, random_below, seeded_rng
from itcp_opt.dof.incremental import MINISLOT, WORK_PER_CALL, Minislot
from itcp_opt.dof.node_sets import INTS
from itcp_opt.scheduling.exact.pricing.walk import by_weight, fill, owed_for, vary
from itcp_opt.scheduling.problem import Cover, LinkSet, cover_of
from itcp_opt.solvers.settings import Settings

NO_ROW = -1  #: the last of the rows, which needs nothing and pays nothing
_MOST_MINISLOTS = 4096  # beyond this, several go together
_MOST_LOAD = 200_000  # links in all the sets together
_TURNS = 50  # at most, between two changes of the base prices
_CHANGES = 6  # at least, in a sweep
_RIVALS = 8  # other minislots whose sets a turn may copy
_FILLING = 5  # one in so many turns also fills up its set, after a change
_FORCING = 4  # one in so many of those changes forces a link in; the others drop one
_FILLING_WORK = 5000  # steps

# For fixed loads:
_EASING = 0.92  # of the base prices while there is room to spare, so that shortfalls count more
_LEAST_SWEEPS, _MOST_SWEEPS = 5, 200  # the most is for each unit of effort
_SETTLING_AFRESH, _SETTLING_RESUMED = 1, 0.05  # what new prices add to the `lack`, times the sweeps
_IMPATIENCE = 7e-6  # how much more must be to spare, for each further sweep to be worth it


class Start(NamedTuple):
    """Where a market can begin: a feasible set for each minislot, and each row's base price.

    Sets beyond the last minislot stay on a shelf, from which any minislot may copy them.
    """

    link_sets: Sequence[LinkSet] = ()
    prices: Floats | float = 0


NO_START = Start()


class Books(NamedTuple):
    """An active link gives its `amount` to one row, and takes as much from another."""

    gives: Ints  #: by link
    takes: Ints  #: by link
    amount: Ints  #: by link
    liking: Floats  #: by link: the part of its pay that counts
    uses: Ints  #: by link: the minislots that it has
    short: Floats  #: by row: its need less what it gets
    base: Floats  #: by row
    sets: Ints  #: [minislot, i]: its links; those on the shelf follow
    sizes: Ints  #: by minislot
    rng: Rng
    owed: Ints  #: scratch


class Trade(NamedTuple):
    """What a market is to settle. The first three are those of its `Books`."""

    gives: Ints
    takes: Ints
    amount: Ints
    needs: Ints  #: by row
    minislots: int
    load: int  #: about the minislots that all links need together


class Market:
    """Minislots that compete to serve rows. `unit` minislots of the subframe go together."""

    def __init__(self, slot: Minislot, trade: Trade, start: Start, seed: int) -> None:
        self._slot, self._random, self.unit = (
            slot,
            np.random.default_rng(seed),
            _unit(trade.minislots),
        )
        self._minislots = trade.minislots // self.unit
        sets, width = (
            max(self._minislots, len(start.link_sets)),
            3 * trade.load // trade.minislots + 16,
        )
        self.books = books = Books(
            gives=ints(trade.gives),
            takes=ints(trade.takes),
            amount=ints(trade.amount),
            liking=np.ones(len(trade.gives)),
            uses=np.zeros(len(trade.gives), np.int64),
            short=np.append(trade.needs / self.unit, 0),
            base=np.append(np.zeros(len(trade.needs)) + start.prices, -np.inf),
            sets=np.zeros((sets, width), np.int64),
            sizes=np.zeros(sets, np.int64),
            rng=seeded_rng(seed),
            owed=owed_for(slot),
        )
        for place, links in enumerate(start.link_sets):
            books.sizes[place] = size = min(len(links), width)
            books.sets[place, :size] = links[:size]
            _book(books, place, int(place < self._minislots))

    @property
    def lack(self) -> float:
        """About the part of the subframe that is missing, or if negative is to spare."""
        books, base = self.books, self.books.base.clip(0)
        earned = np.sum(books.uses * (base[books.gives] - base[books.takes]) * books.amount)
        # Prices near 0 say little. A minislot for each missing unit would do, and one is chance.
        at_most = (books.short[:NO_ROW].clip(0).sum() - 1) / self._minislots
        return float(min(np.sum(base * books.short) / max(earned, 1), at_most))

    @property
    def link_sets(self) -> list[LinkSet]:
        """By minislot."""
        sets, sizes = self.books.sets, self.books.sizes[: self._minislots].tolist()
        return [tuple(sorted(sets[i, :size].tolist())) for i, size in enumerate(sizes)]

    def sweep(self, links: Ints, deadline: Deadline) -> Iterator[float]:
        """Give every minislot a turn at `links`. It pauses often, and yields the part just done.

        Raises:
            OutOfTime: the deadline passed.
        """
        books, done, sets = self.books, 0, self._minislots
        gives, takes = books.gives[links], books.takes[links]
        counted = books.amount[links] * books.liking[links]
        while done < sets:
            deadline.check()
            prices = (books.base + books.short).clip(0)
            order = links[by_weight((prices[gives] - prices[takes]) * counted, self._random)]
            wanted = order[books.short[books.gives[order]] > 0]
            turns = min(_TURNS, sets // _CHANGES + 1, sets - done)
            turns = _turns(self._slot, books, order, wanted, done, turns)
            done += turns
            books.base[:NO_ROW] = (books.base + turns / sets * books.short)[:NO_ROW].clip(0)
            yield turns / sets


def affordable(load: int, minislots: int) -> bool:
    """Whether a market is small enough, where all links together need `load` minislots."""
    return 0 < load <= _MOST_LOAD * _unit(minislots)


def by_prices(
    slot: Minislot, loads: Ints, minislots: int, start: Start, effort: int, settings: Settings
) -> Cover | Start:
    """Link sets that carry the loads, or else where the market ended.

    Raises:
        OutOfTime: the deadline passed.
    """
    if not affordable(int(loads.sum()), minislots):
        return start
    links, unit = np.arange(len(loads)), _unit(minislots)
    needs, ones = -(-loads // unit) * unit, np.ones_like(links)
    trade = Trade(links, NO_ROW * ones, ones, needs, minislots, int(needs.sum()))
    market = Market(slot, trade, start, settings.seed + effort)
    settling = _SETTLING_RESUMED if start.link_sets else _SETTLING_AFRESH
    for sweeps in range(1, _MOST_SWEEPS * effort + 1):
        for _ in market.sweep(links[loads > 0], settings.deadline):
            if market.books.short[:NO_ROW].max() <= 0:
                return cover_of([(link_set, unit) for link_set in market.link_sets])
        bearable = settling / sweeps - _IMPATIENCE * sweeps / effort
        if (lack := market.lack) < 0:
            market.books.base[:NO_ROW] *= _EASING
        if sweeps >= _LEAST_SWEEPS and lack > bearable:
            break
    return Start(market.link_sets, market.books.base[:NO_ROW])


def _unit(minislots: int) -> int:
    return -(-minislots // _MOST_MINISLOTS)


@inner
def price(books: Books, row: int, more: float) -> float:
    """What a row would pay if it were short of `more`."""
    return float(max(books.base[row] + books.short[row] + more, 0))


@inner
def _pay(books: Books, link: int) -> float:
    amount = books.amount[link]
    pay = price(books, books.gives[link], -amount / 2) - price(books, books.takes[link], amount / 2)
    return float(max(pay * amount * books.liking[link], 0))


@inner
def _worth(books: Books, links: Ints) -> float:
    worth = 0.0
    for link in links:
        worth += _pay(books, link)
    return worth


#: An argument of the right type, for declaring kernels.
BOOKS = Market(MINISLOT, Trade(INTS, INTS, INTS, INTS, 1, 1), NO_START, 0).books


@kernel(BOOKS, 0, 0)
def _book(books: Books, minislot: int, times: int) -> None:
    for link in books.sets[minislot, : books.sizes[minislot]]:
        books.short[books.gives[link]] -= times * books.amount[link]
        books.short[books.takes[link]] += times * books.amount[link]
        books.uses[link] += times


@inner
def _take(books: Books, minislot: int, links: Ints) -> None:
    """Give a minislot those of `links` that pay."""
    size = 0
    for link in links:
        if _pay(books, link) and size < books.sets.shape[1]:
            books.sets[minislot, size], size = link, size + 1
    books.sizes[minislot] = size


@inner
def _copy_a_rival(books: Books, minislot: int) -> float:
    """Take the best of a few minislots' sets, its own among them, and return what that pays."""
    best, most = minislot, -1.0
    for rival in range(_RIVALS + 1):
        other = random_below(books.rng, len(books.sizes)) if rival else minislot
        worth = _worth(books, books.sets[other, : books.sizes[other]])
        if worth > most:
            best, most = other, worth
    _take(books, minislot, books.sets[best, : books.sizes[best]])
    return most


@inner
def _take_if_better(slot: Minislot, books: Books, minislot: int, most: float) -> float:
    worth = _worth(books, slot.active[: slot.size[0]])
    if worth >= most:
        _take(books, minislot, slot.active[: slot.size[0]])
    return max(worth, most)


@kernel(MINISLOT, BOOKS, INTS, INTS, 0, 0)
def _turns(slot: Minislot, books: Books, order: Ints, wanted: Ints, first: int, turns: int) -> int:
    """Let so many minislots from `first` on choose again, and return how many did.

    `order` holds the links that pay, best first, and `wanted` those of rows that are short.
    """
    rng, pause_at = books.rng, slot.work[0] + WORK_PER_CALL
    for minislot in range(first, first + turns):
        if slot.work[0] > pause_at:
            return minislot - first
        _book(books, minislot, -1)
        most, links = _copy_a_rival(books, minislot), books.sets[minislot]
        if len(wanted):
            vary(
                slot,
                links[: books.sizes[minislot]],
                wanted[random_below(rng, len(wanted))],
                -1,
                rng,
            )
            most = _take_if_better(slot, books, minislot, most)
        if len(order) and not (books.sizes[minislot] and random_below(rng, _FILLING)):
            size, forced, dropped = books.sizes[minislot], -1, -1
            if size and random_below(rng, _FORCING):
                dropped = links[random_below(rng, size)]
            else:
                forced = order[random_below(rng, len(order))]
            vary(slot, links[:size], forced, dropped, rng)
            fill(slot, order, books.owed, dropped, slot.work[0] + _FILLING_WORK + len(order))
            _take_if_better(slot, books, minislot, most)
        _book(books, minislot, 1)
    return turns
