"""Exact pricing in its plain form: a branch and bound that adds one transmission at a time.

It asks `try_add` alone, so it holds for every rule. Each node of the search lists the *candidates*
that still fit, each with what it would weigh there. They bound the gain by the dolls, and by the
heaviest candidate of each clique of transmissions that exclude each other. A candidate that slows
the chosen links by more than that bound can make up for is dropped.
"""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.minislot.heaviest.search import FINISHED, FOUND, PAUSED, UNSOLVED, Search
from itcp_opt.minislot.pairs import exclusive, greedy_cliques
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import (
    MINISLOT,
    Minislot,
    activate,
    link_at,
    remove_last,
    steps_at,
    try_add,
)
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner, kernel


class _Items(NamedTuple):
    """The transmissions in their row. Those of one link stand together, by channel."""

    transmission: Ints
    place: Ints  #: of its link in the row of links, which the dolls go by
    weight: Ints  #: of one step
    clique: Ints
    rank: Ints  #: of its channel among channels that are all alike; 0 if they are not
    apart: Bits  #: [item, item]: 1 if they exclude each other


class _Path(NamedTuple):
    """The state of the search. At depth d, the set has d transmissions."""

    depth: Ints  #: one number
    doll: Ints
    chosen: Ints  #: by depth: the transmission that leads to the next
    weight: Ints  #: by depth: of the set
    channels: Ints  #: by depth: how many of the like channels it uses
    candidates: Ints  #: [depth, i]: an item
    gain: Ints  #: [depth, i]: the most that the candidates from the i-th on can add
    listed: Ints  #: by depth: how many candidates there are, or -1 until they are listed
    tried: Ints  #: by depth: how many were tried
    heaviest: Ints  #: scratch, by clique: its heaviest candidate
    own: Ints  #: scratch, by item: what it weighs beside the set
    others: Ints  #: scratch, by item: what the set weighs beside it


class ByLink(Search):
    """The search for any table."""

    def __init__(
        self, slot: Minislot, transmissions: Ints, weights: Ints, deadline: Deadline, budget: float
    ) -> None:
        super().__init__(slot, len(transmissions), deadline, budget)
        self._items = _items(slot, transmissions, weights)
        self._path, self._weights = _new_path(slot, self._items), weights
        self.doll = self._path.doll

    def begin(self, first: int) -> None:
        path, start = self._path, np.searchsorted(self._items.place, first)
        later = np.arange(start, len(self._items.place))
        path.candidates[0, : len(later)] = later
        path.depth[0], path.tried[0], path.listed[0] = 0, 0, len(later)
        path.gain[0] = UNSOLVED

    def explore(self, floor: int, work: int) -> int:
        return _explore(self.slot, self._items, self._path, self._weights, floor, work)

    def found(self) -> tuple[LinkSet, int]:
        depth = self._path.depth[0]
        return tuple(sorted(self._path.chosen[:depth].tolist())), int(self._path.weight[depth])


def _items(slot: Minislot, transmissions: Ints, weights: Ints) -> _Items:
    table = slot.table
    link, channel = table.link[transmissions], table.channel[transmissions]
    place = np.cumsum(np.diff(link, prepend=link[:1]) != 0)
    order = np.lexsort((table.power[transmissions], channel, place))
    transmissions, channel = transmissions[order], channel[order]
    used, rank = np.unique(channel, return_inverse=True)
    alike = all(np.array_equal(link[channel == c], link[channel == used[0]]) for c in used)
    apart = exclusive(table, transmissions)
    return _Items(
        transmission=ints(transmissions),
        place=ints(place),
        weight=ints(weights[link]),
        clique=greedy_cliques(apart),
        rank=ints(rank if alike else np.zeros_like(rank)),
        apart=apart.astype(np.uint8),
    )


def _new_path(slot: Minislot, items: _Items) -> _Path:
    size, cliques = len(items.place), int(items.clique.max(initial=0)) + 1
    depths = min(cliques, len(slot.active)) + 2
    chosen, weight, channels, listed, tried = np.zeros((5, depths), np.int64)
    return _Path(
        depth=ints([0]),
        doll=ints([UNSOLVED] * len(np.unique(items.place)) + [0]),
        chosen=chosen,
        weight=weight,
        channels=channels,
        candidates=np.zeros((depths, size + 1), np.int64),
        gain=np.zeros((depths, size + 1), np.int64),
        listed=listed,
        tried=tried,
        heaviest=np.zeros(cliques, np.int64),
        own=np.zeros(size, np.int64),
        others=np.zeros(size, np.int64),
    )


@inner
def weight_of_first(slot: Minislot, weights: Ints, size: int) -> int:
    """What so many of the active transmissions weigh, beside all of them."""
    weight = 0
    for place in range(size):
        weight += weights[link_at(slot, place)] * steps_at(slot, place)
    return weight


@inner
def _list_candidates(
    slot: Minislot, items: _Items, path: _Path, weights: Ints, depth: int, floor: int
) -> None:
    """Keep those of the depth above that still fit, and can be in a set above `floor`."""
    newest = path.candidates[depth - 1, path.tried[depth - 1] - 1]
    candidates, count, most = path.candidates[depth], 0, 0
    for i in range(path.tried[depth - 1], path.listed[depth - 1]):
        item = path.candidates[depth - 1, i]
        if not count:
            most = min(path.gain[depth - 1, i], path.doll[items.place[item]])
            if path.weight[depth] + most <= floor:
                break
        if not items.apart[newest, item] and try_add(slot, items.transmission[item], False):
            path.own[item] = items.weight[item] * steps_at(slot, depth)
            path.others[item] = weight_of_first(slot, weights, depth)
            remove_last(slot)
            if path.others[item] + most > floor:
                candidates[count], count = item, count + 1
        slot.work[0] += 4
    path.listed[depth], path.tried[depth] = -1, 0
    while count != path.listed[depth]:
        path.listed[depth], count = count, 0
        _bound_gains(items, path, depth)
        for item in candidates[: path.listed[depth]]:
            if path.others[item] + path.gain[depth, 0] > floor:
                candidates[count], count = item, count + 1
        slot.work[0] += path.listed[depth]


@inner
def _bound_gains(items: _Items, path: _Path, depth: int) -> None:
    """From the last candidate to the first, the most that it and the later ones can add.

    A *run* of neighbours in one clique adds no more than its heaviest to the bound after it.
    """
    candidates, gain = path.candidates[depth, : path.listed[depth]], path.gain[depth]
    by_cliques = by_runs = after_run = gain[len(candidates)] = 0
    for i in range(len(candidates) - 1, -1, -1):
        item, clique = candidates[i], items.clique[candidates[i]]
        by_cliques += max(path.own[item] - path.heaviest[clique], 0)
        path.heaviest[clique] = max(path.heaviest[clique], path.own[item])
        if i + 1 < len(candidates) and clique != items.clique[candidates[i + 1]]:
            after_run = by_runs = gain[i + 1]
        by_runs = max(by_runs, after_run + path.own[item])
        gain[i] = min(by_cliques, by_runs, path.doll[items.place[item]])
    for item in candidates:
        path.heaviest[items.clique[item]] = 0


@inner
def _is_done(items: _Items, path: _Path, depth: int, floor: int) -> bool:
    i = path.tried[depth]
    if i == path.listed[depth]:
        return True
    place = items.place[path.candidates[depth, i]]
    if depth == 0 and place != items.place[path.candidates[0, 0]]:
        return True
    return bool(path.weight[depth] + min(path.gain[depth, i], path.doll[place]) <= floor)


_ITEMS = _items(MINISLOT, INTS, INTS)


@kernel(MINISLOT, _ITEMS, _new_path(MINISLOT, _ITEMS), INTS, 0, 0)
def _explore(
    slot: Minislot, items: _Items, path: _Path, weights: Ints, floor: int, work: int
) -> int:
    """Go on to the next set above `floor` that holds a transmission of the first link."""
    depth, outcome = path.depth[0], PAUSED
    activate(slot, path.chosen[:depth])
    pause_at = slot.work[0] + work
    while slot.work[0] < pause_at and outcome == PAUSED:
        if path.listed[depth] < 0:
            _list_candidates(slot, items, path, weights, depth, floor)
        if _is_done(items, path, depth, floor):
            if depth == 0:
                outcome = FINISHED
            else:
                remove_last(slot)
                depth -= 1
            continue
        item = path.candidates[depth, path.tried[depth]]
        path.tried[depth] += 1
        slot.work[0] += 10
        if items.rank[item] > path.channels[depth]:  # like channels come into use in their order
            continue
        if not try_add(slot, items.transmission[item], False):
            continue
        path.chosen[depth] = items.transmission[item]
        path.channels[depth + 1] = max(path.channels[depth], items.rank[item] + 1)
        depth += 1
        path.weight[depth], path.listed[depth] = weight_of_first(slot, weights, depth), -1
        if path.weight[depth] > floor:
            outcome = FOUND
    path.depth[0] = depth
    return outcome
