"""Handing out minislots fairly: always to the least satisfied station that can take one.

On a tie it goes to the station that it lifts highest, which is the one with the least demand, and
then to the first in the file.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED, steps_for
from itcp_opt.minislot.sets import Cover, capacities
from itcp_opt.minislot.slot import WORK_PER_CALL
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner, kernel
from itcp_opt.scheduling.problem import Problem

_UNLIMITED = 2**62


class _Room(NamedTuple):
    """The load that may be added, where one of it carries `rate` on a link."""

    rate: Ints
    link: Ints
    node: Ints
    total: Ints  #: one number, for all links together
    wire: Ints  #: by link, and in traffic

    def after(self, problem: Problem, allocation: Ints) -> "_Room":
        traffic, stations = problem.traffic(allocation), problem.parent >= 0
        loads = steps_for(traffic, self.rate)
        node = self.node - loads
        np.subtract.at(node, problem.parent[stations], loads[stations])
        total = self.total - loads.sum()
        return _Room(self.rate, self.link - loads, node, total, self.wire - traffic)


class _Tree(NamedTuple):
    """By station."""

    parent: Ints
    rate: Ints
    grain: Ints  #: what it is given at a time
    traffic: Ints
    closed: Ints  #: whether it was refused, or would be


def fill_links(problem: Problem, cover: Cover, deadline: Deadline) -> Ints:
    """The allocation that is best in both minimum ratio and throughput for these link sets."""
    room = _unlimited(problem)._replace(rate=problem.rate, link=capacities(problem.slot, cover))
    return _fill(problem, room, Fraction(1), deadline)


def fill_nodes(problem: Problem, ratio: Fraction, deadline: Deadline) -> Ints:
    """All that primary interference allows, given that the minimum can be `ratio` at most."""
    room = _unlimited(problem)._replace(node=problem.minislots * problem.slot.table.radios)
    return _fill(problem, room, ratio, deadline)


def fill_frame(problem: Problem, deadline: Deadline) -> Ints:
    """All that the subframe carries with one link at a time."""
    room = _unlimited(problem)._replace(total=ints([problem.minislots]))
    return _fill(problem, room, Fraction(1), deadline)


def _unlimited(problem: Problem) -> _Room:
    """Its load is in transmissions at the best rate."""
    by_node = np.full_like(problem.parent, _UNLIMITED)
    rate = problem.rate * problem.slot.table.best
    return _Room(rate, by_node, by_node, ints([_UNLIMITED]), problem.limit)


def _fill(problem: Problem, room: _Room, highest: Fraction, deadline: Deadline) -> Ints:
    """Leap to the highest ratio that all waiting stations can have, then go on one by one.

    The first leap settles the minimum ratio, so the deadline can only cost throughput.
    """
    demand, got = problem.demand, np.zeros_like(problem.demand)
    closed, waiting = np.zeros_like(demand), demand > 0
    while waiting.any():
        got = _leap(problem, room, got, demand * waiting, highest)
        queue = np.flatnonzero(waiting & (got < demand))
        queue = ints(queue[np.lexsort((demand[queue], got[queue] / demand[queue]))])
        tree = _Tree(problem.parent, room.rate, ratios.grain(demand), problem.traffic(got), closed)
        left = _one_by_one(tree, demand, got, room.after(problem, got), queue)
        waiting[:], highest = False, Fraction(1)
        if not deadline.extended(budget.FINISHING_GRACE).expired:
            waiting[queue[:left]] = True
    return got


def _leap(problem: Problem, room: _Room, got: Ints, demand: Ints, highest: Fraction) -> Ints:
    def raised(ratio: Fraction) -> Ints:
        return np.maximum(got, ratios.needs(demand, ratio))

    def fits(ratio: Fraction) -> bool:
        free = room.after(problem, raised(ratio))
        return bool(min(free.link.min(), free.node.min(), free.total[0], free.wire.min()) >= 0)

    return raised(ratios.highest(demand, fits, highest))


@inner
def _more_load(tree: _Tree, link: int, amount: int) -> int:
    """What so much more traffic adds to a link's load."""
    rate, traffic = tree.rate[link], tree.traffic[link]
    if rate <= 1:
        return 0 if rate == WIRED else amount
    return int((traffic + amount + rate - 1) // rate - (traffic + rate - 1) // rate)


@inner
def _take(tree: _Tree, free: _Room, station: int, amount: int) -> int:
    """Book traffic along a station's route. Returns the hops, negated if there is no room.

    A station that is refused is closed, and so is each relay that would be refused with it.
    """
    parent, closed = tree.parent, tree.closed
    node, hops, received, total = station, 0, 0, 0
    while parent[node] >= 0:
        above, sent = parent[node], _more_load(tree, node, amount)
        if closed[node] or free.link[node] < sent or free.node[node] < sent + received:
            break
        if free.wire[node] < amount or (parent[above] < 0 and free.node[above] < sent):
            break
        node, hops, received, total = above, hops + 1, sent, total + sent
    if parent[node] >= 0 or total > free.total[0]:
        closed[station] = 1
        while parent[node] >= 0 and station != node:
            closed[station], station = 1, parent[station]
        return -hops - 1
    while parent[station] >= 0:
        sent = _more_load(tree, station, amount)
        tree.traffic[station] += amount
        free.wire[station] -= amount
        free.link[station] -= sent
        free.node[station] -= sent
        station = parent[station]
        free.node[station] -= sent
    free.total[0] -= total
    return hops


@inner
def _comes_first(demand: Ints, got: Ints, one: int, other: int) -> bool:
    ahead = got[one] / demand[one] - got[other] / demand[other]
    if ahead:
        return bool(ahead < 0)
    return bool(demand[one] < demand[other] or (demand[one] == demand[other] and one < other))


@kernel(_Tree(INTS, INTS, INTS, INTS, INTS), INTS, INTS, _Room(*[INTS] * 5), INTS)
def _one_by_one(tree: _Tree, demand: Ints, got: Ints, free: _Room, heap: Ints) -> int:
    """Serve the top of the heap for one call's work. Returns how many stations are left in it."""
    size, work = len(heap), 0
    while size and work < WORK_PER_CALL:
        station = heap[0]
        amount = min(tree.grain[station], demand[station] - got[station])
        hops = _take(tree, free, station, amount)
        if hops > 0:
            got[station] += amount
        work += 20 + abs(hops)
        if hops < 0 or got[station] == demand[station]:
            size -= 1
            station = heap[size]
        place = 0
        while 2 * place + 1 < size:
            child = 2 * place + 1
            if child + 1 < size and _comes_first(demand, got, heap[child + 1], heap[child]):
                child += 1
            if _comes_first(demand, got, station, heap[child]):
                break
            heap[place], place = heap[child], child
        heap[place] = station
    return size
