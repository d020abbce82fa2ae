"""Handing out minislots fairly: always to the least satisfied station that can take one."""

import heapq
from collections.abc import Callable

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.problem import Cover, Problem, capacities


def fill(demand: Ints, start: Ints, take: Callable[[int], bool]) -> Ints:
    """Raise the allocation `start` until `take(station)` refuses every station that is short.

    `take` books one more minislot if there is room. A station that is refused is not asked again.
    Ties go to the first in the file; `ratios` says why float keys are exact.
    """
    wanted, got = demand.tolist(), start.tolist()
    waiting = [(got[i] / wanted[i], i) for i in np.flatnonzero(start < demand).tolist()]
    heapq.heapify(waiting)
    while waiting:
        _, station = heapq.heappop(waiting)
        if take(station):
            got[station] += 1
            if got[station] < wanted[station]:
                heapq.heappush(waiting, (got[station] / wanted[station], station))
    return ints(got)


def fill_links(problem: Problem, cover: Cover) -> Ints:
    """The allocation that is best in both minimum ratio and throughput for these link sets."""
    capacity = capacities(cover, len(problem.parent))
    # Filling from zero would pass through the needs of the best ratio, so start there.
    ratio = ratios.highest(problem.demand, lambda r: bool((problem.loads_at(r) <= capacity).all()))
    start = ratios.needs(problem.demand, ratio)
    room = (capacity - problem.loads(start)).tolist()

    def take(station: int) -> bool:
        if not room[station] or not all(room[link] for link in problem.route(station)):
            return False
        for link in problem.route(station):
            room[link] -= 1
        return True

    return fill(problem.demand, start, take)


def fill_nodes(problem: Problem, start: Ints) -> Ints:
    """Raise `start` as far as primary interference allows: no node is busy beyond the subframe."""
    room = (problem.minislots - problem.busy(problem.loads(start))).tolist()

    def take(station: int) -> bool:
        relays, gateway = problem.route(station)[1:], problem.graph.gateway
        if not room[station] or not room[gateway] or any(room[relay] < 2 for relay in relays):
            return False
        for node in (station, *relays, *relays, gateway):  # a relay receives and then sends
            room[node] -= 1
        return True

    return fill(problem.demand, start, take)
