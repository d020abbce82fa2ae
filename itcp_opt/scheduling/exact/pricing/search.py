"""Exact pricing: branch and bound over the feasible link sets.

The links stand in a row, and a set is built from left to right. The search first solves the
shorter rows at the right end (a Russian-doll search), whose optima then bound what any partial
set can still gain. So do cliques: of links that all interfere, at most 2K - 1 fit. Candidates that
can no longer fit are dropped by counting nulls.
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
    bit_count,
    remove_last,
    try_add,
)
from itcp_opt.dof.node_sets import interfering
from itcp_opt.scheduling.problem import LinkSet

MOST_LINKS = 3000  # the search holds a few arrays of links × links
_WORK_PER_CALL = 2_000_000  # candidates looked at: some hundredths of a second
_FOUND, _FINISHED, _PAUSED = 0, 1, 2

# How link b stands to a chosen link a: a's transmitter disturbs b, b disturbs a, they share a node.
_HEARS, _DISTURBS, _SHARES = 1, 2, 4
_TRACKED = 31  # chosen links whose two ends have a bit in a 64-bit mask
_TRANSMITTERS = 0x1555555555555555


class OverBudget(Exception):
    """The search did as much work as it was allowed, and has proven nothing."""


class _State(NamedTuple):
    """Links go by their place in the row. Depth d has d links chosen."""

    link: Ints  #: by place
    weight: Ints  #: by place
    spare: Ints  #: [side, place]: the nulls that its transmitter (0) and its receiver (1) can form
    relation: Bits  #: [chosen place, other place]
    clique: Ints  #: by place: the number of its clique
    seats: Ints  #: [depth, clique]: how many more links it can take; the last row is scratch
    doll: Ints  #: by place: no set from here rightwards is heavier
    candidates: Ints  #: [depth, i]: the places that may still be added
    touches: Ints  #: [depth, i]: a bit for each chosen end that the candidate interferes with
    listed: Ints  #: by depth: how many candidates there are
    tried: Ints  #: by depth: how many were tried
    untried_weight: Ints  #: by depth
    seated_weight: Ints  #: by depth: that of the heaviest candidates for the free seats
    chosen_weight: Ints  #: by depth
    work: Ints  #: one number: candidates looked at so far


class Search:
    """Questions about the link sets among `links`, under one weight for each link."""

    def __init__(
        self, slot: Minislot, links: Ints, weights: Ints, deadline: Deadline, budget: float
    ) -> None:
        if len(links) > MOST_LINKS:
            raise OverBudget
        self._slot, self._deadline, self._budget = slot, deadline, budget
        self._state, self._solved = _new_state(slot, links, weights), False

    def heavier_than(self, floor: int) -> LinkSet | None:
        """A set that weighs more than `floor`; None proves that there is none."""
        doll, best = self._state.doll, 0
        for first in reversed(range(len(self._state.link))):
            self._begin(first)
            while self._advance(best):
                best = int(self._state.chosen_weight[self._slot.size[0]])
                if best > floor:
                    return self._chosen()
            doll[first] = best
        self._solved = True
        return None

    def heaviest(self) -> int:
        """The weight of the heaviest set. It is known at once after a proof by `heavier_than`."""
        if not self._solved:
            self.heavier_than(int(self._state.weight.sum()))
        return int(self._state.doll[0])

    def all_heavier_than(self, floor: int) -> Iterator[LinkSet]:
        """Every set that weighs more than `floor`."""
        for first in range(len(self._state.link)):
            self._begin(first)
            while self._advance(floor):
                yield self._chosen()

    def _begin(self, first: int) -> None:
        state, size = self._state, len(self._state.link) - first
        activate(self._slot, state.link[:0])
        state.candidates[0, :size] = np.arange(first, first + size)
        state.listed[0], state.tried[0], state.untried_weight[0] = (
            size,
            0,
            state.weight[first:].sum(),
        )
        state.doll[first] = state.doll[first] or state.untried_weight[0]

    def _advance(self, floor: int) -> bool:
        while True:
            self._deadline.check()
            if self._state.work[0] > self._budget:
                raise OverBudget
            if (outcome := _explore(self._slot, self._state, floor)) != _PAUSED:
                return outcome == _FOUND

    def _chosen(self) -> LinkSet:
        return tuple(sorted(self._slot.active[: self._slot.size[0]].tolist()))


def _new_state(slot: Minislot, links: Ints, weights: Ints) -> _State:
    links = links[np.argsort(-weights[links], kind="stable")]
    tx, rx, size = slot.tx[links], slot.rx[links], len(links)
    disturbs = interfering(slot.near, tx, rx)
    shares = np.logical_or.reduce([np.equal.outer(a, b) for a in (tx, rx) for b in (tx, rx)])
    relation = np.ascontiguousarray(_HEARS * disturbs | _DISTURBS * disturbs.T)
    relation[shares] = _SHARES
    depths = min(size, len(slot.spare) // 2) + 2
    both_ways = _HEARS | _DISTURBS
    spare = ints([slot.spare[tx], slot.spare[rx]])
    clique = _cliques(relation >= (both_ways if spare.any() else 1))
    seats = np.zeros((depths + 1, clique.max(initial=0) + 1), np.int64)
    np.maximum.at(seats[0], clique, spare.sum(axis=0) + 1)
    return _State(
        clique=clique,
        seats=seats,
        spare=spare,
        seated_weight=np.full(depths, weights[links].sum(), np.int64),
        link=ints(links),
        weight=ints(weights[links]),
        relation=relation,
        doll=np.zeros(size + 1, np.int64),
        candidates=np.zeros((depths, size + 1), np.int64),
        touches=np.zeros((depths, size + 1), np.int64),
        listed=np.zeros(depths, np.int64),
        tried=np.zeros(depths, np.int64),
        untried_weight=np.zeros(depths, np.int64),
        chosen_weight=np.zeros(depths, np.int64),
        work=ints([0]),
    )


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
def _seat(state: _State, depth: int, place: int) -> None:
    """Bound the gain at `depth` by the free seats, now that `place` has taken one."""
    seats, weight = state.seats, 0
    for clique in range(seats.shape[1]):
        taken = clique == state.clique[place]
        seats[-1, clique] = seats[depth, clique] = seats[depth - 1, clique] - taken
    for i in range(state.listed[depth]):  # heaviest first
        other = state.candidates[depth, i]
        if seats[-1, state.clique[other]] > 0:
            seats[-1, state.clique[other]] -= 1
            weight += state.weight[other]
    state.seated_weight[depth] = weight


@inner
def _full_ends(slot: Minislot) -> int:
    """A bit for each end that can take no further pair, however the nulls are moved around."""
    ends = 2 * slot.size[0]
    if slot.size[0] > _TRACKED:
        return 0
    full = 0
    for end in range(ends):
        full |= (slot.spent[end] == slot.most[end]) << end
    before = -1
    while before != full:
        before = full
        for end in range(ends):
            for i in range(slot.spent[end]):
                if not full >> slot.aim[slot.first[end] + i] & 1:
                    full &= ~(1 << end)
    return int(full)


@inner
def _narrow(slot: Minislot, state: _State, depth: int, place: int) -> None:
    """After `place` is chosen at `depth`, list the candidates of the next depth."""
    full, room = _full_ends(slot), 0
    for end in range(2 * slot.size[0]):
        room += slot.most[end] - slot.spent[end]
    shift, mask = (2 * depth, 3) if depth < _TRACKED else (0, 0)
    count = total = 0
    for i in range(state.tried[depth], state.listed[depth]):
        other = state.candidates[depth, i]
        relation = np.int64(state.relation[place, other])
        touches = state.touches[depth, i] | (relation & mask) << shift
        at_rx, at_tx = touches & _TRANSMITTERS, touches & ~_TRANSMITTERS
        # A candidate's ends must pay for their pairs with full ends; the rest must find room.
        tx_spare, rx_spare = state.spare[0, other], state.spare[1, other]
        pays = (bit_count(at_rx & full) <= rx_spare) & (bit_count(at_tx & full) <= tx_spare)
        passed_on = max(bit_count(at_rx) - rx_spare, 0) + max(bit_count(at_tx) - tx_spare, 0)
        keep = (relation != _SHARES) & pays & (passed_on <= room)
        state.candidates[depth + 1, count], state.touches[depth + 1, count] = other, touches
        count += keep
        total += keep * state.weight[other]
    state.work[0] += 20 + state.listed[depth] - state.tried[depth]
    state.listed[depth + 1], state.tried[depth + 1], state.untried_weight[depth + 1] = (
        count,
        0,
        total,
    )
    state.chosen_weight[depth + 1] = state.chosen_weight[depth] + state.weight[place]


@kernel(MINISLOT, _new_state(MINISLOT, ints([0]), ints([0])), 0)
def _explore(slot: Minislot, state: _State, floor: int) -> int:
    """Go on to the next set above `floor` that holds the first candidate of depth 0."""
    pause_at, paths_pause_at = state.work[0] + _WORK_PER_CALL, slot.work[0] + WORK_PER_CALL
    while state.work[0] < pause_at and slot.work[0] < paths_pause_at:
        depth = slot.size[0]
        tried = state.tried[depth]
        place = state.candidates[depth, tried]
        gain = min(state.untried_weight[depth], state.seated_weight[depth], state.doll[place])
        done = tried == state.listed[depth] or state.chosen_weight[depth] + gain <= floor
        if depth == 0 and (done or tried):
            return _FINISHED
        if done:
            remove_last(slot)
            continue
        state.tried[depth] += 1
        state.untried_weight[depth] -= state.weight[place]
        if try_add(slot, state.link[place]):
            _narrow(slot, state, depth, place)
            _seat(state, depth + 1, place)
            if state.chosen_weight[depth + 1] > floor:
                return _FOUND
    return _PAUSED
