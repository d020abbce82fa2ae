"""From a method's answer by index to a schedule by id, with its nulls and its allocation."""

from dataclasses import replace

from itcp_opt.core.plan import Schedule
from itcp_opt.minislot.entries import as_entries
from itcp_opt.minislot.sets import Cover, count_nulls
from itcp_opt.minislot.slot import Minislot, sums_to_check
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.mbps import schedule_of, widened
from itcp_opt.scheduling.problem import Answer, Bound, Problem


def as_schedule(problem: Problem, answer: Answer, bound: Bound, deadline: Deadline) -> Schedule:
    """Complete an answer with what it left out, and name its nodes. It is not yet checked."""
    network, direction = problem.network, problem.direction
    entries = as_entries(problem.slot, problem.names, answer.runs, answer.nulls)
    if (shares := answer.allocation) is None:
        shares = fill_links(problem, answer.cover, deadline)
    bound = widened(network, [direction], bound)
    schedule = schedule_of(network, direction, entries, shares, bound)
    return replace(schedule, cut_short=answer.cut_short, capacity_rows=answer.capacity_rows)


def finishing_time(slot: Minislot, cover: Cover) -> float:
    """The seconds to keep back for turning a cover into a checked schedule."""
    largest, links = max(cover, key=len, default=()), sum(map(len, cover))
    nulls = links * count_nulls(slot, largest) // max(1, len(largest))
    return budget.finishing(links, nulls, sum(sums_to_check(slot, len(one)) for one in cover))
