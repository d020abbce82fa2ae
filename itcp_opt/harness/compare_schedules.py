"""The schedulers on one tree."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

from itcp_opt.core.errors import InputError
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import unit_of
from itcp_opt.core.plan import Schedule
from itcp_opt.core.result import describe_gap
from itcp_opt.harness.comparison import PROBLEM, STOPPED, Row, Section, Step
from itcp_opt.harness.contest import Contest, hold, judged
from itcp_opt.runtime.clock import interrupted
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.exact.advice import Adviser
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.run import SchedulerMethod, ScheduleRun, load_scheduler, run_scheduler
from itcp_opt.scheduling.special.repaired import in_special_case, is_special_case, special_case_dofs
from itcp_opt.solvers.user_code import method_name

Schedulers: TypeAlias = Sequence[SchedulerMethod]

GENERAL = tuple(name for name, row in SCHEDULERS.items() if not row.special_case)
SPECIAL = tuple(name for name, row in SCHEDULERS.items() if row.special_case)


def general_section(
    problem: Problem, tree: str, also: Schedulers, solvers: Sequence[Options]
) -> Section:
    """The general case by every scheduler that fits its size, and by `also` whatever the size."""
    too_slow = {name: why for name, why in _too_slow(problem).items() if name not in also}
    names = [method_name(method) for method in also if not isinstance(method, str)]
    if len({*names, *GENERAL}) < len(names) + len(GENERAL):
        raise InputError(f"each scheduler needs a name of its own, but these are {names}.")
    usual = (name for name in GENERAL if name != "pairwise" or problem.network.radio)
    methods = (method for method in dict.fromkeys([*also, *usual]) if method not in too_slow)
    contest, options = _run_all(problem, methods, solvers), solvers[0]
    contest.skipped = too_slow | contest.skipped
    title = f"{PROBLEM[problem.direction].upper()}: minimum {problem.direction} satisfaction"
    section, runs = _section(f"{title} on the {tree} tree", contest), contest.runs

    notes, failures = list(section.notes), list(section.failures)
    if "exact" in runs and (best := runs["exact"].schedule) and best.certificate:
        notes += [best.certificate.reason] if best.bound < 1 else []
        notes += (
            [_no_service(problem, best, options)]
            if best.bound == 0 and not unit_of(problem.network)
            else []
        )
    twins = [runs[name] for name in ("greedy", "greedy-flow") if name in runs]
    if all(run.runtime < options.time_limit for run in twins) and not interrupted():
        link_sets = {
            tuple((e.minislots, e.links) for e in r.schedule.entries) for r in twins if r.schedule
        }
        failures += (
            ["greedy and greedy-flow give different link sets"] if len(link_sets) > 1 else []
        )
    steps = [
        Step(
            "Your scheduler on the chosen tree",
            row,
            f"{describe_gap(*row.gap)} to the best schedule",
        )
        for row in section.rows.values()
        if row.method not in GENERAL and row.gap
    ]
    return replace(section, notes=tuple(notes), failures=tuple(failures), _steps=tuple(steps))


def special_section(problem: Problem, also: Schedulers, solvers: Sequence[Options]) -> Section:
    """The special case, with K raised to reach it if need be."""
    network, needed = problem.network, special_case_dofs(problem.network)
    title = f"{PROBLEM[problem.direction].upper()}, special case: primary interference only"
    if not is_special_case(network) and not network.radio:
        least = problem.graph.dofs.min()
        title += f" (it needs K >= {needed}, so K is raised from {least} here)"
        problem = replace(problem, network=in_special_case(network))
    return _section(title, _run_all(problem, dict.fromkeys([*SPECIAL, *also]), solvers))


def _too_slow(problem: Problem) -> dict[str, str]:
    """Why each method that would take minutes runs only when it is asked for."""
    return {name: why for name, row in SCHEDULERS.items() if (why := row.too_slow(problem))}


def _run_all(
    problem: Problem, methods: Iterable[SchedulerMethod], solvers: Sequence[Options]
) -> Contest[ScheduleRun]:
    def run(method: SchedulerMethod, options: Options) -> ScheduleRun:
        return run_scheduler(load_scheduler(method), problem, options.start())

    return hold(methods, SCHEDULERS, solvers, run, f"Scheduling the {problem.direction}")


def _section(title: str, contest: Contest[ScheduleRun]) -> Section:
    runs = contest.runs
    rows, failures = judged(
        {key: contest.row(key, schedule_row(key, run), run.solved) for key, run in runs.items()},
        {key: run.solved for key, run in runs.items()},
    )
    failed = {name: run.faults[0] for name, run in runs.items() if run.faults}
    notes, finding = [], "A finding about the paper: Algorithms 2 to 4, as printed,"
    if fault := failed.pop("special-printed", None):
        notes.append(f"{finding} give an allocation that does not fit: {fault}.")
    elif (printed := rows.get("special-printed")) and printed.gap and printed.gap[0]:
        notes.append(f"{finding} miss the optimum here.")
    failures += [f"{name} failed the checker: {fault}" for name, fault in failed.items()]
    return Section(title, rows, FrozenDict(contest.skipped), tuple(notes), tuple(failures))


def schedule_row(name: str, run: ScheduleRun) -> Row:
    """A run's figures."""
    note = STOPPED * run.stopped
    if (schedule := run.schedule) is None or run.status == "unknown":
        bound = schedule.bound if schedule else None
        return Row(name, run.status, None, bound, run.runtime, note=note)
    figures = schedule.min_ratio, schedule.bound, run.runtime
    return Row(name, run.status, *figures, throughput=schedule.throughput, note=note)


def _no_service(problem: Problem, schedule: Schedule, options: Options) -> str:
    need = Adviser().with_any_service(problem, schedule, options.start()).any_service_frame
    advice = f"; that needs {need}. Pass --minislots auto" if need else ""
    return (
        f"The optimum is 0: a subframe of {problem.minislots:,} cannot give each station even one "
        f"minislot{advice}."
    )
