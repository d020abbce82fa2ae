"""How much of a schedule's traffic arrives within its subframe.

Everything here speaks of the uplink. The downlink is the same with its minislots reversed. Amounts
are floats in the user's unit, which hold whole units exactly.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.plan import Entry, Schedule
from itcp_opt.runtime.compiled import FLOATS, INTS, inner, kernel
from itcp_opt.scheduling.problem import Problem

_MBPS_DIGITS = 6  # of a share in Mbit/s
_MOST_RELAYED = 100_000_000  # links × minislots of sets with relays; the checker takes a second


class Sets(NamedTuple):
    """Link sets in a row, each with the links nearest to a gateway first."""

    first: Ints  #: by set: its links are those from here up to the next set's
    relays: Ints  #: by set: 1 if a node both sends and receives in it
    sender: Ints  #: by link of a set
    receiver: Ints  #: by link of a set: where its traffic lands, after any wires
    rate: Floats  #: by link of a set: what it carries in a minislot


class Timeline(NamedTuple):
    """A schedule as amounts that move up a tree."""

    sets: Sets
    samples: Sequence[Entry]  #: by set: an entry that has it
    which: Ints  #: by entry, in the uplink's order of time: its set
    lasts: Ints  #: by entry likewise: its minislots
    start: Floats  #: by node: what it holds when the subframe begins
    gateways: Ints


SETS = Sets(INTS, INTS, INTS, INTS, FLOATS)


def in_frame(problem: Problem, schedule: Schedule) -> Fraction | None:
    """The share of the throughput that arrives in the subframe in which it starts.

    None if there is no throughput, or if it would take too long to count.
    """
    timeline = timeline_of(problem, schedule)
    relayed_links = np.diff(timeline.sets.first) * timeline.sets.relays  # by set
    if relayed_links[timeline.which] @ timeline.lasts > _MOST_RELAYED:
        return None
    arrives, total = arriving(timeline, timeline.which, timeline.lasts), float(timeline.start.sum())
    if not total:
        return None
    if problem.graph.unit is None:
        return Fraction(int(arrives), int(total))
    return round(Fraction(arrives / total), _MBPS_DIGITS)


def arriving(timeline: Timeline, which: Ints, lasts: Ints) -> float:
    """What the gateways hold after these sets, each for so many minislots."""
    held = timeline.start.copy()
    _play(held, timeline.sets, which, lasts)
    return float(held[timeline.gateways].sum())


def timeline_of(problem: Problem, schedule: Schedule) -> Timeline:
    """The arrays of a schedule whose links are those of the problem's tree."""
    uplink = problem.direction == "uplink"
    entries = schedule.entries if uplink else schedule.entries[::-1]
    keys = [id(entry.links) for entry in entries]  # the same object wherever a link set recurs
    samples = dict(zip(keys, entries, strict=True))
    numbers = {key: number for number, key in enumerate(samples)}

    landing, graph = _landings(problem), problem.graph
    own = [schedule.allocation.get(node, 0) for node in graph.ids]
    return Timeline(
        _sets(problem, list(samples.values()), landing),
        list(samples.values()),
        ints([numbers[key] for key in keys]),
        ints([entry.minislots for entry in entries]),
        np.bincount(landing, own, len(landing)).astype(float),
        graph.gateways,
    )


def _landings(problem: Problem) -> Ints:
    """By node, the highest that it reaches by wires alone, which take no time."""
    landing = list(range(len(problem.parent)))
    if wired := set(np.flatnonzero(problem.rate == WIRED).tolist()):
        for station in filter(wired.__contains__, problem.top_down):
            landing[station] = landing[problem.parents[station]]
    return ints(landing)


def _sets(problem: Problem, entries: Sequence[Entry], landing: Ints) -> Sets:
    index, child = problem.graph.index, 0 if problem.direction == "uplink" else 1
    sizes = ints([len(entry.links) for entry in entries])
    sender = ints([index[link[child]] for entry in entries for link in entry.links])
    receiver = landing[problem.parent[sender]]
    if any(entry.rates for entry in entries):
        rate = np.fromiter(chain.from_iterable(entry.rates for entry in entries), float)
    else:
        rate = _rates(problem)[sender]
    if problem.graph.unit is not None:  # a minislot is that share of the whole frame
        rate = rate / sum(problem.network.frame)

    first, relays = np.append(0, np.cumsum(sizes)), np.zeros(len(entries), np.int64)
    if problem.graph.radios.max() > 1 or problem.network.wired:
        owner, nodes = np.arange(len(entries)).repeat(sizes), len(landing)
        relays[owner[np.isin(owner * nodes + receiver, owner * nodes + sender)]] = 1
        top_first = np.lexsort((problem.depth[sender], owner))
        sender, receiver, rate = sender[top_first], receiver[top_first], rate[top_first]
    return Sets(first, relays, sender, receiver, rate)


def _rates(problem: Problem) -> Floats:
    """By link: its units in a minislot, or its Mbit/s."""
    if problem.graph.unit is None:
        return problem.rate.astype(float)
    index, parents, rates = problem.graph.index, problem.parents, np.zeros(len(problem.parent))
    for first, second, mbps in problem.network.capacities:
        for child, parent in ((index[first], index[second]), (index[second], index[first])):
            if parents[child] == parent:
                rates[child] = mbps
    return rates


@inner
def send(sets: Sets, number: int, minislots: int, held: Floats) -> float:
    """Let each link of a set send what it holds, for so many minislots, and return the sum.

    A parent sends before its child, so it passes on nothing that it gets in this same step.
    """
    moved = 0.0
    for link in range(sets.first[number], sets.first[number + 1]):
        amount = min(held[sets.sender[link]], sets.rate[link] * minislots)
        held[sets.sender[link]] -= amount
        held[sets.receiver[link]] += amount
        moved += amount
    return moved


@kernel(FLOATS, SETS, INTS, INTS)
def _play(held: Floats, sets: Sets, which: Ints, lasts: Ints) -> None:
    """Equal minislots are one step, unless a relay can pass on in one what it got in another."""
    for place in range(len(which)):
        if not sets.relays[which[place]]:
            send(sets, which[place], lasts[place], held)
            continue
        for _ in range(lasts[place]):
            if send(sets, which[place], 1, held) == 0:
                break
