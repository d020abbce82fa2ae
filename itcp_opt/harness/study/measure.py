"""One run, inside a worker process. This file is part of the code version."""

import inspect
import json
import math
import random
import re
import tempfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from itcp_opt.core.errors import InputError, Unsuitable, collected_notices
from itcp_opt.core.network import Network
from itcp_opt.core.result import Number, Statistics
from itcp_opt.core.trace import Trace, first_solution_time, primal_integral
from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.dof.run import run_dof
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.harness.compare_dof import drawn_link_sets
from itcp_opt.harness.study.rows import (
    NO_SOLUTION,
    Outcome,
    Run,
    Stop,
    digest,
    pack,
    tree_digest,
    users_function,
)
from itcp_opt.planning.run import Planner, load_planner
from itcp_opt.routing.run import TreeRun, load_tree_method
from itcp_opt.runtime import clock
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings, checked_gap
from itcp_opt.scheduling.run import ScheduleRun
from itcp_opt.solvers.choice import choose_solver
from itcp_opt.solvers.registry import base_of
from itcp_opt.solvers.solved import Solved
from itcp_opt.solvers.user_code import UserCodeError, user_function
from itcp_opt.verify.tree import detour_faults

#: It takes the network, and a ratio above which the plan is to be kept.
Measure: TypeAlias = Callable[[Network, str | None], Outcome]
_Solve: TypeAlias = Callable[[Network, Options, str | None], Outcome]

_LONGEST_REASON = 1000


def load_measure(run: Run) -> Measure:
    """Get a run's methods ready, so that imports count toward no time."""
    given = run.methods.given
    tree, scheduler = (_method(getattr(run, k), given.get(k)) for k in ("tree", "scheduler"))
    solve: _Solve
    if run.problem == "dof":
        DOF_METHODS[run.scheduler].load()
        solve = partial(_dof_feasibility, run.scheduler)
    elif run.problem == "itcp":
        solve = partial(_tree_alone, load_tree_method(tree))
    else:
        solve = partial(_planned, load_planner(tree, scheduler), run)
    if run.solver:
        from itcp_opt.solvers.ilp_process import ready_process

        with suppress(InputError):  # the run will say what is wrong
            ready_process(_options(run).solver)
    return partial(_measure, solve, run)


def _options(run: Run) -> Options:
    """Workers run side by side, so an ILP solver has one thread unless the study says otherwise."""
    given = run.methods.given
    choice = choose_solver(
        run.solver or DEFAULT_SOLVER,
        given.get("solver_options"),
        given.get("threads", 1),
        lp_bound=True,
        time_limit=math.inf if run.solver_time_limit is None else run.solver_time_limit,
    )
    return Options(run.time_limit, run.method_seed, checked_gap(given.get("gap", 0)), choice)


def _method(name: str, parameters: Mapping[str, Any] | None) -> Any:
    """A method with the user's parameters bound to their function."""
    if not parameters or (function := user_function(users_function(name))) is None:
        return name
    try:
        inspect.signature(function).bind(None, **parameters)
    except TypeError as error:
        raise InputError(f"the parameters do not fit {name}: {error}.") from None
    bound = update_wrapper(partial(function, **parameters), function)
    return bound if base_of(name) == name else (base_of(name), bound)


def _measure(solve: _Solve, run: Run, network: Network, to_beat: str | None) -> Outcome:
    with collected_notices() as notices:
        if not run.keep_log:
            return _attempt(solve, run, network, to_beat, None)._replace(notices=tuple(notices))
        with tempfile.TemporaryDirectory(prefix="itcp-opt-", ignore_cleanup_errors=True) as folder:
            (log := Path(folder, "log")).touch()
            outcome = _attempt(solve, run, network, to_beat, log)
            return outcome._replace(notices=tuple(notices), log=zlib.compress(log.read_bytes()))


def _attempt(
    solve: _Solve, run: Run, network: Network, to_beat: str | None, log: Path | None
) -> Outcome:
    """Solve and check. Whatever a method raises becomes the outcome's reason."""
    # A user's function that draws from a global generator must not depend on earlier runs.
    random.seed(run.method_seed)
    np.random.seed(run.method_seed)  # noqa: NPY002
    started = clock.now()
    stop: Stop
    try:
        options = _options(run)
        return solve(network, replace(options, solver=replace(options.solver, log=log)), to_beat)
    except Unsuitable as error:
        stop, reason = "skipped", re.sub(r"Pass --dofs \d+", 'Set dofs = "special"', str(error))
    except MemoryError:
        stop, reason = "memory", "the system refused it more memory"
    except (UserCodeError, InputError) as error:
        stop, reason = "error", str(error)
    except (Exception, SystemExit) as error:
        stop, reason = "error", f"{type(error).__name__}: {error}"
    return Outcome("unknown", stop, _storable(reason), solve_time=clock.now() - started)


def _planned(
    planner: Planner, run: Run, network: Network, options: Options, to_beat: str | None
) -> Outcome:
    found = planner(network, [run.direction], options.start())
    scheduled = found.schedules.get(run.direction)
    outcome = _of_steps(network, found.tree, scheduled, found.faults, run.limit)
    if scheduled is None or (schedule := scheduled.schedule) is None:
        return outcome
    if outcome.status == "unknown":
        return outcome._replace(bound=str(schedule.bound))
    if schedule.trace and not outcome.solver_status:
        optimum = schedule.bound if schedule.status == "optimal" else None
        outcome = _traced(outcome, schedule.trace, optimum, run.time_limit)
    keep = run.keep_plan or (to_beat is not None and schedule.min_ratio > Fraction(to_beat))
    return outcome._replace(
        min_ratio=str(schedule.min_ratio),
        bound=str(schedule.bound),
        throughput=schedule.throughput,
        jain_index=schedule.jain_index,
        schedule_digest=digest([(entry.minislots, entry.links) for entry in schedule.entries]),
        plan=pack(plan_document(found.plan)) if keep and found.plan else None,
    )


def _tree_alone(
    route: Callable[[Network, Settings], TreeRun], network: Network, options: Options, _: object
) -> Outcome:
    tree = route(network, options.start())
    if tree.outside_itcp:
        raise Unsuitable(f"its tree is not one of the ITCP: {tree.outside_itcp[0]}.")
    return _of_steps(network, tree, None, tree.faults, options.solver_limit)


def _of_steps(
    network: Network,
    tree: TreeRun,
    scheduled: ScheduleRun | None,
    faults: Sequence[str],
    limit: float,
) -> Outcome:
    steps: list[TreeRun | ScheduleRun] = [tree, scheduled] if scheduled else [tree]
    models = [step.solved for step in steps if step.solved]
    outcome = _timed(
        Outcome(steps[-1].status, reason=_storable(faults[0]) if faults else None),
        sum(step.runtime for step in steps),
        [solved.statistics for solved in models],
    )._replace(tree_time=tree.runtime)
    if outcome.status == "unknown":
        outcome = outcome._replace(reason="it had no answer at the time limit")
    for solved in models[-1:]:
        if solved is tree.solved and scheduled and not isinstance(solved.bound, Fraction):
            break  # the model is the ITCP's, and its values are no ratios
        outcome = _claimed(outcome, solved, limit)
        if solved.changed and solved.status == "infeasible":
            outcome = outcome._replace(cut_bound=NO_SOLUTION, reason="its model has no solution")
        elif solved.changed and solved.same_goal and solved.bound is not None:
            outcome = outcome._replace(cut_bound=str(solved.bound))
    if tree.tree is None:
        return outcome
    return outcome._replace(
        tree_digest=tree_digest(tree.tree),
        fewest_hop=int(not detour_faults(network, tree.tree)),
        itcp_objective=None if tree.outside_itcp else tree.objective,
        itcp_bound=tree.bound,
    )


def _claimed(outcome: Outcome, solved: Solved, limit: float) -> Outcome:
    """With the solver's own words, and what was wrong with them."""
    assert solved.claim
    outcome = outcome._replace(
        lp_bound=solved.statistics.lp_bound,
        solver_status=solved.claim.status,
        solver_bound=solved.claim.bound,
        verdict=solved.claim.verdict,
    )
    if outcome.wrong:
        outcome = outcome._replace(reason=solved.refutation or "its solution breaks the model")
    return _traced(outcome, solved.trace, solved.optimum, limit) if solved.traced else outcome


def _traced(outcome: Outcome, trace: Trace, optimum: Number | None, limit: float) -> Outcome:
    return outcome._replace(
        first_solution_time=first_solution_time(trace),
        primal_integral=None if optimum is None else primal_integral(trace, optimum, limit),
        trace=json.dumps([(round(t, 6), *values) for t, *values in trace], default=float),
    )


def _dof_feasibility(method: str, network: Network, options: Options, _: object) -> Outcome:
    """Every method is asked about the same link sets, which share the time limit."""
    link_sets = drawn_link_sets(network, seed=0)
    share = 1 / max(1, len(link_sets))
    choice = replace(options.solver, time_limit=share * options.solver.time_limit, lp_bound=False)
    each = replace(options, time_limit=share * options.time_limit, solver=choice)
    results = [run_dof(network, links, method, each) for links in link_sets]
    verdicts = [result.status for result in results]
    outcome = Outcome(
        "optimal",
        schedule_digest=digest(verdicts),
        feasible_sets=verdicts.count("feasible"),
        infeasible_sets=verdicts.count("infeasible"),
    )
    for result in (result for result in results if result.status in ("unknown", "invalid")):
        if outcome.status != "invalid":
            outcome = Outcome(result.status, reason=_storable(result.reason))
    models = [result.statistics for result in results if result.statistics]
    return _timed(outcome, sum(result.runtime for result in results), models)


def _timed(outcome: Outcome, seconds: float, models: Sequence[Statistics]) -> Outcome:
    """With the times, and the sizes and search nodes of all its models together."""
    building = sum(model.build_time for model in models)
    outcome = outcome._replace(build_time=building, solve_time=seconds - building)
    if not models:
        return outcome
    nodes = [model.nodes for model in models if model.nodes is not None]
    return outcome._replace(
        variables=sum(model.variables for model in models),
        constraints=sum(model.constraints for model in models),
        nonzeros=sum(model.nonzeros for model in models),
        search_nodes=sum(nodes) if nodes else None,
        solver_version=models[-1].version,
        solver_time=sum(model.solve_time for model in models),
    )


def _storable(reason: str) -> str:
    return reason[:_LONGEST_REASON].encode(errors="backslashreplace").decode()
