"""Exact pricing with adaptive rates: a branch and bound that chooses transmitters first.

What a receiver hears depends on who sends, and not on whom they send to. So a set of transmitters
fixes the rate of each of their links, and its *deficit*: the nulls that its receiver needs and
cannot form. Links are picked by a count of those, and only heavy ones are put to the whole rule.
"""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.minislot.heaviest.by_link import weight_of_first
from itcp_opt.minislot.heaviest.search import FINISHED, FOUND, PAUSED, UNSOLVED, Search
from itcp_opt.minislot.node_sets import interfering
from itcp_opt.minislot.pairs import ends_of
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import MINISLOT, Minislot, activate
from itcp_opt.minislot.table import Table, is_adaptive
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner, kernel

_MOST_NULLS = 16  # of a node; the count takes time and memory for each
_FIRST, _DEPTH, _PICKED = 0, 1, 2  # the places of `_Path.at`
_CHOOSING = -1  # in place of the number of links that are picked


class _Senders(NamedTuple):
    """A *sender* is a transmitter at one power, and its transmissions are its *options*."""

    transmission: Ints  #: by option
    receiver: Ints  #: by option
    rx_spare: Ints  #: by option: the nulls that its receiver can form
    worth: Ints  #: [option, n]: its weight while it keeps n levels
    tolerated: Floats  #: [option, level]: what it may hear; -1 for one above all that it can keep
    first: Ints  #: by sender: its options are those from here up to the next sender's
    spare: Ints  #: by sender: the nulls that it can form
    loud: Floats  #: [sender, option]: what the option hears; infinite if they share a node
    hits: Ints  #: [sender, option]: 1 if they need a null


class _Path(NamedTuple):
    """The state of the search. At depth d, it has chosen d senders."""

    at: Ints  #: the first sender, the depth, and how many links are picked
    alive: Ints  #: [depth, i]: a sender's options that still work, from its `first` to its `end`
    end: Ints  #: [depth, sender]
    heard: Floats  #: [depth, option]
    worth: Ints  #: [depth, option]
    deficit: Ints  #: [depth, option]; negative if nulls are to spare
    own: Ints  #: [depth, sender]: the worth of its heaviest option
    gain: Ints  #: [depth, sender]: the most that it and the later ones can add; at 0, the dolls
    most: Ints  #: [i, n]: what the chosen from the i-th on can weigh, with n nulls for deficits
    taken: Ints  #: by node: 1 if a picked link has it for a receiver
    sender: Ints  #: by depth: the one that was tried last
    weight: Ints  #: by depth: the most that links of the chosen senders weigh
    nulls: Ints  #: by depth: how many the chosen senders can form
    tried: Ints  #: by links picked: the place in `alive` that was tried last
    picked: Ints  #: by links picked: its transmission
    left: Ints  #: by links picked: the nulls that their deficits leave
    total: Ints  #: by links picked: their weight


def suits_transmitters(table: Table, transmissions: Ints) -> bool:
    """For one channel. Without nulls, or with few links at a node, the cliques of links do more."""
    if not is_adaptive(table) or len(table.sinr.bearing) or not 0 < table.spare.max() < _MOST_NULLS:
        return False
    links = len(np.unique(table.link[transmissions]))
    return 0 < 2 * len(np.unique(table.sinr.ends[transmissions, 0])) <= links


class ByTransmitter(Search):
    """The search for transmissions on one channel, with adaptive rates and without beams."""

    def __init__(
        self, slot: Minislot, transmissions: Ints, weights: Ints, deadline: Deadline, budget: float
    ) -> None:
        super().__init__(slot, len(transmissions), deadline, budget)
        self._row, self._weights = _senders_of(slot.table, transmissions, weights), weights
        self._path = _new_path(self._row)
        self.doll = self._path.gain[0]

    def begin(self, first: int) -> None:
        self._path.at[:], self._path.sender[0] = (first, 0, _CHOOSING), first - 1
        self._path.taken[:] = 0

    def explore(self, floor: int, work: int) -> int:
        return _explore(self.slot, self._row, self._path, self._weights, floor, work)

    def found(self) -> tuple[LinkSet, int]:
        size = self._path.at[_DEPTH]
        return tuple(sorted(self._path.picked[:size].tolist())), int(self._path.total[size])


def _senders_of(table: Table, transmissions: Ints, weights: Ints) -> _Senders:
    """A sender stands where its first transmission does, and has its heaviest option first."""
    sinr, ends = table.sinr, np.array(ends_of(table, transmissions))
    tx, rx = ends[::-1] if table.downward else ends
    names = tx * (table.power.max() + 1) + table.power[transmissions]
    _, places, name = np.unique(names, return_index=True, return_inverse=True)
    weight, top = weights[table.link[transmissions]], sinr.top[transmissions]
    order = np.lexsort((-weight * table.steps[top], places[name]))
    options, tx, rx, sender = transmissions[order], tx[order], rx[order], places[name][order]
    first = np.flatnonzero(np.diff(sender, prepend=-1))

    loud = sinr.power[np.ix_(sinr.ends[options[first], 0], sinr.ends[options, 1])]
    loud = loud * sinr.gain[options[first], None]
    loud[np.equal.outer(tx[first], tx) | np.equal.outer(tx[first], rx)] = np.inf
    is_other = np.not_equal.outer(sender[first], sender)
    kept = np.arange(len(table.steps)) <= top[order, None]
    tolerated = np.where(kept, TOLERANCE / sinr.scale[options], -1)
    return _Senders(
        transmission=ints(options),
        receiver=rx,
        rx_spare=table.spare[rx],
        worth=ints(np.outer(weight[order], [0, *table.steps])),
        tolerated=np.column_stack([tolerated, np.full(len(options), -1)]),
        first=ints([*first, len(options)]),
        spare=table.spare[tx[first]],
        loud=np.ascontiguousarray(np.where(is_other, loud, 0)),
        hits=ints(interfering(table.near, tx[first], rx) * is_other),
    )


def _new_path(row: _Senders) -> _Path:
    depths, options = len(row.spare) + 1, len(row.transmission)
    alive, worth, deficit = np.zeros((3, depths, options), np.int64)
    end, own, gain = np.zeros((3, depths, depths), np.int64)
    alive[0], deficit[0], end[0, :-1] = np.arange(options), -row.rx_spare, row.first[1:]
    own[0, :-1] = gain[0, :-1] = UNSOLVED
    most = np.zeros((depths, row.spare.sum() + 1), np.int64)
    taken, heard = np.zeros(row.receiver.max() + 1, np.int64), np.zeros((depths, options))
    by_depth = np.zeros((7, depths), np.int64)
    return _Path(
        ints([0, 0, 0]), alive, end, heard, worth, deficit, own, gain, most, taken, *by_depth
    )


@inner
def _hear(row: _Senders, path: _Path, depth: int, sender: int, work: Ints) -> int:
    """Bring a sender's options up to `depth`, and return the worth of the heaviest."""
    newest, end, own = path.sender[depth - 1], row.first[sender], 0
    for i in range(row.first[sender], path.end[depth - 1, sender]):
        option, levels = path.alive[depth - 1, i], 0
        heard = path.heard[depth - 1, option] + row.loud[newest, option]
        while heard <= row.tolerated[option, levels]:
            levels += 1
        path.heard[depth, option], path.worth[depth, option] = heard, row.worth[option, levels]
        path.deficit[depth, option] = path.deficit[depth - 1, option] + row.hits[newest, option]
        path.alive[depth, end], own = option, max(own, row.worth[option, levels])
        end += levels > 0
    work[0] += 1 + 2 * (path.end[depth - 1, sender] - row.first[sender])
    path.end[depth, sender], path.own[depth, sender] = end, own
    return own


@inner
def _may_exceed(row: _Senders, path: _Path, depth: int, needed: int, work: Ints) -> bool:
    """Whether so many chosen senders may weigh more. `most` is filled in as for a knapsack."""
    most, nulls, total = path.most, path.nulls[depth], 0
    for i in range(depth):
        total += _hear(row, path, depth, path.sender[i], work)
    if total <= needed:
        return False
    for n in range(nulls + 1):
        most[depth, n] = 0
    for i in range(depth - 1, -1, -1):
        sender, without_deficit = path.sender[i], 0
        for n in range(nulls + 1):
            most[i, n] = -UNSOLVED
        for place in range(row.first[sender], path.end[depth, sender]):
            option = path.alive[depth, place]
            worth, deficit = path.worth[depth, option], max(path.deficit[depth, option], 0)
            if worth > without_deficit:
                for n in range(deficit, nulls + 1):
                    most[i, n] = max(most[i, n], worth + most[i + 1, n - deficit])
                without_deficit = without_deficit if deficit else worth
    work[0] += depth * nulls
    return bool(most[0, nulls] > max(needed, 0))


@inner
def _pick(row: _Senders, path: _Path, depth: int, size: int, to_beat: int) -> int:
    """From so many picked links, one more or one fewer. A set of them must exceed `to_beat`."""
    while size < depth and path.tried[size] + 1 < path.end[depth, path.sender[size]]:
        path.tried[size] += 1
        option = path.alive[depth, path.tried[size]]
        total = path.total[size] + path.worth[depth, option]
        left = path.left[size] - max(path.deficit[depth, option], 0)
        is_free = left >= 0 and not path.taken[row.receiver[option]]
        if is_free and total + path.most[size + 1, left] > to_beat:
            path.total[size + 1], path.left[size + 1] = total, left
            path.picked[size], path.taken[row.receiver[option]] = row.transmission[option], 1
            path.tried[size + 1] = row.first[path.sender[size + 1]] - 1
            return size + 1
    if size:
        path.taken[row.receiver[path.alive[depth, path.tried[size - 1]]]] = 0
    return size - 1


@inner
def _bound_gains(row: _Senders, path: _Path, depth: int, floor: int, work: Ints) -> None:
    """For the senders that may follow, unless the gains of the depth above rule them out."""
    following = path.sender[depth] + 1
    path.gain[depth, following] = path.gain[depth - 1, following]
    if path.weight[depth] + path.gain[depth, following] > floor:
        for sender in range(len(row.spare) - 1, following - 1, -1):
            gain = _hear(row, path, depth, sender, work) + path.gain[depth, sender + 1]
            path.gain[depth, sender] = min(gain, path.gain[depth - 1, sender])


_TABLE, _FLOAT_TABLE = np.zeros((1, 1), np.int64), np.zeros((1, 1))
_ROW = _Senders(INTS, INTS, INTS, _TABLE, _FLOAT_TABLE, ints([0, 1]), INTS, _FLOAT_TABLE, _TABLE)


@kernel(MINISLOT, _ROW, _new_path(_ROW), INTS, 0, 0)
def _explore(
    slot: Minislot, row: _Senders, path: _Path, weights: Ints, floor: int, work: int
) -> int:
    """Go on to the next set above `floor` that holds the first sender."""
    depth, size, outcome = path.at[_DEPTH], path.at[_PICKED], PAUSED
    pause_at = slot.work[0] + work
    while slot.work[0] < pause_at and outcome == PAUSED:
        following, weight = path.sender[depth] + 1, path.weight[depth]
        slot.work[0] += 3
        if size != _CHOOSING:  # for the sets above the floor, and for the weight to go on from
            to_beat = max(floor - path.gain[depth - 1, following], weight, 0)
            size = _pick(row, path, depth, size, min(floor, to_beat))
            if size == _CHOOSING:
                _bound_gains(row, path, depth, floor, slot.work)
            elif size == depth and path.total[size] <= floor:
                path.weight[depth] = path.total[size]
            elif size == depth and activate(slot, path.picked[:size]) == size:
                path.total[size] = weight_of_first(slot, weights, size)
                path.weight[depth] = max(weight, path.total[size])
                outcome = FOUND if path.total[size] > floor else PAUSED
        elif depth == 0 and following > path.at[_FIRST]:
            outcome = FINISHED
        elif depth and (
            following == len(row.spare) or weight + path.gain[depth, following] <= floor
        ):
            depth -= 1
        else:
            path.sender[depth] = path.sender[depth + 1] = following
            path.nulls[depth + 1] = path.left[0] = path.nulls[depth] + row.spare[following]
            needed = floor - path.gain[depth, following + 1]
            is_hopeful = weight + path.own[depth, following] > needed
            if is_hopeful and _may_exceed(row, path, depth + 1, needed, slot.work):
                depth, size, path.tried[0] = depth + 1, 0, row.first[path.sender[0]] - 1
                path.weight[depth] = -UNSOLVED
    path.at[_DEPTH], path.at[_PICKED] = depth, size
    return outcome
