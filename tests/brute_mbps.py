"""Tiny networks in Mbit/s with every feature, and their optima in exact fractions.

The ways to fill a subframe come from a twin in whole units. What those capacities carry follows
from every cut, so no flow and no solver takes part.
"""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from tests import brute, brute_modes

DEMANDS = (0, 0, 0.18, 12.5, 40, 70, 177.02, 1000 / 3)
CAPACITIES = (6.5, 43.3, 100, 150, 866.7)


def written(number):
    return Fraction(repr(number))


class Drawn:
    """A `network` in Mbit/s. Some links are wires, and most of those are limited."""

    def __init__(self, seed, most_nodes=4):
        draws, mixed = random.Random(seed), brute_modes.mixed_network(seed, most_nodes=most_nodes)
        wired = [*mixed.wired, *(link for link in mixed.links if draws.random() < 0.3)]
        by_radio = {frozenset(link) for link in mixed.links if link not in wired}
        frame = draws.randint(0, 3), draws.randint(0, 3)
        self.twin = twin = replace(
            mixed,
            frame=frame if any(frame) else (0, 1),
            links=[link for link in mixed.links if link not in wired],
            wired=wired,
            rates=(),
            link_channels=[row for row in mixed.link_channels if frozenset(row[:2]) in by_radio],
            conflicts=[pair for pair in mixed.conflicts if {*map(frozenset, pair)} <= by_radio],
        )
        radio, scale = twin.radio, draws.choice((1, 7.25))
        adaptive = "mcs" in (radio or {})
        if adaptive:
            radio = {**radio, "mcs": [(least, rate * scale) for least, rate in radio["mcs"]]}
        capacities = [
            (*link, scale if adaptive else draws.choice(CAPACITIES)) for link in twin.links
        ]
        nodes = [
            replace(
                node,
                uplink=0,
                downlink=0,
                uplink_mbps=draws.choice(DEMANDS),
                downlink_mbps=draws.choice(DEMANDS),
                priority=draws.choice((None, None, 0, 3)),
            )
            for node in twin.nodes
        ]
        self.network = replace(
            twin,
            nodes=nodes,
            radio=radio,
            capacities=() if adaptive else capacities,
            wire_capacities=[(*w, draws.choice(CAPACITIES)) for w in wired if draws.random() < 0.8],
        )
        self._step = {frozenset(row[:2]): written(row[2]) / sum(twin.frame) for row in capacities}
        self._wires = dict.fromkeys(map(frozenset, wired), Fraction(10**9))
        self._wires |= {frozenset(row[:2]): written(row[2]) for row in self.network.wire_capacities}

    def routes(self, scope):
        """Each way to route, as the links (station, next node) that it may use."""
        network = self.network
        if scope == "multipath":
            pairs = [*network.links, *network.wired]
            arcs = [*pairs, *(pair[::-1] for pair in pairs)]
            return [[arc for arc in arcs if arc[0] not in network.gateways]]
        trees = {"joint": brute.fewest_hop_trees, "any": brute.all_trees}
        return [list(tree.items()) for tree in trees.get(scope, lambda n: [n.tree])(self.twin)]

    def rooms(self, scope, direction):
        """For each way to route and to schedule, what can leave each set of stations."""
        stations, way = list(self.network.demands(direction)), 1 if direction == "uplink" else -1
        groups = [{*group} for n in range(len(stations) + 1) for group in combinations(stations, n)]
        for arcs in self.routes(scope):
            sent = {arc[::way]: 10**6 for arc in arcs if frozenset(arc) not in self._wires}
            for made in brute_modes.capacities(self.twin, sent, direction):
                room = {e[::way]: steps * self._step[frozenset(e)] for e, steps in made.items()}
                room |= {arc: self._wires[frozenset(arc)] for arc in arcs if arc not in room}
                yield [
                    (group, sum(n for (u, v), n in room.items() if u in group and v not in group))
                    for group in groups
                ]

    def optima(self, scope, direction, floor=0):
        """The best ratio, and the most throughput that leaves every station the floor."""
        asked = {station: written(q) for station, q in self.network.demands(direction).items()}
        priority = {n.id: 1 if n.priority is None else n.priority for n in self.network.nodes}
        best = most = Fraction(0)
        for cuts in self.rooms(scope, direction):
            wanted = [(room, sum(map(asked.get, group))) for group, room in cuts]
            ratio = min([Fraction(1), *(room / q for room, q in wanted if q)])
            best, total = max(best, ratio), 0
            for level in (1, 2, 3) if ratio >= floor else ():  # those with more priority go first
                first = {station for station in asked if priority[station] >= level}
                total += min(
                    room
                    - floor * sum(map(asked.get, group - first))
                    + sum(map(asked.get, first - group))
                    for group, room in cuts
                )
            most = max(most, total)
        return best, most
