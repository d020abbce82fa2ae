"""The links that each station may use: those of one tree, of the fewest-hop trees, or all."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from itcp_opt.core import ratios
from itcp_opt.core.certificate import PARTS, Scope
from itcp_opt.core.frozen import Floats, Ints, ints, weight_of
from itcp_opt.core.graph import UNLIMITED, WIRED, Graph, steps_for
from itcp_opt.core.network import Direction, Network, Pair, graph_of
from itcp_opt.minislot.entries import Names
from itcp_opt.minislot.sets import LinkSet, renumbered
from itcp_opt.minislot.slot import Minislot, minislot_for
from itcp_opt.minislot.table import Medium, table_of
from itcp_opt.scheduling.problem import Bound, Problem, weight_bound
from itcp_opt.search.master import EPSILON, WeightProof

Allowed: TypeAlias = NDArray[np.bool_]  #: by link: whether a tree may still have it
Targets: TypeAlias = Mapping[Direction, Fraction]  #: the ratio that each direction is to reach

_LARGE_DEMAND = 100  # units, on average


@dataclass(frozen=True, eq=False)
class Routes:
    """Link e would make `parent[e]` the parent of `child[e]`. They are sorted by both."""

    network: Network
    scope: Scope
    child: Ints
    parent: Ints
    rate: Ints  #: the traffic of a step, or `WIRED`
    direction: Direction  #: of `slot`; it does not matter if the medium is `reversible`
    _at_best_rates: dict[Direction, "Routes"] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, network: Network, scope: Scope, direction: Direction = "uplink") -> "Routes":
        graph = graph_of(network)
        child, parent = graph.joined.arcs()
        rate, kept = graph.rates(child, parent), ~graph.is_gateway[child]
        if scope == "joint":
            kept &= graph.layer[child] - graph.layer[parent] == (rate != WIRED)
        return cls(network, scope, child[kept], parent[kept], rate[kept], direction)

    def __len__(self) -> int:
        return len(self.child)

    @property
    def graph(self) -> Graph:
        return graph_of(self.network)

    @property
    def nodes(self) -> int:
        return len(self.graph.ids)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """Each link as (child, parent)."""
        return list(zip(self.child.tolist(), self.parent.tolist(), strict=True))

    @cached_property
    def keys(self) -> Ints:
        """By link, a rising number that is the same on any routes."""
        return self.child * self.nodes + self.parent

    @cached_property
    def stations(self) -> list[int]:
        return list(np.flatnonzero(~self.graph.is_gateway).tolist())

    @cached_property
    def first(self) -> Ints:
        """By node: its links are those from here up to the next node's."""
        return ints(np.searchsorted(self.child, np.arange(self.nodes + 1)))

    @cached_property
    def radio(self) -> Ints:
        """The links that take minislots."""
        return ints(np.flatnonzero(self.rate != WIRED))

    @cached_property
    def limit(self) -> Ints:
        """By link, the most traffic that it may carry: a wire's capacity, or else `UNLIMITED`."""
        return self.graph.limits(self.child, self.parent)

    @cached_property
    def step(self) -> Ints:
        """`rate`, but a wire with a limit makes one step in a subframe, which carries that much."""
        return np.where(self.limit < UNLIMITED, self.limit, self.rate)

    @cached_property
    def is_fine(self) -> bool:
        """Whether traffic comes in such small parts that a ratio can be almost any number."""
        demands = np.concatenate([*self.graph.demand.values()])
        is_large = demands.sum() > _LARGE_DEMAND * np.count_nonzero(demands)
        return bool(is_large) or len(self.graph.steps) > 1

    @cached_property
    def medium(self) -> Medium:
        return Medium.of(self.graph)

    @cached_property
    def slot(self) -> Minislot:
        return minislot_for(table_of(self.medium, self.child, self.parent, self.direction))

    @property
    def names(self) -> Names:
        """What a plan calls the nodes and links."""
        return Names.of(self.graph, self.pairs, self.direction)

    def named(self, link: int) -> Pair:
        """Its (child, parent) by id."""
        return self.graph.ids[self.child[link]], self.graph.ids[self.parent[link]]

    def slot_within(self, stations: NDArray[np.bool_]) -> Minislot:
        """`slot` for the links of some stations: quicker, as it has fewer nodes."""
        near, kept = stations[self.child], np.zeros(self.nodes, bool)
        if near.all():
            return self.slot
        kept[self.child[near]] = kept[self.parent[near]] = True
        return minislot_for(table_of(self.medium, self.child, self.parent, self.direction, kept))

    def at_best_rates(self, direction: Direction) -> "Routes":
        """These routes with all that one transmission can carry as each link's `rate`."""
        if self.medium.steps == (1,):
            return self
        if direction not in self._at_best_rates:
            steps = self.medium.best_steps(self.child, self.parent, direction)
            self._at_best_rates[direction] = replace(self, rate=self.rate * steps)
        return self._at_best_rates[direction]

    @property
    def everything(self) -> Allowed:
        return np.ones(len(self), bool)

    def needs(self, direction: Direction, ratio: Fraction) -> Ints:
        return ratios.needs(self.graph.demand[direction], ratio)

    def links_of(self, parent: Ints) -> Ints:
        """By node, the link to its parent in a tree; -1 for a gateway."""
        wanted = np.arange(self.nodes) * self.nodes + parent
        return np.where(parent < 0, -1, np.searchsorted(self.keys, wanted))

    def only(self, kept: Allowed, scope: Scope) -> "Routes":
        """These routes with some of the links, which must give every station a way."""
        links = self.child[kept], self.parent[kept], self.rate[kept]
        return Routes(self.network, scope, *links, self.direction)

    def of_tree(self, parent: Ints) -> "Routes":
        return self.only(parent[self.child] == self.parent, "tree")

    def used_by(self, flow: Floats) -> "Routes":
        """The links of a flow: a tree along it, and if traffic may split, the others too."""
        if self.scope == "tree":
            return self
        parent = self.tree_along(self.everything, flow)
        if self.scope != "multipath":
            return self.of_tree(parent)
        return self.only((parent[self.child] == self.parent) | (flow > EPSILON), "multipath")

    def on_tree(self, link_sets: Iterable[LinkSet], tree: Problem) -> list[LinkSet]:
        """What a tree has of each set, by the numbers of its own table."""
        own = np.where(tree.parent[self.child] == self.parent, self.child, -1)
        return renumbered(link_sets, self.slot.table, tree.slot.table, own)

    def on_routes(self, link_sets: Iterable[LinkSet], other: "Routes") -> list[LinkSet]:
        """The same for other routes."""
        own = np.where(np.isin(self.keys, other.keys), np.searchsorted(other.keys, self.keys), -1)
        return renumbered(link_sets, self.slot.table, other.slot.table, own)

    def options(self, allowed: Allowed) -> Ints:
        """By node, how many parents it may still have."""
        return ints(np.bincount(self.child[allowed], minlength=self.nodes))

    def shortest(self, allowed: Allowed, lengths: Floats | Ints) -> tuple[Floats, Ints]:
        """Each node's distance from the gateways, infinite without a route, and its parent."""
        downward, links = self._downward
        downward.data[:] = np.where(allowed, lengths, np.inf)[links]
        distance, parent, _ = csgraph.dijkstra(
            downward, indices=self.graph.gateways, min_only=True, return_predecessors=True
        )
        return distance, np.maximum(ints(parent), -1)

    @cached_property
    def _downward(self) -> tuple[sparse.csr_array, Ints]:
        """A matrix [parent, child], and the link of each entry. It is slow to make."""
        links = ints(np.argsort(self.parent, kind="stable"))
        starts = np.searchsorted(self.parent[links], np.arange(self.nodes + 1))
        parts = np.ones(len(self)), self.child[links].astype(np.int32), starts.astype(np.int32)
        return sparse.csr_array(parts, shape=(self.nodes, self.nodes)), links

    def has_tree(self, allowed: Allowed) -> bool:
        return bool(np.isfinite(self.shortest(allowed, self.rate)[0]).all())

    def at_stations(self, flow: Floats) -> tuple[Floats, Floats]:
        """By node, what it sends in all, and on its busiest link."""
        busiest = np.zeros(self.nodes)
        np.maximum.at(busiest, self.child, flow)
        return np.bincount(self.child, flow, self.nodes).astype(float), busiest

    def tree_along(self, allowed: Allowed, flow: Floats) -> Ints:
        """The tree that follows each station's busiest link, wherever that leads to a gateway."""
        is_busiest = (flow > 0) & (flow >= self.at_stations(flow * allowed)[1][self.child])
        return self.shortest(allowed, np.where(is_busiest, 1, self.nodes))[1]

    def bound_by(
        self,
        proof: WeightProof,
        direction: Direction,
        allowed: Allowed,
        ratio: Fraction,
        *,
        lowest: bool,
    ) -> Bound | None:
        """A bound on the allowed links, if the weights rule out `ratio`.

        Its certificate speaks of that ratio, or of the `lowest` one that they rule out.
        """
        weigh = self.least_weight(allowed, proof.weights)

        def weight_at(asked: Fraction) -> int:
            return weigh(self.needs(direction, asked))

        if weight_at(ratio) <= proof.heaviest * self.network.minislots(direction):
            return None
        claim = proof.certificate(self.slot, self.graph.ids)
        return weight_bound(self.network, direction, claim, weight_at, None if lowest else ratio)

    def least_weight(self, allowed: Allowed, weights: Ints) -> Callable[[Ints], int]:
        """From needs: what the minislots must carry on any allowed tree, given each step's weight.

        Every station's traffic weighs as much as on its lightest route. And where rates round,
        each station's link carries whole steps of all that has no other way, unless it may split.
        """
        (lightest, parts), on_wires = self.unit_costs(allowed, weights), self.on_wires(weights)

        def by_routes(needs: Ints) -> int:
            if self.graph.divisible:
                return math.ceil(needs @ lightest) - on_wires
            return -(-weight_of(needs, ints(lightest)) // parts)

        if self.rate.max(initial=0) <= 1 or self.scope == "multipath" or on_wires:
            return by_routes
        forced = self.forced(allowed)

        def by_steps(needs: Ints) -> int:
            loads = steps_for(forced(needs)[self.child], self.rate)
            least = np.where(self.graph.is_gateway, 0, np.iinfo(np.int64).max)
            np.minimum.at(least, self.child[allowed], (weights * loads)[allowed])
            return sum(least.tolist())

        return lambda needs: max(by_routes(needs), by_steps(needs))

    def on_wires(self, weights: Ints) -> int:
        """The weight that wires can carry, without any minislots."""
        return sum(weights[self.limit < UNLIMITED].tolist())

    def unit_costs(self, allowed: Allowed, weights: Ints) -> tuple[Floats, int]:
        """By node, what a unit of its traffic weighs on its lightest route, in so many parts.

        They are whole numbers, as the checker's are. Only for divisible traffic are they floats,
        made a little too low: a full wire must not seem overloaded by an error of rounding.
        """
        weights, rate = weights * (self.step != WIRED), np.maximum(self.step, 1)
        if self.graph.divisible:
            return self.shortest(allowed, weights / rate)[0] * (1 - 1e-10), 1
        return self.shortest(allowed, weights * PARTS // rate)[0], PARTS

    def forced(self, allowed: Allowed) -> Callable[[Ints], Ints]:
        """From needs: by node, its own traffic and that of the stations with no way around it."""
        only = np.flatnonzero(allowed & (self.options(allowed) == 1)[self.child])
        up = dict(map(self.pairs.__getitem__, only.tolist()))
        below = Counter(up.values())
        upward = [station for station in up if not below[station]]
        for station in upward:  # each comes after all that hang on it
            below[up[station]] -= 1
            if up[station] in up and not below[up[station]]:
                upward.append(up[station])

        def carried(needs: Ints) -> Ints:
            traffic = needs.tolist()
            for station in upward:
                traffic[up[station]] += traffic[station]
            return ints(traffic)

        return carried
