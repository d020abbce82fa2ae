"""The one runner: it makes methods ready to run. `plan`, `compare`, `hunt` and studies use it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeAlias, cast

from itcp_opt.core.errors import CheckError, InputError, Unsuitable, require_known
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair
from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.dof.problem import DofAnswer
from itcp_opt.dof.result import DofResult, checked, dof_problem, required
from itcp_opt.planning.methods import SEARCHES, TREES, scope_of
from itcp_opt.routing.checked_tree import (
    Router,
    TreeFunction,
    TreeRun,
    given_tree,
    parent_array,
    run_tree_method,
    run_users_tree,
)
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.runtime import clock
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, OutOfTime, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings
from itcp_opt.scheduling.checked_schedule import Scheduler
from itcp_opt.scheduling.custom import SchedulerFunction, run_custom
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.special.repaired import require_special_case
from itcp_opt.search.planners import Planner, PlanRun, in_turn, jointly
from itcp_opt.solvers.choice import Solver, SolverOptions, choose_solver, without_ilp
from itcp_opt.solvers.registry import WithCut, base_of, cut_of, row_of
from itcp_opt.solvers.user_code import method_name, user_function

TreeMethod: TypeAlias = str | TreeFunction | WithCut | Mapping[str, str]
SchedulerMethod: TypeAlias = str | SchedulerFunction | WithCut


def directions_of(direction: str) -> tuple[Direction, ...]:
    """The directions that "uplink", "downlink" or "both" stands for."""
    require_known("direction", direction, [*DIRECTIONS, "both"])
    return tuple(d for d in DIRECTIONS if direction in (d, "both"))


def default_tree(network: Network) -> str:
    """The tree to schedule on when none is named: the routing in use, else the paper's."""
    return "itcp" if network.tree is None else "given"


def tree_for(
    network: Network,
    method: TreeMethod | None,
    directions: Sequence[Direction],
    options: Options,
) -> Mapping[str, str]:
    """A checked tree by any method.

    Raises:
        CheckError: the tree failed the checker.
    """
    method = default_tree(network) if method is None else method
    if scope_of(method) == "multipath":
        raise Unsuitable(f"{method_name(method)} makes no tree, and one is needed here.")
    if row_of(method, SEARCHES):
        run = load_planner(method, "exact")(network, directions, options.start()).tree
    else:
        _require_tree_method(method)
        run = load_tree_method(method)(network, options.start())
    return required_tree(run, method)


def required_tree(run: TreeRun, method: TreeMethod) -> Mapping[str, str]:
    """A run's tree, or the error that says why it has none."""
    if run.faults:
        raise CheckError(f"the tree of {method_name(method)} failed the checker: {run.faults[0]}")
    if run.tree is None and run.solved and run.solved.status == "infeasible":
        raise InputError(f"the model of {method_name(method)} has no solution.")
    if run.tree is None:
        raise InputError(
            f"{method_name(method)} found no tree in time. Raise --time-limit, or use --tree itcp."
        )
    return run.tree


def _require_tree_method(method: TreeMethod) -> None:
    if isinstance(method, Mapping):
        return
    if base_of(method) != method or not user_function(method):
        require_known("tree method", base_of(method), TREES)


def load_planner(tree: TreeMethod, scheduler: SchedulerMethod) -> Planner:
    """Get both methods ready, so that imports count toward no time.

    The planner raises Unsuitable if a method does not apply to its network.
    """
    _require_tree_method(tree)
    names, schedule = (method_name(tree), method_name(scheduler)), load_scheduler(scheduler)
    if row := row_of(tree, SEARCHES):
        search = row.load(cut_of(tree, "tree method", SEARCHES))
        if scope_of(tree) == "multipath":
            if scheduler != "exact":
                raise Unsuitable(
                    f"{names[0]} makes its own schedules, and no tree for {names[1]}. "
                    "Leave out --scheduler."
                )
            from itcp_opt.search.flows.split import run_split

            return partial(run_split, search, names)
        return _refusing_early(
            partial(jointly, search, None if scheduler == "exact" else schedule, names), scheduler
        )
    return partial(in_turn, load_tree_method(tree), schedule, names)


def _refusing_early(planner: Planner, scheduler: SchedulerMethod) -> Planner:
    def planned(network: Network, directions: Sequence[Direction], settings: Settings) -> PlanRun:
        if (row := row_of(scheduler, SCHEDULERS)) and row.special_case:
            require_special_case(network)
        elif row and row.formulation:
            from itcp_opt.models.methods import require_suitable

            tree = parent_array(network, load_tree_method("bfs")(network, settings).tree or {})
            require_suitable(row.formulation[0], Problem(network, directions[-1], tree))
        return planner(network, directions, settings)

    return planned


def load_tree_method(method: TreeMethod) -> Router:
    """Get a method ready. The function returned runs it and checks the tree."""
    if isinstance(method, Mapping):
        return partial(given_tree, method)
    cut = cut_of(method, "tree method", TREE_METHODS)
    if row := row_of(method, TREE_METHODS):
        return partial(run_tree_method, row.load(cut), exact=row.exact)
    if function := user_function(method):
        return partial(run_users_tree, function)
    return partial(given_tree, None)


def load_scheduler(method: SchedulerMethod) -> Scheduler:
    """Get a scheduler ready, so that no clock runs meanwhile."""
    cut, row = cut_of(method, "scheduler", SCHEDULERS), row_of(method, SCHEDULERS)
    if row is None and (function := user_function(method)):
        return partial(run_custom, function)
    require_known("scheduler", base_of(method), SCHEDULERS)
    return cast(Scheduler, SCHEDULERS[str(base_of(method))].load(cut))


def assign_dofs(
    network: Network,
    links: Iterable[Pair],
    method: str = "flow",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
) -> DofResult:
    """Decide whether `links`, each (transmitter, receiver), can share a channel in a minislot.

    `method` is "flow" (the paper's Algorithm 6), "ilp" or "cpsat". Both a yes and a no are checked.
    """
    choice = choose_solver(solver, solver_options, threads)
    options = Options(time_limit, seed, solver=choice if method == "ilp" else without_ilp(choice))
    with interruptible():
        result = run_dof(network, links, method, options)
    return required(result, method)


def run_dof(network: Network, links: Iterable[Pair], method: str, options: Options) -> DofResult:
    """Run a method and check its answer. One that fails has the status "invalid"."""
    require_known("DOF method", method, DOF_METHODS)
    problem, row = dof_problem(network, links), DOF_METHODS[method]
    solve = partial(row.load(), network) if row.formulation else row.load()
    started, answer = clock.now(), DofAnswer()
    with suppress(OutOfTime):
        answer = solve(problem, options.start()) if problem.links else DofAnswer(nulls=[])
    return checked(network, problem, answer, started)
