"""From a method's answer by index to a schedule by id, with its nulls and its allocation."""

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Entry, Schedule
from itcp_opt.core.result import status_of
from itcp_opt.minislot.entries import as_entries
from itcp_opt.minislot.sets import Cover, count_nulls
from itcp_opt.minislot.slot import Minislot, sums_to_check
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.mbps import in_mbps, widened
from itcp_opt.scheduling.problem import Answer, Bound, Problem


def as_schedule(problem: Problem, answer: Answer, bound: Bound, deadline: Deadline) -> Schedule:
    """Complete an answer with what it left out, and name its nodes. It is not yet checked."""
    network, direction = problem.network, problem.direction
    entries = as_entries(problem.slot, problem.names, answer.runs, answer.nulls)
    if (shares := answer.allocation) is None:
        shares = fill_links(problem, answer.cover, deadline)
    return schedule_of(network, direction, entries, shares, widened(network, [direction], bound))


def schedule_of(
    network: Network, direction: Direction, entries: tuple[Entry, ...], shares: Ints, bound: Bound
) -> Schedule:
    """The figures of an allocation, in the user's unit, under a bound that is already `widened`."""
    graph = graph_of(network)
    allocation = dict(zip(graph.ids, shares.tolist(), strict=True))
    for gateway in network.gateways:
        del allocation[gateway]
    ratio = ratios.min_ratio(graph.demand[direction], shares)
    schedule = Schedule(
        status=status_of(ratio, bound.value),
        min_ratio=ratio,
        bound=bound.value,
        throughput=int(shares.sum()),
        allocation=allocation,
        entries=entries,
        certificate=bound.certificate,
        jain_index=jain_index(network.demands(direction), allocation),
    )
    return in_mbps(network, direction, schedule)


def finishing_time(slot: Minislot, cover: Cover) -> float:
    """The seconds to keep back for turning a cover into a checked schedule."""
    largest, links = max(cover, key=len, default=()), sum(map(len, cover))
    nulls = links * count_nulls(slot, largest) // max(1, len(largest))
    return budget.finishing(links, nulls, sum(sums_to_check(slot, len(one)) for one in cover))
