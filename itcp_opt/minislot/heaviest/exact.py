"""Sets above a weight, and a weight that no set exceeds, by whichever search suits the table."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.by_conflict import ByConflict, sparse_conflicts
from itcp_opt.minislot.heaviest.by_link import ByLink
from itcp_opt.minislot.heaviest.by_receiver import ByReceiver
from itcp_opt.minislot.heaviest.by_transmitter import ByTransmitter, suits_transmitters
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS, OverBudget, Search
from itcp_opt.minislot.sets import LinkSet, filled, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import Table, is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Settings

SEARCH_WORK = 50_000_000  #: operations, for each unit of effort

_TRIAL = 1 / 16  # of the effort settles most questions, before a sweep is worked out
_OTHER_ORDER = 1 / 8  # of the effort goes to the order that seldom suits such weights
_OTHER_CUTS, _FEW_PARTS = (0.58, 0.42), 3  # of a sweep, tried if its middle gave so few parts
_LEAST_EFFORT = 1 / 50  # for a part: less takes longer to set up than to search
_ENOUGH_SETS = 100  # from then on, a search hands back only those that beat all before them
_SMOOTHINGS = 30  # rounds in which each node moves to the mean place of its neighbours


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
    slot: Minislot,
    weights: Ints,
    floor: int,
    effort: float,
    settings: Settings,
    *,
    duals: bool = True,
) -> Priced:
    """Sets that weigh more than `floor`, and a bound that the checker can verify as quickly.

    An LP's `duals` are best searched heaviest first, and most other weights by position.

    Raises:
        OutOfTime: the deadline passed.
    """
    links = np.flatnonzero(weights)
    pricer = _Pricer(slot, weights, settings.deadline, duals, () if duals else _OTHER_CUTS)
    parts = pricer.parts(links, floor, effort)
    most, usual = _total(parts), heaviest_first(slot.table, links, weights)
    finished = most <= floor or most in weights_of(slot, pricer.found, weights)
    is_usual = np.array_equal(parts[0].links, usual)
    return Priced(pricer.found, most, () if is_usual else tuple(parts), finished)


def heaviest_first(table: Table, links: Ints, weights: Ints) -> Ints:
    """The usual order. With adaptive rates and no nulls, a receiver's links stand together."""
    links = ints(links[np.argsort(-(weights * table.best)[links], kind="stable")])
    if not is_adaptive(table) or table.spare.any():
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
    table = slot.table
    one_channel = len(np.unique(table.channel[transmissions])) <= 1
    is_classical = len(table.sinr.gain) and not table.spare.any()  # the SINR, and no nulls to count
    shares_receivers = len(np.unique(table.rx[table.link[transmissions]])) < len(transmissions)
    if one_channel and not is_adaptive(table) and (shares_receivers or not is_classical):
        return ByReceiver(slot, transmissions, weights, deadline, budget)
    if one_channel and suits_transmitters(table, transmissions):
        return ByTransmitter(slot, transmissions, weights, deadline, budget)
    return ByLink(slot, transmissions, weights, deadline, budget)


@dataclass(frozen=True)
class _Pricer:
    """Searches some links as a whole, or else in parts. See models/pricing.md."""

    slot: Minislot
    weights: Ints
    deadline: Deadline
    duals: bool
    other_cuts: tuple[float, ...]
    #: Sets above the floor, also from searches that did not finish
    found: list[LinkSet] = field(default_factory=list)
    #: Bounds that hold for all the links, and are loose as they take radios for no limit
    by_channels: list[Part] = field(default_factory=list)

    def parts(self, links: Ints, floor: int, effort: float) -> list[Part]:
        """Parts that hold all of these links, and that weigh as little as `effort` can show."""
        table, budget = self.slot.table, SEARCH_WORK * effort if len(links) > 1 else math.inf
        usual = heaviest_first(table, links, self.weights)
        one_order = self.duals and is_adaptive(table)  # a sweep then takes many times as long
        with suppress(OverBudget):  # for an LP, the dolls give more columns and a lower bound
            trial = budget * (1 if one_order else _TRIAL)
            return [self._whole(usual, floor, trial, reducing=not self.duals)]
        row, breaks = _sweep(table, links, self.weights)
        if len(breaks):
            return self._split(row, breaks[abs(breaks - len(row) / 2).argmin()], floor, effort)
        shares = (_OTHER_ORDER, 1) if self.duals else (1, _OTHER_ORDER)
        for order, share in () if one_order else zip((row, usual), shares, strict=True):
            with suppress(OverBudget):
                return [self._whole(order, floor, budget * share, reducing=True)]
        effort = min(effort, 1 + math.sqrt(effort))  # a cut loses much, whatever the effort
        splits = [self._split(row, len(row) // 2, floor, effort)]
        if len(splits[0]) <= _FEW_PARTS:
            with suppress(OutOfTime):
                for share in self.other_cuts:
                    splits.append(self._split(row, round(len(row) * share), floor, effort))
        return min([*splits, *([part] for part in self.by_channels)], key=_total)

    def _split(self, row: Ints, cut: int, floor: int, effort: float) -> list[Part]:
        """The smaller side goes first, as it tells how heavy the other would have to be."""
        best, parts = list[LinkSet](), list[Part]()
        for links in sorted((row[:cut], row[cut:]), key=len):
            side = replace(self, other_cuts=(), found=[], by_channels=[])
            share = max(effort * len(links) / len(row), _LEAST_EFFORT)
            parts += side.parts(links, max(floor - _total(parts), 0) if parts else 0, share)
            best.append(max(side.found, key=self._weight, default=()))
        joined = filled(self.slot, [*chain(*best)], ints([]))  # those of both that fit together
        self.found.extend(links for links in (*best, joined) if self._weight(links) > floor)
        return parts

    def _weight(self, transmissions: LinkSet) -> int:
        return weights_of(self.slot, [transmissions], self.weights)[0]

    def _whole(self, links: Ints, floor: int, budget: float, *, reducing: bool) -> Part:
        """One search in the order of `links`; with several channels, one for each comes first."""
        table, transmissions = self.slot.table, transmissions_of(self.slot.table, links)
        channel, total, known = table.channel[transmissions], 0, dict[bytes, int]()
        if len(channels := np.unique(channel)) > 1:
            for own in (transmissions[channel == number] for number in channels):
                if (key := table.link[own].tobytes()) not in known:
                    known[key] = self._search(own, budget, reducing).heaviest()
                total += known[key]
            if total <= floor:
                return Part(links, total)
            self.by_channels.append(Part(links, total))
        search = self._search(transmissions, budget, reducing)
        self.found.extend(search.heavy(floor, _ENOUGH_SETS))
        return Part(links, search.heaviest())

    def _search(self, transmissions: Ints, budget: float, reducing: bool) -> Search:
        slot, weights, deadline = self.slot, self.weights, self.deadline
        if len(transmissions) > MOST_TRANSMISSIONS:
            raise OverBudget
        if reducing and (apart := sparse_conflicts(slot.table, transmissions)) is not None:
            return ByConflict(slot, transmissions, weights, apart, deadline, budget)
        return search_in_order(slot, transmissions, weights, deadline, budget)


def _total(parts: list[Part]) -> int:
    return sum(part.heaviest for part in parts)


def _sweep(table: Table, links: Ints, weights: Ints) -> tuple[Ints, Ints]:
    """The links across the network, and the places where no earlier one hinders a later one.

    Those of one receiver stand together. A table has no positions, so the order is one of
    breadth-first search, smoothed out.
    """
    nodes, ends = np.unique([table.tx[links], table.rx[links]], return_inverse=True)
    graph, rx = _closeness(table, links)[nodes][:, nodes], ends.reshape(2, -1)[1]
    component = csgraph.connected_components(graph, directed=False)[1][rx]
    place = np.argsort(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)).astype(float)
    total = graph @ np.ones(len(nodes))
    for _ in range(_SMOOTHINGS):
        place = (place + graph @ place / total) / 2
    order = np.lexsort((-(weights * table.best)[links], rx, place[rx].round(9), component))
    breaks = np.flatnonzero(np.diff(component[order])) + 1
    return ints(links[order]), ints([] if len(table.sinr.gain) else breaks)


def _closeness(table: Table, links: Ints) -> sparse.csr_array:
    """Two nodes are close if they share a link, interfere, or receive on links that hinder."""
    near, nodes = table.near, len(table.radios)
    bits = np.unpackbits(near.bits.astype("<i8").view(np.uint8), bitorder="little")
    word, bit = np.divmod(np.flatnonzero(bits), 64)
    pairs = [(table.tx[links], table.rx[links])]
    pairs.append((np.searchsorted(near.start, word, side="right") - 1, 64 * near.word[word] + bit))

    conflicts = np.array(np.divmod(table.conflicts, len(table.tx)))
    one, other = table.rx[conflicts[:, np.isin(conflicts, links).all(axis=0)]]
    pairs.append((one, other))
    if len(table.sinr.gain):  # one link stands for all those of its receiver
        receivers, first = np.unique(table.rx[links], return_index=True)
        tx, rx = table.sinr.ends[table.first[links[first]]].T
        one, other = receivers[np.argwhere(table.sinr.power[np.ix_(tx, rx)] > 1).T]
        pairs.append((one, other))

    rows, columns = np.hstack(pairs)
    graph = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), (nodes, nodes))
    return sparse.csr_array(graph + graph.T, dtype=float)
