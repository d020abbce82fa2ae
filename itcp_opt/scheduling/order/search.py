"""An order of a schedule's minislots in which more of its traffic arrives within the subframe."""

from dataclasses import replace

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.plan import Schedule
from itcp_opt.minislot.node_sets import INTS
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.scheduling.order.flow import (
    FLOATS,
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


def quickly_ordered(problem: Problem, schedule: Schedule, deadline: Deadline) -> Schedule:
    """The schedule in a greedy order, or the same object if that gains nothing. It is unchecked."""
    return ordered(problem, schedule, None, deadline)


def ordered(problem: Problem, schedule: Schedule, seed: int | None, deadline: Deadline) -> Schedule:
    """As `quickly_ordered`, but given a seed it goes on with a local search."""
    if schedule.in_frame is None:
        return schedule
    timeline = timeline_of(problem, schedule)
    before, enough = arriving(timeline, timeline.which, timeline.lasts), _ALL * timeline.start.sum()
    if before >= enough or len(timeline.samples) < 2:
        return schedule
    which, lasts = _blocks(timeline)
    _order_greedily(timeline, _traffic(problem, timeline), which, lasts, deadline)
    if seed is not None:
        _improve(timeline, which, lasts, seed, deadline)
    if arriving(timeline, which, lasts) <= before:
        return schedule

    starts = np.flatnonzero(np.diff(which, prepend=-1))
    runs = zip(which[starts].tolist(), np.add.reduceat(lasts, starts).tolist(), strict=True)
    entries = [replace(timeline.samples[number], minislots=minislots) for number, minislots in runs]
    if problem.direction == "downlink":
        entries.reverse()
    schedule = replace(schedule, entries=tuple(entries))
    return replace(schedule, in_frame=in_frame(problem, schedule))


def _blocks(timeline: Timeline) -> tuple[Ints, Ints]:
    """Each set's minislots cut into blocks of nearly equal length. Idle minislots are dropped."""
    totals = np.bincount(timeline.which, timeline.lasts, len(timeline.samples)).astype(np.int64)
    totals[np.diff(timeline.sets.first) == 0] = 0
    longest = max(1, -(-totals.sum() // _MOST_BLOCKS))
    counts = -(-totals // longest)
    which = np.arange(len(totals)).repeat(counts)
    rank = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    return which, (totals[which] + rank) // counts[which]


def _traffic(problem: Problem, timeline: Timeline) -> Floats:
    """By node, all that it must send. A gateway sends nothing."""
    due = timeline.start.tolist()
    for station in reversed(problem.top_down):
        due[problem.parents[station]] += due[station]
    return np.where(problem.parent < 0, 0, due)


def _order_greedily(
    timeline: Timeline, due: Floats, which: Ints, lasts: Ints, deadline: Deadline
) -> None:
    """Next take the block that costs least. In a large schedule, only the next few are tried."""
    held, links = timeline.start.copy(), _links_in(timeline, which)
    window = min(len(which), max(1, _WORK // links))
    per_call = max(1, _WORK_PER_CALL * len(which) // (links * window))
    for begin in range(0, len(which), per_call):
        if deadline.expired:
            return
        _choose(timeline.sets, which, lasts, begin, begin + per_call, window, held, due)


def _improve(timeline: Timeline, which: Ints, lasts: Ints, seed: int, deadline: Deadline) -> None:
    """Move single blocks to random places, and keep each move that loses nothing."""
    random, enough = np.random.default_rng(seed), _ALL * timeline.start.sum()
    work = _links_in(timeline, which) + len(timeline.start)  # of one move
    per_call, gateways, held = (
        max(1, _WORK_PER_CALL // work),
        ints(timeline.gateways),
        timeline.start.copy(),
    )
    for _ in range(_WORK // (work * per_call)):
        if deadline.expired or arriving(timeline, which, lasts) >= enough:
            return
        moves = random.integers(len(which), size=2 * per_call)
        _try_moves(timeline.sets, which, lasts, moves, timeline.start, gateways, held)


def _links_in(timeline: Timeline, which: Ints) -> int:
    return int(np.diff(timeline.sets.first)[which].sum())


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


@kernel(SETS, INTS, INTS, 0, 0, 0, FLOATS, FLOATS)
def _choose(
    sets: Sets,
    which: Ints,
    lasts: Ints,
    begin: int,
    end: int,
    window: int,
    held: Floats,
    due: Floats,
) -> None:
    """Fill the places from `begin` to `end`, each with the best of the next `window` blocks."""
    for place in range(begin, min(end, len(which))):
        best, least = place, np.inf
        for other in range(place, min(place + window, len(which))):
            cost = _cost(sets, which[other], lasts[other], held, due)
            if cost < least:
                best, least = other, cost
        _move(which, lasts, best, place)
        for link in range(sets.first[which[place]], sets.first[which[place] + 1]):
            child = sets.sender[link]
            due[child] -= min(held[child], sets.rate[link] * lasts[place])
        send(sets, which[place], lasts[place], held)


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
