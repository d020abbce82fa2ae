"""A model that chooses its tree, or splits its traffic: the ways between it and a checked plan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from itcp_opt.core.errors import InputError, Unsuitable
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Plan, Scope
from itcp_opt.minislot.entries import as_cover
from itcp_opt.models.formulation import Cut, ModelSpec, require_passed, solve_model
from itcp_opt.models.given_tree import answer_of, network_bound, valid_start
from itcp_opt.models.joint import TreeAndSchedule, build_cpsat, build_ilp, routed
from itcp_opt.models.traffic import allocation_of
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import clock
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import FULL_DEMAND
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.flows.multipath import MinimumRatio, multipath
from itcp_opt.search.flows.schedules import Split, checked_split, run_split
from itcp_opt.search.planners import Found, checked_plan
from itcp_opt.search.target import Flow
from itcp_opt.search.trees.loop import any_tree, joint
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.model import Kind
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.tree import detour_faults

_BUILD = {"ilp": build_ilp, "cpsat": build_cpsat}


def tree_spec(
    scope: Scope,
    kind: Kind,
    network: Network,
    direction: Direction,
    names: tuple[str, str] | None = None,
) -> ModelSpec:
    """The problem over all the trees of a scope. `names` are its plan's two methods."""
    routes, name = Routes.of(network, scope, direction), f"{scope}-{kind}"

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        found = _found(scope, direction, solved)
        run = checked_plan(network, found, names or (name, name), settings, started)
        require_passed(run.faults)
        return run.plan

    def encode(start: object) -> TreeAndSchedule:
        plan = valid_start(network, start, direction)
        if scope == "joint" and (faults := detour_faults(network, plan.tree)):
            raise InputError(f"the start is not a fewest-hop tree: {faults[0]}.")
        tree = Problem(network, direction, parent_array(network, plan.tree))
        return tree.parent, answer_of(tree, plan)

    def referee(settings: Settings) -> Plan | None:
        started, search = clock.now(), joint if scope == "joint" else any_tree
        found = search(network, [direction], settings)
        return checked_plan(network, found, (scope, "exact"), settings, started).plan

    build = partial(_BUILD[kind], routes, direction)
    return ModelSpec(network, scope, build, conclude, encode, None, direction, referee)


def solve_tree(
    scope: Scope,
    kind: Kind,
    cut: Cut | None,
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> Found:
    """The model as a method that chooses the tree and its schedule."""
    if len(directions) > 1:
        raise Unsuitable("this model is for one direction. Pass --direction uplink or downlink.")
    spec = tree_spec(scope, kind, network, directions[0])
    return _found(scope, directions[0], solve_model(spec, cut, settings))


def _found(scope: Scope, direction: Direction, solved: Solved) -> Found:
    if solved.answer is None:
        return Found(scope, None, {}, {}, solved=solved)
    parent, answer = solved.answer
    answer = replace(answer, allocation=answer.allocation if solved.as_is else None)
    bounds = {direction: network_bound(solved) or FULL_DEMAND}
    return Found(scope, parent, {direction: answer}, bounds, solved=solved)


def multipath_spec(kind: Kind, network: Network, direction: Direction) -> ModelSpec:
    """The problem in which traffic may split."""
    routes, name = Routes.of(network, "multipath", direction), f"multipath-{kind}"

    def conclude(solved: Solved, _: Settings, started: float) -> Plan | None:
        run = checked_split(network, _split({direction: solved}), (name, name), started)
        require_passed(run.faults)
        return run.plan

    def encode(start: object) -> Flow:
        plan = valid_start(network, start, direction, may_split=True)
        cover = as_cover(routes.slot.table, routes.names, plan.schedules[direction].entries)
        return routed(routes, cover, allocation_of(network, direction, plan))

    def referee(settings: Settings) -> Plan | None:
        return run_split(multipath, ("multipath", "exact"), network, [direction], settings).plan

    build = partial(_BUILD[kind], routes, direction)
    return ModelSpec(network, "multipath", build, conclude, encode, None, direction, referee)


def solve_multipath(
    kind: Kind,
    cut: Cut | None,
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> Split:
    """The model as a method. The directions share no routes, so each has a model of its own."""
    solved = {}
    for direction, share in settings.shared_among(directions):
        try:
            solved[direction] = solve_model(multipath_spec(kind, network, direction), cut, share)
        except OutOfTime:
            return Split({}, {})
    return _split(solved)


def _split(by_direction: dict[Direction, Solved]) -> Split:
    """A model leaves the traffic beyond its ratio to chance, so its minislots are filled anew."""
    flows, bounds = {}, {}
    for direction, solved in by_direction.items():
        if (flow := solved.answer) is None:
            return Split({}, {}, solved)
        if not solved.as_is:
            flow = MinimumRatio(flow.routes).best_use(flow.routes, flow.cover)[1]
        flows[direction], bounds[direction] = flow, network_bound(solved) or FULL_DEMAND
    return Split(flows, bounds, solved)
