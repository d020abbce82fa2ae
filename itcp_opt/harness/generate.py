"""The paper's random networks, and the same with gateways, rates, wires and mixed antennas."""

import itertools
import random
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, require_known
from itcp_opt.core.frozen import ints
from itcp_opt.core.graph import Relation
from itcp_opt.core.network import Network, Pair, Rate, split_frame
from itcp_opt.core.node import Node, Places
from itcp_opt.core.radio import Radio, parse_radio

Point: TypeAlias = tuple[int, int]

PLACEMENTS = ("grown", "uniform")
_SETTLING = 10  # rounds in which gateways move to the middle of their parts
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
    gateways: int = 1,
    centre: bool = False,
    top_rate: int = 1,
    plain_share: float = 0,
    wired_share: float = 0,
    radio: Radio | str | None = None,
    channels: int = 1,
    radios: int = 1,
    interference: str | None = None,
) -> Network:
    """A random network of `nodes` nodes. The defaults are the settings of the paper's Section VII.

    The gateway "0" stands in the top left corner, and stations at whole metres. Demands are
    uniform from the least to the most given. Placement "grown" keeps each uniform point that is in
    range of a node already placed. "uniform" redraws all the points until they are connected, which
    at the paper's settings almost never happens below 50 nodes.

    Args:
        gateways: so many of the nodes are gateways, each in the middle of a part of the network.
        centre: the first gateway stands in the centre of the area.
        top_rate: the rate of the shortest links. It falls in equal steps to 1 at the full range.
        plain_share: this share of the stations has a plain antenna, with one DOF.
        wired_share: this share of the stations has a wire to its nearest neighbour.
        radio: keys of the SINR model, as for `load_network`.
        channels: interference holds on each of so many channels apart.
        radios: each node can use so many channels at once.
        interference: with "none", no pair needs a null, and `interference_range` is not used.
    """
    nodes = limits.whole(nodes, "nodes", 1, limits.NODES)
    seed = limits.whole(seed, "the seed", 0, 2**31 - 1)
    right = int(limits.finite(width, "width", 0, 1e9))
    top = int(limits.finite(height, "height", 0, 1e9))
    reach = limits.finite(transmission_range, "transmission_range", 0, limits.COORDINATE)
    up, down = _span(uplink_demand, "uplink_demand"), _span(downlink_demand, "downlink_demand")
    require_known("placement", placement, PLACEMENTS)
    if interference is not None:
        require_known("interference", interference, ("none",))

    gateways = limits.whole(gateways, "gateways", 1, nodes)
    top_rate = limits.whole(top_rate, "top_rate", 1, limits.RATE)
    plain_share = limits.finite(plain_share, "plain_share", 0, 1)
    wired_share = limits.finite(wired_share, "wired_share", 0, 1)

    draws = random.Random(f"{nodes}/{seed}")
    start = (right // 2, top // 2) if centre else (0, top)
    anywhere = ((_between(0, right, draws), _between(0, top, draws)) for _ in itertools.count())
    points = (_grown if placement == "grown" else _uniform)(nodes, start, anywhere, reach)
    demands = [(0, 0), *((_between(*up, draws), _between(*down, draws)) for _ in points[1:])]
    places = Places(ints(points).astype(float), on_earth=False)
    roots = _spread(places, gateways, keep_first=centre or gateways == 1)
    stations = sorted(set(range(nodes)) - set(roots))
    if roots[0]:  # node 0 becomes a station
        demands[0] = _between(*up, draws), _between(*down, draws)
    plain, by_wire = (set(_share(stations, share, draws)) for share in (plain_share, wired_share))
    sites = [
        Node(str(i), *((0, 0) if i in roots else demands[i]), x, y, dofs=1 if i in plain else None)
        for i, (x, y) in enumerate(points)
    ]
    radio = None if radio is None else parse_radio(radio)
    features = {
        f"-g{gateways}": gateways > 1,
        "-centre": centre,
        f"-rate{top_rate}": top_rate > 1,
        f"-plain{plain_share:g}": plain_share,
        f"-wired{wired_share:g}": wired_share,
        "-sinr": radio is not None,
        f"-c{channels}": channels != 1,
        f"-r{radios}": radios != 1,
        "-no-nulls": interference,
    }
    return Network(
        name=f"{placement}-n{nodes}-k{dofs}-seed{seed}" + "".join(filter(features.get, features)),
        nodes=sites,
        gateways=list(map(str, roots)),
        dofs=dofs,
        frame=split_frame(minislots, sites),
        transmission_range=reach,
        interference="none" if interference else None,
        interference_range=None if interference else interference_range,
        wired=_wires(places, sorted(by_wire)),
        rates=_rates(places, reach, top_rate),
        radio=radio,
        channels=channels,
        radios=radios,
    )


def _spread(places: Places, count: int, keep_first: bool) -> list[int]:
    """Nodes that lie far apart, each then moved to the middle of those nearest to it."""
    chosen, points = [0], places.points
    while len(chosen) < count:
        gaps = KDTree(points[chosen]).query(points)[0]
        chosen.append(int(np.where(np.isin(np.arange(len(points)), chosen), -1, gaps).argmax()))
    for _ in range(_SETTLING if count > 1 else 0):
        part = np.asarray(KDTree(points[chosen]).query(points)[1])
        part[chosen] = range(count)
        for i in range(int(keep_first), count):
            members = np.flatnonzero(part == i)
            offsets = points[members] * len(members) - points[members].sum(axis=0)
            chosen[i] = int(members[(offsets**2).sum(axis=1).argmin()])
    return chosen


def _share(stations: list[int], share: float, draws: random.Random) -> list[int]:
    return sorted(stations, key=lambda _: draws.random())[: round(share * len(stations))]


def _wires(places: Places, stations: list[int]) -> list[Pair]:
    two_nearest = np.asarray(KDTree(places.points).query(places.points[stations], 2)[1])
    ends = zip(stations, two_nearest.tolist(), strict=True)
    pairs = {tuple(sorted((i, first if first != i else second))) for i, (first, second) in ends}
    return [(str(a), str(b)) for a, b in sorted(pairs)]


def _rates(places: Places, reach: float, top_rate: int) -> list[Rate]:
    if top_rate == 1 or not reach:
        return []
    pairs = ints(sorted(places.pairs_within(reach, limits.LINKS, "links").tolist())).reshape(-1, 2)
    rates = np.ceil(top_rate * (1 - places.distances(*pairs.T) / reach)).clip(1).tolist()
    return [(str(a), str(b), int(r)) for (a, b), r in zip(pairs.tolist(), rates, strict=True)]


def _span(demand: tuple[int, int], what: str) -> tuple[int, int]:
    if not isinstance(demand, tuple | list) or len(demand) != 2:
        raise InputError(f"{what} must be two numbers: the least and the most.")
    least = limits.whole(demand[0], f"the least {what}", 0, limits.DEMAND)
    return least, limits.whole(demand[1], f"the most {what}", least, limits.DEMAND)


def _between(least: int, most: int, draws: random.Random) -> int:
    """Python promises the same stream in every version for `random()` alone."""
    return least + int(draws.random() * (most - least + 1))


def _grown(nodes: int, start: Point, anywhere: Iterator[Point], reach: float) -> list[Point]:
    placed: list[Point] = []
    around: dict[Point, list[Point]] = defaultdict(list)  # by grid cell: nodes in or next to it
    side, (x, y) = int(reach) + 1, start
    for _ in range(_MOST_DRAWS):
        column, row = x // side, y // side
        nearby = around.get((column, row), ())
        if not placed or any((x - a) ** 2 + (y - b) ** 2 <= reach**2 for a, b in nearby):
            placed.append((x, y))
            if len(placed) == nodes:
                return placed
            for cell in ((column + i, row + j) for i in (-1, 0, 1) for j in (-1, 0, 1)):
                around[cell].append((x, y))
        x, y = next(anywhere)
    raise InputError(
        f"only {len(placed):,} of {nodes:,} nodes fell in range in {_MOST_DRAWS:,} draws. "
        "Raise --transmission-range, or shrink the area."
    )


def _uniform(nodes: int, start: Point, anywhere: Iterator[Point], reach: float) -> list[Point]:
    attempts = min(_MOST_DRAWS // nodes, 10_000)
    for _ in range(attempts):
        points = [start, *itertools.islice(anywhere, nodes - 1)]
        places = Places(ints(points).astype(float), on_earth=False)
        links = places.pairs_within(reach, limits.LINKS, "links")
        no_loners = nodes == 1 or len(set(links.flat)) == nodes  # a quick test that most draws fail
        if no_loners and Relation.of(nodes, links).hops_from(0).min() == 0:
            return points
    raise InputError(
        f"none of {attempts:,} uniform placements of {nodes:,} nodes was connected. "
        "Use --placement grown, more nodes or a longer --transmission-range."
    )
