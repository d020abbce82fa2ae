"""`plan`: one tree and its schedules."""

from dataclasses import replace

from itcp_opt.core.errors import CheckError, InputError, counted, require_instance
from itcp_opt.core.network import DIRECTIONS, Direction, Network, caveats_of, unit_of, unmodelled_of
from itcp_opt.core.plan import Plan, Schedule
from itcp_opt.planning.explanation import explained
from itcp_opt.planning.frame import frame_hint
from itcp_opt.planning.methods import uses_ilp_solver
from itcp_opt.planning.run import directions_of, load_planner, required_tree
from itcp_opt.planning.unmodelled import longer_routes, overloaded_wires
from itcp_opt.routing.run import TreeMethod, parent_array
from itcp_opt.runtime import budget, progress
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, checked_gap
from itcp_opt.scheduling.exact.advice import Adviser
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.run import SchedulerMethod
from itcp_opt.solvers.choice import CPSAT, Solver, SolverOptions, choose_solver, without_ilp
from itcp_opt.solvers.user_code import method_name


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
) -> Plan:
    """Build a routing tree and schedule it. The plan has passed the checker.

    `tree` and `scheduler` are method names or functions of your own, and `tree` may also map each
    station to its parent. `direction` is "uplink", "downlink" or "both".

    At `time_limit` or Ctrl-C, it returns the best plan so far. `solver`, `solver_options` and
    `threads` are for the methods that solve a formulation. `exact`, `joint` and `any` stop once
    (bound - value) / bound is at most `gap`, such as 0.01 or "1%". With `order`, the minislots are
    rearranged so that more of the traffic arrives within its subframe: see `Schedule.in_frame`.

    Raises:
        InputError: a method is unknown or does not apply to this network.
        CheckError: a method's answer failed the checker.
    """
    require_instance(network, Network)
    by_ilp, directions = uses_ilp_solver(tree, scheduler), directions_of(direction)
    solver = DEFAULT_SOLVER if solver == CPSAT and not by_ilp else solver
    choice = choose_solver(solver, solver_options, threads)
    options = Options(time_limit, seed, checked_gap(gap), choice if by_ilp else without_ilp(choice))
    planner = load_planner(tree, scheduler)
    if order:
        from itcp_opt.planning.order import with_order

        planner = with_order(planner)
    with interruptible():
        settings = options.start()
        run = planner(network, directions, settings.share(budget.PLANNING))
        parent = parent_array(network, required_tree(run.tree, tree))
        if any(r.solved and r.solved.status == "infeasible" for r in run.schedules.values()):
            raise InputError(f"the model of {method_name(scheduler)} has no solution.")
        if run.plan is None:
            raise CheckError(
                f"the answer of {method_name(scheduler)} failed the checker with "
                f"{counted(len(run.faults), 'violation')}: {'; '.join(run.faults[:3])}"
            )
        hint = longer_routes(network, run.plan, settings.deadline) if tree == "joint" else None
        schedules: dict[Direction, Schedule] = {}
        for_advice = min(
            budget.ADVICE * settings.deadline.remaining, budget.MOST_ADVICE * options.time_limit
        )
        settings, adviser = Options(for_advice, seed=seed, gap=options.gap).start(), Adviser()
        for (d, schedule), share in settings.shared_among([*run.plan.schedules.items()]):
            if unit_of(network):  # a longer frame would only cut time more finely
                schedules[d] = schedule
            else:
                progress.report(f"Finding the {d} subframe that full demand needs")
                schedules[d] = adviser.advised(Problem(network, d, parent), schedule, share)
    uplink, downlink = map(schedules.get, DIRECTIONS)
    wires = overloaded_wires(network, unmodelled_of(network).wire_capacities, run.plan)
    made = replace(
        run.plan, uplink=uplink, downlink=downlink, caveats=(*caveats_of(network), *wires)
    )
    made = explained(network, made)
    return replace(made, hint=" ".join(filter(None, [frame_hint(network, made), hint])) or None)
