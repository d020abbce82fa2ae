"""The special case, where DOFs suppress all secondary interference and only radios conflict.

`special_printed` is Algorithms 2 to 4 exactly as printed, faults included (see docs/errata.md), and
`special` is the same made optimal.
"""

import heapq
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

from itcp_opt.core.errors import Unsuitable, quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Network, extensions, graph_of
from itcp_opt.minislot.sets import Runs, capacities, cover_of, finishing_time
from itcp_opt.minislot.table import Medium
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_nodes
from itcp_opt.scheduling.problem import Answer, Problem, primary_bound
from itcp_opt.scheduling.turns import MANY_LINKS, first_plan

Shares: TypeAlias = dict[int, int]  #: minislots by station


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


def special(problem: Problem, settings: Settings) -> Answer:
    """Algorithms 2 to 4, repaired, and optimal.

    Every station starts from ⌈r·q⌉ for the best feasible r, not from ⌊γ·q⌋. A relay is charged
    twice for what it forwards, and an odd minislot is never forced on anyone. A link takes
    ⌈traffic / rate⌉ minislots and a wire none, and each gateway is the root of its own tree.
    """
    require_special_case(problem.network)
    return at_ratio(problem, primary_bound(problem).value, settings.deadline)


def at_ratio(problem: Problem, ratio: Fraction, deadline: Deadline) -> Answer:
    """A schedule for a minimum ratio, with the minislots beyond it handed out fairly.

    On a deep tree the intervals are too many to write down, and turns may do as well.
    """
    allocation, turns = fill_nodes(problem, ratio, deadline), None
    if len(problem.links) > MANY_LINKS:
        turns = Answer([*first_plan(problem, problem.slot, allocation, deadline).items()])
        if (capacities(problem.slot, turns.cover) >= problem.loads_at(ratio)).all():
            return turns
    try:
        return Answer(lay_intervals(problem, allocation, deadline), allocation)
    except OutOfTime:
        if turns is None:
            raise
        return turns


def special_case_dofs(network: Network) -> int:
    """The least K of the paper's special case: ⌈N_max / 2⌉ + 1."""
    return (int(graph_of(network).interference.degrees.max()) + 1) // 2 + 1


def in_special_case(network: Network) -> Network:
    """The network with the least K of the special case at every node."""
    nodes = [replace(node, dofs=None) if node.dofs else node for node in network.nodes]
    return replace(network, nodes=nodes, dofs=special_case_dofs(network))


def is_special_case(network: Network) -> bool:
    """Whether each node can null half its interferers, which is enough for any link set."""
    graph = graph_of(network)
    return bool((2 * (graph.dofs - 1) >= graph.interference.degrees).all())


def require_nulls_alone(network: Network) -> None:
    """The special case rests on nulls that remove all secondary interference."""
    if obstacle := Medium.of(graph_of(network)).beyond_nulls:
        raise Unsuitable(
            f"the special case does not apply {obstacle}, however large K is. Use the scheduler "
            "exact."
        )


def require_special_case(network: Network) -> None:
    require_nulls_alone(network)
    if not is_special_case(network):
        graph = graph_of(network)
        degrees = graph.interference.degrees
        node = int((degrees - 2 * graph.dofs).argmax())
        raise Unsuitable(
            f"the special case needs K >= {(degrees[node] + 1) // 2 + 1}, since node "
            f"{quoted(graph.ids[node])} has {degrees[node]} interferers; it has K = "
            f"{graph.dofs[node]}. Pass --dofs {special_case_dofs(network)}, or use the scheduler "
            "exact."
        )


def require_papers_model(network: Network) -> None:
    require_nulls_alone(network)
    if beyond := extensions(network):
        raise Unsuitable(f"the paper does not cover {beyond[0]}. Use the scheduler special.")
    require_special_case(network)


def lay_intervals(problem: Problem, allocation: Ints, deadline: Deadline) -> Runs:
    """Link sets that carry an allocation, if only primary interference counts (König's theorem).

    The frame is a circle, and a node's child links follow its own link around it. The circle is as
    long as the busiest node needs, so an allocation that overloads a node overruns the subframe.
    It raises OutOfTime if there would be no time to check so many link sets.
    """
    loads = problem.loads(allocation)
    circle, load = int(problem.busy(loads).max()), loads.tolist()
    free_from = [0] * len(load)
    switches: dict[int, list[int]] = defaultdict(list)  # moment: links that go on or off
    for link in filter(load.__getitem__, problem.top_down):
        start = free_from[problem.parents[link]]
        end = free_from[link] = free_from[problem.parents[link]] = (start + load[link]) % circle
        for moment in (start, end) if start < end else (start, circle, 0, end):
            switches[moment].append(link)

    runs, links, first = [], 0, problem.slot.table.first.tolist()
    active, deadline = set[int](), deadline.extended(budget.HEURISTIC_GRACE)
    for moment, following in pairwise(sorted(switches)):
        for link in switches[moment]:
            active ^= {link}
        runs.append((tuple(first[link] for link in sorted(active)), following - moment))
        links += len(active)
        if budget.finishing(links, 0) > deadline.remaining:
            raise OutOfTime
    if finishing_time(problem.slot, cover_of(runs)) > deadline.remaining:
        raise OutOfTime
    return runs
