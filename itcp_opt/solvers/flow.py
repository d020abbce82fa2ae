"""Maximum flows on integer capacities."""

from typing import NamedTuple

import numpy as np
from ortools.graph.python import max_flow, min_cost_flow

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline

_SECONDS_PER_ARC = 6e-7


class MaximumFlow(NamedTuple):
    """The flow's value, its amount on each arc, and the source's side of a minimum cut."""

    value: int
    on_arcs: Ints
    source_side: Ints


def maximum_flow(tails: Ints, heads: Ints, capacities: Ints, source: int, sink: int) -> MaximumFlow:
    solver = max_flow.SimpleMaxFlow()
    arcs = solver.add_arcs_with_capacity(tails.astype(np.int32), heads.astype(np.int32), capacities)
    if (status := solver.solve(source, sink)) != solver.OPTIMAL:
        raise RuntimeError(f"maximum flow failed: {status}")
    cut = ints(solver.get_source_side_min_cut())
    return MaximumFlow(solver.optimal_flow(), ints(solver.flows(arcs)), cut)


def has_time_for_flow(deadline: Deadline, arcs: int) -> bool:
    """Whether a flow on so many arcs would end within its grace. It cannot be interrupted."""
    return deadline.extended(budget.HEURISTIC_GRACE).remaining > _SECONDS_PER_ARC * arcs


def cheapest_maximum_flow(
    tails: Ints, heads: Ints, capacities: Ints, costs: Ints, source: int, sink: int
) -> Ints:
    """The amount on each arc, of the maximum flow from `source` to `sink` that costs least."""
    solver = min_cost_flow.SimpleMinCostFlow()
    ends = tails.astype(np.int32), heads.astype(np.int32)
    arcs = solver.add_arcs_with_capacity_and_unit_cost(*ends, capacities, costs)
    supply = int(capacities[tails == source].sum())
    solver.set_node_supply(source, supply)
    solver.set_node_supply(sink, -supply)
    if (status := solver.solve_max_flow_with_min_cost()) != solver.OPTIMAL:
        raise RuntimeError(f"minimum-cost flow failed: {status}")
    return ints(solver.flows(arcs))
