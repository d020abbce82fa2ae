"""One run of a method on a network: what it found, and that as an outcome."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

from itcp_opt.core.network import Direction, Network, Pair
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import Number, Statistics
from itcp_opt.core.trace import Trace, first_solution_time, primal_integral
from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.dof.result import DofResult
from itcp_opt.harness.runs.link_sets import drawn_link_sets
from itcp_opt.harness.runs.measures import OF_A_PLAN, with_value
from itcp_opt.harness.runs.records import (
    NO_SOLUTION,
    UNDECIDED,
    Outcome,
    digest,
    storable,
    tree_digest,
)
from itcp_opt.planning.order import with_order
from itcp_opt.planning.runner import (
    SchedulerMethod,
    TreeMethod,
    load_planner,
    load_tree_method,
    run_dof,
)
from itcp_opt.routing.checked_tree import TreeRun
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.checked_schedule import ScheduleRun
from itcp_opt.search.planners import Planner
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.tree import detour_faults


class Ran(NamedTuple):
    """A run's outcome, with the checked answers that it sums up."""

    outcome: Outcome
    tree: TreeRun | None = None
    scheduled: ScheduleRun | None = None
    plan: Plan | None = None
    solved: Solved | None = None  #: the formulation whose claim the outcome holds
    link_sets: Sequence[DofResult] = ()


#: It starts the clock, and raises Unsuitable if its method does not apply to the network.
Runner: TypeAlias = Callable[[Network, Options], Ran]

_DOF_LETTERS = {"feasible": "y", "infeasible": "n"}


def plan_runner(
    tree: TreeMethod, scheduler: SchedulerMethod, direction: Direction, order: bool = False
) -> Runner:
    """For a tree with its schedule. Each runner is loaded here, so that no import is timed."""
    planner = load_planner(tree, scheduler)
    return partial(_run_plan, with_order(planner) if order else planner, direction)


def tree_runner(method: TreeMethod) -> Runner:
    """For the ITCP."""
    return partial(_run_tree, load_tree_method(method))


def dof_runner(method: str, seed: int) -> Runner:
    """For DOF feasibility, on the link sets of this seed. They share the time limit."""
    DOF_METHODS[method].load()
    return partial(_run_dofs, method, seed)


def _run_plan(planner: Planner, direction: Direction, network: Network, options: Options) -> Ran:
    found = planner(network, [direction], options.start())
    scheduled = found.schedules.get(direction)
    outcome = _of_steps(network, found.tree, scheduled, found.faults)
    if found.plan and found.plan.scope == "multipath":  # it has no tree
        outcome = outcome._replace(tree_digest=None, fewest_hop=None, itcp_objective=None)
    solved = _model_of_plan(found.tree, scheduled)
    schedule = scheduled.schedule if scheduled else None
    if solved:
        outcome = _claimed(outcome, solved, options.solver_limit)
    elif schedule and schedule.trace and outcome.status != "unknown":
        optimum = schedule.bound if schedule.status == "optimal" else None
        outcome = _traced(outcome, schedule.trace, optimum, options.time_limit)
    if schedule:
        outcome = outcome._replace(bound=str(schedule.bound))
    if not (schedule and found.plan) or outcome.status == "unknown":
        return Ran(outcome, found.tree, scheduled, None, solved)

    outcome = outcome._replace(
        min_ratio=str(schedule.min_ratio),
        schedule_digest=digest([(entry.minislots, entry.links) for entry in schedule.entries]),
    )
    for measure, take in OF_A_PLAN.items():
        outcome = with_value(outcome, measure.key, take(network, found.plan, direction))
    return Ran(outcome, found.tree, scheduled, found.plan, solved)


def _model_of_plan(tree: TreeRun, scheduled: ScheduleRun | None) -> Solved | None:
    """The last formulation, unless that is the ITCP's and a schedule followed it."""
    if scheduled is None:
        return tree.solved
    about_ratios = tree.solved and isinstance(tree.solved.bound, Fraction)
    return scheduled.solved or (tree.solved if about_ratios else None)


def _run_tree(
    route: Callable[[Network, Settings], TreeRun], network: Network, options: Options
) -> Ran:
    tree = route(network, options.start())
    outcome = _of_steps(network, tree, None, tree.faults)
    if tree.solved:
        outcome = _claimed(outcome, tree.solved, options.solver_limit)
    return Ran(outcome, tree, solved=tree.solved)


def _run_dofs(method: str, seed: int, network: Network, options: Options) -> Ran:
    link_sets: list[list[Pair]] = drawn_link_sets(network, seed)
    share = 1 / max(1, len(link_sets))
    choice = replace(options.solver, time_limit=share * options.solver.time_limit, lp_bound=False)
    each = replace(options, time_limit=share * options.time_limit, solver=choice)
    results = [run_dof(network, links, method, each) for links in link_sets]
    statuses = [result.status for result in results]
    failed = [r for status in ("invalid", "unknown") for r in results if r.status == status]
    if failed:
        outcome = Outcome(failed[0].status, reason=storable(failed[0].reason))
    else:
        yes, no = statuses.count("feasible"), statuses.count("infeasible")
        outcome = Outcome("optimal", feasible_sets=yes, infeasible_sets=no)
    letters = "".join(_DOF_LETTERS.get(status, UNDECIDED) for status in statuses)
    models = [result.statistics for result in results if result.statistics]
    outcome = _timed(outcome, sum(result.runtime for result in results), models)
    return Ran(outcome._replace(schedule_digest=letters), link_sets=results)


def _of_steps(
    network: Network, tree: TreeRun, scheduled: ScheduleRun | None, faults: Sequence[str]
) -> Outcome:
    """The status, the times and the tree's figures."""
    steps: list[TreeRun | ScheduleRun] = [tree, scheduled] if scheduled else [tree]
    outcome = Outcome(steps[-1].status, tree_time=tree.runtime)
    if faults:
        outcome = outcome._replace(reason=storable(faults[0]))
    elif outcome.status == "unknown":
        outcome = outcome._replace(reason="it had no answer at the time limit")
    models = [step.solved.statistics for step in steps if step.solved]
    outcome = _timed(outcome, sum(step.runtime for step in steps), models)
    if tree.tree is None:
        return outcome
    return outcome._replace(
        tree_digest=tree_digest(tree.tree),
        fewest_hop=int(not detour_faults(network, tree.tree)),
        itcp_objective=None if tree.outside_itcp else tree.objective,
        itcp_bound=tree.bound,
    )


def _claimed(outcome: Outcome, solved: Solved, limit: float) -> Outcome:
    """With the solver's own words, and the verdict on them."""
    outcome = outcome._replace(
        lp_bound=solved.statistics.lp_bound,
        solver_status=solved.claim.status,
        solver_bound=solved.claim.bound,
        verdict=solved.claim.verdict,
        solver_proved=int(solved.proved),
    )
    if solved.changed and solved.status == "infeasible":
        outcome = outcome._replace(cut_bound=NO_SOLUTION, reason="its model has no solution")
    elif solved.changed and solved.same_goal and solved.bound is not None:
        outcome = outcome._replace(cut_bound=str(solved.bound))
    if solved.evidence:
        outcome = outcome._replace(reason=storable(str(solved.evidence)))
    return _traced(outcome, solved.trace, solved.optimum, limit) if solved.traced else outcome


def _traced(outcome: Outcome, trace: Trace, optimum: Number | None, limit: float) -> Outcome:
    return outcome._replace(
        first_solution_time=first_solution_time(trace),
        primal_integral=None if optimum is None else primal_integral(trace, optimum, limit),
        trace=json.dumps([(round(t, 6), *values) for t, *values in trace], default=float),
    )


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
