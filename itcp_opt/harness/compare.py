"""`compare`: each problem the paper's way and exactly, cross-checked."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from itcp_opt.core import progress
from itcp_opt.core.clock import DEFAULT_TIME_LIMIT, interrupted, interruptible
from itcp_opt.core.errors import CheckError, require_instance
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.harness.compare_dof import dof_section
from itcp_opt.harness.compare_schedules import (
    PROBLEM,
    SPECIAL,
    general_section,
    joint_section,
    special_section,
)
from itcp_opt.harness.compare_trees import itcp_section
from itcp_opt.harness.comparison import Comparison, Section
from itcp_opt.planning.run import default_tree, directions_of, tree_for
from itcp_opt.routing.run import TreeFunction, parent_array
from itcp_opt.scheduling.custom import SchedulerFunction
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.run import load_scheduler
from itcp_opt.solvers.settings import DEFAULT_SOLVER, Options
from itcp_opt.solvers.user_code import method_name


def compare(
    network: Network,
    schedulers: Iterable[str | SchedulerFunction] | SchedulerFunction = (),
    *,
    tree: str | TreeFunction | None = None,
    direction: str = "both",
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: str = DEFAULT_SOLVER,
    seed: int = 0,
) -> Comparison:
    """Run every method that fits the network's size, check each answer, and measure the gaps.

    Args:
        schedulers: your own functions, or methods to run although they would be skipped as slow.
        tree: the tree to schedule on: the network's own if it has one, else the ITCP's.
        time_limit: seconds for each run of each method.

    A failed check or cross-check raises nothing: it is listed in the result's `failures`.
    """
    require_instance(network, Network)
    options, directions = Options(time_limit, solver, seed), directions_of(direction)
    listed = [schedulers] if isinstance(schedulers, str) or callable(schedulers) else schedulers
    also, tree = (
        [method for method in listed if method not in SPECIAL],
        tree or default_tree(network),
    )
    for method in (*also, "exact"):
        load_scheduler(method)

    with interruptible():
        steps: dict[str, Callable[[], Section]] = {
            "itcp": partial(itcp_section, network, tree, options),
            "dof": partial(dof_section, network, options),
        }
        try:
            parent = parent_array(network, tree_for(network, tree, directions, options))
        except CheckError as error:  # there is nothing to schedule on
            failed = replace(steps["itcp"](), failures=(str(error),))
            return Comparison(repr(network), FrozenDict(itcp=failed))
        for d in directions:
            problem, key = Problem(network, d, parent), PROBLEM[d]
            steps[f"{key}-special"] = partial(special_section, problem, options)
            steps[key] = partial(general_section, problem, method_name(tree), also, options)
            steps[f"{key}-joint"] = partial(joint_section, network, d, options)

        sections = {}
        for done, (key, step) in enumerate(steps.items()):
            progress.report("Comparing", done, len(steps))
            skipped = Section(key, FrozenDict(), FrozenDict({"all methods": "interrupted."}))
            sections[key] = skipped if interrupted() else step()
        return Comparison(repr(network), FrozenDict(sections), interrupted())
