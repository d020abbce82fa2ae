"""The share of a schedule's traffic that arrives within its subframe, and an order that raises it.

Everything here speaks of the uplink. The downlink is the same with its minislots reversed. Amounts
are floats in the user's unit, which hold whole units exactly. See models/order.md.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.plan import Entry, Schedule
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import FLOATS, INTS, inner, kernel, never_run_uncompiled
from itcp_opt.scheduling.problem import Problem

_MBPS_DIGITS = 6  # of a share in Mbit/s
_MOST_RELAYED = 100_000_000  # links × minislots of sets with relays; the checker takes a second
_MOST_BLOCKS = 1024  # of equal minislots, unless there are more sets: a block is moved as one
_MOST_ADDED = 200_000  # links in all entries, by the quick pass; more are slow to check and save
_WORK = 80_000_000  # links looked at, in the greedy order and again in the moves
_WORK_PER_CALL = 4_000_000
_ALL = 1 - 1e-12  # of the traffic, but for the error of floats


class _Flow(NamedTuple):
    """Amounts that move up a tree, and link sets with the links nearest to a gateway first."""

    start: Floats  #: by node: what it holds when the subframe begins
    held: Floats  #: scratch, by node: what it holds now
    gateways: Ints
    first: Ints  #: by set: its links are those from here up to the next set's
    relays: Ints  #: by set: 1 if a node both sends and receives in it
    sender: Ints  #: by link of a set
    receiver: Ints  #: by link of a set: where its traffic lands, after any wires
    rate: Floats  #: by link of a set: what it carries in a minislot


class _Greedy(NamedTuple):
    """The state of the greedy order."""

    due: Floats  #: by node: what it has yet to send
    left: Ints  #: by set: its minislots that have no place yet
    waiting: Ints  #: after the first `done[0]`, the sets that have any left
    done: Ints
    longest: int  #: the minislots of a block
    window: int  #: how many of the waiting sets are tried


_FLOW = _Flow(FLOATS, FLOATS, INTS, INTS, INTS, INTS, INTS, FLOATS)


def in_frame(problem: Problem, schedule: Schedule) -> Fraction | None:
    """The share of the throughput that arrives in the subframe in which it starts.

    None if there is no throughput, or if it would take too long to count.
    """
    samples, which, lasts = _timeline(problem, schedule)
    flow = _flow(problem, schedule, samples)
    relayed_links, total = np.diff(flow.first) * flow.relays, float(flow.start.sum())
    if not total or relayed_links[which] @ lasts > _MOST_RELAYED:
        return None
    arrives = _arriving(flow, which, lasts)
    if problem.graph.unit is None:
        return Fraction(int(arrives), int(total))
    return round(Fraction(arrives / total), _MBPS_DIGITS)


def _timeline(problem: Problem, schedule: Schedule) -> tuple[list[Entry], Ints, Ints]:
    """An entry for each link set; and in the uplink's order of time, which set lasts how long."""
    entries = schedule.entries if problem.direction == "uplink" else schedule.entries[::-1]
    keys = [id(entry.links) for entry in entries]  # the same object wherever a link set recurs
    samples = dict(zip(keys, entries, strict=True))
    numbers = {key: number for number, key in enumerate(samples)}
    which, lasts = ints([numbers[key] for key in keys]), ints([e.minislots for e in entries])
    return list(samples.values()), which, lasts


def _flow(problem: Problem, schedule: Schedule, entries: Sequence[Entry]) -> _Flow:
    graph, nodes = problem.graph, len(problem.parent)
    landing = np.arange(nodes)  # by node, the highest that it reaches by wires, which take no time
    if wired := set(np.flatnonzero(problem.rate == WIRED).tolist()):
        for station in filter(wired.__contains__, problem.top_down):
            landing[station] = landing[problem.parents[station]]
    own = [schedule.allocation.get(node, 0) for node in graph.ids]
    start = np.bincount(landing, own, nodes).astype(float)

    index, child = graph.index, 0 if problem.direction == "uplink" else 1
    sizes = ints([len(entry.links) for entry in entries])
    sender = ints([index[link[child]] for entry in entries for link in entry.links])
    receiver = ints(landing[problem.parent[sender]])
    if any(entry.rates for entry in entries):
        rate = np.fromiter(chain.from_iterable(entry.rates for entry in entries), float)
    else:
        rate = np.array(problem.stated_rate, float)[sender]
    if graph.unit is not None:  # a minislot is that share of the whole frame
        rate = rate / sum(problem.network.frame)

    first, relays = np.append(0, np.cumsum(sizes)), np.zeros(len(entries), np.int64)
    if graph.radios.max() > 1 or problem.network.wired:
        owner = np.arange(len(entries)).repeat(sizes)
        relays[owner[np.isin(owner * nodes + receiver, owner * nodes + sender)]] = 1
        top_first = np.lexsort((problem.depth[sender], owner))
        sender, receiver, rate = sender[top_first], receiver[top_first], rate[top_first]
    return _Flow(start, start.copy(), ints(graph.gateways), first, relays, sender, receiver, rate)


@inner
def _send(flow: _Flow, number: int, minislots: int) -> float:
    """Let each link of a set send what it holds, for so many minislots, and return the sum.

    A parent sends before its child, so it passes on nothing that it gets in this same step.
    """
    moved = 0.0
    for link in range(flow.first[number], flow.first[number + 1]):
        amount = min(flow.held[flow.sender[link]], flow.rate[link] * minislots)
        flow.held[flow.sender[link]] -= amount
        flow.held[flow.receiver[link]] += amount
        moved += amount
    return moved


@kernel(_FLOW, INTS, INTS)
def _arriving(flow: _Flow, which: Ints, lasts: Ints) -> float:
    """What the gateways hold after these sets, each for so many minislots.

    Equal minislots are one step, unless a relay can pass on in one what it got in another.
    """
    for node in range(len(flow.held)):
        flow.held[node] = flow.start[node]
    for place in range(len(which)):
        if not flow.relays[which[place]]:
            _send(flow, which[place], lasts[place])
            continue
        for _ in range(lasts[place]):
            if _send(flow, which[place], 1) == 0:
                break
    arrived = 0.0
    for gateway in flow.gateways:
        arrived += flow.held[gateway]
    return arrived


def ordered(problem: Problem, schedule: Schedule, seed: int | None, deadline: Deadline) -> Schedule:
    """The schedule in a greedy order, or the same object if that gains nothing. It is unchecked.

    Given a seed, it goes on with a local search.
    """
    links = sum(len(entry.links) for entry in schedule.entries)
    deadline = deadline.extended(deadline.grace - budget.finishing(links, 0))  # for the checker
    if schedule.in_frame in (None, 1) or deadline.expired:
        return schedule
    samples, which_before, lasts_before = _timeline(problem, schedule)
    flow = _flow(problem, schedule, samples)
    if (blocks := _greedy_order(problem, flow, which_before, lasts_before, deadline)) is None:
        return schedule
    which, lasts = blocks
    if seed is not None:
        _improve(flow, which, lasts, seed, deadline)
    if _arriving(flow, which, lasts) <= _arriving(flow, which_before, lasts_before):
        return schedule

    starts = np.flatnonzero(np.diff(which, prepend=-1))
    added = sum(len(samples[number].links) for number in which[starts].tolist()) - links
    if seed is None and added > _MOST_ADDED:
        return schedule
    runs = zip(which[starts].tolist(), np.add.reduceat(lasts, starts).tolist(), strict=True)
    entries = [replace(samples[number], minislots=minislots) for number, minislots in runs]
    if problem.direction == "downlink":
        entries.reverse()
    schedule = replace(schedule, entries=tuple(entries))
    return replace(schedule, in_frame=in_frame(problem, schedule))


def _greedy_order(
    problem: Problem, flow: _Flow, which: Ints, lasts: Ints, deadline: Deadline
) -> tuple[Ints, Ints] | None:
    """The set and the length of each block, if there is time. Idle minislots are dropped.

    Next comes a block of the set that costs least. Of very many sets, only the next few are tried.
    """
    sizes = np.diff(flow.first)
    left = ints(np.bincount(which, lasts, len(sizes)))
    left[sizes == 0] = 0
    waiting = np.flatnonzero(left)
    if len(waiting) < 2:
        return None
    longest = math.ceil(left.sum() / _MOST_BLOCKS)
    which, lasts = np.zeros((2, np.sum(-(-left // longest))), np.int64)
    mean_size = sizes[waiting].mean()
    window = min(len(waiting), math.ceil(_WORK / (len(which) * mean_size)))
    per_call = math.ceil(_WORK_PER_CALL / (window * mean_size))
    due = flow.start.tolist()
    for station in reversed(problem.top_down):
        due[problem.parents[station]] += due[station]
    state = _Greedy(np.where(problem.parent < 0, 0, due), left, waiting, ints([0]), longest, window)
    for begin in range(0, len(which), per_call):
        if deadline.expired:
            return None
        places = slice(begin, begin + per_call)
        _choose(state, flow, which[places], lasts[places])
    return which, lasts


def _improve(flow: _Flow, which: Ints, lasts: Ints, seed: int, deadline: Deadline) -> None:
    """Move single blocks to random places, and keep each move that loses nothing."""
    random, enough = np.random.default_rng(seed), _ALL * flow.start.sum()
    work = np.diff(flow.first)[which].sum() + len(flow.start)  # of one move
    per_call = max(1, _WORK_PER_CALL // work)
    by_blocks = flow._replace(relays=np.zeros_like(flow.relays))  # quicker, and counts no more
    for _ in range(_WORK // (work * per_call)):
        if deadline.expired or _arriving(flow, which, lasts) >= enough:
            return
        never_run_uncompiled()  # a small network just gets more moves
        moves = random.integers(len(which), size=2 * per_call)
        _try_moves(by_blocks, which, lasts, moves)


@inner
def _in_hand(node: int, held: Floats, due: Floats) -> float:
    """The share of what a node has yet to send that it holds."""
    return float(held[node] / due[node]) if due[node] > held[node] else 1.0


@inner
def _cost(flow: _Flow, number: int, minislots: int, due: Floats) -> float:
    """For each minislot of a block: what its links would fail to send, less their back pressure.

    That favours links from a node that has its traffic in hand to one that still waits for it.
    """
    cost, held = 0.0, flow.held
    for link in range(flow.first[number], flow.first[number + 1]):
        child, parent = flow.sender[link], flow.receiver[link]
        wanted = min(flow.rate[link] * minislots, due[child])
        sent = min(wanted, held[child])
        pressure = _in_hand(child, held, due) - _in_hand(parent, held, due)
        cost += wanted - sent - sent * pressure
    return cost / minislots


@kernel(_Greedy(FLOATS, INTS, INTS, INTS, 0, 0), _FLOW, INTS, INTS)
def _choose(state: _Greedy, flow: _Flow, which: Ints, lasts: Ints) -> None:
    """Write the next blocks to `which` and `lasts`."""
    held, due, left = flow.held, state.due, state.left
    for place in range(len(which)):
        tried = state.waiting[state.done[0] : state.done[0] + state.window]
        best, least = 0, np.inf
        for i in range(len(tried)):
            cost = _cost(flow, tried[i], min(left[tried[i]], state.longest), due)
            if cost < least:
                best, least = i, cost
        number = which[place] = tried[best]
        lasts[place] = min(left[number], state.longest)
        left[number] -= lasts[place]
        if not left[number]:
            for i in range(best, 0, -1):
                tried[i] = tried[i - 1]
            state.done[0] += 1
        for link in range(flow.first[number], flow.first[number + 1]):
            child = flow.sender[link]
            due[child] -= min(held[child], flow.rate[link] * lasts[place])
        _send(flow, number, lasts[place])


@inner
def _move(which: Ints, lasts: Ints, source: int, target: int) -> None:
    number, minislots, step = which[source], lasts[source], 1 if target > source else -1
    for place in range(source, target, step):
        which[place], lasts[place] = which[place + step], lasts[place + step]
    which[target], lasts[target] = number, minislots


@kernel(_FLOW, INTS, INTS, INTS)
def _try_moves(flow: _Flow, which: Ints, lasts: Ints, moves: Ints) -> None:
    best = _arriving(flow, which, lasts)
    for move in range(0, len(moves), 2):
        _move(which, lasts, moves[move], moves[move + 1])
        arrived = _arriving(flow, which, lasts)
        if arrived >= best:
            best = arrived
        else:
            _move(which, lasts, moves[move + 1], moves[move])
