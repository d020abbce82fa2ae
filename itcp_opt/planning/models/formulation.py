"""The models of tree and schedule as formulations, whose solution is a plan, and as methods."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from itcp_opt.core.errors import CheckError, InputError, Unsuitable
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Plan, Scope
from itcp_opt.planning.models.sets import TreeAndSchedule
from itcp_opt.planning.run import Found, checked_plan
from itcp_opt.routing.run import parent_array
from itcp_opt.runtime import clock
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import FULL_DEMAND
from itcp_opt.scheduling.models.formulation import answer_of, network_bound, valid_start
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.trees.loop import any_tree, joint
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.formulation import Posed, solve_posed
from itcp_opt.solvers.registry import Cut, Method
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.tree import detour_faults


def posed(row: Method, network: Network, direction: Direction) -> Posed:
    """The problem for the model of this row."""
    assert row.formulation
    routes = Routes.of(network, cast(Scope, row.formulation[0]), direction)
    name = "-".join(row.formulation)

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        found = _found(routes.scope, direction, solved)
        run = checked_plan(network, found, (name, name), settings, started)
        for fault in run.faults:
            raise CheckError(f"the solution of the model failed the checker: {fault}")
        return run.plan

    def encode(start: object) -> TreeAndSchedule:
        plan = valid_start(network, start, direction)
        for fault in detour_faults(network, plan.tree) if routes.scope == "joint" else ():
            raise InputError(f"the start is not a fewest-hop tree: {fault}.")
        tree = Problem(network, direction, parent_array(network, plan.tree))
        return tree.parent, answer_of(tree, plan.schedules[direction])

    def referee(settings: Settings) -> Plan | None:
        started, search = clock.now(), joint if routes.scope == "joint" else any_tree
        found = search(network, [direction], settings)
        return checked_plan(network, found, (routes.scope, "exact"), settings, started).plan

    build = partial(row.code().build, routes, direction)
    return Posed(network, routes.scope, build, conclude, encode, None, direction, referee)


def solve(
    row: Method,
    cut: Cut | None,
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> Found:
    """The model as a method that chooses the tree and its schedule."""
    if len(directions) > 1:
        raise Unsuitable("this model is for one direction. Pass --direction uplink or downlink.")
    question = posed(row, network, directions[0])
    return _found(
        cast(Scope, question.problem), directions[0], solve_posed(question, cut, settings)
    )


def _found(scope: Scope, direction: Direction, solved: Solved) -> Found:
    if solved.answer is None:
        return Found(scope, None, {}, {}, solved=solved)
    parent, answer = solved.answer
    answer = replace(answer, allocation=answer.allocation if solved.as_is else None)
    bounds = {direction: network_bound(solved) or FULL_DEMAND}
    return Found(scope, parent, {direction: answer}, bounds, solved=solved)
