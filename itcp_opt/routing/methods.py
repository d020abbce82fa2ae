"""The tree methods by name."""

from itcp_opt.solvers.registry import Code, Method, formulations


def _itcp() -> Code:
    from itcp_opt.routing.itcp import solve

    return Code(solve)


def _bfs() -> Code:
    from itcp_opt.routing.baselines import bfs

    return Code(bfs)


def _mst() -> Code:
    from itcp_opt.routing.baselines import mst

    return Code(mst)


TREE_METHODS = {
    "itcp": Method(_itcp, exact=True),
    **formulations("itcp", "itcp-"),
    "bfs": Method(_bfs),
    "mst": Method(_mst),
}
