"""The ITCP in CP-SAT. See models/itcp.md."""

import time
from typing import Any

from ortools.sat.python import cp_model

from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.network import Network, graph_of
from itcp_opt.routing.problem import TreeAnswer, first_layer_only, itcp_layers
from itcp_opt.solvers.cpsat import solve_cpsat
from itcp_opt.solvers.settings import Settings


def solve(network: Network, settings: Settings) -> TreeAnswer:
    """An ITCP tree and the solver's bound, from one small model for each layer."""
    parent, bound, build_time = first_layer_only(graph_of(network)), 0, 0.0
    for layer in itcp_layers(network):
        started, model = time.perf_counter(), cp_model.CpModel()
        link: dict[tuple[int, int], Any] = {}
        most = model.new_int_var(1, len(parent), "most")
        for u, parents in layer.by_child().items():
            settings.deadline.check()
            link |= {(u, v): model.new_bool_var("") for v in parents}
            model.add_exactly_one(link[u, v] for v in parents)  # one_parent
        for v, children in layer.by_parent().items():
            model.add(sum(link[u, v] for u in children) <= most)  # children
        model.minimize(most)
        build_time += time.perf_counter() - started

        # The bound is a counting argument, which needs the linear relaxation.
        outcome = solve_cpsat(model, settings, linearization_level=2)
        if not outcome.solved:
            raise OutOfTime
        bound += outcome.bound
        for (u, v), variable in link.items():
            if outcome[variable]:
                parent[u] = v
    return TreeAnswer(parent, bound, build_time)
