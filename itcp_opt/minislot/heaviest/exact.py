"""Sets above a weight, and a weight that no set exceeds, by whichever search suits the table."""

import math
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.by_conflict import ByConflict, sparse_conflicts
from itcp_opt.minislot.heaviest.by_link import ByLink
from itcp_opt.minislot.heaviest.by_receiver import ByReceiver
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS, OverBudget, Search
from itcp_opt.minislot.heaviest.sweep import sweep
from itcp_opt.minislot.sets import LinkSet, filled, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import Table, is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings

SEARCH_WORK = 50_000_000  #: operations, for each unit of effort

_TRIAL = 1 / 16  # of the effort goes to each order of the links, to see which gets further
_LEAST_EFFORT = 1 / 50  # for a part: less takes longer to set up than to search
_ENOUGH_SETS = 100  # from then on, a search hands back only those that beat all before them


class Part(NamedTuple):
    """Links in the order in which they were searched, and a weight that no set of them exceeds."""

    links: Ints
    heaviest: int


class Priced(NamedTuple):
    """What exact pricing found."""

    sets: list[LinkSet]  #: above the floor
    most: int  #: no set is heavier
    parts: tuple[Part, ...]  #: that add up to `most`; none if one search in the usual order did it
    finished: bool  #: whether `most` is the weight of one of the `sets`, or else within the floor


def heavier_than(
    slot: Minislot, weights: Ints, floor: int, effort: float, settings: Settings
) -> Priced:
    """Sets that weigh more than `floor`, and a bound that the checker can verify as quickly.

    Raises:
        OutOfTime: the deadline passed.
    """
    links = heaviest_first(slot.table, np.flatnonzero(weights), weights)
    sets, parts = _Pricer(slot, weights, settings.deadline).priced(links, floor, effort)
    most = sum(part.heaviest for part in parts)
    is_usual = len(parts) == 1 and np.array_equal(parts[0].links, links)
    finished = most <= floor or most in weights_of(slot, sets, weights)
    return Priced(sets, most, () if is_usual else tuple(parts), finished)


def heaviest_first(table: Table, links: Ints, weights: Ints) -> Ints:
    """The usual order of a search. With adaptive rates, a receiver's links stand together."""
    links = ints(links[np.argsort(-(weights * table.best)[links], kind="stable")])
    if not is_adaptive(table):
        return links
    _, first, receiver = np.unique(table.rx[links], return_index=True, return_inverse=True)
    return links[np.argsort(first[receiver], kind="stable")]


def search_among(
    slot: Minislot, transmissions: Ints, weights: Ints, deadline: Deadline, budget: float
) -> Search:
    """A search in the usual order that has not begun, for all the transmissions of some links.

    Raises:
        OverBudget: there are too many transmissions.
    """
    links = heaviest_first(slot.table, np.unique(slot.table.link[transmissions]), weights)
    return search_in_order(slot, transmissions_of(slot.table, links), weights, deadline, budget)


def search_in_order(
    slot: Minislot, transmissions: Ints, weights: Ints, deadline: Deadline, budget: float
) -> Search:
    """`search_among`, with the transmissions in the row as they are given."""
    one_channel = len(np.unique(slot.table.channel[transmissions])) <= 1
    if one_channel and not is_adaptive(slot.table):
        return ByReceiver(slot, transmissions, weights, deadline, budget)
    return ByLink(slot, transmissions, weights, deadline, budget)


class _Pricer:
    """Searches some links as a whole, or else in parts. See models/pricing.md."""

    def __init__(self, slot: Minislot, weights: Ints, deadline: Deadline) -> None:
        self._slot, self._table, self._weights, self._deadline = slot, slot.table, weights, deadline

    def priced(self, links: Ints, floor: int, effort: float) -> tuple[list[LinkSet], list[Part]]:
        """Sets above `floor`, and parts that hold all the links, which come in the usual order."""
        found, budget = list[LinkSet](), SEARCH_WORK * effort if len(links) > 1 else math.inf
        try:
            return found, [self._searched(links, floor, budget * _TRIAL, found, reducing=False)]
        except OverBudget as trial:
            solved = trial.solved
        row, breaks = sweep(self._table, links, self._weights)
        if len(breaks):
            cut = breaks[abs(breaks - len(row) / 2).argmin()]
        else:
            try:
                return found, [self._searched(row, floor, budget * _TRIAL, found)]
            except OverBudget as trial:
                better = row if trial.solved > solved else links
            with suppress(OverBudget):
                return found, [self._searched(better, floor, budget, found)]
            cut, effort = len(row) // 2, min(effort, math.sqrt(effort))

        # The smaller part goes first, as what it adds tells how heavy the other would have to be.
        best, parts = list[LinkSet](), list[Part]()
        for own in sorted((row[:cut], row[cut:]), key=len):
            to_beat = max(floor - sum(part.heaviest for part in parts), 0) if parts else 0
            share = max(effort * len(own) / len(row), _LEAST_EFFORT)
            in_order = heaviest_first(self._table, own, self._weights)
            sets, own_parts = self.priced(in_order, to_beat, share)
            best.append(max(sets, key=self._weight, default=()))
            parts += own_parts
        joined = filled(self._slot, [*chain(*best)], ints([]))  # those of both that fit together
        found += [links for links in (*best, joined) if self._weight(links) > floor]
        return found, parts

    def _weight(self, transmissions: LinkSet) -> int:
        return weights_of(self._slot, [transmissions], self._weights)[0]

    def _searched(
        self, links: Ints, floor: int, budget: float, found: list[LinkSet], *, reducing: bool = True
    ) -> Part:
        """One search in the order of `links`. It adds its sets to `found`, finished or not.

        With several channels, the weight that they would have if radios were no limit comes first.
        """
        table, transmissions = self._table, transmissions_of(self._table, links)
        channel, total, known = table.channel[transmissions], math.inf, dict[bytes, int]()
        if len(np.unique(channel)) > 1:
            total = 0
            for own in (transmissions[channel == number] for number in np.unique(channel)):
                if (key := table.link[own].tobytes()) not in known:
                    known[key] = self._most(own, 0, budget, [], reducing)
                total += known[key]
            if total <= floor:
                return Part(links, int(total))
        return Part(links, self._most(transmissions, floor, budget, found, reducing))

    def _most(
        self, transmissions: Ints, floor: int, budget: float, found: list[LinkSet], reducing: bool
    ) -> int:
        slot, weights, deadline = self._slot, self._weights, self._deadline
        if len(transmissions) > MOST_TRANSMISSIONS:
            raise OverBudget
        if reducing and (apart := sparse_conflicts(self._table, transmissions)) is not None:
            search: Search = ByConflict(slot, transmissions, weights, apart, deadline, budget)
        else:
            search = search_in_order(slot, transmissions, weights, deadline, budget)
        found += search.heavy(floor, _ENOUGH_SETS)
        return search.heaviest()
