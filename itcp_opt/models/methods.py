"""The formulations by name, and the ways between a scheduling model and a checked plan."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, cast

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Scope
from itcp_opt.core.errors import InputError, Unsuitable, notice
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Direction, Network, tree_faults
from itcp_opt.core.plan import Plan, Schedule, transmissions_of, with_schedules
from itcp_opt.minislot.entries import as_cover, number_of
from itcp_opt.minislot.listing import require_listable
from itcp_opt.models import capacity, dof, itcp, joint, slots, special
from itcp_opt.models.benders import Decomposition
from itcp_opt.models.formulation import Cut, ModelSpec, require_passed, solve_model
from itcp_opt.routing.checked_tree import named_tree, parent_array
from itcp_opt.runtime import clock
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling import special_case
from itcp_opt.scheduling.checked_schedule import run_scheduler
from itcp_opt.scheduling.problem import FULL_DEMAND, Answer, Bound, Problem, search_bound
from itcp_opt.scheduling.units import shares_of
from itcp_opt.search.capacity import Capacity
from itcp_opt.search.exact import exact
from itcp_opt.search.flows.search import MinimumRatio, multipath
from itcp_opt.search.planners import Found, checked_plan
from itcp_opt.search.routes import Routes
from itcp_opt.search.target import Flow
from itcp_opt.search.trees import loop
from itcp_opt.solvers.choice import CPSAT
from itcp_opt.solvers.model import BuiltModel, Kind, Solved
from itcp_opt.verify.schedule import schedule_faults
from itcp_opt.verify.tree import detour_faults

_ONE_DIRECTION = "this model is for one direction. Pass --direction uplink or downlink."


def method(name: str, kind: Kind, cut: Cut | None = None) -> Callable[..., Any]:
    """A formulation as a tree method, a DOF method, a search over routes or a scheduler."""

    def schedule(problem: Problem, settings: Settings) -> Answer:
        if name == "special":
            special_case.require_special_case(problem.network)
        return answered(tree_spec(name, kind, problem), cut, problem, settings)

    def choose_tree(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
        if len(directions) > 1:
            raise Unsuitable(_ONE_DIRECTION)
        spec = routes_spec(name, kind, network, directions[0])
        return _found(cast(Scope, name), directions[0], solve_model(spec, cut, settings))

    def split(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
        solved = {}  # the directions share no routes, so each has a model of its own
        with suppress(OutOfTime):
            for way, share in settings.shared_among(directions):
                solved[way] = solve_model(routes_spec(name, kind, network, way), cut, share)
            return _split(solved)
        return Found("multipath")

    if name in ("itcp", "dof"):
        return partial(itcp.solve if name == "itcp" else dof.solve, kind, cut)
    if name in ("joint", "any"):
        return choose_tree
    return split if name == "multipath" else schedule


def require_suitable(name: str, instance: Problem) -> None:
    """Raise Unsuitable if a scheduler's model does not apply, or would be too large to build."""
    if name == "special":
        special_case.require_special_case(instance.network)
    elif name.startswith("usp"):
        slots.require_small(instance)
    elif name.startswith("covering"):
        require_listable(instance.slot, ints(instance.links))


# On a given tree


def tree_spec(
    formulation: str, kind: Kind, problem: Problem, names: tuple[str, str] = ("", "")
) -> ModelSpec:
    """A problem such as "usp" or "usp+rank". `names` are its plan's tree method and scheduler."""
    name, _, cuts = formulation.partition("+")
    network, direction, benders = problem.network, problem.direction, None
    tree = named_tree(network, problem.parent)
    if name == "special":
        special_case.require_nulls_alone(network)
    elif name == "capacity":
        routes = Routes.of(network, "any", direction).of_tree(problem.parent)
        benders = Decomposition(Capacity(routes))

    def build(deadline: Deadline) -> BuiltModel[Answer]:
        if benders:
            return capacity.on_a_tree(kind, benders.capacity, problem, deadline)
        if name == "covering":
            built = joint.build_covering(kind, problem, deadline)
        else:
            built = (slots.build if name == "usp" else special.build)(kind, problem, deadline)
        return slots.with_rank_rows(built, problem, deadline) if cuts else built

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        if solved.answer is None:
            return None
        scheduler = partial(_answer, name, solved)
        run = run_scheduler(scheduler, problem, settings.unhurried(), started=started)
        if run.faults and name == "special" and not special_case.is_special_case(network):
            notice("There is no plan: this model counts primary interference only, and K is small.")
            return None
        require_passed(run.faults)
        return plan_of(run.schedule, names[1])

    def encode(start: object) -> Answer:
        if (plan := _valid_start(network, start, direction)).tree != tree:
            raise InputError("the start has another tree than the model. Pass tree= to formulate.")
        return _answer_of(problem, plan)

    def referee(settings: Settings) -> Plan | None:
        if name != "special":
            return plan_of(run_scheduler(exact, problem, settings).schedule, "exact")
        unhindered = replace(problem, network=special_case.in_special_case(network))
        run = run_scheduler(special_case.special, unhindered, settings)
        return plan_of(run.schedule, "special")

    def plan_of(schedule: Schedule | None, scheduler: str) -> Plan | None:
        plan = Plan(tree, tree_method=names[0], scheduler=scheduler)
        return with_schedules(plan, {direction: schedule}) if schedule else None

    return ModelSpec(network, name, build, conclude, encode, tree, direction, referee, benders)


def answered(spec: ModelSpec, cut: Cut | None, problem: Problem, settings: Settings) -> Answer:
    """What a scheduler makes of a model's solution."""
    solved = solve_model(spec, cut, settings)
    # The solver may have overrun the limit, so the graces for laying out its answer begin now.
    seconds = math.inf if settings.solver.has_own_limit else settings.deadline.remaining
    settings = replace(settings, deadline=Deadline.after(seconds))
    return _answer(spec.problem, solved, problem, settings)


def _answer(name: str, solved: Solved, problem: Problem, settings: Settings) -> Answer:
    """A model leaves the minislots beyond its ratio to chance, so they are handed out fairly."""
    answer: Answer | None = solved.answer
    if answer is None or (shares := answer.allocation) is None:
        return replace(answer or Answer(()), bound=_network_bound(solved), solved=solved)
    if name == "special" and solved.as_is:
        runs = special_case.lay_intervals(problem, shares, settings.deadline)
        answer = replace(answer, runs=runs)
    elif name == "special":
        ratio = ratios.min_ratio(problem.demand, shares)
        if problem.graph.divisible:  # its loads may carry more than its shares
            ratio = max(ratio, Fraction(solved.objective or 0))
        answer = special_case.at_ratio(problem, ratio, settings.deadline)
    elif not solved.as_is:
        answer = replace(answer, allocation=None)
    return replace(answer, bound=_network_bound(solved), solved=solved)


def _answer_of(problem: Problem, plan: Plan) -> Answer:
    """A valid plan's schedule by index, without the links that have nothing to carry."""
    index, table, names = problem.graph.index, problem.slot.table, problem.names
    loaded = {names.links[link]: link for link in problem.links}
    schedule, runs, nulls = plan.schedules[problem.direction], [], {}
    for entry in schedule.entries:
        numbers = (
            number_of(table, names, loaded[tx, rx], channel, backoff)
            for tx, rx, channel, backoff in transmissions_of(entry)
            if (tx, rx) in loaded
        )
        link_set = tuple(sorted(number for number in numbers if number is not None))
        runs.append((link_set, entry.minislots))
        nulls[link_set] = [
            (index[node], index[target], channel[0] - 1 if channel else 0)
            for node, target, *channel in entry.nulls
        ]
    return Answer(runs, shares_of(problem.network, problem.direction, schedule), nulls)


# With free routes


def routes_spec(
    name: str, kind: Kind, network: Network, direction: Direction, trees: str | None = None
) -> ModelSpec:
    """The problem "joint", "any" or "multipath"; or "capacity" over the `trees` of a scope."""
    scope = cast(Scope, trees or name)
    routes, splits = Routes.of(network, scope, direction), scope == "multipath"
    benders = Decomposition(Capacity(routes)) if name == "capacity" else None
    names = scope if benders else f"{name}-{kind}", f"{name}-{kind}"

    def build(deadline: Deadline) -> BuiltModel[Any]:
        if benders:
            return capacity.over_trees(kind, benders.capacity, deadline)
        return joint.build(kind, joint.RouteSets(routes, deadline), deadline)

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        found = _split({direction: solved}) if splits else _found(scope, direction, solved)
        run = checked_plan(network, found, names, settings, started)
        require_passed(run.faults)
        return run.plan

    def encode(start: object) -> joint.TreeAndSchedule | Flow:
        plan = _valid_start(network, start, direction, may_split=splits)
        if splits:
            cover = as_cover(routes.slot.table, routes.names, plan.schedules[direction].entries)
            return joint.routed(
                routes, cover, shares_of(network, direction, plan.schedules[direction])
            )
        if scope == "joint" and (faults := detour_faults(network, plan.tree)):
            raise InputError(f"the start is not a fewest-hop tree: {faults[0]}.")
        tree = Problem(network, direction, parent_array(network, plan.tree))
        return tree.parent, _answer_of(tree, plan)

    def referee(settings: Settings) -> Plan | None:
        search = {"joint": loop.joint, "any": loop.any_tree, "multipath": multipath}[scope]
        started, found = clock.now(), search(network, [direction], settings)
        return checked_plan(network, found, (scope, "exact"), settings, started).plan

    return ModelSpec(network, name, build, conclude, encode, None, direction, referee, benders)


def _found(scope: Scope, direction: Direction, solved: Solved) -> Found:
    if solved.answer is None:
        return Found(scope, solved=solved)
    parent, answer = solved.answer
    answer = replace(answer, allocation=answer.allocation if solved.as_is else None)
    bounds = {direction: _network_bound(solved) or FULL_DEMAND}
    return Found(scope, parent, {direction: answer}, bounds, solved=solved)


def _split(by_direction: dict[Direction, Solved]) -> Found:
    """A model leaves the traffic beyond its ratio to chance, so its minislots are filled anew."""
    flows, bounds = {}, {}
    for direction, solved in by_direction.items():
        if (flow := solved.answer) is None:
            return Found("multipath", solved=solved)
        if not solved.as_is:
            flow = MinimumRatio(flow.routes).best_use(flow.routes, flow.cover)[1]
        flows[direction], bounds[direction] = flow, _network_bound(solved) or FULL_DEMAND
    return Found("multipath", bounds=bounds, solved=solved, flows=flows)


def _network_bound(solved: Solved) -> Bound | None:
    """A model's bound, if it is the network's too."""
    if solved.changed or solved.fault or solved.bound is None:
        return None
    if solved.certificate:
        return Bound(Fraction(solved.bound), solved.certificate)
    solver = solved.statistics.solver
    searcher = "CP-SAT" if solver == CPSAT else f"the ILP solver {solver}"
    return search_bound(Fraction(solved.bound), f"the search of {searcher}")


def _valid_start(
    network: Network, start: object, direction: Direction, *, may_split: bool = False
) -> Plan:
    """A plan to begin from, or the reason why it cannot be one."""
    if not isinstance(start, Plan) or direction not in start.schedules:
        raise InputError(f"the start must be a Plan with a schedule for the {direction}.")
    if start.scope == "multipath" and not may_split:
        raise InputError("the start splits its traffic, and this model needs a tree.")
    schedule = replace(start.schedules[direction], certificate=None)
    faults = [] if start.scope == "multipath" else tree_faults(network, start.tree)
    if faults := faults or schedule_faults(network, start.tree, direction, schedule, start.scope):
        raise InputError(f"the start is not a valid plan for this network: {faults[0]}.")
    return start
