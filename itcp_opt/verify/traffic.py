"""Demands and rates from the numbers that the user wrote, in the checker's own exact arithmetic.

Nothing here is rounded. Mbit/s are multiplied by one number, `scale`, that makes them all whole.
"""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair, depths, unit_of
from itcp_opt.core.plan import Schedule
from itcp_opt.verify.minislot import Rules

Amount: TypeAlias = int | Fraction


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
