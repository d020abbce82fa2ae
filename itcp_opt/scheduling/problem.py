"""The scheduling problem on one tree by node index, and what a scheduler answers.

Link i joins station i to its parent, so arrays by station and by link coincide. Every method
schedules the uplink. Interference is symmetric, so the downlink is the same problem with its own
demands and subframe, and its links are reversed only on the way out.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Direction, Graph, Network, graph_of
from itcp_opt.core.plan import Certificate
from itcp_opt.dof.problem import Null
from itcp_opt.scheduling import ratios

LinkSet: TypeAlias = tuple[int, ...]  #: sorted link numbers
Cover: TypeAlias = Counter[LinkSet]  #: how many minislots each link set gets


class Bound(NamedTuple):
    """An upper bound on the minimum ratio, and why it holds."""

    value: Fraction
    certificate: Certificate


@dataclass(frozen=True)
class Answer:
    """A scheduler's link sets, and whichever of the rest it works out for itself."""

    cover: Cover
    allocation: Ints | None = None  #: if None, the link sets are filled fairly
    nulls: dict[LinkSet, list[Null]] | None = None  #: if None, they are assigned afterwards
    bound: Bound | None = None  #: if None, the primary-only bound applies
    build_time: float = 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """The USP or DSP on the tree in which node i hangs on `parent[i]`."""

    network: Network
    direction: Direction
    parent: Ints

    @property
    def graph(self) -> Graph:
        return graph_of(self.network)

    @property
    def demand(self) -> Ints:
        return self.graph.demand[self.direction]

    @property
    def minislots(self) -> int:
        return self.network.minislots(self.direction)

    @cached_property
    def parents(self) -> list[int]:
        """`parent` as a list, which is faster to walk."""
        return list(self.parent.tolist())

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.parents]
        for child, parent in enumerate(self.parents):
            if parent >= 0:
                children[parent].append(child)
        return children

    @cached_property
    def top_down(self) -> list[int]:
        """The stations, each after its parent."""
        return self.descendants(self.graph.gateway)

    @cached_property
    def depth(self) -> Ints:
        depth = [0] * len(self.parents)
        for station in self.top_down:
            depth[station] = depth[self.parents[station]] + 1
        return ints(depth)

    @cached_property
    def links(self) -> list[int]:
        """The links that have some demand to carry."""
        return list(np.flatnonzero(self.loads(self.demand)).tolist())

    def descendants(self, node: int) -> list[int]:
        found = list(self.children[node])
        for below in found:
            found += self.children[below]
        return found

    def route(self, station: int) -> list[int]:
        """The links from a station up to the gateway."""
        links, parents = [], self.parents
        while parents[station] >= 0:
            links.append(station)
            station = parents[station]
        return links

    def links_at(self, node: int) -> list[int]:
        return self.children[node] + ([] if node == self.graph.gateway else [node])

    def loads(self, allocation: Ints) -> Ints:
        """The minislots that each link carries: the paper's A."""
        load, parents = allocation.tolist(), self.parents
        for station in reversed(self.top_down):
            load[parents[station]] += load[station]
        load[self.graph.gateway] = 0
        return ints(load)

    def loads_at(self, ratio: Fraction) -> Ints:
        """The least loads that give every station `ratio`."""
        return self.loads(ratios.needs(self.demand, ratio))

    def busy(self, loads: Ints) -> Ints:
        """The minislots in which each node sends or receives."""
        busy, stations = loads.copy(), self.parent >= 0
        np.add.at(busy, self.parent[stations], loads[stations])
        return busy


def capacities(cover: Cover, links: int) -> Ints:
    """The minislots in which each link is active: the paper's X."""
    members = ints([link for link_set in cover for link in link_set])
    minislots = np.repeat(ints(list(cover.values())), ints([len(link_set) for link_set in cover]))
    return ints(np.bincount(members, minislots, links))


def cover_of(link_sets: Iterable[Sequence[int]]) -> Cover:
    """Count link sets, one for each minislot, in order of first use. Idle minislots are dropped."""
    return Counter(tuple(sorted(link_set)) for link_set in link_sets if link_set)
