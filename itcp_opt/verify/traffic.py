"""A direction's traffic, and the least that it must cost on any of the trees of a scope.

This is the checker's own arithmetic, on the numbers that the user wrote. Nothing here is rounded.
Mbit/s are multiplied by one number, `scale`, that makes them all whole.
"""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair, graph_of, unit_of
from itcp_opt.core.plan import PARTS, Schedule, Scope
from itcp_opt.core.tree import depths
from itcp_opt.verify.minislot import Rules

Amount: TypeAlias = int | Fraction
#: What one step on the radio link from a child to a parent weighs.
Weight: TypeAlias = Callable[[str, str], int]


def written(number: float) -> Fraction:
    """The decimal number that a float was written as."""
    return Fraction(str(number))


class Traffic:
    """One direction of a network. A link's load is in steps, as a certificate's weights are."""

    def __init__(self, network: Network, direction: Direction) -> None:
        self.network, self.direction, self.rules = network, direction, Rules.of(network)
        self.in_mbps, self.minislots = unit_of(network) is not None, network.minislots(direction)
        gateways = set(network.gateways)
        stations = [node for node in network.nodes if node.id not in gateways]
        step = self.rules.powers.step if self.rules.powers else None
        if self.in_mbps:
            asked = {node.id: written(node.mbps(direction) or 0) for node in stations}
            frame = sum(network.frame)
            rates = {(u, v): written(mbps) / frame for u, v, mbps in network.capacities}
            usual = (step or Fraction(1)) / frame
            limits = {(u, v): written(mbps) for u, v, mbps in network.wire_capacities}
            numbers = (*asked.values(), *rates.values(), *limits.values(), usual)
            self.scale = math.lcm(*{number.denominator for number in numbers})
            self.limits = {wire: int(limit * self.scale) for wire, limit in limits.items()}
            self.demands = {station: int(q * self.scale) for station, q in asked.items()}
            self._steps = {link: int(rate * self.scale) for link, rate in rates.items()}
            self._usual = int(usual * self.scale)
        else:
            self.scale, self._usual, self.limits = 1, int(step or 1), {}
            self.demands = {node.id: getattr(node, direction) for node in stations}
            self._steps = {(u, v): rate for u, v, rate in network.rates}
        #: The capacity of each wire that has one, by its ends in either order.
        self.limits |= {(v, u): limit for (u, v), limit in self.limits.items()}
        self._steps |= {(v, u): rate for (u, v), rate in self._steps.items()}
        self._steps |= {link: WIRED for u, v in network.wired for link in ((u, v), (v, u))}

    @property
    def adaptive(self) -> bool:
        """Whether a transmission's rate follows its SINR."""
        return bool(self.rules.powers and self.rules.powers.step)

    @property
    def priorities(self) -> dict[str, int]:
        stations = (node for node in self.network.nodes if node.id in self.demands)
        return {node.id: 1 if node.priority is None else node.priority for node in stations}

    def link(self, child: str, parent: str) -> Pair:
        """A link of a tree as (transmitter, receiver)."""
        return (child, parent) if self.direction == "uplink" else (parent, child)

    def step(self, child: str, parent: str) -> int:
        """What one step of a link's load carries, or `WIRED`."""
        return self._steps.get((child, parent), self._usual)

    def best_rate(self, child: str, parent: str) -> int:
        """The most that one transmission of a link carries, or `WIRED`."""
        step, powers = self.step(child, parent), self.rules.powers
        if step == WIRED or not (powers and powers.step):
            return step
        return step * powers.steps_alone(self.link(child, parent))

    def needs(self, ratio: Fraction) -> Mapping[str, Amount]:
        """What gives each station `ratio`: whole units, or Mbit/s to any fraction."""
        if self.in_mbps:
            return {station: ratio * q for station, q in self.demands.items()}
        top, bottom = ratio.numerator, ratio.denominator
        return {station: -(-q * top // bottom) for station, q in self.demands.items()}

    def amount(self, stated: float) -> Amount:
        """A number of a plan, as it is counted here."""
        return written(stated) * self.scale if self.in_mbps else int(stated)

    def total(self, stated: Mapping[str, float], factors: Mapping[str, int]) -> float:
        """The sum of some stations' numbers, each times a factor. In Mbit/s, the nearest float."""
        exact = sum(factor * self.amount(stated.get(s, 0)) for s, factor in factors.items())
        return float(Fraction(exact, self.scale)) if self.in_mbps else int(exact)

    def shares(self, schedule: Schedule) -> Mapping[str, Amount]:
        """What a schedule must carry for each station.

        An allocation in Mbit/s is rounded down to the bit per second. So it may lie just below the
        minimum ratio, which must be carried all the same.
        """
        if not self.in_mbps:
            return {station: int(share) for station, share in schedule.allocation.items()}
        needs = self.needs(schedule.min_ratio)
        return {s: max(needs[s], self.amount(schedule.allocation.get(s, 0))) for s in needs}

    def capacity(self, child: str, parent: str, made: Mapping[Pair, int]) -> int | None:
        """What a link can carry, given the steps that each has `made`; None if it is unlimited."""
        if (step := self.step(child, parent)) == WIRED:
            return self.limits.get((child, parent))
        return step * made.get(self.link(child, parent), 0)

    def just_above(self, ratio: Fraction) -> Fraction:
        """A ratio above this one, which any plan that beats this one reaches.

        An optimum is a whole number over a sum of demands, so none lies between the two.
        """
        return ratio + Fraction(1, 2 * ratio.denominator * max(1, sum(self.demands.values())))

    def on_tree(self, tree: Mapping[str, str], shares: Mapping[str, Amount]) -> dict[str, Amount]:
        """By station, what the link to its parent carries for it and all below it."""
        carried = {station: shares.get(station, 0) for station in tree}
        for station in reversed(depths(tree)):
            if tree.get(station) in tree:
                carried[tree[station]] += carried[station]
        return carried

    def loads(self, tree: Mapping[str, str], shares: Mapping[str, Amount]) -> dict[Pair, int]:
        """The steps that each radio link of a tree must make, by (transmitter, receiver)."""
        return {
            self.link(station, tree[station]): -(-carried // step)
            for station, carried in self.on_tree(tree, shares).items()
            if (step := self.step(station, tree[station])) != WIRED
        }

    def airtime(self, tree: Mapping[str, str], shares: Mapping[str, Amount]) -> dict[str, int]:
        """By station, the fewest transmissions that its link takes. A wire takes none."""
        return {
            station: -(-carried // rate) if (rate := self.best_rate(station, tree[station])) else 0
            for station, carried in self.on_tree(tree, shares).items()
        }

    def busiest(self, tree: Mapping[str, str], shares: Mapping[str, Amount]) -> int:
        """The most minislots that any one node would need, with all its radios at work."""
        airtime = self.airtime(tree, shares)
        busy = Counter(airtime)
        for station, parent in tree.items():
            busy[parent] += airtime[station]
        return max((-(-n // self.rules.radios(node)) for node, n in busy.items()), default=0)

    def describe(self, amount: Amount) -> str:
        """An amount in the user's unit."""
        return f"{float(amount / self.scale):.12g} Mbit/s" if self.in_mbps else f"{amount}"


@dataclass(frozen=True)
class Choices:
    """The trees that a bound speaks of: each station's possible parents, with the links' rates."""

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
