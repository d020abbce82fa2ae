"""The scheduling problem on one tree by node index, a scheduler's answer, and certified bounds.

Link i joins station i to its parent, so arrays by station and by link coincide. The downlink is the
same problem as the uplink, with its own demands, subframe and table of transmissions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Certificate, with_reason
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED, Graph, steps_for
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.status import describe_ratio
from itcp_opt.core.trace import Point
from itcp_opt.minislot.entries import Names, Null
from itcp_opt.minislot.pairs import node_airtime, node_minislots
from itcp_opt.minislot.sets import Cover, LinkSet, Runs, cover_of
from itcp_opt.minislot.slot import Minislot, minislot_for
from itcp_opt.minislot.table import Medium, table_of
from itcp_opt.solvers.model import Solved


class Bound(NamedTuple):
    """An upper bound on the minimum ratio, and why it holds."""

    value: Fraction
    certificate: Certificate


FULL_DEMAND = Bound(Fraction(1), Certificate("demand", "No station gets more than its demand."))


@dataclass(frozen=True)
class Answer:
    """A scheduler's link sets, and whichever of the rest it works out for itself."""

    runs: Runs
    allocation: Ints | None = None  #: if None, the link sets are filled fairly
    nulls: dict[LinkSet, list[Null]] | None = None  #: if None, they are assigned afterwards
    bound: Bound | None = None  #: if None, the primary-only bound applies
    solved: Solved | None = None  #: if a formulation gave it
    progress: Sequence[Point] = ()  #: of an exact search, with moments on `clock.now`
    capacity_rows: tuple[Certificate, ...] = ()  #: if the capacity formulation gave it
    cut_short: bool = False  #: the time limit stopped it before its subframe was full

    @cached_property
    def cover(self) -> Cover:
        return cover_of(self.runs)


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
        """The stations, each straight before all its descendants."""
        return [i for gateway in self.graph.gateways.tolist() for i in self.descendants(gateway)]

    @cached_property
    def rate(self) -> Ints:
        """By link, the traffic that a step carries, or `WIRED`. A gateway's entry is 1."""
        stations, rate = self.parent >= 0, np.ones_like(self.parent)
        rate[stations] = self.graph.rates(ints(np.flatnonzero(stations)), self.parent[stations])
        return rate

    @cached_property
    def stated_rate(self) -> list[float]:
        """By radio link with one rate: that, or its Mbit/s, as the user wrote it."""
        rows, ids = (*self.network.rates, *self.network.capacities), self.graph.ids
        stated = {frozenset(row[:2]): row[2] for row in rows}
        return [stated.get(frozenset((ids[u], ids[v])), 1) for u, v in enumerate(self.parents)]

    @cached_property
    def limit(self) -> Ints:
        """By link, the most traffic that it may carry: a wire's capacity, or else `UNLIMITED`."""
        nodes = ints(np.arange(len(self.parent)))
        return self.graph.limits(nodes, np.where(self.parent < 0, nodes, self.parent))

    @cached_property
    def medium(self) -> Medium:
        return Medium.of(self.graph)

    @cached_property
    def slot(self) -> Minislot:
        """A minislot for the links of the tree. A gateway's entry is never used."""
        nodes = ints(np.arange(len(self.parent)))
        parents = np.where(self.parent < 0, nodes, self.parent)
        return minislot_for(table_of(self.medium, nodes, parents, self.direction))

    @cached_property
    def names(self) -> Names:
        """What a plan calls the nodes and links."""
        return Names.of(self.graph, enumerate(self.parents), self.direction)

    @cached_property
    def _all_rates_are_1(self) -> bool:
        return bool((self.rate == 1).all())

    @cached_property
    def depth(self) -> Ints:
        depth = [0] * len(self.parents)
        for station in self.top_down:
            depth[station] = depth[self.parents[station]] + 1
        return ints(depth)

    @cached_property
    def links(self) -> list[int]:
        """The radio links that have some demand to carry."""
        return list(np.flatnonzero(self.loads(self.demand)).tolist())

    @property
    def stations(self) -> list[int]:
        return list(np.flatnonzero(self.parent >= 0).tolist())

    def descendants(self, node: int) -> list[int]:
        found, waiting = [], self.children[node][::-1]
        while waiting:
            found.append(waiting.pop())
            waiting += self.children[found[-1]][::-1]
        return found

    def route(self, station: int) -> list[int]:
        """The links from a station up to its gateway."""
        links, parents = [], self.parents
        while parents[station] >= 0:
            links.append(station)
            station = parents[station]
        return links

    def links_at(self, node: int) -> list[int]:
        """The links that take a node's radio."""
        links = self.children[node] + [node] * (self.parents[node] >= 0)
        return [link for link in links if self.rate[link] != WIRED]

    def loads(self, allocation: Ints) -> Ints:
        """The steps that each link must make: the paper's A."""
        return self.loads_of(self.traffic(allocation))

    def loads_of(self, traffic: Ints) -> Ints:
        return traffic if self._all_rates_are_1 else steps_for(traffic, self.rate)

    def traffic(self, allocation: Ints) -> Ints:
        """What each link carries, for its station and all below it."""
        order, first, beyond = self._subtrees
        sums = np.zeros(len(order) + 1, np.int64)
        np.cumsum(allocation[order], out=sums[1:])
        return sums[beyond] - sums[first]

    @cached_property
    def _subtrees(self) -> tuple[Ints, Ints, Ints]:
        """`top_down`, and by node the places in it at which its subtree begins and has ended."""
        order, size = ints(self.top_down), [1] * len(self.parents)
        for station in reversed(self.top_down):
            size[self.parents[station]] += size[station]
        first = np.zeros_like(self.parent)
        first[order] = np.arange(len(order))
        return order, first, first + ints(size) * (self.parent >= 0)

    def loads_at(self, ratio: Fraction) -> Ints:
        """The least loads that give every station `ratio`."""
        return self.loads(ratios.needs(self.demand, ratio))

    def busy(self, loads: Ints) -> Ints:
        """The fewest minislots in which each node sends or receives."""
        return node_minislots(self.slot.table, loads)


def primary_bound(problem: Problem) -> Bound:
    """The optimum if only primary interference counted: no node is too busy, no wire too full."""

    def fits(ratio: Fraction) -> bool:
        traffic = problem.traffic(ratios.needs(problem.demand, ratio))
        has_time = problem.busy(problem.loads_of(traffic)).max() <= problem.minislots
        return bool(has_time and (traffic <= problem.limit).all())

    if (best := ratios.highest(problem.demand, fits)) == 1:
        return FULL_DEMAND
    beyond = ratios.above(problem.demand, best)
    traffic = problem.traffic(ratios.needs(problem.demand, beyond))
    if len(too_full := (traffic > problem.limit).nonzero()[0]):
        wire = int(too_full[0])
        sums = int(traffic[wire]), int(problem.limit[wire])
        wires = [(wire, problem.parents[wire])]
        return cut_bound(problem.network, problem.direction, beyond, [], wires, *sums)
    loads = problem.loads_of(traffic)
    busiest = int(problem.busy(loads).argmax())
    needed = int(node_airtime(problem.slot.table, loads)[busiest])
    return node_bound(problem.network, problem.direction, beyond, [busiest], needed)


def node_bound(
    network: Network, direction: Direction, beyond: Fraction, nodes: Sequence[int], needed: int
) -> Bound:
    """The ratio `beyond` is out of reach, as `nodes` would be busy for `needed` minislots."""
    names = tuple(graph_of(network).ids[node] for node in nodes)
    return _below(network, direction, beyond, Certificate("nodes", "", beyond, needed, names))


def cut_bound(
    network: Network,
    direction: Direction,
    beyond: Fraction,
    nodes: Sequence[int],
    wires: Sequence[tuple[int, int]],
    needed: int,
    available: int,
) -> Bound:
    """The ratio `beyond` is out of reach, as these cannot pass on the traffic that needs them."""
    ids = graph_of(network).ids
    names, ends = tuple(ids[node] for node in nodes), tuple((ids[u], ids[v]) for u, v in wires)
    claim = Certificate("cut", "", beyond, needed, names, available=available, wires=ends)
    return _below(network, direction, beyond, claim)


def weight_bound(
    network: Network,
    direction: Direction,
    weights: Certificate,
    weight_at: Callable[[Fraction], int],
    beyond: Fraction | None = None,
) -> Bound:
    """The highest ratio whose loads weigh no more than a subframe of the heaviest sets carries.

    With `beyond`, a ratio that is known to weigh more, the certificate is about that one.
    """
    demand = graph_of(network).demand[direction]
    if beyond is None:
        carried = (weights.heaviest or 0) * network.minislots(direction)
        beyond = ratios.above(demand, ratios.highest(demand, lambda r: weight_at(r) <= carried))
    claim = replace(weights, ratio=beyond, needed=weight_at(beyond))
    return _below(network, direction, beyond, claim)


def _below(network: Network, direction: Direction, beyond: Fraction, claim: Certificate) -> Bound:
    value = ratios.below(graph_of(network).demand[direction], beyond)
    return Bound(value, with_reason(network, direction, claim))


def search_bound(value: Fraction, searcher: str) -> Bound:
    """A bound that rests on a finished search."""
    reason = (
        f"No ratio above {describe_ratio(value)} is possible, by {searcher}; there is no short "
        "proof to check."
    )
    return FULL_DEMAND if value == 1 else Bound(value, Certificate("search", reason))


def tightest(*bounds: Bound | None) -> Bound:
    """The lowest bound. Among equals the first wins, so list the easiest to check first."""
    return min((bound for bound in bounds if bound), key=lambda bound: bound.value)
