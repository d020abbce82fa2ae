"""Tree and schedule in one ILP. See models/joint.md."""

from functools import partial

import pulp

from itcp_opt.core.frozen import Ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction
from itcp_opt.planning.models.sets import link_limits, mbps_over_trees, read_plan, route_sets
from itcp_opt.planning.search.routes import Routes
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models.special_ilp import fair_shares
from itcp_opt.scheduling.models.traffic import IlpTraffic
from itcp_opt.scheduling.problem import Answer
from itcp_opt.solvers.model import Families, Model


def build(routes: Routes, direction: Direction, deadline: Deadline) -> Model[tuple[Ints, Answer]]:
    """Maximise the minimum ratio over the trees that these routes allow."""
    sets, frame = route_sets(routes, deadline), routes.network.minislots(direction)
    demand = routes.graph.demand[direction]
    nodes, (rate, most) = len(demand), link_limits(routes, direction)
    counting = IlpTraffic(routes.graph.unit)
    model, ratio, share = fair_shares(routes.scope, demand, routes.stations, counting)
    parent = {(u, v): model.add_variable(f"parent_{u}_{v}", cat="Binary") for u, v in routes.pairs}
    flow = {(u, v): counting.variable(model, f"flow_{u}_{v}", most[u, v]) for u, v in parent}
    lasts = {
        s: model.add_variable(f"lasts_{n}", 0, frame, "Integer")
        for n, s in enumerate(sets.link_sets)
    }
    depth = {
        i: model.add_variable(f"depth_{i}", 1, nodes, "Integer") for i in share if sets.may_circle
    }

    for i in share:
        model += pulp.lpSum(parent[e] for e in sets.leaving[i]) == 1, f"one_parent_{i}"
        relayed = pulp.lpSum(flow[e] for e in sets.entering[i])
        model += pulp.lpSum(flow[e] for e in sets.leaving[i]) == share[i] + relayed, f"relay_{i}"
    for u, v in parent:
        deadline.check()
        model += flow[u, v] <= counting.amount(most[u, v]) * parent[u, v], f"routed_{u}_{v}"
        if rate[u, v] != WIRED:
            active = pulp.lpSum(lasts[s] for s in sets.holding[u, v])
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
    read = partial(read_plan, routes, direction)
    return Model("ilp", model, families, read, ratio, mbps=mbps_over_trees(routes, direction))
