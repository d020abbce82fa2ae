"""`plan`: one tree and its schedules."""

import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import cast

from itcp_opt.core.errors import (
    CheckError,
    InputError,
    Unsuitable,
    counted,
    quoted,
    require_instance,
    require_known,
)
from itcp_opt.core.network import Direction, Network, caveats_of, unit_of
from itcp_opt.core.plan import Plan, Schedule, with_schedules
from itcp_opt.planning.explanation import explained
from itcp_opt.planning.frame import frame_hint
from itcp_opt.planning.methods import OBJECTIVES, SEARCHES, scope_of, uses_ilp_solver
from itcp_opt.planning.runner import (
    SchedulerMethod,
    TreeMethod,
    directions_of,
    load_planner,
    required_tree,
)
from itcp_opt.planning.unmodelled import longer_routes
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import budget, progress
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings, checked_gap
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.frames.advice import Adviser
from itcp_opt.search.planners import Planner
from itcp_opt.solvers.choice import CPSAT, Solver, SolverOptions, choose_solver, without_ilp
from itcp_opt.solvers.model import Kind
from itcp_opt.solvers.registry import cut_of, row_of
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
    objective: str = "fairness",
    floor: Fraction | float | str = "best",
) -> Plan:
    """Build a routing tree and schedule it. The plan has passed the checker.

    `tree` and `scheduler` are method names or functions of your own, and `tree` may also map each
    station to its parent. `direction` is "uplink", "downlink" or "both".

    At `time_limit` or Ctrl-C, it returns the best plan so far. `solver`, `solver_options` and
    `threads` are for the methods that solve a formulation. `exact`, `joint` and `any` stop once
    (bound - value) / bound is at most `gap`, such as 0.01 or "1%". With `order`, the minislots are
    rearranged so that more of the traffic arrives within its subframe: see `Schedule.in_frame`.

    The `objective` "fairness" is the minimum ratio. "throughput" is the sum of the allocations,
    each times its node's `priority`, while every station gets the ratio `floor`: a number such as
    "1/2", or "best". With `tree="multipath"`, a station's traffic may split over any links.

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
    require_objective(objective, floor)
    if objective == "throughput":
        planner = _for_throughput(planner, tree, scheduler, checked_floor(floor))
    if order and scope_of(tree) == "multipath":
        raise Unsuitable("--order needs a tree, and multipath makes none. Try --tree any.")
    if order:
        from itcp_opt.planning.order import with_order

        planner = with_order(planner)
    with interruptible():
        settings = options.start()
        run = planner(network, directions, settings.share(budget.PLANNING))
        required_tree(run.tree, tree)
        if any(r.solved and r.solved.status == "infeasible" for r in run.schedules.values()):
            raise InputError(f"the model of {method_name(scheduler)} has no solution.")
        if run.plan is None:
            raise CheckError(
                f"the answer of {method_name(scheduler)} failed the checker with "
                f"{counted(len(run.faults), 'violation')}: {'; '.join(run.faults[:3])}"
            )
        hint = (
            longer_routes(network, run.plan, settings.deadline)
            if (tree, objective) == ("joint", "fairness")
            else None
        )
        made = run.plan
        # In Mbit/s, a longer frame would only cut time more finely.
        if objective == "fairness" and made.scope != "multipath" and not unit_of(network):
            made = _with_advice(network, made, settings)
    made = replace(made, caveats=caveats_of(network), channel_names=tuple(network.channel_names))
    made = explained(network, made)
    return replace(made, hint=" ".join(filter(None, [frame_hint(network, made), hint])) or None)


def _for_throughput(
    planner: Planner, tree: TreeMethod, scheduler: SchedulerMethod, floor: Fraction | None
) -> Planner:
    """Whatever made the fair schedule raises its throughput too, if it can: a model or a search."""
    from itcp_opt.search.flows.throughput import with_throughput

    last = row_of(tree, SEARCHES) if scheduler == "exact" else row_of(scheduler, SCHEDULERS)
    if last is None or not last.formulation:
        return with_throughput(planner, floor, search=scheduler == "exact")
    from itcp_opt.models.methods import with_most_throughput

    by_tree = scheduler == "exact"
    cut = (
        cut_of(tree, "tree method", SEARCHES)
        if by_tree
        else cut_of(scheduler, "scheduler", SCHEDULERS)
    )
    by_model = partial(
        with_most_throughput, last.formulation[0], cast(Kind, last.formulation[1]), cut
    )
    return with_throughput(planner, floor, search=False, by_model=by_model)


def require_objective(objective: str, floor: Fraction | float | str) -> None:
    """Refuse an unknown objective, and a floor for one that has none."""
    require_known("objective", objective, OBJECTIVES)
    if objective == "fairness" and floor != "best":
        raise InputError("--floor goes with --objective throughput.")


def checked_floor(floor: Fraction | float | str) -> Fraction | None:
    """A ratio from a number or from text such as "1/2" or "50%"; None for "best"."""
    if (text := str(floor).strip()) == "best":
        return None
    with suppress(ValueError, ZeroDivisionError):
        if re.fullmatch(r"[0-9./]{1,24}(e-[0-9]{1,2})?%?", text):
            ratio = Fraction(text[:-1]) / 100 if text.endswith("%") else Fraction(text)
            if 0 <= ratio <= 1:
                return ratio
    raise InputError(
        f'the floor must be a ratio from 0 to 1, such as 1/2, or "best", not {quoted(floor)}.'
    )


def _with_advice(network: Network, made: Plan, settings: Settings) -> Plan:
    """The plan with the lengths of subframe that would serve its stations better."""
    options, parent, adviser = settings.options, parent_array(network, made.tree), Adviser()
    seconds = min(
        budget.ADVICE * settings.deadline.remaining, budget.MOST_ADVICE * options.time_limit
    )
    settings = Options(seconds, seed=options.seed, gap=options.gap).start()
    schedules: dict[Direction, Schedule] = {}
    for (direction, schedule), share in settings.shared_among([*made.schedules.items()]):
        progress.report(f"Finding the {direction} subframe that full demand needs")
        schedules[direction] = adviser.advised(Problem(network, direction, parent), schedule, share)
    return with_schedules(made, schedules)
