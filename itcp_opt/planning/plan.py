"""`plan`, for one tree and its schedules, and `assign_dofs`, for one minislot."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from itcp_opt.core.errors import CheckError, InputError, Unsuitable, counted, require_instance
from itcp_opt.core.network import Direction, Network, Pair, graph_of, unit_of
from itcp_opt.core.plan import Plan, Schedule, with_schedules
from itcp_opt.core.status import describe_ratio
from itcp_opt.dof.problem import DofResult, required
from itcp_opt.planning import methods
from itcp_opt.planning.explanation import explained
from itcp_opt.planning.frame import frame_hint
from itcp_opt.planning.methods import ObjectiveName, SchedulerMethod, TreeMethod, WithFunction
from itcp_opt.planning.runner import directions_of, load_dof_method, load_planner, required_tree
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import budget, progress
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, Deadline, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings, checked_gap
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.frames.search import Adviser
from itcp_opt.search.routes import Routes
from itcp_opt.search.trees.count import counting_bound
from itcp_opt.solvers.choice import CPSAT, Solver, SolverOptions, choose_solver, without_ilp


def plan(
    network: Network,
    tree: TreeMethod = "joint",
    scheduler: SchedulerMethod = "exact",
    direction: str = "both",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
    gap: float | str = 0,
    order: bool = False,
    objective: ObjectiveName = "fairness",
    floor: Fraction | float | str = "best",
) -> Plan:
    """Build a routing tree and schedule it. The plan has passed the checker.

    `tree` and `scheduler` are method names or functions of your own, and `tree` may also map each
    station to its parent. `direction` is "uplink", "downlink" or "both".

    At `time_limit` or Ctrl-C, it returns the best plan so far. `solver`, `solver_options` and
    `threads` are for the methods that solve a formulation. `exact`, `joint` and `any` stop once
    (bound - value) / bound is at most `gap`, such as 0.01 or "1%". An exact plan's minislots
    are put in an order in which much of the traffic arrives within its subframe. `order` searches
    for a better one, with any scheduler: see `Schedule.in_frame`.

    The `objective` "fairness" is the minimum ratio. "throughput" is the sum of the allocations,
    each times its node's `priority`, while every station gets the ratio `floor`: a number such as
    "1/2", or "best". "proportional" is the geometric mean of the ratios. A function of your own
    gets the capacity formulation as an ILP, and sets its objective and any rows. With
    `tree="multipath"`, a station's traffic may split over any links.

    Raises:
        InputError: a method is unknown or does not apply to this network.
        CheckError: a method's answer failed the checker.
    """
    require_instance(network, Network)
    tree = methods.method_of("tree method", tree)
    scheduler = methods.method_of("scheduler", scheduler)
    by_ilp = "ilp" in (tree.kind, scheduler.kind) or methods.needs_an_ilp(objective)
    directions = directions_of(direction)
    solver = DEFAULT_SOLVER if solver == CPSAT and not by_ilp else solver
    choice = choose_solver(solver, solver_options, threads)
    options = Options(time_limit, seed, checked_gap(gap), choice if by_ilp else without_ilp(choice))
    methods.require_objective(objective, floor)
    if order and tree.scope == "multipath":
        raise Unsuitable("--order needs a tree, and multipath makes none. Try --tree any.")
    least = methods.checked_floor(floor)
    planner = load_planner(tree, scheduler, objective=objective, floor=least, order=order)
    with interruptible():
        settings = options.start()
        run = planner(network, directions, settings.share(budget.PLANNING))
        required_tree(run.tree, tree)
        for scheduled in run.schedules.values():
            if scheduled.no_value:
                raise InputError(scheduled.no_value)
            if scheduled.solved and scheduled.solved.fault:
                raise scheduled.solved.fault.error(scheduler.name)
            if scheduled.solved and scheduled.solved.dead_end:
                raise InputError(f"the model of {scheduler.name} {scheduled.solved.dead_end}.")
        if run.plan is None:
            raise CheckError(
                f"the answer of {scheduler.name} failed the checker with "
                f"{counted(len(run.faults), 'violation')}: {'; '.join(run.faults[:3])}"
            )
        made, hint = run.plan, None
        if objective == "fairness" and (tree.scope, tree.kind) == ("joint", "search"):
            hint = _longer_routes(network, made, settings.deadline)
        # Where traffic is divisible, a longer frame would only cut time more finely.
        if objective == "fairness" and made.scope != "multipath" and not unit_of(network):
            made = _with_advice(network, made, settings)
    made = explained(network, made)
    return replace(made, hint=" ".join(filter(None, [frame_hint(network, made), hint])) or None)


def assign_dofs(
    network: Network,
    links: Iterable[Pair],
    method: str | WithFunction = "flow",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
) -> DofResult:
    """Decide whether `links`, each (transmitter, receiver), can share a channel in a minislot.

    `method` is "flow" (the paper's Algorithm 6), "ilp", "cpsat", or a formulation of your own
    such as "ilp=mine:nulls". Both a yes and a no are checked.
    """
    row = methods.method_of("DOF method", method)
    choice = choose_solver(solver, solver_options, threads)
    options = Options(time_limit, seed, solver=choice if row.kind == "ilp" else without_ilp(choice))
    with interruptible():
        result = load_dof_method(row)(network, links, options)
    return required(result, row.name)


def _with_advice(network: Network, made: Plan, settings: Settings) -> Plan:
    """The plan with the lengths of subframe that would serve its stations better."""
    options, parent, adviser = settings.options, parent_array(network, made.tree), Adviser()
    most = budget.MOST_ADVICE * options.time_limit
    seconds = min(budget.ADVICE * settings.deadline.remaining, most)
    settings = Options(seconds, seed=options.seed, gap=options.gap).start()
    schedules: dict[Direction, Schedule] = {}
    for (direction, schedule), share in settings.shared_among([*made.schedules.items()]):
        progress.report(f"Finding the {direction} subframe that full demand needs")
        schedules[direction] = adviser.advised(Problem(network, direction, parent), schedule, share)
    return with_schedules(made, schedules)


def _longer_routes(network: Network, plan: Plan, deadline: Deadline) -> str | None:
    """For a plan over the fewest-hop trees, a line if a count allows more on all trees."""
    bound = plan.joint_bound or min(schedule.bound for schedule in plan.schedules.values())
    if bound == 1 or not graph_of(network).has_a_choice_of_routes:
        return None
    if deadline.less(budget.checking(len(network.nodes))).expired:
        return None
    deadline = deadline.share(budget.STEP)

    def count(routes: Routes) -> Fraction:
        return min(counting_bound(routes, d, deadline).value for d in plan.schedules)

    every = Routes.of(network, "any")
    # A count gives each radio its best rate, so with rates it misses a slow link on a short route.
    to_beat = bound if every.rate.max() > 1 else count(Routes.of(network, "joint"))
    allowed = count(every)
    if allowed <= to_beat or deadline.expired:
        return None
    return (
        f"Longer routes might do better: a count allows them {describe_ratio(allowed)}. "
        "Try --tree any."
    )
