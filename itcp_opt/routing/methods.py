"""The tree methods by name."""

from itcp_opt.solvers.registry import Method, formulations

TREE_METHODS = {
    "itcp": Method("routing.itcp:solve", exact=True),
    **formulations("itcp", "itcp-", "routing.itcp_"),
    "bfs": Method("routing.baselines:bfs"),
    "mst": Method("routing.baselines:mst"),
}
