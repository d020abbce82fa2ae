"""`compare`: each problem the paper's way and exactly, on one network and cross-checked."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from itcp_opt.core.errors import CheckError, require_instance
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network, caveats_of
from itcp_opt.harness.compare_dof import dof_section
from itcp_opt.harness.compare_plans import (
    any_section,
    joint_section,
    multipath_section,
    own_tree_rows,
)
from itcp_opt.harness.compare_schedules import SPECIAL, general_section, special_section
from itcp_opt.harness.compare_trees import itcp_section
from itcp_opt.harness.comparison import PROBLEM, Comparison, Section
from itcp_opt.planning.methods import scope_of
from itcp_opt.planning.runner import (
    SchedulerMethod,
    TreeMethod,
    default_tree,
    directions_of,
    load_scheduler,
    tree_for,
)
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import progress
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, interrupted, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options
from itcp_opt.scheduling.custom import SchedulerFunction
from itcp_opt.scheduling.problem import Problem
from itcp_opt.solvers.choice import Solver, SolverOptions, choose_solver
from itcp_opt.solvers.registry import base_of
from itcp_opt.solvers.user_code import method_name
from itcp_opt.verify.tree import detour_faults


def compare(
    network: Network,
    schedulers: Iterable[SchedulerMethod] | SchedulerFunction = (),
    *,
    tree: TreeMethod | None = None,
    direction: str = "both",
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver | Sequence[Solver] = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
    order: bool = False,
) -> Comparison:
    """Run every method that fits the network's size, check each answer, and measure the gaps.

    Args:
        schedulers: your own functions, or methods to run although they would be skipped as slow.
            A pair such as ("ilp", my_cut) is a formulation that your function changes.
        tree: the tree to schedule on: the network's own if it has one, else the ITCP's.
            "multipath" keeps that tree, and adds a table for routes that may split.
        time_limit: seconds for each run of each method.
        solver: an ILP solver, or a list of them: each ILP then runs on each.
        order: rearrange each schedule's minislots, as in `plan`.

    A failed check or cross-check raises nothing: it is listed in the result's `failures`.
    """
    require_instance(network, Network)
    solvers = [
        Options(time_limit, seed, solver=choose_solver(one, solver_options, threads, lp_bound=True))
        for one in (solver or [DEFAULT_SOLVER] if isinstance(solver, list | tuple) else [solver])
    ]
    options, directions = solvers[0], directions_of(direction)
    split = scope_of(tree) == "multipath"
    tree = default_tree(network) if split or not tree else tree
    listed = [schedulers] if isinstance(schedulers, str) or callable(schedulers) else [*schedulers]
    for method in (*listed, "exact"):
        load_scheduler(method)
    special = [method for method in listed if base_of(method) in SPECIAL]
    also = [method for method in listed if method not in special]

    with interruptible():
        steps: dict[str, Callable[[], Section]] = {
            "itcp": partial(itcp_section, network, tree, solvers),
            "dof": partial(dof_section, network, solvers),
        }
        try:
            routed = tree_for(network, tree, directions, options)
        except CheckError as error:  # there is nothing to schedule on
            failed = replace(steps["itcp"](), failures=(str(error),))
            return Comparison(repr(network), FrozenDict(itcp=failed))
        parent, sections = parent_array(network, routed), dict[str, Section]()

        def joint(d: Direction) -> Section:
            yours = (
                {} if detour_faults(network, routed) else own_tree_rows(sections[PROBLEM[d]], tree)
            )
            return joint_section(network, d, tree, solvers, yours, order)

        def any_tree(d: Direction) -> Section:
            yours, earlier = (
                own_tree_rows(sections[PROBLEM[d]], tree),
                sections[f"{PROBLEM[d]}-joint"],
            )
            return any_section(network, d, tree, solvers, yours, earlier, order)

        def multipath(d: Direction) -> Section:
            return multipath_section(network, d, solvers, sections[f"{PROBLEM[d]}-any"], order)

        for d in directions:
            problem, key = Problem(network, d, parent), PROBLEM[d]
            steps[f"{key}-special"] = partial(special_section, problem, special, solvers, order)
            steps[key] = partial(general_section, problem, method_name(tree), also, solvers, order)
            steps |= {f"{key}-joint": partial(joint, d), f"{key}-any": partial(any_tree, d)}
            if split:
                steps[f"{key}-multipath"] = partial(multipath, d)

        for done, (key, step) in enumerate(steps.items()):
            progress.report("Comparing", done, len(steps))
            skipped = Section(key, FrozenDict(), FrozenDict({"all methods": "interrupted."}))
            sections[key] = skipped if interrupted() else step()
        return Comparison(repr(network), FrozenDict(sections), interrupted(), caveats_of(network))
