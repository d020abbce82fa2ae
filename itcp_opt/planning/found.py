"""What a method that chooses the tree and its schedules together hands back."""

from collections.abc import Mapping
from typing import NamedTuple

from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction
from itcp_opt.core.plan import Scope
from itcp_opt.scheduling.problem import Answer, Bound
from itcp_opt.solvers.registry import Solved


class Found(NamedTuple):
    """A tree with its schedules, not yet checked, and bounds for all the trees of `scope`."""

    scope: Scope
    parent: Ints | None  #: None if a formulation ended without a point
    answers: Mapping[Direction, Answer]
    bounds: Mapping[Direction, Bound]
    joint: Bound | None = None  #: with both directions, the bound on the worse one
    solved: Solved | None = None  #: if a formulation found it
