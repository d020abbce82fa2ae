"""The models in which traffic may split, as formulations and as methods. See models/joint.md."""

from collections.abc import Sequence
from functools import partial

from itcp_opt.core.errors import CheckError
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Plan
from itcp_opt.minislot.entries import as_cover
from itcp_opt.planning.models.sets import routed
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import FULL_DEMAND
from itcp_opt.scheduling.models.formulation import network_bound, valid_start
from itcp_opt.search.flows.multipath import MinimumRatio, multipath
from itcp_opt.search.flows.run import Split, checked_split, run_split
from itcp_opt.search.flows.target import Flow
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.formulation import Posed, solve_posed
from itcp_opt.solvers.registry import Cut, Method
from itcp_opt.solvers.solved import Solved


def posed(method: Method, network: Network, direction: Direction) -> Posed:
    """The problem for the model of this method."""
    assert method.formulation
    routes, name = Routes.of(network, "multipath", direction), "-".join(method.formulation)

    def conclude(solved: Solved, _: Settings, started: float) -> Plan | None:
        run = checked_split(network, _split({direction: solved}), (name, name), started)
        if run.faults:
            raise CheckError(f"the solution of the model failed the checker: {run.faults[0]}")
        return run.plan

    def encode(start: object) -> Flow:
        schedule = valid_start(network, start, direction, may_split=True).schedules[direction]
        shares = ints([schedule.allocation.get(node, 0) for node in routes.graph.ids])
        return routed(routes, as_cover(routes.slot.table, routes.names, schedule.entries), shares)

    def referee(settings: Settings) -> Plan | None:
        return run_split(multipath, ("multipath", "exact"), network, [direction], settings).plan

    build = partial(method.code().build, routes, direction)
    return Posed(network, "multipath", build, conclude, encode, None, direction, referee)


def solve(
    method: Method,
    cut: Cut | None,
    network: Network,
    directions: Sequence[Direction],
    settings: Settings,
) -> Split:
    """The model as a method. The directions share no routes, so each has a model of its own."""
    solved = {}
    for direction, share in settings.shared_among(directions):
        try:
            solved[direction] = solve_posed(posed(method, network, direction), cut, share)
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
