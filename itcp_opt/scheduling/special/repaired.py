"""The special case, where DOFs suppress all secondary interference and only radios conflict."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from itcp_opt.core.errors import Unsuitable, quoted
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Network, graph_of
from itcp_opt.minislot.sets import Runs, capacities, cover_of, finishing_time
from itcp_opt.minislot.table import Medium
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_nodes
from itcp_opt.scheduling.problem import Answer, Problem, primary_bound
from itcp_opt.scheduling.turns import MANY_LINKS, first_plan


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
    """Refuse a network whose DOFs may not be enough for all secondary interference."""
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


def lay_intervals(problem: Problem, allocation: Ints, deadline: Deadline) -> Runs:
    """Link sets that carry an allocation, if only primary interference counts (König's theorem).

    The frame is a circle, and a node's child links follow its own link around it. The circle is as
    long as the busiest node needs, so an allocation that overloads a node overruns the subframe.

    Raises:
        OutOfTime: there would be no time to check so many link sets.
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
