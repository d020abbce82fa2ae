"""From a method's answer by index to a schedule by id, with its nulls and its allocation."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import ints
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Pair
from itcp_opt.core.plan import Entry, Schedule
from itcp_opt.core.result import status_of
from itcp_opt.dof.incremental import Minislot, count_nulls, minislot_for, nulls_for
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.mbps import in_mbps, widened
from itcp_opt.scheduling.problem import Answer, Bound, Cover, Problem


def as_schedule(problem: Problem, answer: Answer, bound: Bound, deadline: Deadline) -> Schedule:
    """Complete an answer with what it left out, and name its nodes. It is not yet checked."""
    ids = problem.graph.ids
    entries = as_entries(tree_minislot(problem), answer, ids, link_names(problem))
    if (shares := answer.allocation) is None:
        shares = fill_links(problem, answer.cover, deadline)
    allocation = dict(zip(ids, shares.tolist(), strict=True))
    for gateway in problem.network.gateways:
        del allocation[gateway]
    network, direction = problem.network, problem.direction
    ratio, bound = ratios.min_ratio(problem.demand, shares), widened(network, [direction], bound)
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


def as_entries(
    slot: Minislot, answer: Answer, ids: Sequence[str], pairs: Sequence[Pair]
) -> tuple[Entry, ...]:
    """An answer's link sets by id, with their nulls."""
    link_sets = list(dict.fromkeys(links for links, _ in answer.runs))
    if answer.nulls is None:
        rows, ends = nulls_for(slot, link_sets)
    else:
        rows = ints([null for links in link_sets for null in answer.nulls.get(links, ())])
        ends = list(accumulate(len(answer.nulls.get(links, ())) for links in link_sets))
    names = iter(np.array(ids, object)[rows.ravel()].tolist())
    nulls = tuple(zip(names, names, strict=True))
    named = {
        links: (tuple([pairs[link] for link in links]), nulls[start:end])
        for links, start, end in zip(link_sets, [0, *ends], ends, strict=False)
    }
    entries = {run: Entry(run[1], *named[run[0]]) for run in dict.fromkeys(answer.runs)}
    return tuple(map(entries.__getitem__, answer.runs))


def tree_minislot(problem: Problem) -> Minislot:
    """An empty minislot for the links of the tree. A gateway's entry is never used."""
    nodes = ints(np.arange(len(problem.parent)))
    receivers = np.where(problem.parent < 0, nodes, problem.parent)
    graph = problem.graph
    return minislot_for(nodes, receivers, graph.interference, graph.dofs, problem.sinr)


def finishing_time(slot: Minislot, cover: Cover) -> float:
    """The seconds to keep back for turning a cover into a checked schedule."""
    largest, links = max(cover, key=len, default=()), sum(map(len, cover))
    return budget.finishing(links, links * count_nulls(slot, ints(largest)) // max(1, len(largest)))


def link_names(problem: Problem) -> list[Pair]:
    """By link, its (transmitter, receiver) in the problem's direction."""
    ids = problem.graph.ids
    upward = [(ids[child], ids[parent]) for child, parent in enumerate(problem.parents)]
    return upward if problem.direction == "uplink" else [(rx, tx) for tx, rx in upward]
