"""The schedulers on one tree."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

from itcp_opt.core.errors import InputError
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import unit_of
from itcp_opt.core.plan import Schedule
from itcp_opt.core.result import describe_gap
from itcp_opt.harness.comparison import PROBLEM, Section, Step
from itcp_opt.harness.contest import Contest, judged
from itcp_opt.harness.runs.frontier import with_frontier
from itcp_opt.harness.runs.runner import Runner, plan_runner
from itcp_opt.planning.runner import SchedulerMethod
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime.clock import interrupted
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.special.repaired import in_special_case, is_special_case, special_case_dofs
from itcp_opt.search.frames.advice import Adviser
from itcp_opt.solvers.user_code import method_name

Schedulers: TypeAlias = Sequence[SchedulerMethod]

GENERAL = tuple(name for name, row in SCHEDULERS.items() if not row.special_case)
SPECIAL = tuple(name for name, row in SCHEDULERS.items() if row.special_case)

_THROUGHPUT_SECONDS = 1.0


def general_section(
    problem: Problem, tree: str, also: Schedulers, solvers: Sequence[Options], order: bool
) -> Section:
    """The general case by every scheduler that fits its size, and by `also` whatever the size."""
    too_slow = {name: why for name, why in _too_slow(problem).items() if name not in also}
    names = [method_name(method) for method in also if not isinstance(method, str)]
    if len({*names, *GENERAL}) < len(names) + len(GENERAL):
        raise InputError(f"each scheduler needs a name of its own, but these are {names}.")
    usual = (name for name in GENERAL if name != "pairwise" or problem.network.radio)
    methods = (method for method in dict.fromkeys([*also, *usual]) if method not in too_slow)
    contest = _run_all(problem, methods, solvers, order)
    _add_throughput_gaps(contest)
    contest.skipped = too_slow | contest.skipped
    title = f"{PROBLEM[problem.direction].upper()}: minimum {problem.direction} satisfaction"
    section = _section(f"{title} on the {tree} tree", contest)

    notes, exact = list(section.notes), contest.ran["exact"].scheduled
    if exact and (best := exact.schedule) and best.certificate and best.bound < 1:
        notes.append(best.certificate.reason)
        if best.bound == 0 and not unit_of(problem.network):
            notes.append(_no_service(problem, best, solvers[0]))
    steps = [
        Step(
            "Your scheduler on the chosen tree",
            row,
            f"{describe_gap(*row.gap)} to the best schedule",
        )
        for row in section.rows.values()
        if row.method not in GENERAL and row.gap
    ]
    return replace(section, notes=tuple(notes), _steps=tuple(steps))


def special_section(
    problem: Problem, also: Schedulers, solvers: Sequence[Options], order: bool
) -> Section:
    """The special case, with K raised to reach it if need be."""
    network, needed = problem.network, special_case_dofs(problem.network)
    title = f"{PROBLEM[problem.direction].upper()}, special case: primary interference only"
    if not is_special_case(network) and not network.radio:
        least = problem.graph.dofs.min()
        title += f" (it needs K >= {needed}, so K is raised from {least} here)"
        problem = replace(problem, network=in_special_case(network))
    return _section(title, _run_all(problem, dict.fromkeys([*SPECIAL, *also]), solvers, order))


def _add_throughput_gaps(contest: Contest) -> None:
    """For the heuristics. Each search is short, and leaves a range if it does not finish."""
    given = contest.solvers[0]
    options = Options(min(given.time_limit, _THROUGHPUT_SECONDS), given.seed)
    for key, row in contest.rows.items():
        if not row._run.run.methods.exact and not interrupted():
            ran = with_frontier(contest.network, contest.ran[key], contest.direction, options)
            contest.rows[key] = replace(row, _run=row._run._replace(outcome=ran.outcome))


def _too_slow(problem: Problem) -> dict[str, str]:
    """Why each method that would take minutes runs only when it is asked for."""
    return {name: why for name, row in SCHEDULERS.items() if (why := row.too_slow(problem))}


def _run_all(
    problem: Problem, methods: Iterable[SchedulerMethod], solvers: Sequence[Options], order: bool
) -> Contest:
    tree = named_tree(problem.network, problem.parent)

    def load(method: SchedulerMethod) -> Runner:
        return plan_runner(tree, method, problem.direction, order)

    contest = Contest(problem.network, "schedule", solvers, problem.direction)
    contest.hold(methods, SCHEDULERS, load, f"Scheduling the {problem.direction}")
    return contest


def _section(title: str, contest: Contest) -> Section:
    rows, failures = judged(contest.rows)
    notes, finding = [], "A finding about the paper: Algorithms 2 to 4, as printed,"
    if (printed := contest.ran.get("special-printed")) and printed.scheduled:
        gap = rows["special-printed"].gap
        if faults := printed.scheduled.faults:
            notes.append(f"{finding} give an allocation that does not fit: {faults[0]}.")
        elif gap and gap[0]:
            notes.append(f"{finding} miss the optimum here.")
    return Section(title, rows, FrozenDict(contest.skipped), tuple(notes), failures)


def _no_service(problem: Problem, schedule: Schedule, options: Options) -> str:
    need = Adviser().with_any_service(problem, schedule, options.start()).any_service_frame
    advice = f"; that needs {need}. Pass --minislots auto" if need else ""
    return (
        f"The optimum is 0: a subframe of {problem.minislots:,} cannot give each station even one "
        f"minislot{advice}."
    )
