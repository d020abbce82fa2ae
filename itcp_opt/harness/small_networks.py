"""Small networks that are easy to draw, vary and cut down, for `hunt`."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.core.node import Node

_MOST_DEMAND = 8
_LONGEST_STEP = 500  # metres east and north, from a station's first parent


@dataclass(frozen=True)
class SmallNetwork:
    """A forest on numbered nodes with uplink demands. Its roots are the gateways."""

    parent: FrozenDict[int, int]
    demand: FrozenDict[int, int]
    interference: frozenset[tuple[int, int]]  #: interfering pairs, the smaller number first
    dofs: int
    minislots: int
    equipment: dict[str, Any] = field(compare=False)  #: the channels, radios and radio of a hunt
    spare: frozenset[tuple[int, int]] = frozenset()  #: links that the tree does not need
    places: FrozenDict[int, tuple[int, int]] = field(default_factory=FrozenDict)  #: for a radio

    @property
    def gateways(self) -> list[int]:
        return sorted(set(self.parent.values()) - set(self.parent))

    def scale(self, least_minislots: int) -> int:
        """What multiplies demands and frame: a station's share of the least minislots."""
        return -(-least_minislots // max(1, sum(map(bool, self.demand.values()))))

    def network(self, least_minislots: int) -> Network:
        """The network, with its nodes numbered without gaps, and its time cut by `scale`."""
        scale = self.scale(least_minislots)
        ids = {node: str(i) for i, node in enumerate([*self.gateways, *sorted(self.parent)])}
        tree = {ids[child]: ids[parent] for child, parent in sorted(self.parent.items())}
        nodes = [
            Node(ids[node], scale * self.demand.get(node, 0), 0, *self.places.get(node, ()))
            for node in ids
        ]
        return Network(
            nodes=nodes,
            gateways=[ids[node] for node in self.gateways],
            dofs=self.dofs,
            frame=(scale * self.minislots, 0),
            links=[*tree.items(), *((ids[u], ids[v]) for u, v in sorted(self.spare))],
            interference=[(ids[u], ids[v]) for u, v in sorted(self.interference)],
            tree=tree,
            **self.equipment,
        )


def drawn(
    most_nodes: int, dofs: int | None, draws: random.Random, meshed: bool, equipment: dict[str, Any]
) -> SmallNetwork:
    """A random network, with K from 1 to 3 unless `dofs` fixes it. A mesh has spare links."""
    nodes = draws.randint(min(3, most_nodes), most_nodes)
    joining = [0, *draws.sample(range(1, nodes), nodes - 1)]  # so parents need not come first
    parent = {node: draws.choice(joining[:i]) for i, node in enumerate(joining) if i}
    demand = {node: draws.randint(1, draws.choice((2, _MOST_DEMAND))) for node in parent}
    interference = _random_pairs(nodes, draws)
    minislots = draws.randint(nodes - 1, 2 * sum(demand.values()))
    dofs = dofs or draws.randint(1, 3)
    spare = frozenset(pair for pair in sorted(interference) if meshed and draws.random() < 0.5)
    places = {0: (0, 0)} if equipment["radio"] is not None else {}
    for station, above in parent.items() if places else ():  # its parent has its place already
        east, north = (draws.randint(-_LONGEST_STEP, _LONGEST_STEP) for _ in range(2))
        places[station] = places[above][0] + east, places[above][1] + north
    tree, demands, sites = FrozenDict(parent), FrozenDict(demand), FrozenDict(places)
    return SmallNetwork(tree, demands, interference, dofs, minislots, equipment, spare, sites)


def separate_links(
    most_nodes: int, dofs: int | None, draws: random.Random, equipment: dict[str, Any]
) -> SmallNetwork:
    """Stations with a gateway each, in a frame so short that the nulls decide the optimum."""
    links = draws.randint(min(3, most_nodes // 2), most_nodes // 2)
    parent = FrozenDict({links + gateway: gateway for gateway in range(links)})
    demand = FrozenDict({station: draws.randint(1, 2) for station in parent})
    pairs, dofs = _random_pairs(2 * links, draws), dofs or draws.randint(2, 3)
    return SmallNetwork(parent, demand, pairs, dofs, max(demand.values()), equipment)


def _random_pairs(nodes: int, draws: random.Random) -> frozenset[tuple[int, int]]:
    density = draws.random()
    return frozenset(pair for pair in combinations(range(nodes), 2) if draws.random() < density)


def varied(small: SmallNetwork, draws: random.Random) -> SmallNetwork:
    """The network with one demand, one interfering pair or the frame changed."""
    station, change = draws.choice(list(small.parent)), draws.randrange(3)
    if change == 0:
        return _with_demand(small, station, draws.randint(0, _MOST_DEMAND))
    if change == 1:
        other = draws.choice([node for node in (*small.gateways, *small.parent) if node != station])
        pair = min(station, other), max(station, other)
        return replace(small, interference=small.interference ^ {pair})
    return replace(small, minislots=max(1, small.minislots + draws.choice((-2, -1, 1, 2))))


def smaller(small: SmallNetwork, *, coarse: bool) -> Iterator[SmallNetwork]:
    """Every way to take something away, the largest cuts first.

    Less traffic may need a shorter frame to stay hard, so those cuts come with each shorter one.
    Where every trial runs a solver, a few `coarse` cuts go before all those.
    """
    quieter = [
        replace(small, interference=small.interference - {p}) for p in sorted(small.interference)
    ]
    if coarse:
        light = FrozenDict({station: min(demand, 1) for station, demand in small.demand.items()})
        for minislots in range(1, min(small.minislots, 2 * len(light) + 1)):
            yield replace(small, demand=light, minislots=minislots)
        yield from (_without(small, node) for node in list(small.parent)[1:])
        yield from quieter
    without = (_without(small, node) for node in small.parent if len(small.parent) > 1)
    lighter = (
        _with_demand(small, station, less)
        for station, demand in small.demand.items()
        for less in range(demand)
    )
    for cut in (*without, *lighter):
        yield from (replace(cut, minislots=t) for t in range(small.minislots, 0, -1))
    yield from (replace(small, minislots=t) for t in range(1, small.minislots))
    yield from quieter
    for pair in sorted(small.spare):
        yield replace(small, spare=small.spare - {pair})


def _with_demand(small: SmallNetwork, station: int, demand: int) -> SmallNetwork:
    return replace(small, demand=FrozenDict({**small.demand, station: demand}))


def _without(small: SmallNetwork, gone: int) -> SmallNetwork:
    """Its children move up to its parent. A gateway goes with its last station."""
    above, kept = small.parent[gone], [node for node in small.parent if node != gone]
    parent = {node: above if small.parent[node] == gone else small.parent[node] for node in kept}
    left = {*parent, *parent.values()}
    return replace(
        small,
        parent=FrozenDict(parent),
        demand=FrozenDict({node: small.demand[node] for node in kept}),
        interference=frozenset(filter(left.issuperset, small.interference)),
        spare=frozenset(filter(left.issuperset, small.spare)),
    )
