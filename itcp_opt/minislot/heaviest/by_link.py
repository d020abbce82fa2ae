"""Exact pricing in its plain form: a branch and bound that adds one transmission at a time.

It asks `try_add` alone, so it holds for every rule. Each node of the search lists the *candidates*
that still fit, each with what it would weigh there. They bound the gain twice: by the doll of the
first one, and by the heaviest candidate of each clique of transmissions that exclude each other.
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
    order = np.lexsort((table.power[transmissions], channel, link, -(weights * table.best)[link]))
    transmissions, link, channel = transmissions[order], link[order], channel[order]
    place = np.cumsum(np.diff(link, prepend=link[:1]) != 0)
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
    )


@inner
def _list_candidates(slot: Minislot, items: _Items, path: _Path, depth: int, floor: int) -> None:
    """Keep those of the depth above that still fit, and bound what they can add."""
    newest = path.candidates[depth - 1, path.tried[depth - 1] - 1]
    candidates, gain, count = path.candidates[depth], path.gain[depth], 0
    for item in path.candidates[depth - 1, path.tried[depth - 1] : path.listed[depth - 1]]:
        if not count and path.weight[depth] + path.doll[items.place[item]] <= floor:
            break
        if not items.apart[newest, item] and try_add(slot, items.transmission[item], False):
            candidates[count], gain[count] = item, items.weight[item] * steps_at(slot, depth)
            count += 1
            remove_last(slot)
        slot.work[0] += 4
    path.listed[depth], path.tried[depth], total = count, 0, 0
    for i in range(count - 1, -1, -1):
        clique = items.clique[candidates[i]]
        if gain[i] > path.heaviest[clique]:
            total += gain[i] - path.heaviest[clique]
            path.heaviest[clique] = gain[i]
        gain[i] = total
    for item in candidates[:count]:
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
            _list_candidates(slot, items, path, depth, floor)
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
        path.weight[depth], path.listed[depth] = 0, -1
        for place in range(depth):
            path.weight[depth] += weights[link_at(slot, place)] * steps_at(slot, place)
        if path.weight[depth] > floor:
            outcome = FOUND
    path.depth[0] = depth
    return outcome
