"""The tree methods by name."""

from itcp_opt.solvers.registry import Method

TREE_METHODS = {
    "itcp": Method("routing.itcp:solve", exact=True),
    "itcp-ilp": Method("routing.itcp_ilp:solve", exact=True, uses_ilp_solver=True),
    "itcp-cpsat": Method("routing.itcp_cpsat:solve", exact=True),
    "bfs": Method("routing.baselines:bfs"),
    "mst": Method("routing.baselines:mst"),
}
