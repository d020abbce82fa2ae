"""Exact pricing: branch and bound over the feasible link sets, their receivers first.

Many links share a receiver, so there are far fewer sets of receivers than of links, and counting
nulls rules out most of them before any transmitter is chosen. The receivers stand in a row, and a
set is built from left to right. The search first solves the shorter rows at the right end (a
Russian-doll search), whose optima then bound what any partial set can still gain. So do cliques:
of links that all interfere, at most 2K - 1 fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.clock import Deadline
from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.dof.incremental import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    activate,
    clear,
    remove_last,
    try_add,
)
from itcp_opt.dof.node_sets import interfering
from itcp_opt.scheduling.problem import LinkSet

MOST_LINKS = 3000  # the search holds a few arrays of links × links

_FOUND, _FINISHED, _PAUSED = 0, 1, 2
# What is being chosen: a receiver; its links, for a heavy set; or its links, for any set at all.
_RECEIVER, _HEAVY_LINKS, _ANY_LINKS = 0, 1, 2
_SAME_NODE = 255  # in place of one hit, so that the count nearly always rules it out


class OverBudget(Exception):
    """The search did as much work as it was allowed, and has proven nothing."""


class _Row(NamedTuple):
    """Receivers go by their place in the row, and links by theirs, heaviest first in each."""

    link: Ints  #: by place: its number in the minislot
    weight: Ints  #: by link
    first: Ints  #: by receiver: its links are those from here up to the next receiver's
    spare: Ints  #: by receiver: the nulls that it can form
    hit: Bits  #: [receiver, link]: 1 if the link's transmitter interferes with it
    clique: Ints  #: by receiver


class _Receivers(NamedTuple):
    """The set of receivers that is being built. Depth d has d of them."""

    at: Ints  #: the depth, what is being chosen, and how many links are picked
    doll: Ints  #: by receiver: no set from here rightwards is heavier
    chosen: Ints  #: by depth
    candidates: Ints  #: [depth, i]: the receivers that may still be added
    listed: Ints  #: by depth: how many candidates there are
    tried: Ints  #: by depth: how many were tried
    most: Ints  #: by depth: the weight of the chosen receivers' heaviest links
    gain: Ints  #: by depth: that of the heaviest candidates for the free seats
    seats: Ints  #: [depth, clique]: how many more links it can take; the last row is scratch
    nulls: Ints  #: by depth: how many the chosen receivers can form
    owed: Ints  #: [depth, link]: the nulls that its transmitter needs, less those that it can form


class _Links(NamedTuple):
    """A link for each chosen receiver in turn. Each array is by how many are picked."""

    picked: Ints
    next: Ints  #: the link to try
    weight: Ints  #: of those picked
    owed: Ints  #: the nulls that those leave to the receivers
    gain: Ints  #: the most that the others can weigh
    to_owe: Ints  #: the least that the others can leave to the receivers


class Search:
    """Questions about the link sets among `links`, under one weight for each link."""

    def __init__(
        self, slot: Minislot, links: Ints, weights: Ints, deadline: Deadline, budget: float
    ) -> None:
        if len(links) > MOST_LINKS:
            raise OverBudget
        self._slot, self._deadline, self._budget = slot, deadline, slot.work[0] + budget
        self._row, self._receivers, self._links = _new_state(slot, links, weights)
        self._solved = False

    def heavy(self, floor: int) -> Iterator[LinkSet]:
        """For each receiver, ever heavier sets that begin with it, if they are above `floor`.

        If there are none, that proves that no set weighs more than `floor`.
        """
        best = 0
        for first in reversed(range(len(self._row.spare))):
            self._begin(first)
            least = min(best, floor)
            while self._advance(least):
                least = int(self._links.weight[self._receivers.at[2]])
                if least > floor:
                    yield self._picked()
            best = self._receivers.doll[first] = max(best, least)
        self._solved = True

    def heavier_than(self, floor: int) -> LinkSet | None:
        """A set that weighs more than `floor`; None proves that there is none."""
        return next(self.heavy(floor), None)

    def heaviest(self) -> int:
        """The weight of the heaviest set. It is known at once after `heavy` has come to its end."""
        if not self._solved:
            self.heavier_than(int(self._row.weight.sum()))
        return int(self._receivers.doll[0])

    def all_heavier_than(self, floor: int) -> Iterator[LinkSet]:
        """Every set that weighs more than `floor`."""
        self.heaviest()
        for first in range(len(self._row.spare)):
            self._begin(first)
            while self._advance(floor):
                yield self._picked()

    def _begin(self, first: int) -> None:
        state, size = self._receivers, len(self._row.spare) - first
        state.candidates[0, :size] = np.arange(first, first + size)
        state.at[:], state.listed[0], state.tried[0] = 0, size, 0
        if not self._solved:
            state.doll[first] = state.gain[0]

    def _advance(self, floor: int) -> bool:
        while True:
            self._deadline.check()
            if (left := self._budget - self._slot.work[0]) < 0:
                raise OverBudget
            state, work = (
                (self._row, self._receivers, self._links),
                int(min(left + 1, WORK_PER_CALL)),
            )
            if (outcome := _explore(self._slot, *state, floor, work)) != _PAUSED:
                return outcome == _FOUND

    def _picked(self) -> LinkSet:
        return tuple(sorted(self._links.picked[: self._receivers.at[2]].tolist()))


def _new_state(slot: Minislot, links: Ints, weights: Ints) -> tuple[_Row, _Receivers, _Links]:
    heaviest = np.zeros_like(slot.spare)
    np.maximum.at(heaviest, slot.rx[links], weights[links])
    links = links[np.lexsort((-weights[links], slot.rx[links], -heaviest[slot.rx[links]]))]
    tx, rx = slot.tx[links], slot.rx[links]
    first = np.flatnonzero(np.diff(rx, prepend=-1))
    receivers = rx[first]
    hit = interfering(slot.near, receivers, tx)
    hit[receivers[:, None] == rx], hit[receivers[:, None] == tx] = 0, _SAME_NODE

    surely_hit = np.minimum.reduceat(hit, first, axis=1) > 0 if len(links) else hit > 0
    spare = slot.spare[tx] + slot.spare[rx]
    clique = _cliques(surely_hit & surely_hit.T if spare.any() else surely_hit | surely_hit.T)
    depths = min(len(receivers), len(slot.spare) // 2) + 2
    row = _Row(
        ints(links),
        ints(weights[links]),
        ints(np.append(first, len(links))),
        slot.spare[receivers],
        np.ascontiguousarray(hit),
        clique,
    )

    def table(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    state = _Receivers(
        at=table(3),
        doll=table(len(receivers) + 1),
        chosen=table(depths),
        candidates=table(depths, len(receivers) + 1),
        listed=table(depths),
        tried=table(depths),
        most=table(depths),
        gain=np.full(depths, row.weight.sum(), np.int64),
        seats=table(depths + 1, clique.max(initial=0) + 1),
        nulls=table(depths),
        owed=table(depths, len(links)),
    )
    np.maximum.at(state.seats[0], clique.repeat(np.diff(row.first)), spare + 1)
    state.owed[0] = -slot.spare[tx]
    return row, state, _Links(*(table(depths) for _ in _Links._fields))


def _cliques(conflict: NDArray[np.bool_]) -> Ints:
    """Split the places into groups within which all pairs conflict, greedily from the left."""
    clique, number = np.full(len(conflict), -1, np.int64), 0
    while (welcome := clique < 0).any():
        while welcome.any():
            place = welcome.argmax()
            clique[place], welcome[place] = number, False
            welcome &= conflict[place]
        number += 1
    return clique


@inner
def _least_owed(row: _Row, owed: Ints, receiver: int, hit: Bits, more: int) -> int:
    """The fewest nulls that any link into `receiver` leaves to others, with `more` × `hit`."""
    least = _SAME_NODE + len(owed)
    for link in range(row.first[receiver], row.first[receiver + 1]):
        least = min(least, owed[link] + more * hit[link])
    return max(least, 0)


@inner
def _choose(row: _Row, state: _Receivers, depth: int) -> None:
    """Take the next candidate of `depth`."""
    receiver = state.chosen[depth] = state.candidates[depth, state.tried[depth]]
    state.tried[depth] += 1
    state.most[depth + 1] = state.most[depth] + row.weight[row.first[receiver]]
    state.nulls[depth + 1] = state.nulls[depth] + row.spare[receiver]
    before, after, hit = state.owed[depth], state.owed[depth + 1], row.hit[receiver]
    for link in range(row.first[state.chosen[0]], len(after)):
        after[link] = before[link] + hit[link]


@inner
def _narrow(slot: Minislot, row: _Row, state: _Receivers, depth: int, floor: int) -> None:
    """List the candidates that may join `depth` chosen receivers, and bound what they can gain."""
    owed, seats, count, gain = state.owed[depth], state.seats, 0, 0
    for clique in range(seats.shape[1]):
        taken = clique == row.clique[state.chosen[depth - 1]]
        seats[-1, clique] = seats[depth, clique] = seats[depth - 1, clique] - taken
    for i in range(state.tried[depth - 1], state.listed[depth - 1]):
        other = state.candidates[depth - 1, i]
        if not count and state.most[depth] + state.doll[other] <= floor:
            break
        hit = row.hit[other]
        room = state.nulls[depth] + row.spare[other] - _least_owed(row, owed, other, hit, 0)
        for chosen in state.chosen[:depth]:
            if room >= 0:
                room -= _least_owed(row, owed, chosen, hit, 1)
        if room >= 0:
            state.candidates[depth, count] = other
            count += 1
            if seats[-1, row.clique[other]] > 0:
                seats[-1, row.clique[other]] -= 1
                gain += row.weight[row.first[other]]
        slot.work[0] += 4 * depth
    state.listed[depth], state.tried[depth], state.gain[depth] = count, 0, gain


@inner
def _prepare(slot: Minislot, row: _Row, state: _Receivers, links: _Links, depth: int) -> None:
    """Get ready to pick a link for each of `depth` receivers."""
    owed = state.owed[depth]
    links.gain[depth] = links.to_owe[depth] = 0
    for i in range(depth - 1, -1, -1):
        least = _least_owed(row, owed, state.chosen[i], row.hit[0], 0)
        links.to_owe[i] = links.to_owe[i + 1] + least
    slack = state.nulls[depth] - links.to_owe[0]
    for i in range(depth - 1, -1, -1):
        link, last = row.first[state.chosen[i]], row.first[state.chosen[i] + 1] - 1
        while link < last and owed[link] > links.to_owe[i] - links.to_owe[i + 1] + slack:
            link += 1
        links.gain[i] = links.gain[i + 1] + row.weight[link]
    links.next[0] = row.first[state.chosen[0]]
    clear(slot)


@inner
def _pick(
    slot: Minislot, row: _Row, state: _Receivers, links: _Links, depth: int, floor: int
) -> int:
    """A step in picking links heavier than `floor`. Returns how many are picked, or -1."""
    size = slot.size[0]
    link = links.next[size]
    slot.work[0] += 2
    if (
        size == depth
        or link == row.first[state.chosen[size] + 1]
        or links.weight[size] + row.weight[link] + links.gain[size + 1] <= floor
    ):
        if size:
            remove_last(slot)
        return int(size - 1)
    links.next[size] += 1
    owed = links.owed[size] + max(state.owed[depth, link], 0)
    if owed + links.to_owe[size + 1] <= state.nulls[depth] and try_add(slot, row.link[link]):
        links.picked[size], links.owed[size + 1] = row.link[link], owed
        links.weight[size + 1] = links.weight[size] + row.weight[link]
        links.next[size + 1] = row.first[state.chosen[size + 1]]
    return int(slot.size[0])


@inner
def _is_done(state: _Receivers, depth: int, floor: int) -> bool:
    gain = min(state.gain[depth], state.doll[state.candidates[depth, state.tried[depth]]])
    return bool(state.tried[depth] == state.listed[depth] or state.most[depth] + gain <= floor)


@kernel(MINISLOT, *_new_state(MINISLOT, ints([0]), ints([0])), 0, 0)
def _explore(
    slot: Minislot, row: _Row, state: _Receivers, links: _Links, floor: int, work: int
) -> int:
    """Go on to the next set above `floor` that holds the first candidate of depth 0."""
    depth, choosing, outcome = state.at[0], state.at[1], _PAUSED
    activate(slot, links.picked[: state.at[2]])
    pause_at = slot.work[0] + work
    while slot.work[0] < pause_at and outcome == _PAUSED:
        weighed = False  # whether the sets with just the chosen receivers are done
        if choosing != _RECEIVER:
            size = _pick(slot, row, state, links, depth, floor if choosing == _HEAVY_LINKS else -1)
            if choosing == _HEAVY_LINKS:
                outcome, weighed = _FOUND if size == depth else _PAUSED, size < 0
            elif size == depth or size < 0:  # if no links fit, no further receiver can help
                depth, choosing = depth - (size < 0), _RECEIVER
        elif depth == 0 and (state.tried[0] or _is_done(state, 0, floor)):
            outcome = _FINISHED
        elif _is_done(state, depth, floor):
            depth -= 1
        else:
            _choose(row, state, depth)
            depth += 1
            slot.work[0] += 10 + len(row.link) // 8
            weighed = state.most[depth] <= floor
            if not weighed:
                _prepare(slot, row, state, links, depth)
                choosing = _HEAVY_LINKS
        if weighed:
            _narrow(slot, row, state, depth, floor)
            choosing = _RECEIVER
            if depth > 2 and not _is_done(state, depth, floor):
                _prepare(slot, row, state, links, depth)
                choosing = _ANY_LINKS
    state.at[0], state.at[1] = depth, choosing
    state.at[2] = 0 if choosing == _RECEIVER else slot.size[0]
    return outcome
