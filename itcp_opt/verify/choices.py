"""The trees that a bound speaks of, and the least that traffic must cost on any of them."""

import heapq
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from itcp_opt.core.certificate import PARTS, Scope
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Pair, depths, graph_of
from itcp_opt.verify.traffic import Amount, Traffic

#: What one step on the radio link from a child to a parent weighs.
Weight: TypeAlias = Callable[[str, str], int]


@dataclass(frozen=True)
class Choices:
    """For each station, the parents that it may have, each with the rate of the link."""

    traffic: Traffic
    parents: Mapping[str, Mapping[str, int]]
    gateways: tuple[str, ...]
    parts: int  #: traffic pays for its part of a step in so many parts, rounded down
    may_split: bool  #: whether a station may send to several of its parents

    @classmethod
    def of(cls, traffic: Traffic, tree: Mapping[str, str], scope: Scope) -> "Choices":
        """With the traffic of one step as each link's rate."""
        graph, parents = graph_of(traffic.network), dict[str, dict[str, int]]()
        links: Iterable[Pair] = tree.items()
        if scope != "tree":
            below, above = graph.joined.arcs()
            kept = ~graph.is_gateway[below]
            if scope == "joint":
                kept &= graph.layer[below] == graph.layer[above] + ~graph.wires.holds(below, above)
            arcs = zip(below[kept].tolist(), above[kept].tolist(), strict=True)
            links = ((graph.ids[u], graph.ids[v]) for u, v in arcs)
        for child, parent in links:
            parents.setdefault(child, {})[parent] = traffic.step(child, parent)
        parts = PARTS
        if traffic.in_mbps:  # so many that no more than a trillionth is lost
            rates = (max(own.values()) for own in parents.values())
            parts *= 10**12 * max([0, *rates, *traffic.limits.values()]) + 1
        gateways = tuple(node for node in graph.ids if node not in parents)
        return cls(traffic, parents, gateways, parts, may_split=scope == "multipath")

    @cached_property
    def at_best_rates(self) -> "Choices":
        """With the most that one transmission carries as each link's rate."""
        return self._at(self.traffic.best_rate) if self.traffic.adaptive else self

    @cached_property
    def with_limits(self) -> "Choices":
        """With each wire that has a capacity as a link, one step of which carries that."""
        limits = self.traffic.limits
        return self._at(lambda c, p: limits.get((c, p), self.parents[c][p])) if limits else self

    def _at(self, rate: Callable[[str, str], int]) -> "Choices":
        rates = {child: {p: rate(child, p) for p in own} for child, own in self.parents.items()}
        return replace(self, parents=rates)

    def narrowed(self, uses: Iterable[Pair], avoids: Iterable[Pair]) -> "Choices":
        """The choices of the trees that have some links and lack others."""
        parents = dict(self.parents)
        for child, parent in uses:
            parents[child] = {p: rate for p, rate in parents[child].items() if p == parent}
        for child, parent in avoids:
            parents[child] = {p: rate for p, rate in parents[child].items() if p != parent}
        return replace(self, parents=parents)

    def allows(self, child: str, parent: str) -> bool:
        return parent in self.parents.get(child, ())

    @cached_property
    def children(self) -> Mapping[str, Mapping[str, int]]:
        """The reverse of `parents`."""
        children: dict[str, dict[str, int]] = {node: {} for node in (*self.gateways, *self.parents)}
        for child, parents in self.parents.items():
            for parent, rate in parents.items():
                children[parent][child] = rate
        return children

    def reaching(self, blocked: Collection[str] = ()) -> set[str]:
        """The nodes that have a route to a gateway without any of the `blocked` ones."""
        queue = [node for node in self.gateways if node not in blocked]
        reached = set(queue)
        for node in queue:
            new = [c for c in self.children[node] if c not in reached and c not in blocked]
            queue += new
            reached.update(new)
        return reached

    @property
    def has_tree(self) -> bool:
        return len(self.reaching()) == len(self.children)

    def least_weight(self, needs: Mapping[str, Amount], weight: Weight) -> int:
        """What the loads weigh at least, on any of the trees. There must be one."""
        forced = 0 if self.may_split else self._forced(needs, weight)
        if not self.may_split and all(len(parents) == 1 for parents in self.parents.values()):
            return forced
        cost = self.costs(weight)  # each station's traffic takes its lightest route
        cheapest = sum(need * cost[station] for station, need in needs.items())
        return max(forced, -(-cheapest // self.parts))

    def costs(self, weight: Weight) -> dict[str, int]:
        """By node, what a unit weighs on its lightest route, in `parts`: Dijkstra's algorithm."""
        cost, settled = dict.fromkeys(self.gateways, 0), set()
        heap = sorted((0, gateway) for gateway in self.gateways)
        while heap:
            so_far, node = heapq.heappop(heap)
            for child, rate in () if node in settled else self.children[node].items():
                total = so_far + (0 if rate == WIRED else weight(child, node) * self.parts // rate)
                if total < cost.get(child, total + 1):
                    cost[child] = total
                    heapq.heappush(heap, (total, child))
            settled.add(node)
        return cost

    def _forced(self, needs: Mapping[str, Amount], weight: Weight) -> int:
        """Each station's own link carries, in whole steps, all that has no other way."""
        only = {child: next(iter(p)) for child, p in self.parents.items() if len(p) == 1}
        traffic = dict(needs)
        for station in reversed(depths(only)):
            if station in only and only[station] in traffic:
                traffic[only[station]] += traffic[station]
        return sum(
            min(
                0 if rate == WIRED else weight(child, p) * -(-traffic[child] // rate)
                for p, rate in parents.items()
            )
            for child, parents in self.parents.items()
        )

    def most_through(self, node: str, own: Amount) -> Amount | None:
        """The most traffic that can leave a node, or end at a gateway; None if unlimited."""
        airtime = self.traffic.rules.radios(node) * self.traffic.minislots
        whole = not self.traffic.in_mbps
        arriving = self.children[node].values()
        leaving = self.parents.get(node, {node: WIRED}).values()
        # A node receives all but its own traffic, and sends all, at the best rates that it has.
        rate_in, rate_out = max(arriving, default=1 if whole else 0), max(leaving, default=1)
        if WIRED in arriving:
            return None if WIRED in leaving else airtime * rate_out
        if WIRED in leaving:
            return own + airtime * rate_in
        most = Fraction(airtime * rate_in + own) * rate_out / (rate_in + rate_out)
        return int(most) if whole else min(most, Fraction(airtime * rate_out))
