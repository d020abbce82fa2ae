"""Routes and schedule in one ILP. See models/joint.md."""

from typing import Any

import pulp

from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction
from itcp_opt.planning.models.sets import RouteSets
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models.special_ilp import fair_shares
from itcp_opt.scheduling.models.traffic import IlpTraffic
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.model import Families, Model


def build(routes: Routes, direction: Direction, deadline: Deadline) -> Model[Any]:
    """Maximise the minimum ratio over the trees, or the flows, that these routes allow."""
    sets, frame = RouteSets(routes, direction, deadline), routes.network.minislots(direction)
    demand = routes.graph.demand[direction]
    nodes, rate, most = len(demand), sets.rate, sets.most
    counting = IlpTraffic(routes.graph.unit)
    model, ratio, share = fair_shares(routes.scope, demand, routes.stations, counting)
    parent = {
        (u, v): model.add_variable(f"parent_{u}_{v}", cat="Binary")
        for u, v in routes.pairs
        if sets.is_tree
    }
    flow = {(u, v): counting.variable(model, f"flow_{u}_{v}", most[u, v]) for u, v in routes.pairs}
    lasts = {
        s: model.add_variable(f"lasts_{n}", 0, frame, "Integer")
        for n, s in enumerate(sets.link_sets)
    }
    depth = {
        i: model.add_variable(f"depth_{i}", 1, nodes, "Integer") for i in share if sets.may_circle
    }

    for i in share:
        if sets.is_tree:
            model += pulp.lpSum(parent[e] for e in sets.leaving[i]) == 1, f"one_parent_{i}"
        relayed = pulp.lpSum(flow[e] for e in sets.entering[i])
        model += pulp.lpSum(flow[e] for e in sets.leaving[i]) == share[i] + relayed, f"relay_{i}"
    for u, v in routes.pairs:
        deadline.check()
        if sets.is_tree:
            model += flow[u, v] <= counting.amount(most[u, v]) * parent[u, v], f"routed_{u}_{v}"
        if rate[u, v] != WIRED:
            active = pulp.lpSum(steps * lasts[s] for s, steps in sets.holding[u, v].items())
            model += counting.carries(rate[u, v], active, flow[u, v]), f"carry_{u}_{v}"
        if v in depth:
            model += depth[u] >= depth[v] + 1 - nodes * (1 - parent[u, v]), f"deeper_{u}_{v}"
    if lasts:
        model += pulp.lpSum(lasts.values()) <= frame, "frame"

    families: Families = {
        "share": share,
        "parent": parent,
        "flow": flow,
        "lasts": lasts,
        "depth": depth,
    }
    return sets.as_model("ilp", model, families, ratio)
