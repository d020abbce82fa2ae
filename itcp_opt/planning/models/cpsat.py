"""Routes and schedule in one CP-SAT model. See models/joint.md."""

from typing import Any

from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction
from itcp_opt.planning.models.sets import RouteSets
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models.special_cpsat import fair_shares
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.model import Families, Model


def build(routes: Routes, direction: Direction, deadline: Deadline) -> Model[Any]:
    """Maximise the minimum ratio over the trees, or the flows, that these routes allow."""
    sets, frame = RouteSets(routes, direction, deadline), routes.network.minislots(direction)
    demand = routes.graph.demand[direction]
    nodes, rate, most = len(demand), sets.rate, sets.most
    model, ratio, share = fair_shares(demand, routes.stations)
    parent = {
        (u, v): model.new_bool_var(f"parent_{u}_{v}") for u, v in routes.pairs if sets.is_tree
    }
    flow = {(u, v): model.new_int_var(0, most[u, v], f"flow_{u}_{v}") for u, v in routes.pairs}
    lasts = {s: model.new_int_var(0, frame, f"lasts_{n}") for n, s in enumerate(sets.link_sets)}
    depth = {i: model.new_int_var(1, nodes, f"depth_{i}") for i in share if sets.may_circle}

    for i in share:
        if sets.is_tree:
            model.add_exactly_one(parent[e] for e in sets.leaving[i])  # one_parent
        relayed = sum(flow[e] for e in sets.entering[i])
        model.add(sum(flow[e] for e in sets.leaving[i]) == share[i] + relayed)  # relay
    for u, v in routes.pairs:
        deadline.check()
        if sets.is_tree:
            model.add(flow[u, v] == 0).only_enforce_if(~parent[u, v])  # routed
        if rate[u, v] != WIRED:
            active = sum(steps * lasts[s] for s, steps in sets.holding[u, v].items())
            model.add(rate[u, v] * active >= flow[u, v])  # carry
        if v in depth:
            model.add(depth[u] > depth[v]).only_enforce_if(parent[u, v])  # deeper
    model.add(sum(lasts.values()) <= frame)  # frame

    families: Families = {
        "share": share,
        "parent": parent,
        "flow": flow,
        "lasts": lasts,
        "depth": depth,
    }
    return sets.as_model("cpsat", model, families, ratio)
