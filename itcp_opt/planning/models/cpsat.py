"""Tree and schedule in one CP-SAT model. See models/joint.md."""

from functools import partial

from itcp_opt.core.frozen import Ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction
from itcp_opt.planning.models.sets import link_limits, mbps_over_trees, read_plan, route_sets
from itcp_opt.planning.search.routes import Routes
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models.special_cpsat import fair_shares
from itcp_opt.scheduling.problem import Answer
from itcp_opt.solvers.model import Families, Model


def build(routes: Routes, direction: Direction, deadline: Deadline) -> Model[tuple[Ints, Answer]]:
    """Maximise the minimum ratio over the trees that these routes allow."""
    sets, frame = route_sets(routes, deadline), routes.network.minislots(direction)
    demand = routes.graph.demand[direction]
    nodes, (rate, most) = len(demand), link_limits(routes, direction)
    model, ratio, share = fair_shares(demand, routes.stations)
    parent = {(u, v): model.new_bool_var(f"parent_{u}_{v}") for u, v in routes.pairs}
    flow = {(u, v): model.new_int_var(0, most[u, v], f"flow_{u}_{v}") for u, v in parent}
    lasts = {s: model.new_int_var(0, frame, f"lasts_{n}") for n, s in enumerate(sets.link_sets)}
    depth = {i: model.new_int_var(1, nodes, f"depth_{i}") for i in share if sets.may_circle}

    for i in share:
        model.add_exactly_one(parent[e] for e in sets.leaving[i])  # one_parent
        relayed = sum(flow[e] for e in sets.entering[i])
        model.add(sum(flow[e] for e in sets.leaving[i]) == share[i] + relayed)  # relay
    for u, v in parent:
        deadline.check()
        model.add(flow[u, v] == 0).only_enforce_if(~parent[u, v])  # routed
        if rate[u, v] != WIRED:
            active = sum(lasts[s] for s in sets.holding[u, v])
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
    read = partial(read_plan, routes, direction)
    return Model("cpsat", model, families, read, ratio, mbps=mbps_over_trees(routes, direction))
