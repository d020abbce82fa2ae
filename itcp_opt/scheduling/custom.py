"""A user's own scheduler: a plain function from a `SchedulingTask` to link sets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from itcp_opt.core.network import Direction, Network, Pair


@dataclass(frozen=True)
class SchedulingTask:
    """What a user's scheduler is given.

    The scheduler returns, or yields, the links to activate in each minislot. Nulls are then
    assigned, the link capacities are filled fairly, and the result is checked like any other.
    """

    network: Network
    tree: Mapping[str, str]
    direction: Direction
    minislots: int
    loads: Mapping[Pair, int]  #: by (transmitter, receiver): minislots that full demand would need
    seed: int
    _fits: Callable[[Iterable[Pair]], bool] = field(repr=False, compare=False)

    def fits(self, links: Iterable[Pair]) -> bool:
        """Whether these links of the tree can be active in one minislot."""
        return self._fits(links)


SchedulerFunction: TypeAlias = Callable[[SchedulingTask], Iterable[Iterable[Pair]]]
