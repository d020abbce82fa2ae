"""An order of a schedule's minislots in which more of its traffic arrives within the subframe."""

from dataclasses import replace

import numpy as np

from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.plan import Schedule
from itcp_opt.minislot.node_sets import INTS
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.scheduling.order.flow import (
    FLOATS,
    SETS,
    Flow,
    Sets,
    arriving,
    flow_of,
    in_frame,
    send,
)
from itcp_opt.scheduling.problem import Problem

_MOST_BLOCKS = 1024  # of equal minislots, unless there are more sets: a block is moved as one
_WORK = 80_000_000  # links looked at, in the greedy order and again in the moves
_WORK_PER_CALL = 4_000_000
_ALL = 1 - 1e-12  # of the traffic, but for the error of floats


def ordered(problem: Problem, schedule: Schedule, seed: int, deadline: Deadline) -> Schedule:
    """The schedule with its minislots rearranged, unless that gains nothing. It is not checked."""
    flow = flow_of(problem, schedule)
    before, enough = arriving(flow, flow.which, flow.lasts), _ALL * flow.start.sum()
    if before >= enough:
        return schedule
    which, lasts = _blocks(flow)
    _order_greedily(flow, _traffic(problem, flow), which, lasts, deadline)
    _improve(flow, which, lasts, np.random.default_rng(seed), deadline)
    if arriving(flow, which, lasts) <= before:
        return schedule

    starts = np.flatnonzero(np.diff(which, prepend=-1))
    runs = zip(which[starts].tolist(), np.add.reduceat(lasts, starts).tolist(), strict=True)
    entries = [replace(flow.samples[number], minislots=minislots) for number, minislots in runs]
    if problem.direction == "downlink":
        entries.reverse()
    schedule = replace(schedule, entries=tuple(entries))
    return replace(schedule, in_frame=in_frame(problem, schedule))


def _blocks(flow: Flow) -> tuple[Ints, Ints]:
    """Each set's minislots cut into blocks of nearly equal length. Idle minislots are dropped."""
    totals = np.bincount(flow.which, flow.lasts, len(flow.samples)).astype(np.int64)
    totals[np.diff(flow.sets.first) == 0] = 0
    longest = max(1, -(-totals.sum() // _MOST_BLOCKS))
    counts = -(-totals // longest)
    which = np.arange(len(totals)).repeat(counts)
    rank = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    return which, (totals[which] + rank) // counts[which]


def _order_greedily(flow: Flow, due: Floats, which: Ints, lasts: Ints, deadline: Deadline) -> None:
    """Next take a block in which no link lacks traffic, or else the one that wastes least."""
    sets, held = flow.sets, flow.start.copy()
    minislots = np.bincount(which, lasts, len(flow.samples)).repeat(np.diff(sets.first))
    able = np.bincount(sets.sender, sets.rate * minislots, len(held)).astype(float)
    links = int(np.diff(sets.first)[which].sum())
    window = max(1, _WORK // max(1, links))
    per_call = max(1, _WORK_PER_CALL * len(which) // max(1, links * min(window, len(which))))
    for begin in range(0, len(which), per_call):
        if deadline.expired:
            return
        _choose(sets, which, lasts, begin, begin + per_call, window, held, due, able)


def _traffic(problem: Problem, flow: Flow) -> Floats:
    """By node, all that it must send."""
    due = flow.start.tolist()
    for station in reversed(problem.top_down):
        due[problem.parents[station]] += due[station]
    return np.array(due)


@inner
def _waste(
    sets: Sets, number: int, minislots: int, held: Floats, due: Floats, able: Floats
) -> float:
    """What a block would fail to send, weighed by how little room there is to make up for it."""
    waste = 0.0
    for link in range(sets.first[number], sets.first[number + 1]):
        node = sets.sender[link]
        missed = min(sets.rate[link] * minislots, due[node]) - held[node]
        if missed > 0:
            waste += missed * missed / (missed + max(0.0, able[node] - due[node]))
    return waste / minislots


@kernel(SETS, INTS, INTS, 0, 0, 0, FLOATS, FLOATS, FLOATS)
def _choose(
    sets: Sets,
    which: Ints,
    lasts: Ints,
    begin: int,
    end: int,
    window: int,
    held: Floats,
    due: Floats,
    able: Floats,
) -> None:
    """Fill the places from `begin` to `end`, each with the best of the next `window` blocks."""
    for place in range(begin, min(end, len(which))):
        best, least = place, np.inf
        for other in range(place, min(place + window, len(which))):
            waste = _waste(sets, which[other], lasts[other], held, due, able)
            if waste < least:
                best, least = other, waste
            if waste == 0:
                break
        _move(which, lasts, best, place)
        for link in range(sets.first[which[place]], sets.first[which[place] + 1]):
            node, room = sets.sender[link], sets.rate[link] * lasts[place]
            due[node] -= min(held[node], room)
            able[node] -= room
        send(sets, which[place], lasts[place], held)


def _improve(
    flow: Flow, which: Ints, lasts: Ints, random: np.random.Generator, deadline: Deadline
) -> None:
    """Move single blocks to random places, and keep each move that loses nothing."""
    links = int(np.diff(flow.sets.first)[which].sum()) + len(flow.start)
    per_call, enough = max(1, _WORK_PER_CALL // links), _ALL * flow.start.sum()
    gateways, held = flow.gateways.copy(), flow.start.copy()
    for _ in range(_WORK // (links * per_call)):
        if deadline.expired or len(which) < 2 or arriving(flow, which, lasts) >= enough:
            return
        moves = random.integers(len(which), size=2 * per_call)
        _try_moves(flow.sets, which, lasts, moves, flow.start, gateways, held)


@inner
def _move(which: Ints, lasts: Ints, source: int, target: int) -> None:
    number, minislots, step = which[source], lasts[source], 1 if target > source else -1
    for place in range(source, target, step):
        which[place], lasts[place] = which[place + step], lasts[place + step]
    which[target], lasts[target] = number, minislots


@inner
def _worth(
    sets: Sets, which: Ints, lasts: Ints, start: Floats, gateways: Ints, held: Floats
) -> float:
    for node in range(len(held)):
        held[node] = start[node]
    worth = 0.0
    for place in range(len(which)):
        worth += 0.1 * send(sets, which[place], lasts[place], held)
    for gateway in gateways:
        worth += held[gateway]
    return worth


@kernel(SETS, INTS, INTS, INTS, FLOATS, INTS, FLOATS)
def _try_moves(
    sets: Sets, which: Ints, lasts: Ints, moves: Ints, start: Floats, gateways: Ints, held: Floats
) -> None:
    best = _worth(sets, which, lasts, start, gateways, held)
    for move in range(0, len(moves), 2):
        _move(which, lasts, moves[move], moves[move + 1])
        worth = _worth(sets, which, lasts, start, gateways, held)
        if worth >= best:
            best = worth
        else:
            _move(which, lasts, moves[move + 1], moves[move])
