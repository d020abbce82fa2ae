"""An order of a schedule's minislots in which more of its traffic arrives within the subframe."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.plan import Schedule
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import FLOATS, INTS, inner, kernel, never_run_uncompiled
from itcp_opt.scheduling.order.flow import (
    SETS,
    Sets,
    Timeline,
    arriving,
    in_frame,
    send,
    timeline_of,
)
from itcp_opt.scheduling.problem import Problem

_MOST_BLOCKS = 1024  # of equal minislots, unless there are more sets: a block is moved as one
_WORK = 80_000_000  # links looked at, in the greedy order and again in the moves
_WORK_PER_CALL = 4_000_000
_ALL = 1 - 1e-12  # of the traffic, but for the error of floats


class _Greedy(NamedTuple):
    """The state of the greedy order."""

    held: Floats  #: by node
    due: Floats  #: by node: what it has yet to send
    left: Ints  #: by set: its minislots that have no place yet
    waiting: Ints  #: after the first `done[0]`, the sets that have any left
    done: Ints
    longest: int  #: the minislots of a block
    window: int  #: how many of the waiting sets are tried


def quickly_ordered(problem: Problem, schedule: Schedule, deadline: Deadline) -> Schedule:
    """The schedule in a greedy order, or the same object if that gains nothing. It is unchecked."""
    return ordered(problem, schedule, None, deadline)


def ordered(problem: Problem, schedule: Schedule, seed: int | None, deadline: Deadline) -> Schedule:
    """As `quickly_ordered`, but given a seed it goes on with a local search."""
    links = sum(len(entry.links) for entry in schedule.entries)
    deadline = deadline.extended(deadline.grace - budget.finishing(links, 0))  # for the checker
    if schedule.in_frame in (None, 1) or deadline.expired:
        return schedule
    timeline = timeline_of(problem, schedule)
    if (blocks := _greedy_order(timeline, _traffic(problem, timeline), deadline)) is None:
        return schedule
    which, lasts = blocks
    if seed is not None:
        _improve(timeline, which, lasts, seed, deadline)
    if arriving(timeline, which, lasts) <= arriving(timeline, timeline.which, timeline.lasts):
        return schedule

    starts = np.flatnonzero(np.diff(which, prepend=-1))
    runs = zip(which[starts].tolist(), np.add.reduceat(lasts, starts).tolist(), strict=True)
    entries = [replace(timeline.samples[number], minislots=minislots) for number, minislots in runs]
    if problem.direction == "downlink":
        entries.reverse()
    schedule = replace(schedule, entries=tuple(entries))
    return replace(schedule, in_frame=in_frame(problem, schedule))


def _traffic(problem: Problem, timeline: Timeline) -> Floats:
    """By node, all that it must send. A gateway sends nothing."""
    due = timeline.start.tolist()
    for station in reversed(problem.top_down):
        due[problem.parents[station]] += due[station]
    return np.where(problem.parent < 0, 0, due)


def _greedy_order(timeline: Timeline, due: Floats, deadline: Deadline) -> tuple[Ints, Ints] | None:
    """The set and the length of each block, if there is time. Idle minislots are dropped.

    Next comes a block of the set that costs least. Of very many sets, only the next few are tried.
    """
    sizes = np.diff(timeline.sets.first)
    left = ints(np.bincount(timeline.which, timeline.lasts, len(sizes)))
    left[sizes == 0] = 0
    waiting = np.flatnonzero(left)
    if len(waiting) < 2:
        return None
    longest = math.ceil(left.sum() / _MOST_BLOCKS)
    which, lasts = np.zeros((2, np.sum(-(-left // longest))), np.int64)
    mean_size = sizes[waiting].mean()
    window = min(len(waiting), math.ceil(_WORK / (len(which) * mean_size)))
    per_call = math.ceil(_WORK_PER_CALL / (window * mean_size))
    state = _Greedy(timeline.start.copy(), due, left, waiting, ints([0]), longest, window)
    for begin in range(0, len(which), per_call):
        if deadline.expired:
            return None
        places = slice(begin, begin + per_call)
        _choose(state, timeline.sets, which[places], lasts[places])
    return which, lasts


def _improve(timeline: Timeline, which: Ints, lasts: Ints, seed: int, deadline: Deadline) -> None:
    """Move single blocks to random places, and keep each move that loses nothing."""
    random, enough = np.random.default_rng(seed), _ALL * timeline.start.sum()
    work = np.diff(timeline.sets.first)[which].sum() + len(timeline.start)  # of one move
    per_call = max(1, _WORK_PER_CALL // work)
    gateways, held = ints(timeline.gateways), timeline.start.copy()
    for _ in range(_WORK // (work * per_call)):
        if deadline.expired or arriving(timeline, which, lasts) >= enough:
            return
        never_run_uncompiled()  # a small network just gets more moves
        moves = random.integers(len(which), size=2 * per_call)
        _try_moves(timeline.sets, which, lasts, moves, timeline.start, gateways, held)


@inner
def _in_hand(node: int, held: Floats, due: Floats) -> float:
    """The share of what a node has yet to send that it holds."""
    return float(held[node] / due[node]) if due[node] > held[node] else 1.0


@inner
def _cost(sets: Sets, number: int, minislots: int, held: Floats, due: Floats) -> float:
    """For each minislot of a block: what its links would fail to send, less their back pressure.

    That favours links from a node that has its traffic in hand to one that still waits for it.
    """
    cost = 0.0
    for link in range(sets.first[number], sets.first[number + 1]):
        child, parent = sets.sender[link], sets.receiver[link]
        wanted = min(sets.rate[link] * minislots, due[child])
        sent = min(wanted, held[child])
        pressure = _in_hand(child, held, due) - _in_hand(parent, held, due)
        cost += wanted - sent - sent * pressure
    return cost / minislots


@kernel(_Greedy(FLOATS, FLOATS, INTS, INTS, INTS, 0, 0), SETS, INTS, INTS)
def _choose(state: _Greedy, sets: Sets, which: Ints, lasts: Ints) -> None:
    """Write the next blocks to `which` and `lasts`."""
    held, due, left = state.held, state.due, state.left
    for place in range(len(which)):
        tried = state.waiting[state.done[0] : state.done[0] + state.window]
        best, least = 0, np.inf
        for i in range(len(tried)):
            cost = _cost(sets, tried[i], min(left[tried[i]], state.longest), held, due)
            if cost < least:
                best, least = i, cost
        number = which[place] = tried[best]
        lasts[place] = min(left[number], state.longest)
        left[number] -= lasts[place]
        if not left[number]:
            for i in range(best, 0, -1):
                tried[i] = tried[i - 1]
            state.done[0] += 1
        for link in range(sets.first[number], sets.first[number + 1]):
            child = sets.sender[link]
            due[child] -= min(held[child], sets.rate[link] * lasts[place])
        send(sets, number, lasts[place], held)


@inner
def _move(which: Ints, lasts: Ints, source: int, target: int) -> None:
    number, minislots, step = which[source], lasts[source], 1 if target > source else -1
    for place in range(source, target, step):
        which[place], lasts[place] = which[place + step], lasts[place + step]
    which[target], lasts[target] = number, minislots


@inner
def _arriving(
    sets: Sets, which: Ints, lasts: Ints, start: Floats, gateways: Ints, held: Floats
) -> float:
    """As `arriving`, but with each block as one step, which counts too little with relays."""
    for node in range(len(held)):
        held[node] = start[node]
    for place in range(len(which)):
        send(sets, which[place], lasts[place], held)
    arrived = 0.0
    for gateway in gateways:
        arrived += held[gateway]
    return arrived


@kernel(SETS, INTS, INTS, INTS, FLOATS, INTS, FLOATS)
def _try_moves(
    sets: Sets, which: Ints, lasts: Ints, moves: Ints, start: Floats, gateways: Ints, held: Floats
) -> None:
    best = _arriving(sets, which, lasts, start, gateways, held)
    for move in range(0, len(moves), 2):
        _move(which, lasts, moves[move], moves[move + 1])
        arrived = _arriving(sets, which, lasts, start, gateways, held)
        if arrived >= best:
            best = arrived
        else:
            _move(which, lasts, moves[move + 1], moves[move])
