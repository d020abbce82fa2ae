"""One run, inside a worker process. This file is part of the code version."""

import random
import re
import time

import numpy as np

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.network import Network
from itcp_opt.harness.study.rows import Outcome, Run, Stop, digest
from itcp_opt.planning.run import Planner, PlanRun
from itcp_opt.routing.run import TreeRun
from itcp_opt.scheduling.run import ScheduleRun
from itcp_opt.solvers.settings import DEFAULT_SOLVER, Options
from itcp_opt.solvers.user_code import UserCodeError
from itcp_opt.verify.tree import detour_faults

_LONGEST_REASON = 1000


def measure(planner: Planner, network: Network, run: Run) -> Outcome:
    """Plan and check. Whatever a method raises becomes the outcome's reason."""
    # A user's function that draws from a global generator must not depend on earlier runs.
    random.seed(run.method_seed)
    np.random.seed(run.method_seed)  # noqa: NPY002
    options = Options(run.time_limit, run.solver or DEFAULT_SOLVER, run.method_seed)
    started = time.perf_counter()
    stop: Stop
    try:
        found = planner(network, [run.direction], options.start())
    except Unsuitable as error:
        stop, reason = "skipped", re.sub(r"Pass --dofs \d+", 'Set dofs = "special"', str(error))
    except MemoryError:
        stop, reason = "memory", "the system refused it more memory"
    except UserCodeError as error:
        stop, reason = "error", str(error)
    except (Exception, SystemExit) as error:
        stop, reason = "error", f"{type(error).__name__}: {error}"
    else:
        return _outcome(found, network, run)
    return Outcome("unknown", stop, _storable(reason), solve_time=time.perf_counter() - started)


def _outcome(found: PlanRun, network: Network, run: Run) -> Outcome:
    tree, scheduled = found.tree, found.schedules.get(run.direction)
    steps: list[TreeRun | ScheduleRun] = [tree, scheduled] if scheduled else [tree]
    build_time = sum(step.solved.statistics.build_time for step in steps if step.solved)
    outcome = Outcome(
        status=steps[-1].status,
        reason=_storable(found.faults[0]) if found.faults else None,
        build_time=build_time,
        solve_time=sum(step.runtime for step in steps) - build_time,
        tree_time=tree.runtime,
    )
    if outcome.status == "unknown":
        outcome = outcome._replace(reason="it had no answer at the time limit")
    if tree.tree is not None:
        outcome = outcome._replace(
            tree_digest=digest(sorted(tree.tree.items())),
            fewest_hop=int(not detour_faults(network, tree.tree)),
            itcp_objective=None if tree.outside_itcp else tree.objective,
            itcp_bound=tree.bound,
        )
    if scheduled is None or (schedule := scheduled.schedule) is None:
        return outcome
    if outcome.status == "unknown":
        return outcome._replace(bound=str(schedule.bound))
    return outcome._replace(
        min_ratio=str(schedule.min_ratio),
        bound=str(schedule.bound),
        throughput=schedule.throughput,
        jain_index=schedule.jain_index,
        schedule_digest=digest([(entry.minislots, entry.links) for entry in schedule.entries]),
    )


def _storable(reason: str) -> str:
    return reason[:_LONGEST_REASON].encode(errors="backslashreplace").decode()
