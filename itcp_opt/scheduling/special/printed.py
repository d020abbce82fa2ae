"""Algorithms 2 to 4 exactly as printed, faults included. See docs/errata.md."""

import heapq
from fractions import Fraction
from typing import TypeAlias

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Network, extensions
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.special.repaired import (
    lay_intervals,
    require_nulls_alone,
    require_special_case,
)

Shares: TypeAlias = dict[int, int]  #: minislots by station


def require_papers_model(network: Network) -> None:
    """Refuse a network that has more than the paper's special case."""
    require_nulls_alone(network)
    if beyond := extensions(network):
        raise Unsuitable(f"the paper does not cover {beyond[0]}. Use the scheduler special.")
    require_special_case(network)


def special_printed(problem: Problem, settings: Settings) -> Answer:
    """Algorithm 2 (Solve-Special-USP). It can miss the optimum, and can overrun the subframe.

    A finished subtree also leaves P, as the paper's text says; otherwise the loop need not end.
    """
    gateway, demand = problem.graph.gateways[0], problem.demand.tolist()
    allocation = [0] * len(demand)
    relays = (node for node, children in enumerate(problem.children) if children)
    free = dict.fromkeys(relays, problem.minislots)  # Step 1

    while any(demand):
        trials = {}
        for i in free:  # Step 2
            settings.deadline.check()
            below = {k: demand[k] for k in problem.descendants(i)}
            trials[i] = (
                _schedule_bs(below, free[i])
                if i == gateway
                else _schedule_ss(below | {i: demand[i]}, free[i], i)
            )
        bottleneck = min(trials, key=lambda i: trials[i][0])  # Step 3
        shares = trials[bottleneck][1]
        for link in problem.route(bottleneck):
            ancestor = problem.parents[link]
            free[ancestor] = max(0, free[ancestor] - sum(shares.values()))  # a relay needs twice
        for k, share in shares.items():
            allocation[k] += share
            demand[k] = 0
            free.pop(k, None)
    return Answer(lay_intervals(problem, ints(allocation), settings.deadline), ints(allocation))


def _schedule_bs(demand: Shares, free: int) -> tuple[Fraction, Shares]:
    """Algorithm 3 (Schedule-BS)."""
    total = sum(demand.values())
    if total <= free:  # Step 1
        return Fraction(1), demand
    shares = {k: free * q // total for k, q in demand.items()}  # Step 2
    left, neediest = free - sum(shares.values()), _by_satisfaction(shares, demand)
    while left:  # Step 3
        j = neediest[0][1]
        shares[j] += 1
        left -= 1
        heapq.heapreplace(neediest, (Fraction(shares[j], demand[j]), j))
    return neediest[0][0], shares


def _schedule_ss(demand: Shares, free: int, i: int) -> tuple[Fraction, Shares]:
    """Algorithm 4 (Schedule-SS)."""
    total = 2 * sum(demand.values()) - demand[i]
    if total <= free:  # Step 1
        return Fraction(1), demand
    shares = {k: free * q // total for k, q in demand.items()}  # Step 2
    left, neediest = free - 2 * sum(shares.values()) + shares[i], _by_satisfaction(shares, demand)
    while left > 1:  # Step 3
        j = neediest[0][1]
        shares[j] += 1
        left -= 1 if j == i else 2
        heapq.heapreplace(neediest, (Fraction(shares[j], demand[j]), j))
    if left and shares[i] < demand[i]:
        shares[i] += 1
    return _by_satisfaction(shares, demand)[0][0], shares


def _by_satisfaction(shares: Shares, demand: Shares) -> list[tuple[Fraction, int]]:
    heap = [(Fraction(shares[k], q), k) for k, q in demand.items() if q]
    heapq.heapify(heap)
    return heap
