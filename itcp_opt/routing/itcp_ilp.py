"""The ITCP as an ILP. See models/itcp.md."""

import math
import time
from typing import Any

import pulp

from itcp_opt.core.clock import Deadline, OutOfTime
from itcp_opt.core.network import Network, graph_of
from itcp_opt.routing.problem import TreeAnswer, first_layer_only, itcp_layers
from itcp_opt.solvers.ilp import TOLERANCE, solve_ilp
from itcp_opt.solvers.settings import Settings


def build(network: Network, deadline: Deadline) -> tuple[Any, dict[tuple[int, int], Any]]:
    """The model, and its variable for each (child, parent)."""
    model = pulp.LpProblem("itcp", pulp.LpMinimize)
    link: dict[tuple[int, int], Any] = {}
    maxima = []
    for h, layer in enumerate(itcp_layers(network), start=1):
        most = model.add_variable(f"most_{h}", 0, cat="Integer")
        maxima.append(most)
        for u, parents in layer.by_child().items():
            deadline.check()
            link |= {(u, v): model.add_variable(f"link_{u}_{v}", cat="Binary") for v in parents}
            model += pulp.lpSum(link[u, v] for v in parents) == 1, f"one_parent_{u}"
        for v, children in layer.by_parent().items():
            deadline.check()
            model += pulp.lpSum(link[u, v] for u in children) <= most, f"children_{v}"
    if not maxima:  # a star has nothing to choose, but solvers and file formats want a row
        maxima.append(model.add_variable("most_1", 0, cat="Integer"))
        model += maxima[0] >= 0, "children_none"
    model += pulp.lpSum(maxima)
    return model, link


def solve(network: Network, settings: Settings) -> TreeAnswer:
    """An ITCP tree and the solver's bound."""
    started = time.perf_counter()
    model, link = build(network, settings.deadline)
    build_time = time.perf_counter() - started
    outcome = solve_ilp(model, settings)
    if not outcome.solved:
        raise OutOfTime
    parent = first_layer_only(graph_of(network))
    for (u, v), variable in link.items():
        if outcome[variable]:
            parent[u] = v
    bound = None if outcome.bound is None else math.ceil(outcome.bound - TOLERANCE)
    return TreeAnswer(parent, bound, build_time)
