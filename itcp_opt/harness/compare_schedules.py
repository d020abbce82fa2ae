"""The schedulers on one tree, and what the choice of tree costs beside them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from itcp_opt.core import progress
from itcp_opt.core.clock import interrupted
from itcp_opt.core.errors import InputError, Unsuitable
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.late import load
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Schedule
from itcp_opt.core.result import describe_gap, gap_range, status_of
from itcp_opt.harness.comparison import Row, Section, with_gaps
from itcp_opt.harness.cross_check import contradictions
from itcp_opt.planning.run import load_planner
from itcp_opt.scheduling.custom import SchedulerFunction
from itcp_opt.scheduling.exact.advice import with_any_service
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.run import ScheduleRun, load_scheduler, run_scheduler
from itcp_opt.scheduling.special.repaired import special_case_dofs
from itcp_opt.solvers.settings import Options
from itcp_opt.solvers.user_code import method_name

Schedulers: TypeAlias = Sequence[str | SchedulerFunction]

GENERAL = tuple(name for name, row in SCHEDULERS.items() if not row.special_case)
SPECIAL = tuple(name for name, row in SCHEDULERS.items() if row.special_case)
PROBLEM = {"uplink": "usp", "downlink": "dsp"}


def general_section(problem: Problem, tree: str, also: Schedulers, options: Options) -> Section:
    """The general case by every scheduler that fits its size, and by `also` whatever the size."""
    too_slow = {name: why for name, why in _too_slow(problem).items() if name not in also}
    names = [method_name(method) for method in also if callable(method)]
    if len({*names, *GENERAL}) < len(names) + len(GENERAL):
        raise InputError(f"each scheduler needs a name of its own, but these are {names}.")
    methods = (method for method in dict.fromkeys([*also, *GENERAL]) if method not in too_slow)
    runs, skipped = _run_all(problem, methods, options)
    title = f"{PROBLEM[problem.direction].upper()}: minimum {problem.direction} satisfaction"
    section = _section(f"{title} on the {tree} tree", runs, too_slow | skipped)

    notes, failures = list(section.notes), list(section.failures)
    if "exact" in runs and (best := runs["exact"].schedule) and best.certificate:
        notes += [best.certificate.reason] if best.bound < 1 else []
        notes += [_no_service(problem, best, options)] if best.bound == 0 else []
    twins = [runs[name] for name in ("greedy", "greedy-flow") if name in runs]
    if all(run.runtime < options.time_limit for run in twins) and not interrupted():
        link_sets = {
            tuple((e.minislots, e.links) for e in r.schedule.entries) for r in twins if r.schedule
        }
        failures += (
            ["greedy and greedy-flow give different link sets"] if len(link_sets) > 1 else []
        )
    return replace(section, notes=tuple(notes), failures=tuple(failures))


def special_section(problem: Problem, options: Options) -> Section:
    """The special case, with K raised to reach it if need be."""
    network, needed = problem.network, special_case_dofs(problem.network)
    title = f"{PROBLEM[problem.direction].upper()}, special case: primary interference only"
    if network.dofs < needed:
        title += f" (it needs K >= {needed}, so K is raised from {network.dofs} here)"
        problem = replace(problem, network=replace(network, dofs=needed))
    return _section(title, *_run_all(problem, SPECIAL, options))


def joint_section(network: Network, direction: Direction, options: Options) -> Section:
    """The paper's plan, then the best schedule on its tree, then the best tree too."""
    runs, failures = dict[str, ScheduleRun](), []
    for tree, scheduler in (("itcp", "greedy"), ("itcp", "exact"), ("joint", "exact")):
        run = load_planner(tree, scheduler)(network, [direction], options.start())
        failures += [
            f"{tree} + {scheduler} failed the checker: {fault}" for fault in run.faults[:1]
        ]
        runs |= {f"{tree} + {scheduler}": found for found in run.schedules.values()}
    title = (
        f"Tree and schedule together: minimum {direction} satisfaction over all fewest-hop trees"
    )
    rows = [_row(name, run) for name, run in runs.items()]
    if failures:
        return Section(title, with_gaps(rows), failures=tuple(failures))

    paper, scheduled, joint = rows
    assert paper.value is not None and scheduled.value is not None and joint.value is not None
    assert scheduled.bound is not None and joint.bound is not None
    by_schedule = gap_range(paper.value, scheduled.value, scheduled.bound)
    best = max(scheduled.value, joint.value)
    by_tree = (
        gap_range(min(scheduled.bound, best), best, best)[0],
        gap_range(scheduled.value, best, joint.bound)[1],
    )
    note = (
        f"Algorithm 5 loses {describe_gap(*by_schedule)} to the best schedule on the ITCP tree, "
        f"which loses {describe_gap(*by_tree)} to the best tree."
    )
    rows = [
        replace(row, bound=joint.bound, status=status_of(row.value, joint.bound)) for row in rows
    ]
    failures = contradictions(row.claim for row in rows)
    return Section(title, with_gaps(rows), notes=(note,), failures=tuple(failures))


def _too_slow(problem: Problem) -> dict[str, str]:
    """Why each method that would take minutes runs only when it is asked for."""
    tests = {name: load(row.too_slow) for name, row in SCHEDULERS.items() if row.too_slow}
    return {name: reason for name, test in tests.items() if (reason := test(problem))}


def _run_all(
    problem: Problem, methods: Iterable[str | SchedulerFunction], options: Options
) -> tuple[dict[str, ScheduleRun], dict[str, str]]:
    runs, skipped = dict[str, ScheduleRun](), {}
    for method in methods:
        name = method_name(method)
        progress.report(f"Scheduling the {problem.direction} with {name}")
        try:
            if interrupted() and name not in ("greedy", "exact"):
                raise Unsuitable("interrupted.")
            runs[name] = run_scheduler(load_scheduler(method), problem, options.start())
        except Unsuitable as reason:
            skipped[name] = str(reason)
    return runs, skipped


def _section(title: str, runs: Mapping[str, ScheduleRun], skipped: Mapping[str, str]) -> Section:
    rows = with_gaps(_row(name, run) for name, run in runs.items())
    failed = {name: run.faults[0] for name, run in runs.items() if run.faults}
    notes, finding = [], "A finding about the paper: Algorithms 2 to 4, as printed,"
    if fault := failed.pop("special-printed", None):
        notes.append(f"{finding} give an allocation that does not fit: {fault}.")
    elif (printed := rows.get("special-printed")) and printed.gap and printed.gap[0]:
        notes.append(f"{finding} miss the optimum here.")
    failures = [f"{name} failed the checker: {fault}" for name, fault in failed.items()]
    failures += contradictions(row.claim for row in rows.values())
    return Section(title, rows, FrozenDict(skipped), tuple(notes), tuple(failures))


def _row(name: str, run: ScheduleRun) -> Row:
    if (schedule := run.schedule) is None or run.status == "unknown":
        return Row(name, run.status, None, schedule.bound if schedule else None, run.runtime)
    figures = schedule.min_ratio, schedule.bound, run.runtime
    return Row(name, run.status, *figures, throughput=schedule.throughput)


def _no_service(problem: Problem, schedule: Schedule, options: Options) -> str:
    need = with_any_service(problem, schedule, options.start()).any_service_frame
    return (
        f"The optimum is 0: a subframe of {problem.minislots:,} cannot give each station even one "
        f"minislot{f'; that needs {need}' if need else ''}."
    )
