"""The special case, where DOFs suppress all secondary interference and only radios conflict."""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import pairwise

from itcp_opt.core.errors import Unsuitable, quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Network, graph_of
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.bounds import primary_bound
from itcp_opt.scheduling.fill import fill_nodes
from itcp_opt.scheduling.problem import Answer, Cover, Problem
from itcp_opt.solvers.settings import Settings


def special(problem: Problem, settings: Settings) -> Answer:
    """Algorithms 2 to 4, repaired, and optimal.

    Every station starts from ⌈r·q⌉ for the best feasible r, not from ⌊γ·q⌋. A relay is charged
    twice for what it forwards, and an odd minislot is never forced on anyone.
    """
    require_special_case(problem.network)
    return _at_ratio(problem, primary_bound(problem).value)


def completed(problem: Problem, shares: dict[int, int]) -> Answer:
    """A solver's minimum ratio, with the minislots beyond it handed out fairly."""
    found = ints([shares.get(i, 0) for i in range(len(problem.parent))])
    return _at_ratio(problem, ratios.min_ratio(problem.demand, found))


def _at_ratio(problem: Problem, ratio: Fraction) -> Answer:
    allocation = fill_nodes(problem, ratios.needs(problem.demand, ratio))
    return Answer(lay_intervals(problem, allocation), allocation)


def special_case_dofs(network: Network) -> int:
    """The least K of the paper's special case: ⌈N_max / 2⌉ + 1."""
    return (int(graph_of(network).interference.degrees.max()) + 1) // 2 + 1


def require_special_case(network: Network) -> None:
    """Refuse a network whose DOFs may not be enough for all secondary interference."""
    if network.dofs < (needed := special_case_dofs(network)):
        graph = graph_of(network)
        degrees = graph.interference.degrees
        raise Unsuitable(
            f"the special case needs K >= {needed}, since node "
            f"{quoted(graph.ids[degrees.argmax()])} has {degrees.max()} interferers; this network "
            f"has K = {network.dofs}. Pass --dofs {needed}, or use the scheduler exact."
        )


def lay_intervals(problem: Problem, allocation: Ints) -> Cover:
    """Link sets that carry an allocation, if only primary interference counts (König's theorem).

    The frame is a circle, and a node's child links follow its own link around it. The circle is as
    long as the busiest node needs, so an allocation that overloads a node overruns the subframe.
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

    cover: Cover = Counter()
    active: set[int] = set()
    for moment, following in pairwise(sorted(switches)):
        for link in switches[moment]:
            active ^= {link}
        if active:
            cover[tuple(sorted(active))] += following - moment
    return cover
