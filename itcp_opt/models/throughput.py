"""Throughput above a floor as the objective of a formulation, in either kind of model."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Certificate
from itcp_opt.core.errors import notice
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Plan, with_schedules
from itcp_opt.models.formulation import Cut, ModelSpec, require_passed, solve_model
from itcp_opt.models.methods import routes_spec, tree_spec
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import Deadline, OutOfTime, Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.scheduling.units import least_needs
from itcp_opt.search.flows.throughput import raised
from itcp_opt.search.target import Flow, Target, best_flow, capacity_of
from itcp_opt.solvers.choice import CPSAT
from itcp_opt.solvers.model import BuiltModel, Kind, Solved
from itcp_opt.solvers.modeller import Modeller

_SLACK = 1 + Fraction(1, 10**6)  # for an ILP solver's tolerance, where shares are in Mbit/s


def for_throughput(fairness: ModelSpec, floor: Fraction) -> ModelSpec:
    """The same problem with the sum of priority × share as its objective. See models/joint.md."""
    network, direction, graph = fairness.network, fairness.direction, graph_of(fairness.network)
    assert direction

    def build(deadline: Deadline) -> BuiltModel[Any]:
        built, needs = fairness.build(deadline), least_needs(network, direction, floor).tolist()
        model, share = Modeller(built.model, graph.unit), built.families["share"]
        for i in share:
            model.add(share[i] >= model.amount(needs[i]), f"floor_{i}")
        model.set_objective(model.total(graph.priority.item(i) * share[i] for i in share))
        if graph.unit and built.kind == CPSAT:  # its shares are in that tiny unit
            return replace(built, objective_unit=graph.unit)
        return built

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        plan = _plan_at(fairness, solved, floor, settings, started)
        if plan is None or solved.as_is:
            return plan
        if plan.schedules[direction].min_ratio < floor:
            notice("There is no plan: the solver met the floor only within its tolerance.")
            return None
        _, run = raised(network, plan, direction, floor, None, _proven(network, solved))
        require_passed(run.faults)
        assert run.schedule
        return with_schedules(plan, {direction: run.schedule})

    def referee(settings: Settings) -> Plan | None:
        assert fairness.referee
        if (fair := fairness.referee(settings.share(budget.FAIRNESS))) is None:
            return None
        if fair.schedules[direction].min_ratio < floor:
            raise Unfinished
        tree, run = raised(network, fair, direction, floor, settings)
        if run.schedule is None:
            return None
        return with_schedules(replace(fair, tree=tree), {direction: run.schedule})

    # In Mbit/s, a solver's sum and the search's are of different roundings, and are not compared.
    tested = referee if graph.unit is None else None
    return fairness._replace(build=build, conclude=conclude, referee=tested)


def with_most_throughput(
    name: str,
    kind: Kind,
    cut: Cut | None,
    network: Network,
    fair: Plan,
    direction: Direction,
    floor: Fraction,
    settings: Settings,
) -> tuple[Plan, Bound | None]:
    """A fair plan with the minislots that a model finds for throughput, and that model's bound.

    The plan stays as it is if the solver finds nothing.
    """
    if name == fair.scope:
        fairness = routes_spec(name, kind, network, direction)
    else:
        on_tree = Problem(network, direction, parent_array(network, fair.tree))
        fairness = tree_spec(name, kind, on_tree)
    same_scope = fairness.tree is None or fair.scope == "tree"
    with suppress(OutOfTime):
        started, before = clock.now(), fair.schedules[direction]
        solved = solve_model(for_throughput(fairness, floor), cut, settings)
        bound = _proven(network, solved) if same_scope else None
        found = _plan_at(fairness, solved, floor, settings, started + solved.aside)
        if found is None or (after := found.schedules[direction]).min_ratio < floor:
            return fair, bound
        runtime = (before.runtime or 0) + (after.runtime or 0)
        after = replace(after, bound=before.bound, certificate=before.certificate, runtime=runtime)
        return with_schedules(replace(fair, tree=found.tree), {direction: after}), bound
    return fair, None


def _plan_at(
    fairness: ModelSpec, solved: Solved, floor: Fraction, settings: Settings, started: float
) -> Plan | None:
    """A checked plan with the point's minislots. The model's numbers say nothing of its ratio."""
    point = replace(solved, bound=None, certificate=None, aside=0.0)
    if isinstance(flow := solved.answer, Flow) and not solved.as_is:
        # A plan keeps only the transmissions that a flow uses, so first fill its minislots.
        routes, demand = flow.routes, flow.routes.graph.demand[flow.routes.direction]
        needs = ratios.needs(demand, ratios.at_least(demand, floor))
        target = Target(needs, demand, routes.graph.priority)
        if found := best_flow(routes, capacity_of(routes, flow.cover), target):
            flow = Flow(routes, flow.cover, *found)
        point = replace(point, answer=flow, as_is=True)
    elif fairness.problem == "special":  # it has no minislots but those laid out for its shares
        point = replace(point, as_is=True)
    plan: Plan | None = fairness.conclude(point, settings, started)
    return plan


def _proven(network: Network, solved: Solved) -> Bound | None:
    """A model's bound in the graph's units, if it is the network's too."""
    if solved.changed or solved.bound is None:
        return None
    value, solver = Fraction(solved.bound), solved.statistics.solver
    if unit := graph_of(network).unit:
        value = Fraction(math.ceil(value * (1 if solver == CPSAT else _SLACK) / unit))
    reason = (
        f"No more throughput is possible, by the search of {solver}; "
        "there is no short proof to check."
    )
    return Bound(value, solved.certificate or Certificate("search", reason))
