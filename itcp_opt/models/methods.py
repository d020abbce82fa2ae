"""The formulations by their problem and kind, as methods and as `ModelSpec`s."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, cast

from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Plan, Scope
from itcp_opt.minislot.listing import require_listable
from itcp_opt.models import (
    capacity,
    covering,
    dof,
    free_routes,
    given_tree,
    itcp,
    joint,
    rank,
    slots,
    special,
)
from itcp_opt.models.formulation import Cut, ModelSpec
from itcp_opt.models.throughput import improved
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.scheduling.special.repaired import require_special_case
from itcp_opt.solvers.model import Kind

ITCP = {"ilp": itcp.build_ilp, "cpsat": itcp.build_cpsat}
ON_A_TREE: dict[str, dict[str, given_tree.Build]] = {
    "special": {"ilp": special.build_ilp, "cpsat": special.build_cpsat},
    "usp": {"ilp": slots.build_ilp, "cpsat": slots.build_cpsat},
    "covering": {"ilp": covering.build_ilp, "cpsat": covering.build_cpsat},
}
ON_A_TREE |= {
    f"{problem}+rank": {kind: partial(rank.with_rank_rows, build) for kind, build in builds.items()}
    for problem, builds in ON_A_TREE.items()
    if problem != "special"  # whose optimum they would change
}
_TOO_SLOW: dict[str, Callable[[Any], str | None]] = {
    "usp": slots.too_slow,
    "covering": covering.too_slow,
    **dict.fromkeys(("joint", "any", "multipath"), joint.too_slow),
}


def method(problem: str, kind: Kind, cut: Cut | None = None) -> Callable[..., Any]:
    """A formulation as a tree method, a DOF method, a scheduler or a search over routes."""
    if problem == "itcp":
        return partial(itcp.solve, ITCP[kind], cut)
    if problem == "dof":
        return partial(dof.solve, kind, cut)
    if problem == "capacity":
        return partial(capacity.solve, kind, cut)
    if problem in ON_A_TREE:
        return partial(given_tree.solve, problem, ON_A_TREE[problem][kind], cut)
    if problem == "multipath":
        return partial(free_routes.solve_multipath, kind, cut)
    return partial(free_routes.solve_tree, cast(Scope, problem), kind, cut)


def too_slow(problem: str, instance: object) -> str | None:
    """Why a solver would take minutes on this `Problem` or these `Routes`, if it would."""
    return _TOO_SLOW[problem](instance) if problem in _TOO_SLOW else None


def require_suitable(problem: str, instance: Problem) -> None:
    """Raise Unsuitable if a scheduler's model does not apply, or would be too large to build."""
    if problem == "special":
        require_special_case(instance.network)
    elif problem == "usp":
        slots.require_small(instance)
    elif problem == "covering":
        require_listable(instance.slot, ints(instance.links))


def tree_spec(
    problem: str, kind: Kind, instance: Problem, names: tuple[str, str] = ("", "")
) -> ModelSpec:
    """A scheduling problem on a given tree."""
    if problem == "capacity":
        return capacity.tree_spec(kind, instance, names)
    return given_tree.spec(problem.removesuffix("+rank"), ON_A_TREE[problem][kind], instance, names)


def routes_spec(problem: str, kind: Kind, network: Network, direction: Direction) -> ModelSpec:
    """The problem "joint", "any" or "multipath"."""
    if problem == "multipath":
        return free_routes.multipath_spec(kind, network, direction)
    return free_routes.tree_spec(cast(Scope, problem), kind, network, direction)


def with_most_throughput(
    problem: str,
    kind: Kind,
    cut: Cut | None,
    network: Network,
    fair: Plan,
    direction: Direction,
    floor: Fraction,
    settings: Settings,
) -> tuple[Plan, Bound | None]:
    """A fair plan with the minislots that this model finds for throughput, and its bound."""
    if problem in (*ON_A_TREE, "capacity"):
        on_tree = Problem(network, direction, parent_array(network, fair.tree))
        spec = tree_spec(problem, kind, on_tree)
    else:
        spec = routes_spec(problem, kind, network, direction)
    return improved(spec, cut, fair, floor, settings)
