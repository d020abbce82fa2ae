"""Algorithm 1: the ITCP by a binary search over maximum flows."""

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Network, graph_of
from itcp_opt.routing import problem
from itcp_opt.routing.problem import Layer, TreeAnswer
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.flow import has_time_for_flow, maximum_flow


def solve(network: Network, settings: Settings) -> TreeAnswer:
    """Algorithm 1 (Solve-ITCP). Optimal, with O(log δ) maximum flows for each layer.

    We depart from the paper in Step 5, which reads the flow of the last probe. That probe is often
    an infeasible one, so we keep the last feasible flow. Layers without a choice need no flow. At
    the deadline the remaining layers keep any allowed parents, and nothing is proven.

    Layers count radio hops, and a station with no radio link upward hangs by wire. Where several
    nodes make up layer 0, its children are balanced like any other layer's.
    """
    graph, allowed = graph_of(network), problem.itcp_links(network)
    parent = problem.any_parents(graph, allowed)  # Step 1
    for layer in problem.in_layers(graph, problem.with_a_choice(graph, allowed)):  # Steps 2 and 6
        low, high = 0, int(np.unique(layer.parents, return_counts=True)[1].max())  # Step 3
        while low <= high:  # Step 4
            if not has_time_for_flow(settings.deadline, len(layer.parents)):
                return TreeAnswer(parent)
            middle = (low + high) // 2
            if (used := assign_parents(layer, middle)) is None:
                low = middle + 1
            else:
                parent[layer.children[used]], high = layer.parents[used], middle - 1  # Step 5
    return TreeAnswer(parent, problem.objective_of(graph, parent))


def assign_parents(layer: Layer, most_children: int) -> Ints | None:
    """The links used by a maximum flow in G', or None if it leaves a child without a parent."""
    children, child_of = np.unique(layer.children, return_inverse=True)
    parents, parent_of = np.unique(layer.parents, return_inverse=True)
    lower, upper = np.arange(len(children)), len(children) + np.arange(len(parents))
    source, sink = len(lower) + len(upper), len(lower) + len(upper) + 1
    flow = maximum_flow(
        np.concatenate([lower[child_of], np.full(len(lower), source), upper]),
        np.concatenate([upper[parent_of], lower, np.full(len(upper), sink)]),
        ints(np.repeat([1, most_children], [len(child_of) + len(lower), len(upper)])),
        source,
        sink,
    )
    used = ints(np.flatnonzero(flow.on_arcs[: len(child_of)]))
    return used if flow.value == len(children) else None
