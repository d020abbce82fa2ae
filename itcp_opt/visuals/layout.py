"""Where to draw each node: on a map or by the tree, and never on top of another.

Lengths are typographic points, with y upwards. Rows follow the order of the network's nodes.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from itcp_opt.core.errors import InputError, counted, require_known
from itcp_opt.core.frozen import Floats
from itcp_opt.core.network import Network, depths, graph_of
from itcp_opt.planning.runner import tree_for
from itcp_opt.runtime.settings import Options

WIDTH = 600.0
_MARGIN = 30.0
_MOST_LEAVES_IN_ROWS = 45  # a wider tree is drawn in rings
_MOST_IN_A_HEAP = 120  # moving more apart would leave nothing of the map
_MOVED = "Nodes that would overlap are moved apart."
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True, eq=False)
class Layout:
    """Points in a box of `WIDTH` by `height`, with room for a mark of `radius` at each."""

    points: Floats
    height: float
    radius: float
    caption: str  #: what a reader must know to read the positions rightly
    metres: float | None = None  #: on a map, the length of one point


def layout_of(network: Network, tree: Mapping[str, str], kind: str | None) -> Layout:
    """The layout "map" or "tree". With None, the map if there is one."""
    if kind is not None:
        require_known("layout", kind, ("map", "tree"))
    layout = None if kind == "tree" else map_of(network)
    if kind == "map" and layout is None:
        raise InputError(
            'a map needs positions for most nodes, not all heaped in one place. Use layout="tree".'
        )
    layout = layout or _by_tree(network, backbone(network, tree))
    room = layout.radius * (2 if len(layout.points) <= 40 and layout.metres else 1.35)
    return spread(layout, np.full(len(layout.points), room))


def backbone(network: Network, tree: Mapping[str, str]) -> Mapping[str, str]:
    """A tree to lay the nodes out by: the given one, or if it is empty, one of fewest hops."""
    return tree or tree_for(network, "bfs", [], Options())


def spread(layout: Layout, room: Floats) -> Layout:
    """Push nodes apart until each has a disc of radius `room` to itself, as far as the box lets."""
    points, count = layout.points.copy(), len(layout.points)
    turns = _GOLDEN_ANGLE * np.arange(count)
    nudge = np.column_stack([np.cos(turns), np.sin(turns)])  # parts equal and collinear points
    edge, nearest = _MARGIN / 2, list(range(1, min(count, 12) + 1))
    for _ in range(600):
        apart, others = KDTree(points).query(points, nearest)
        overlap = np.maximum(room[:, None] + room[others] - apart, 0)
        overlap[others == np.arange(count)[:, None]] = 0
        if overlap.max() < 0.1 * layout.radius:
            break
        away = points[:, None] - points[others] + 0.1 * (nudge[:, None] - nudge[others])
        away /= np.maximum(np.linalg.norm(away, axis=2, keepdims=True), 1e-12)
        push = 0.55 * (overlap[:, :, None] * away).sum(axis=1)
        push /= np.maximum(np.linalg.norm(push, axis=1, keepdims=True) / layout.radius, 1)
        points = (points + push).clip(edge, [WIDTH - edge, layout.height - edge])
    moved = layout.metres and np.abs(points - layout.points).max() > layout.radius / 2
    remark = _MOVED if moved and _MOVED not in layout.caption else ""
    return replace(layout, points=points, caption=f"{layout.caption} {remark}".strip())


def _radius(nodes: int) -> float:
    return float(min(8, 17 / nodes**0.27, 150 / nodes**0.5))


def _tallest(nodes: int) -> float:
    return 360.0 if nodes <= 15 else 440.0 if nodes <= 60 else 640.0


def _fitted(points: Floats, note: str) -> tuple[Layout, float]:
    """The points centred in the box with their shape kept, and the scale that took."""
    count, extent = len(points), np.maximum(np.ptp(points, axis=0), 1e-9)
    scale = float(min((np.array([WIDTH, _tallest(count)]) - 2 * _MARGIN) / extent))
    height = max(float(extent[1]) * scale + 2 * _MARGIN, _tallest(count) / 2)
    centred = (points - points.min(axis=0) - extent / 2) * scale + [WIDTH / 2, height / 2]
    return Layout(centred, height, _radius(count), note), scale


def map_of(network: Network) -> Layout | None:
    """None unless most nodes have a position, and these are spread enough to draw."""
    graph = graph_of(network)
    points, missing, note = graph.places.points, graph.places.missing, ""
    placed = np.delete(np.arange(len(points)), missing)
    if len(placed) <= len(missing) or np.ptp(points[placed], axis=0).max() < 1e-3:
        return None
    if len(missing):
        *_, nearest = csgraph.dijkstra(
            graph.joined.matrix, indices=placed, min_only=True, return_predecessors=True
        )
        points = points[np.where(nearest < 0, placed[0], nearest)]
        note = f"Drawn beside a neighbour for want of a position: {counted(len(missing), 'node')}."
    layout, scale = _fitted(_flattened(points) if graph.places.on_earth else points, note)
    reach, _ = KDTree(layout.points).query(layout.points, [_MOST_IN_A_HEAP])
    return replace(layout, metres=1 / scale) if np.min(reach) > 2 * layout.radius else None


def _flattened(points: Floats) -> Floats:
    """An azimuthal equidistant projection about the network's centre, north up."""
    x, y, z = points.mean(axis=0)
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    across, along = points @ east, points @ np.cross(up, east)
    arc = np.arctan2(np.hypot(across, along), points @ up) * np.linalg.norm(points, axis=1)
    bearing = np.arctan2(along, across)
    return np.column_stack([arc * np.cos(bearing), arc * np.sin(bearing)])


def _by_tree(network: Network, tree: Mapping[str, str]) -> Layout:
    ids, root = graph_of(network).ids, network.gateway
    if len(network.gateways) > 1:  # they hang on a root that is not drawn
        root, tree = "", {**tree, **dict.fromkeys(network.gateways, "")}
    share, hops, leaves = _tidy(ids, root, tree)
    hops -= hops.min()
    if leaves > _MOST_LEAVES_IN_ROWS:
        share, hops, _ = _tidy(ids, *(_centred(root, tree) if root else (root, tree)))
        turn, ring = 2 * np.pi * share, hops**0.7
        points = np.column_stack([ring * np.sin(turn), ring * np.cos(turn)])
        return _fitted(points, "Not a map: nodes are placed by the tree alone.")[0]
    step = min(75, (_tallest(len(ids)) - 2 * _MARGIN) / max(hops.max(), 1))
    height, across = float(step * hops.max() + 2 * _MARGIN), min(WIDTH - 2 * _MARGIN, 130 * leaves)
    points = np.column_stack([WIDTH / 2 + (share - 0.5) * across, height - _MARGIN - step * hops])
    note = "Not a map: each row is one hop further from the gateway."
    return Layout(points, height, _radius(len(ids)), note)


def _tidy(ids: Sequence[str], root: str, tree: Mapping[str, str]) -> tuple[Floats, Floats, int]:
    """Each node's place from 0 to 1 amid its own leaves, its depth, and the number of leaves."""
    depth = {root: 0} | depths(tree)
    downwards = sorted((node for node in ids if node != root), key=depth.__getitem__)
    leaves: Counter[str] = Counter()
    for node in reversed(downwards):
        leaves[node] = leaves[node] or 1
        leaves[tree[node]] += leaves[node]
    total = leaves[root] = leaves[root] or 1
    left, free = {root: 0}, {root: 0}
    for node in downwards:
        left[node] = free[node] = free[tree[node]]
        free[tree[node]] += leaves[node]
    share = np.array([(left[node] + leaves[node] / 2) / total for node in ids])
    return share, np.array([depth[node] for node in ids], float), total


def _centred(root: str, tree: Mapping[str, str]) -> tuple[str, dict[str, str]]:
    """The tree hung from its centroid, so that no branch reaches round the middle of the rings."""
    size = Counter([root, *tree])
    for centre in reversed({root: 0} | depths(tree)):
        if 2 * size[centre] > len(tree):
            break
        size[tree[centre]] += size[centre]
    turned, node = {child: tree[child] for child in tree if child != centre}, centre
    while node != root:
        turned[tree[node]], node = node, tree[node]
    return centre, turned
