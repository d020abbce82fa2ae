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

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    activate,
    clear,
    remove_last,
    try_add,
)
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.scheduling.exact.pricing.receivers import (
    CHEAPEST,
    DEBTS,
    LEAST,
    USABLE,
    Row,
    affordable,
    charge,
    first_link,
    no_better,
    row_of,
    surcharge,
)
from itcp_opt.scheduling.problem import LinkSet

MOST_LINKS = 3000  # the search holds a few arrays of links × links

_FOUND, _FINISHED, _PAUSED = 0, 1, 2
# What is being chosen: a receiver; its links, for a heavy set; or its links, for any set at all.
_RECEIVER, _HEAVY_LINKS, _ANY_LINKS = 0, 1, 2


class OverBudget(Exception):
    """The search did as much work as it was allowed, and has proven nothing."""


class _Receivers(NamedTuple):
    """The set of receivers that is being built. Depth d has d of them."""

    at: Ints  #: the depth, what is being chosen, and how many links are picked
    doll: Ints  #: by receiver: no set from here rightwards is heavier
    chosen: Ints  #: by depth
    candidates: Ints  #: [depth, i]: the receivers that may still be added
    listed: Ints  #: by depth: how many candidates there are
    tried: Ints  #: by depth: how many were tried
    most: Ints  #: by depth: the most that the chosen receivers' links can weigh
    gain: Ints  #: by depth: that of the heaviest candidates for the free seats
    seats: Ints  #: [depth, clique]: how many more links it can take; the last row is scratch
    slack: Ints  #: by depth: the nulls that the chosen receivers can form, less the least they owe
    debts: Ints  #: [depth, receiver]: those of the chosen receivers and the candidates


class _Links(NamedTuple):
    """A link for each chosen receiver in turn. Each array is by how many are picked."""

    picked: Ints
    untried: Ints  #: the mask of the next receiver's links that are still to be tried
    no_better: Ints  #: the mask of those that fail too, if the last one tried does
    weight: Ints  #: of those picked
    slack: Ints  #: the nulls that are left, if the others owe the least that they can
    gain: Ints  #: the most that the others can weigh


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


def _new_state(slot: Minislot, links: Ints, weights: Ints) -> tuple[Row, _Receivers, _Links]:
    row = row_of(slot, links, weights)
    receivers = len(row.spare)
    depths = min(receivers, len(slot.spare) // 2) + 2

    def table(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    state = _Receivers(
        at=table(3),
        doll=table(receivers + 1),
        chosen=table(depths),
        candidates=table(depths, receivers + 1),
        listed=table(depths),
        tried=table(depths),
        most=table(depths),
        gain=np.full(depths, row.weight.sum(), np.int64),
        seats=table(depths + 1, len(row.seats)),
        slack=table(depths),
        debts=table(depths, receivers, DEBTS),
    )
    state.seats[0], state.debts[0] = row.seats, row.debts
    return row, state, _Links(*(table(depths) for _ in _Links._fields))


@inner
def _choose(row: Row, state: _Receivers, depth: int) -> bool:
    """Take the next candidate of `depth`, and return whether the count of nulls allows it."""
    new = state.chosen[depth] = state.candidates[depth, state.tried[depth]]
    state.tried[depth] += 1
    before, after = state.debts[depth], state.debts[depth + 1]
    for i in range(DEBTS):
        after[new, i] = before[new, i]
    slack, most = row.spare[new] - max(after[new, LEAST], 0), 0
    for receiver in state.chosen[:depth]:
        slack += row.spare[receiver] - charge(row, before, after, receiver, new)
    if slack < 0:
        return False
    for receiver in state.chosen[: depth + 1]:
        most += row.weight[first_link(row, receiver, affordable(after, receiver, slack))]
    state.slack[depth + 1], state.most[depth + 1] = slack, most
    return True


@inner
def _slack_with(row: Row, state: _Receivers, depth: int, other: int) -> int:
    """Bring a candidate's debts up to `depth`, and return the slack if it were chosen."""
    debts, slack = state.debts[depth], state.slack[depth] + row.spare[other]
    slack -= charge(row, state.debts[depth - 1], debts, other, state.chosen[depth - 1])
    for receiver in state.chosen[: depth * (slack >= 0)]:
        all_hit = not debts[receiver, CHEAPEST] & ~row.hit[other, receiver]
        slack -= all_hit & (debts[receiver, LEAST] >= 0)
    for receiver in state.chosen[: depth * (slack >= 0)]:
        if not debts[receiver, USABLE] & ~row.barred[other, receiver]:
            return -1
    return int(slack)


@inner
def _narrow(slot: Minislot, row: Row, state: _Receivers, depth: int, floor: int) -> None:
    """List the candidates that may join `depth` chosen receivers, and bound what they can gain."""
    seats, count, seated, afforded = state.seats, 0, 0, 0
    for clique in range(seats.shape[1]):
        taken = clique == row.clique[state.chosen[depth - 1]]
        seats[-1, clique] = seats[depth, clique] = seats[depth - 1, clique] - taken
    for i in range(state.tried[depth - 1], state.listed[depth - 1]):
        other = state.candidates[depth - 1, i]
        if not count and state.most[depth] + state.doll[other] <= floor:
            break
        slack = _slack_with(row, state, depth, other)
        if slack >= 0:
            state.candidates[depth, count] = other
            count += 1
            links = affordable(state.debts[depth], other, slack)
            afforded += row.weight[first_link(row, other, links)]
            if seats[-1, row.clique[other]] > 0:
                seats[-1, row.clique[other]] -= 1
                seated += row.weight[row.first[other]]
        slot.work[0] += 1 + depth
    state.listed[depth], state.tried[depth], state.gain[depth] = count, 0, min(seated, afforded)


@inner
def _prepare(slot: Minislot, row: Row, state: _Receivers, links: _Links, depth: int) -> None:
    """Get ready to pick a link for each of `depth` receivers."""
    links.gain[depth], links.slack[0], links.no_better[0] = 0, state.slack[depth], 0
    for i in range(depth - 1, -1, -1):
        links.untried[i] = affordable(state.debts[depth], state.chosen[i], links.slack[0])
        heaviest = first_link(row, state.chosen[i], links.untried[i])
        links.gain[i] = links.gain[i + 1] + row.weight[heaviest]
    clear(slot)


@inner
def _pick(
    slot: Minislot, row: Row, state: _Receivers, links: _Links, depth: int, floor: int
) -> int:
    """A step in picking links heavier than `floor`. Returns how many are picked, or -1.

    Where a link leads to no such set, neither does a lighter one that is no better in any way. That
    holds unless the link failed for sharing its transmitter with another.
    """
    size, debts = slot.size[0], state.debts[depth]
    slot.work[0] += 4
    if size == depth:
        links.no_better[:depth] = 0
    receiver, untried = state.chosen[size], links.untried[size] & ~links.no_better[size]
    link = first_link(row, receiver, untried) if untried and size < depth else -1
    if link < 0 or links.weight[size] + row.weight[link] + links.gain[size + 1] <= floor:
        if size:
            remove_last(slot)
        return int(size - 1)
    links.untried[size], sending = untried & (untried - 1), slot.end_at[slot.tx[row.link[link]]]
    links.no_better[size] = no_better(row, state.chosen[:depth], receiver, link)
    if sending >= 0:
        links.no_better[size] = links.no_better[sending // 2] = 0
    elif try_add(slot, row.link[link]):
        slack = links.slack[size] - surcharge(row, debts, receiver, link)
        links.picked[size], links.slack[size + 1] = row.link[link], slack
        links.weight[size + 1] = links.weight[size] + row.weight[link]
        links.untried[size + 1] = affordable(debts, state.chosen[min(size + 1, depth - 1)], slack)
        links.no_better[size + 1] = 0
    return int(slot.size[0])


@inner
def _is_done(state: _Receivers, depth: int, floor: int) -> bool:
    gain = min(state.gain[depth], state.doll[state.candidates[depth, state.tried[depth]]])
    return bool(state.tried[depth] == state.listed[depth] or state.most[depth] + gain <= floor)


@kernel(MINISLOT, *_new_state(MINISLOT, ints([0]), ints([0])), 0, 0)
def _explore(
    slot: Minislot, row: Row, state: _Receivers, links: _Links, floor: int, work: int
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
        elif _choose(row, state, depth):
            depth += 1
            slot.work[0] += 10 + 3 * depth + len(row.seats)
            weighed = state.most[depth] <= floor
            if not weighed:
                _prepare(slot, row, state, links, depth)
                choosing = _HEAVY_LINKS
        if weighed:
            _narrow(slot, row, state, depth, floor)
            choosing = _RECEIVER
            if depth > 3 and not _is_done(state, depth, floor):
                _prepare(slot, row, state, links, depth)
                choosing = _ANY_LINKS
    state.at[0], state.at[1] = depth, choosing
    state.at[2] = 0 if choosing == _RECEIVER else slot.size[0]
    return outcome
