"""One job inside a worker process: a run, or a metric. This file is part of the code version."""

import inspect
import math
import numbers
import tempfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from itcp_opt.core.errors import InputError, Unsuitable, collected_notices, quoted
from itcp_opt.core.evidence import BetterPlan
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.harness.runs.frontier import with_frontier
from itcp_opt.harness.runs.measures import with_value
from itcp_opt.harness.runs.records import Outcome, Run, Stop, pack, storable, users_function
from itcp_opt.harness.runs.runner import Ran, Runner, dof_runner, plan_runner, tree_runner
from itcp_opt.planning.methods import scope_of
from itcp_opt.runtime import clock
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, checked_gap
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.special.repaired import is_special_case, special_case_dofs
from itcp_opt.solvers.choice import choose_solver
from itcp_opt.solvers.registry import base_of, row_of
from itcp_opt.solvers.user_code import calling_user, user_function

Work: TypeAlias = Callable[[Network], Outcome]

_FRONTIER_STEPS = 5  # floors below the best ratio


def load_run(run: Run, to_beat: str | None = None) -> Work:
    """Get a run's methods ready. Its plan is kept if it asks so, or if it beats `to_beat`."""
    given = run.methods.given
    tree = _method(run.tree, given.get("tree"))
    scheduler = _method(run.scheduler, given.get("scheduler"))
    if run.problem == "dof":
        runner = dof_runner(run.scheduler, seed=0)  # the same link sets for every method seed
    elif run.problem == "itcp":
        runner = tree_runner(tree)
    elif scope_of(run.tree) == "multipath" and run.scheduler != "exact":
        return lambda _: Outcome("unknown", "skipped", "multipath makes no tree to schedule on.")
    else:
        runner = plan_runner(tree, scheduler, run.direction, given.get("order", False))
    if run.solver:
        from itcp_opt.solvers.ilp_process import ready_process

        with suppress(InputError):  # the run will say what is wrong
            ready_process(_options(run).solver)
    return partial(_logged, runner, run, to_beat)


def load_metric(run: Run, name: str, plan: Plan) -> Work:
    """Get a user's metric ready. Its outcome has the value under `name`, or a reason."""
    function = user_function(name)
    assert function

    def take(network: Network) -> Outcome:
        with calling_user(function, run.method_seed):
            value = function(network, plan, run.direction)
        if not isinstance(value, numbers.Real | Decimal | np.bool_) or not math.isfinite(value):
            raise InputError(f"it returned {quoted(value)}, which is no finite number")
        return with_value(Outcome("feasible"), name, float(value))

    return lambda network: _attempt(partial(take, network))


def _options(run: Run, log: Path | None = None) -> Options:
    """Workers run side by side, so an ILP solver has one thread unless the study says otherwise."""
    given = run.methods.given
    choice = choose_solver(
        run.solver or DEFAULT_SOLVER,
        given.get("solver_options"),
        given.get("threads", 1),
        log=log,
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


def _logged(runner: Runner, run: Run, to_beat: str | None, network: Network) -> Outcome:
    def solve(log: Path | None) -> Outcome:
        return _with_plans(run, _suited(runner, run, network, _options(run, log)), to_beat)

    if not run.keep_log:
        return _attempt(partial(solve, None))
    with tempfile.TemporaryDirectory(prefix="itcp-opt-", ignore_cleanup_errors=True) as folder:
        (log := Path(folder, "log")).touch()
        outcome = _attempt(partial(solve, log))
        return outcome._replace(log=zlib.compress(log.read_bytes()))


def _attempt(work: Callable[[], Outcome]) -> Outcome:
    """Whatever the work raises becomes the outcome's reason."""
    started = clock.now()
    stop: Stop
    with collected_notices() as notices:
        try:
            outcome = work()
            return outcome._replace(notices=tuple(notices))
        except Unsuitable as error:
            stop, reason = "skipped", str(error)
        except MemoryError:
            stop, reason = "memory", "the system refused it more memory"
        except InputError as error:
            stop, reason = "error", str(error)
        except (Exception, SystemExit) as error:
            stop, reason = "error", f"{type(error).__name__}: {error}"
    seconds = clock.now() - started
    return Outcome("unknown", stop, storable(reason), solve_time=seconds, notices=tuple(notices))


def _suited(runner: Runner, run: Run, network: Network, options: Options) -> Ran:
    """Run it, or say in a study's own terms why its method does not apply."""
    row = row_of(run.scheduler, SCHEDULERS)
    if row and row.special_case and not network.radio and not is_special_case(network):
        needed = special_case_dofs(network)
        raise Unsuitable(f'the special case needs K >= {needed} here. Set dofs = "special".')
    ran = runner(network, options)
    if run.problem == "itcp" and ran.tree and ran.tree.outside_itcp:
        raise Unsuitable(f"its tree is not one of the ITCP: {ran.tree.outside_itcp[0]}.")
    if run.methods.given.get("throughput_gap"):
        traced = run.scheduler == "exact" and scope_of(run.tree) == "tree"
        steps = _FRONTIER_STEPS if traced else 0
        return with_frontier(
            network, ran, run.direction, Options(run.time_limit, run.method_seed), steps
        )
    return ran


def _with_plans(run: Run, ran: Ran, to_beat: str | None) -> Outcome:
    """The outcome with the plans that are wanted of it."""
    outcome = ran.outcome._replace(to_measure=ran.plan if run.metrics else None)
    if ran.solved and isinstance(better := ran.solved.evidence, BetterPlan):
        outcome = outcome._replace(evidence=pack(plan_document(better.plan)))
    if ran.plan is None:
        return outcome
    is_record = to_beat is not None and Fraction(str(outcome.min_ratio)) > Fraction(to_beat)
    if run.keep_plan or is_record:
        return outcome._replace(plan=pack(plan_document(ran.plan)))
    return outcome
