"""Exact pricing on one channel at one rate: a branch and bound that chooses receivers first.

Many links share a receiver, so there are far fewer sets of receivers than of links, and counting
nulls rules out most of them before any transmitter is chosen. Only for a set of receivers that
could be heavy enough are links picked, one for each. See models/pricing.md.
"""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.heaviest.receivers import (
    DEFICITS,
    LEAST,
    USABLE,
    WITHIN_0,
    Receivers,
    dominated,
    extra_deficit,
    first_link,
    raise_deficits,
    receivers_of,
    within_slack,
)
from itcp_opt.minislot.heaviest.search import FINISHED, FOUND, PAUSED, UNSOLVED, Search
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import MINISLOT, Minislot, activate, clear, remove_last, try_add
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner, kernel

# What is being chosen: a receiver; links that make a heavy set; or any links that fit at all.
_RECEIVER, _HEAVY_LINKS, _ANY_LINKS = 0, 1, 2
_DEPTH, _CHOOSING, _PICKED = 0, 1, 2  # the places of `_Chosen.at`
_COUNT_SUFFICES = 3  # up to so many receivers, the count of nulls is seldom wrong about what fits


class _Chosen(NamedTuple):
    """The set of receivers that is being built. At depth d, it has d of them."""

    at: Ints  #: where a pause left the search: the depth, what was being chosen, the links picked
    doll: Ints
    receiver: Ints  #: by depth
    candidates: Ints  #: [depth, i]: the receivers that may still be added
    listed: Ints  #: by depth: how many candidates there are
    tried: Ints  #: by depth: how many were tried
    most: Ints  #: by depth: the most that the chosen receivers' links can weigh
    gain: Ints  #: by depth: the most that the candidates can add
    room: Ints  #: [depth, clique]: how many more links it can take; the last row is scratch
    slack: Ints  #: by depth: the nulls that the chosen can form, less their least deficits
    deficits: Ints  #: [depth, receiver]: those of the chosen receivers and the candidates


class _Picked(NamedTuple):
    """A link for each chosen receiver in turn. Each array is by how many are picked."""

    transmission: Ints
    untried: Ints  #: the mask of the next receiver's links that are still to be tried
    dominated: Ints  #: the mask of those that fail too, if the last one tried does
    weight: Ints  #: of those picked
    slack: Ints  #: the nulls that are left, if the others have their least deficits
    gain: Ints  #: the most that the others can weigh


class ByReceiver(Search):
    """The search for transmissions on one channel, whose rates do not adapt."""

    def __init__(
        self, slot: Minislot, transmissions: Ints, weights: Ints, deadline: Deadline, budget: float
    ) -> None:
        super().__init__(slot, len(transmissions), deadline, budget)
        self._row, self._chosen, self._picked = _new_state(slot, transmissions, weights)
        self.doll = self._chosen.doll

    def begin(self, first: int) -> None:
        chosen, later = self._chosen, np.arange(first, len(self._row.spare))
        chosen.candidates[0, : len(later)] = later
        chosen.at[:], chosen.listed[0], chosen.tried[0] = 0, len(later), 0

    def explore(self, floor: int, work: int) -> int:
        return _explore(self.slot, self._row, self._chosen, self._picked, floor, work)

    def found(self) -> tuple[LinkSet, int]:
        size, picked = self._chosen.at[_PICKED], self._picked
        return tuple(sorted(picked.transmission[:size].tolist())), int(picked.weight[size])


def _new_state(
    slot: Minislot, transmissions: Ints, weights: Ints
) -> tuple[Receivers, _Chosen, _Picked]:
    row = receivers_of(slot.table, transmissions, weights)
    receivers = len(row.spare)
    depths = min(receivers, len(slot.table.spare) // 2) + 2

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    chosen = _Chosen(
        at=zeros(3),
        doll=np.append(np.full(receivers, UNSOLVED), 0),
        receiver=zeros(depths),
        candidates=zeros(depths, receivers + 1),
        listed=zeros(depths),
        tried=zeros(depths),
        most=zeros(depths),
        gain=np.full(depths, row.weight.sum(), np.int64),
        room=zeros(depths + 1, len(row.room)),
        slack=zeros(depths),
        deficits=zeros(depths, receivers, DEFICITS),
    )
    chosen.room[0], chosen.deficits[0] = row.room, row.deficits
    return row, chosen, _Picked(*(zeros(depths) for _ in _Picked._fields))


@inner
def _choose(row: Receivers, chosen: _Chosen, depth: int) -> bool:
    """Take the next candidate of `depth`, and return whether the count of nulls allows it."""
    new = chosen.receiver[depth] = chosen.candidates[depth, chosen.tried[depth]]
    chosen.tried[depth] += 1
    before, after = chosen.deficits[depth], chosen.deficits[depth + 1]
    for i in range(DEFICITS):
        after[new, i] = before[new, i]
    slack, most = row.spare[new] - max(after[new, LEAST], 0), 0
    for receiver in chosen.receiver[:depth]:
        slack += row.spare[receiver] - raise_deficits(row, before, after, receiver, new)
    if slack < 0:
        return False
    for receiver in chosen.receiver[: depth + 1]:
        most += row.weight[first_link(row, receiver, within_slack(after, receiver, slack))]
    chosen.slack[depth + 1], chosen.most[depth + 1] = slack, most
    return True


@inner
def _slack_with(row: Receivers, chosen: _Chosen, depth: int, other: int) -> int:
    """Bring a candidate's deficits up to `depth`, and return the slack if it were chosen."""
    deficits, newest = chosen.deficits[depth], chosen.receiver[depth - 1]
    slack = chosen.slack[depth] + row.spare[other]
    slack -= raise_deficits(row, chosen.deficits[depth - 1], deficits, other, newest)
    if slack < 0:
        return int(slack)
    for receiver in chosen.receiver[:depth]:
        # Its least deficit grows if all the links that have it would interfere with the candidate.
        all_hit = not deficits[receiver, WITHIN_0] & ~row.hit[other, receiver]
        slack -= all_hit & (deficits[receiver, LEAST] >= 0)
    if slack < 0:
        return int(slack)
    for receiver in chosen.receiver[:depth]:
        if not deficits[receiver, USABLE] & ~row.barred[other, receiver]:
            return -1
    return int(slack)


@inner
def _list_candidates(
    slot: Minislot, row: Receivers, chosen: _Chosen, depth: int, floor: int
) -> None:
    """List the receivers that may join `depth` chosen ones, and bound what they can add.

    One bound lets all of them in, each with the heaviest link that the slack allows. The other lets
    in the heaviest of each clique, while it has room.
    """
    room, count, by_cliques, by_slack = chosen.room, 0, 0, 0
    for clique in range(room.shape[1]):
        taken = clique == row.clique[chosen.receiver[depth - 1]]
        room[-1, clique] = room[depth, clique] = room[depth - 1, clique] - taken
    for i in range(chosen.tried[depth - 1], chosen.listed[depth - 1]):
        other = chosen.candidates[depth - 1, i]
        if not count and chosen.most[depth] + chosen.doll[other] <= floor:
            break
        slack = _slack_with(row, chosen, depth, other)
        if slack >= 0:
            chosen.candidates[depth, count] = other
            count += 1
            links = within_slack(chosen.deficits[depth], other, slack)
            by_slack += row.weight[first_link(row, other, links)]
            if room[-1, row.clique[other]] > 0:
                room[-1, row.clique[other]] -= 1
                by_cliques += row.clique_weight[other]
        slot.work[0] += 1 + depth
    chosen.listed[depth], chosen.tried[depth] = count, 0
    chosen.gain[depth] = min(by_cliques, by_slack)


@inner
def _begin_picking(
    slot: Minislot, row: Receivers, chosen: _Chosen, picked: _Picked, depth: int
) -> None:
    """Get ready to pick a link for each of `depth` receivers."""
    picked.gain[depth], picked.slack[0], picked.dominated[0] = 0, chosen.slack[depth], 0
    for i in range(depth - 1, -1, -1):
        picked.untried[i] = within_slack(
            chosen.deficits[depth], chosen.receiver[i], picked.slack[0]
        )
        heaviest = first_link(row, chosen.receiver[i], picked.untried[i])
        picked.gain[i] = picked.gain[i + 1] + row.weight[heaviest]
    clear(slot)


@inner
def _pick(
    slot: Minislot, row: Receivers, chosen: _Chosen, picked: _Picked, depth: int, floor: int
) -> int:
    """A step in picking links heavier than `floor`. Returns how many are picked, or -1 at the end.

    Where a link leads to no such set, neither does a lighter one that it dominates. That holds
    unless the link failed for sharing its transmitter with another.
    """
    table, size, deficits = slot.table, slot.size[0], chosen.deficits[depth]
    slot.work[0] += 4
    if size == depth:  # these links did lead to a set
        picked.dominated[:depth] = 0
    receiver, untried = chosen.receiver[size], picked.untried[size] & ~picked.dominated[size]
    link = first_link(row, receiver, untried) if untried and size < depth else -1
    if link < 0 or picked.weight[size] + row.weight[link] + picked.gain[size + 1] <= floor:
        if size:
            remove_last(slot)
        return int(size - 1)

    new = row.transmission[link]
    picked.untried[size] = untried & (untried - 1)  # without its lowest bit
    picked.dominated[size] = dominated(row, chosen.receiver[:depth], receiver, link)
    busy_as = slot.end_at[table.channel[new], table.tx[table.link[new]]]
    if busy_as >= 0:
        picked.dominated[size] = picked.dominated[busy_as // 2] = 0
    elif try_add(slot, new, False):
        slack = picked.slack[size] - extra_deficit(row, deficits, receiver, link)
        picked.transmission[size], picked.slack[size + 1] = new, slack
        picked.weight[size + 1] = picked.weight[size] + row.weight[link]
        following = chosen.receiver[min(size + 1, depth - 1)]
        picked.untried[size + 1] = within_slack(deficits, following, slack)
        picked.dominated[size + 1] = 0
    return int(slot.size[0])


@inner
def _is_done(chosen: _Chosen, depth: int, floor: int) -> bool:
    """Whether no further candidate of `depth` can lead to a set above `floor`."""
    tried = chosen.tried[depth]
    if tried == chosen.listed[depth]:
        return True
    gain = min(chosen.gain[depth], chosen.doll[chosen.candidates[depth, tried]])
    return bool(chosen.most[depth] + gain <= floor)


@kernel(MINISLOT, *_new_state(MINISLOT, INTS, INTS), 0, 0)
def _explore(
    slot: Minislot, row: Receivers, chosen: _Chosen, picked: _Picked, floor: int, work: int
) -> int:
    """Go on to the next set above `floor` that holds the first candidate of depth 0."""
    depth, choosing, outcome = chosen.at[_DEPTH], chosen.at[_CHOOSING], PAUSED
    activate(slot, picked.transmission[: chosen.at[_PICKED]])
    pause_at = slot.work[0] + work
    while slot.work[0] < pause_at and outcome == PAUSED:
        extend = False  # whether the sets with just the chosen receivers are done with
        if choosing != _RECEIVER:
            to_beat = floor if choosing == _HEAVY_LINKS else -1
            size = _pick(slot, row, chosen, picked, depth, to_beat)
            if choosing == _HEAVY_LINKS:
                extend = size < 0
                if size == depth:
                    outcome = FOUND
            elif size == depth:
                choosing = _RECEIVER
            elif size < 0:  # no links fit, so no further receiver can help
                depth, choosing = depth - 1, _RECEIVER
        elif depth == 0 and (chosen.tried[0] or _is_done(chosen, 0, floor)):
            outcome = FINISHED
        elif _is_done(chosen, depth, floor):
            depth -= 1
        elif _choose(row, chosen, depth):
            depth += 1
            slot.work[0] += 10 + 3 * depth + len(row.room)
            extend = chosen.most[depth] <= floor
            if not extend:
                _begin_picking(slot, row, chosen, picked, depth)
                choosing = _HEAVY_LINKS
        if extend:
            _list_candidates(slot, row, chosen, depth, floor)
            choosing = _RECEIVER
            if depth > _COUNT_SUFFICES and not _is_done(chosen, depth, floor):
                _begin_picking(slot, row, chosen, picked, depth)
                choosing = _ANY_LINKS
    chosen.at[_DEPTH], chosen.at[_CHOOSING] = depth, choosing
    chosen.at[_PICKED] = 0 if choosing == _RECEIVER else slot.size[0]
    return outcome
