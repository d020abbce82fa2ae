"""Maximum flow on integer capacities."""

from typing import NamedTuple

import numpy as np
from ortools.graph.python import max_flow

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline

_SECONDS_PER_ARC = 6e-7


class Flow(NamedTuple):
    """The flow's value, its amount on each arc, and the source's side of a minimum cut."""

    value: int
    on_arcs: Ints
    source_side: Ints


def maximum_flow(tails: Ints, heads: Ints, capacities: Ints, source: int, sink: int) -> Flow:
    """The maximum flow from `source` to `sink`."""
    solver = max_flow.SimpleMaxFlow()
    arcs = solver.add_arcs_with_capacity(tails.astype(np.int32), heads.astype(np.int32), capacities)
    if (status := solver.solve(source, sink)) != solver.OPTIMAL:
        raise RuntimeError(f"maximum flow failed: {status}")
    cut = ints(solver.get_source_side_min_cut())
    return Flow(solver.optimal_flow(), ints(solver.flows(arcs)), cut)


def has_time_for_flow(deadline: Deadline, arcs: int) -> bool:
    """Whether a flow on so many arcs would end within its grace. It cannot be interrupted."""
    return deadline.extended(budget.HEURISTIC_GRACE).remaining > _SECONDS_PER_ARC * arcs
