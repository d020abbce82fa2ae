"""From a scheduler's answer to a schedule that has passed the checker."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from itcp_opt.core.certificate import Scope
from itcp_opt.core.errors import CheckError
from itcp_opt.core.plan import Schedule
from itcp_opt.core.status import Status, status_of
from itcp_opt.core.trace import trace_of
from itcp_opt.minislot.entries import as_entries
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import Deadline, Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.order import in_frame
from itcp_opt.scheduling.problem import Answer, Bound, Problem, primary_bound, tightest
from itcp_opt.scheduling.units import schedule_of, widened
from itcp_opt.solvers.model import Solved
from itcp_opt.verify.schedule import schedule_faults

Scheduler: TypeAlias = Callable[[Problem, Settings], Answer]


@dataclass(frozen=True)
class ScheduleRun:
    """A checked answer. If time ran out with nothing, the schedule is empty and "unknown"."""

    status: Status
    runtime: float
    schedule: Schedule | None  #: None if it is "invalid", or has `no_value`
    faults: tuple[str, ...] = ()
    solved: Solved | None = None  #: if a formulation made it
    no_value: str | None = None  #: why it has no allocation that its objective allows


def run_scheduler(
    scheduler: Scheduler,
    problem: Problem,
    settings: Settings,
    joint_bound: Bound | None = None,
    scope: Scope = "tree",
    started: float | None = None,
) -> ScheduleRun:
    """Run a loaded scheduler and check its answer. The run time includes the check.

    The schedule's bound holds for its tree, unless a `joint_bound` for a wider `scope` is given.
    If the work for it `started` earlier, its time runs from then.
    """
    started = clock.now() if started is None else started
    try:
        answer = scheduler(problem, settings.less(budget.checking(len(problem.parent))))
        answered = bool(answer.runs) or not (answer.cut_short or settings.deadline.expired)
        if answer.solved:
            answered, started = answer.solved.answer is not None, started + answer.solved.aside
    except Unfinished:
        answer, answered = Answer(()), False
    except CheckError as error:
        return ScheduleRun("invalid", clock.now() - started, None, (str(error),))
    if answer.solved and (fault := answer.solved.fault):
        return ScheduleRun("invalid", clock.now() - started, None, (str(fault),), answer.solved)

    bound = joint_bound or tightest(primary_bound(problem), answer.bound)
    schedule = _completed(problem, answer, bound, settings.deadline)
    tree = named_tree(problem.network, problem.parent)
    faults = schedule_faults(problem.network, tree, problem.direction, schedule, scope)
    status, runtime = schedule.status, clock.now() - started
    if faults or not (answered or status == "optimal"):
        status = status_of(None, None, passed=not faults)
    seen = [  # The search's own bounds are not yet widened, and may end a little lower.
        (moment - started, ratio, None if most is None else max(most, schedule.bound))
        for moment, ratio, most in answer.progress
    ]
    trace = trace_of(seen, (runtime, schedule.min_ratio, schedule.bound)) if seen else ()
    checked = None if faults else replace(schedule, status=status, runtime=runtime, trace=trace)
    return ScheduleRun(status, runtime, checked, tuple(faults), answer.solved)


def _completed(problem: Problem, answer: Answer, bound: Bound, deadline: Deadline) -> Schedule:
    """An answer by id, with the nulls and the allocation that it left out."""
    network, direction = problem.network, problem.direction
    entries = as_entries(problem.slot, problem.names, answer.runs, answer.nulls)
    if (shares := answer.allocation) is None:
        shares = fill_links(problem, answer.cover, deadline)
    bound = widened(network, [direction], bound)
    schedule = schedule_of(network, direction, entries, shares, bound)
    schedule = replace(schedule, cut_short=answer.cut_short, capacity_rows=answer.capacity_rows)
    return replace(schedule, in_frame=in_frame(problem, schedule))
