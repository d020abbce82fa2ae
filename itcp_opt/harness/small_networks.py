"""Small networks that are easy to draw, vary and cut down, for `hunt`."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.core.node import Node

_MOST_DEMAND = 8
_LONGEST_STEP = 500  # metres east and north, from a station's first parent


@dataclass(frozen=True)
class SmallNetwork:
    """A tree on numbered nodes with uplink demands. The gateway is 0."""

    parent: FrozenDict[int, int]
    demand: FrozenDict[int, int]
    interference: frozenset[tuple[int, int]]  #: interfering pairs, the smaller number first
    dofs: int
    minislots: int
    spare: frozenset[tuple[int, int]]  #: links that the tree does not need
    equipment: dict[str, Any] = field(compare=False)  #: the channels, radios and radio of a hunt
    places: FrozenDict[int, tuple[int, int]]  #: for a radio

    def scale(self, least_minislots: int) -> int:
        """What multiplies demands and frame: a station's share of the least minislots."""
        return -(-least_minislots // max(1, sum(map(bool, self.demand.values()))))

    def network(self, least_minislots: int) -> Network:
        """The network, with its nodes numbered without gaps, and its time cut by `scale`."""
        scale = self.scale(least_minislots)
        ids = {node: str(i) for i, node in enumerate([0, *sorted(self.parent)])}
        tree = {ids[child]: ids[parent] for child, parent in sorted(self.parent.items())}
        nodes = [
            Node(ids[node], scale * self.demand.get(node, 0), 0, *self.places.get(node, ()))
            for node in ids
        ]
        return Network(
            nodes=nodes,
            gateway="0",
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
    density = draws.random()
    interference = frozenset(
        pair for pair in combinations(range(nodes), 2) if draws.random() < density
    )
    minislots = draws.randint(nodes - 1, 2 * sum(demand.values()))
    dofs = dofs or draws.randint(1, 3)
    spare = frozenset(pair for pair in sorted(interference) if meshed and draws.random() < 0.5)
    places = {0: (0, 0)} if equipment["radio"] is not None else {}
    for station, above in parent.items() if places else ():  # its parent has its place already
        east, north = (draws.randint(-_LONGEST_STEP, _LONGEST_STEP) for _ in range(2))
        places[station] = places[above][0] + east, places[above][1] + north
    tree, demands, sites = FrozenDict(parent), FrozenDict(demand), FrozenDict(places)
    return SmallNetwork(tree, demands, interference, dofs, minislots, spare, equipment, sites)


def varied(small: SmallNetwork, draws: random.Random) -> SmallNetwork:
    """The network with one demand, one interfering pair or the frame changed."""
    station, change = draws.choice(list(small.parent)), draws.randrange(3)
    if change == 0:
        return _with_demand(small, station, draws.randint(0, _MOST_DEMAND))
    if change == 1:
        other = draws.choice([node for node in (0, *small.parent) if node != station])
        pair = min(station, other), max(station, other)
        return replace(small, interference=small.interference ^ {pair})
    return replace(small, minislots=max(1, small.minislots + draws.choice((-2, -1, 1, 2))))


def smaller(small: SmallNetwork) -> Iterator[SmallNetwork]:
    """Every way to take something away, the largest cuts first.

    Less traffic may need a shorter frame to stay hard, so those cuts come with each shorter one.
    """
    without = (_without(small, node) for node in small.parent if len(small.parent) > 1)
    lighter = (
        _with_demand(small, station, less)
        for station, demand in small.demand.items()
        for less in range(demand)
    )
    for cut in (*without, *lighter):
        yield from (replace(cut, minislots=t) for t in range(small.minislots, 0, -1))
    yield from (replace(small, minislots=t) for t in range(1, small.minislots))
    for pair in sorted(small.interference):
        yield replace(small, interference=small.interference - {pair})
    for pair in sorted(small.spare):
        yield replace(small, spare=small.spare - {pair})


def coarse_cuts(small: SmallNetwork) -> Iterator[Callable[[SmallNetwork], SmallNetwork]]:
    """Cuts to try once each, before the many of `smaller`, where every trial runs a solver."""
    light = FrozenDict({station: min(demand, 1) for station, demand in small.demand.items()})
    for t in range(1, 2 * len(small.parent) + 1):
        yield partial(_shortened, light, t)
    yield from (partial(_without, gone=node) for node in list(small.parent)[1:])
    yield from (partial(_apart, pair) for pair in sorted(small.interference))


def _shortened(demand: FrozenDict[int, int], minislots: int, small: SmallNetwork) -> SmallNetwork:
    return replace(small, demand=demand, minislots=min(minislots, small.minislots))


def _apart(pair: tuple[int, int], small: SmallNetwork) -> SmallNetwork:
    return replace(small, interference=small.interference - {pair}, spare=small.spare - {pair})


def _with_demand(small: SmallNetwork, station: int, demand: int) -> SmallNetwork:
    return replace(small, demand=FrozenDict({**small.demand, station: demand}))


def _without(small: SmallNetwork, gone: int) -> SmallNetwork:
    """Its children move up to its parent."""
    above, kept = small.parent[gone], [node for node in small.parent if node != gone]
    parent = {node: above if small.parent[node] == gone else small.parent[node] for node in kept}
    return replace(
        small,
        parent=FrozenDict(parent),
        demand=FrozenDict({node: small.demand[node] for node in kept}),
        interference=frozenset(pair for pair in small.interference if gone not in pair),
        spare=frozenset(pair for pair in small.spare if gone not in pair),
    )
