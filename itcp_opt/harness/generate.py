"""The paper's random networks."""

import random
from collections import defaultdict
from typing import TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, require_known
from itcp_opt.core.frozen import ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.network import Network, split_frame
from itcp_opt.core.node import Node
from itcp_opt.core.relation import Relation

Point: TypeAlias = tuple[int, int]

PLACEMENTS = ("grown", "uniform")
_MOST_DRAWS = 2_000_000  # of single points, before a placement gives up


def generate(
    nodes: int,
    seed: int = 0,
    *,
    dofs: int = 3,
    minislots: int = 1024,
    width: float = 4000,
    height: float = 8000,
    transmission_range: float = 1000,
    interference_range: float = 3000,
    uplink_demand: tuple[int, int] = (5, 10),
    downlink_demand: tuple[int, int] = (10, 20),
    placement: str = "grown",
) -> Network:
    """A random network of `nodes` nodes. The defaults are the settings of the paper's Section VII.

    The gateway "0" stands in the top left corner, and stations at whole metres. Demands are
    uniform from the least to the most given. Placement "grown" keeps each uniform point that is in
    range of a node already placed. "uniform" redraws all the points until they are connected, which
    at the paper's settings almost never happens below 50 nodes.
    """
    nodes = limits.whole(nodes, "nodes", 1, limits.NODES)
    seed = limits.whole(seed, "the seed", 0, 2**31 - 1)
    corner = (
        int(limits.finite(width, "width", 0, 1e9)),
        int(limits.finite(height, "height", 0, 1e9)),
    )
    reach = limits.finite(transmission_range, "transmission_range", 0, limits.COORDINATE)
    up, down = _span(uplink_demand, "uplink_demand"), _span(downlink_demand, "downlink_demand")
    require_known("placement", placement, PLACEMENTS)

    draws = random.Random(f"{nodes}/{seed}")
    gateway, *points = (_grown if placement == "grown" else _uniform)(nodes, corner, reach, draws)
    stations = [
        Node(str(i), _between(*up, draws), _between(*down, draws), x, y)
        for i, (x, y) in enumerate(points, start=1)
    ]
    return Network(
        name=f"{placement}-n{nodes}-k{dofs}-seed{seed}",
        nodes=[Node("0", 0, 0, *gateway), *stations],
        gateway="0",
        dofs=dofs,
        frame=split_frame(minislots, stations),
        transmission_range=reach,
        interference_range=interference_range,
    )


def _span(demand: tuple[int, int], what: str) -> tuple[int, int]:
    if not isinstance(demand, tuple | list) or len(demand) != 2:
        raise InputError(f"{what} must be two numbers: the least and the most.")
    least = limits.whole(demand[0], f"the least {what}", 0, limits.DEMAND)
    return least, limits.whole(demand[1], f"the most {what}", least, limits.DEMAND)


def _between(least: int, most: int, draws: random.Random) -> int:
    """Python promises the same stream in every version for `random()` alone."""
    return least + int(draws.random() * (most - least + 1))


def _point(corner: Point, draws: random.Random) -> Point:
    return _between(0, corner[0], draws), _between(0, corner[1], draws)


def _grown(nodes: int, corner: Point, reach: float, draws: random.Random) -> list[Point]:
    placed: list[Point] = []
    around: dict[Point, list[Point]] = defaultdict(list)  # by grid cell: nodes in or next to it
    side, (x, y) = int(reach) + 1, (0, corner[1])
    for _ in range(_MOST_DRAWS):
        column, row = x // side, y // side
        nearby = around.get((column, row), ())
        if not placed or any((x - a) ** 2 + (y - b) ** 2 <= reach**2 for a, b in nearby):
            placed.append((x, y))
            if len(placed) == nodes:
                return placed
            for cell in ((column + i, row + j) for i in (-1, 0, 1) for j in (-1, 0, 1)):
                around[cell].append((x, y))
        x, y = _point(corner, draws)
    raise InputError(
        f"only {len(placed):,} of {nodes:,} nodes fell in range in {_MOST_DRAWS:,} draws. "
        "Raise --transmission-range, or shrink the area."
    )


def _uniform(nodes: int, corner: Point, reach: float, draws: random.Random) -> list[Point]:
    attempts = min(_MOST_DRAWS // nodes, 10_000)
    for _ in range(attempts):
        points = [(0, corner[1]), *(_point(corner, draws) for _ in range(nodes - 1))]
        places = Places(ints(points).astype(float), on_earth=False)
        links = places.pairs_within(reach, limits.LINKS, "links")
        no_loners = nodes == 1 or len(set(links.flat)) == nodes  # a quick test that most draws fail
        if no_loners and Relation.of(nodes, links).hops_from(0).min() == 0:
            return points
    raise InputError(
        f"none of {attempts:,} uniform placements of {nodes:,} nodes was connected. "
        "Use --placement grown, more nodes or a longer --transmission-range."
    )
