"""The links that each station may use: those of the fewest-hop trees, or all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Graph, Network, graph_of
from itcp_opt.core.plan import Scope
from itcp_opt.dof.incremental import Minislot, minislot_for


@dataclass(frozen=True, eq=False)
class Routes:
    """Link e would make `parent[e]` the parent of `child[e]`. They are sorted by both."""

    network: Network
    scope: Scope
    child: Ints
    parent: Ints

    @classmethod
    def of(cls, network: Network, scope: Scope) -> "Routes":
        graph = graph_of(network)
        child, parent = graph.links.arcs()
        kept = (
            graph.layer[parent] < graph.layer[child] if scope == "joint" else child != graph.gateway
        )
        return cls(network, scope, child[kept], parent[kept])

    def __len__(self) -> int:
        return len(self.child)

    @property
    def graph(self) -> Graph:
        return graph_of(self.network)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """Each link as (child, parent)."""
        return list(zip(self.child.tolist(), self.parent.tolist(), strict=True))

    @cached_property
    def stations(self) -> list[int]:
        return list(np.unique(self.child).tolist())

    @cached_property
    def radio(self) -> Ints:
        """The links that take minislots."""
        return ints(np.arange(len(self)))

    @cached_property
    def slot(self) -> Minislot:
        return minislot_for(self.child, self.parent, self.graph.interference, self.network.dofs)
