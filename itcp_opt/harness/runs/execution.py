"""Running a `Run` on a network, and summing up its checked answers in a `Record`."""

import inspect
import random
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial, update_wrapper
from typing import Any, TypeAlias

from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.core.plan import Plan, with_schedules
from itcp_opt.core.result import BetterPlan, Statistics
from itcp_opt.core.status import Number
from itcp_opt.core.trace import Trace, first_solution_time, primal_integral
from itcp_opt.dof.flow import assign_dofs
from itcp_opt.dof.problem import DofResult, dof_problem
from itcp_opt.harness.runs import records
from itcp_opt.harness.runs.measures import THROUGHPUT_GAP, measures_of
from itcp_opt.harness.runs.records import MethodOptions, Record, Run
from itcp_opt.planning.methods import Method, ObjectiveName, checked_floor, require_objective
from itcp_opt.planning.runner import load_dof_method, load_planner, load_tree_method
from itcp_opt.routing.checked_tree import Router, TreeRun
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.checked_schedule import ScheduleRun
from itcp_opt.search.flows.throughput import with_throughput
from itcp_opt.search.planners import Planner, PlanRun
from itcp_opt.solvers.model import Solved
from itcp_opt.solvers.user_code import user_function
from itcp_opt.verify.tree import detour_faults

#: It starts the clock, and raises Unsuitable if a method does not apply to the network.
Recorder: TypeAlias = Callable[[Network, Options], Record]
_DofMethod: TypeAlias = Callable[[Network, list[Pair], Options], DofResult]

_DRAWS, _MOST_LINKS = 6, 30  # of link sets
_LETTERS = {"feasible": "y", "infeasible": "n"}


def load_run(run: Run, link_set_seed: int = 0) -> Recorder:
    """Get a run's methods ready. DOF methods share their time among link sets that are drawn."""
    methods = run.methods
    tree = _with_parameters(methods.tree, methods.options.tree)
    scheduler = _with_parameters(methods.scheduler, methods.options.scheduler)
    if methods.problem == "dof":
        return partial(_record_dofs, run, load_dof_method(scheduler), link_set_seed)
    if methods.problem == "itcp":
        return partial(_record_tree, run, load_tree_method(tree))
    objective, floor = methods.options.objective, Fraction(methods.options.floor or 0)
    order = methods.options.order
    planner = load_planner(tree, scheduler, objective=objective, floor=floor, order=order)
    return partial(_record_plan, run, planner)


def objective_options(objective: ObjectiveName, floor: Fraction | float | str) -> MethodOptions:
    """An objective for several methods. They can be compared only above one and the same floor."""
    least = checked_floor(floor)
    require_objective(objective, floor if least else "best")
    if least is None and objective == "throughput":
        raise InputError('methods are compared above one floor, such as 1/2, and "best" is none.')
    return MethodOptions(objective=objective, floor=str(least or ""))


def _with_parameters(method: Method, parameters: Mapping[str, Any]) -> Method:
    if not parameters:
        return method
    function = user_function(method.own)
    try:
        inspect.signature(function).bind(None, **parameters)
    except TypeError as error:
        raise InputError(f"the parameters do not fit {method.name}: {error}.") from None
    return method._replace(own=update_wrapper(partial(function, **parameters), function))


def _record_plan(run: Run, planner: Planner, network: Network, options: Options) -> Record:
    found = planner(network, [run.direction], options.start())
    scheduled = found.schedules.get(run.direction)
    record = _of_steps(run, network, found.tree, scheduled, found.faults)
    schedule = scheduled.schedule if scheduled else None
    # The claim is the last formulation's, unless that is the ITCP's and a schedule followed it.
    solved = scheduled.solved if scheduled else None
    if not scheduled or run.methods.tree.searches_routes:
        solved = solved or found.tree.solved
    if run.methods.options.has_objective:
        pass  # what a solver claimed on the way there was about the minimum ratio
    elif solved:
        record = _with_claim(record, solved, options.solver_limit)
    elif schedule and schedule.trace and record.status != "unknown":
        optimum = schedule.bound if schedule.status == "optimal" else None
        record = _with_trace(record, schedule.trace, optimum, options.time_limit)
    if schedule is None:
        return record
    record = replace(record, bound=schedule.bound, cut_short=schedule.cut_short)
    value = schedule.min_ratio
    if aim := schedule.objective:
        record = replace(record, bound=Fraction(str(aim.bound)), min_ratio=value)
        value = Fraction(str(aim.value))
    if found.plan is None or record.status == "unknown":
        return record
    sets = records.digest([(entry.minislots, entry.links) for entry in schedule.entries])
    measures = measures_of(schedule)
    return replace(record, value=value, schedule_digest=sets, measures=measures, plan=found.plan)


def _record_tree(run: Run, route: Router, network: Network, options: Options) -> Record:
    tree = route(network, options.start())
    record = _of_steps(run, network, tree, None, tree.faults)
    if (objective := record.tree.itcp_objective) is not None:
        record = replace(record, value=Fraction(objective))
    return _with_claim(record, tree.solved, options.solver_limit) if tree.solved else record


def _record_dofs(
    run: Run, decide: _DofMethod, seed: int, network: Network, options: Options
) -> Record:
    link_sets = drawn_link_sets(network, seed)
    share = 1 / max(1, len(link_sets))
    choice = replace(options.solver, time_limit=share * options.solver.time_limit, lp_bound=False)
    each = replace(options, time_limit=share * options.time_limit, solver=choice)
    results = [decide(network, links, each) for links in link_sets]
    failed = [r for status in ("invalid", "unknown") for r in results if r.status == status]
    if failed:
        record = Record(run, failed[0].status, reason=failed[0].reason, fault=failed[0].evidence)
    else:
        record = Record(run, "optimal", value=Fraction(sum(bool(r.feasible) for r in results)))
    letters = "".join(_LETTERS.get(result.status, "?") for result in results)
    record = replace(record, dof_answers=letters or None, dof_results=results)
    models = [result.statistics for result in results if result.statistics]
    return _with_times(record, sum(result.runtime for result in results), models)


def drawn_link_sets(network: Network, seed: int) -> list[list[Pair]]:
    """Around random nodes, the most links that fit together and those with one more.

    One further set has two links that share a node.
    """
    graph, draws = graph_of(network), random.Random(seed)

    def is_infeasible(links: list[Pair]) -> bool:
        return assign_dofs(dof_problem(network, links)).nulls is None

    found: list[list[Pair]] = []
    for _ in range(_DRAWS if len(graph.ids) > 1 else 0):
        hops = graph.links.hops_from(draws.randrange(len(graph.ids))).tolist()
        links, busy = list[Pair](), set[int]()
        for node in sorted(range(len(hops)), key=lambda i: hops[i] + 3 * draws.random()):
            partners = [] if node in busy else sorted(set(graph.links[node].tolist()) - busy)
            if partners and len(links) < _MOST_LINKS:
                busy |= {node, partner := draws.choice(partners)}
                links.append((graph.ids[node], graph.ids[partner]))
        prefixes = [links[: size + 1] for size in range(len(links))]
        fitting = bisect_left(prefixes, True, key=is_infeasible)
        found += prefixes[fitting - 1 : fitting + 1]
    found += [[(tx, rx), (rx, tx)] for links in found[:1] for tx, rx in links[:1]]
    return list({frozenset(links): sorted(links) for links in found}.values())


def _of_steps(
    run: Run, network: Network, tree: TreeRun, scheduled: ScheduleRun | None, faults: Sequence[str]
) -> Record:
    """The status, the times and the tree's figures."""
    steps: list[TreeRun | ScheduleRun] = [tree, scheduled] if scheduled else [tree]
    status, figures = steps[-1].status, records.TreeFigures()
    reason = faults[0] if faults else scheduled.no_value if scheduled else None
    if status == "unknown":
        reason = reason or "it had no answer at the time limit"
    if tree.tree is not None and run.methods.tree.scope != "multipath":
        figures = records.TreeFigures(
            records.tree_digest(tree.tree),
            fewest_hop=not detour_faults(network, tree.tree),
            itcp_objective=None if tree.outside_itcp else tree.objective,
            itcp_bound=tree.bound,
        )
    record = Record(
        run, status, reason=reason, tree=figures, tree_time=tree.runtime, checked_tree=tree
    )
    if fault := steps[-1].solved and steps[-1].solved.fault:
        record = replace(record, fault=fault, evidence=fault.plan)
    models = [step.solved.statistics for step in steps if step.solved]
    return _with_times(record, sum(step.runtime for step in steps), models)


def _with_times(record: Record, seconds: float, models: Sequence[Statistics]) -> Record:
    """With the times, and the sizes and search nodes of all its models together."""
    if not models:
        return replace(record, solve_time=seconds)
    building = sum(model.build_time for model in models)
    nodes = [model.nodes for model in models if model.nodes is not None]
    figures = records.ModelFigures(
        variables=sum(model.variables for model in models),
        constraints=sum(model.constraints for model in models),
        nonzeros=sum(model.nonzeros for model in models),
        search_nodes=sum(nodes) if nodes else None,
        solver_version=models[-1].version,
        solver_time=sum(model.solve_time for model in models),
    )
    return replace(record, model=figures, build_time=building, solve_time=seconds - building)


def _with_claim(record: Record, solved: Solved, limit: float) -> Record:
    """With the solver's own words, and the verdict on them."""
    model = record.model._replace(
        lp_bound=solved.statistics.lp_bound,
        solver_status=solved.claim.status,
        solver_bound=solved.claim.bound,
        verdict=solved.claim.verdict,
        solver_proved=solved.proved,
    )
    reason = f"its model {solved.dead_end}" if solved.dead_end else record.reason
    if solved.changed and solved.status == "infeasible":
        model = model._replace(cut_bound=records.NO_SOLUTION)
    elif solved.changed and solved.same_goal and solved.bound is not None:
        model = model._replace(cut_bound=Fraction(solved.bound))
    record = replace(record, model=model, statistics=solved.statistics, reason=reason)
    if solved.evidence:
        record = replace(record, reason=str(solved.evidence))
    if isinstance(solved.evidence, BetterPlan):
        record = replace(record, evidence=solved.evidence.plan)
    return _with_trace(record, solved.trace, solved.optimum, limit) if solved.traced else record


def _with_trace(record: Record, trace: Trace, optimum: Number | None, limit: float) -> Record:
    first = first_solution_time(trace)
    integral = None if optimum is None else primal_integral(trace, optimum, limit)
    return replace(record, trace=trace, first_solution_time=first, primal_integral=integral)


def with_frontier(record: Record, network: Network, options: Options, steps: int = 0) -> Record:
    """The record with its throughput gap, which a search of its own finds within the time limit.

    With `steps`, so many floors from 0 up to the plan's ratio are searched too.
    """
    plan, direction = record.plan, record.run.direction
    if plan is None or plan.scope == "multipath":
        return record
    schedule, graph, points = plan.schedules[direction], graph_of(network), []
    unbounded = {direction: replace(schedule, bound=Fraction(1), certificate=None)}
    tree = TreeRun("feasible", 0, plan.tree)
    start = PlanRun(tree, {}, with_schedules(Plan(plan.tree), unbounded))
    floors = {schedule.min_ratio, *(schedule.min_ratio * step / steps for step in range(steps))}
    for floor, share in options.start().shared_among(sorted(floors)):
        found = with_throughput(lambda *_: start, floor, search=True)(network, [direction], share)
        if found.plan is None:
            raise CheckError(f"the plan of most throughput failed the checker: {found.faults[0]}")
        best = found.plan.schedules[direction]
        assert best.objective
        bound = best.objective.value if best.status == "optimal" else best.objective.bound
        points.append((float(floor), best.objective.value, bound))
    gets = schedule.allocation.items()
    own = sum(amount * int(graph.priority[graph.index[node]]) for node, amount in gets)
    gaps = (max(0, round(1 - own / most, 9)) if most else 0 for most in points[-1][1:])
    measures = {**record.measures, **dict(zip(THROUGHPUT_GAP, gaps, strict=True))}
    return replace(record, frontier=records.Frontier(own, points), measures=measures)
