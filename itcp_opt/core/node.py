"""A site: its id, its demands and where it stands; and distances on a plane or on the Earth."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.limits import require_at_most

_COORDINATES = {"x": limits.COORDINATE, "y": limits.COORDINATE, "lat": 90.0, "lon": 180.0}
_OPTIONAL_COUNTS = (
    ("dofs", 1, limits.DOFS),
    ("radios", 1, limits.CHANNELS),
    ("priority", 0, limits.PRIORITY),
)

_EQUATOR = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_MEAN_RADIUS = 6_371_008.8
_ROUNDING = 1 + 1e-12  # a pair exactly at the range stays in it


def as_id(value: object) -> str:
    """The id that a value stands for, however it arrives. None and NaN give "", which is no id.

    >>> as_id(0), as_id(7.0), as_id([np.int64(1), 2]), as_id("007")
    ('0', '7', '(1, 2)', '007')
    """
    if type(value) is str:
        return value
    value = _plain(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _plain(value: object) -> object:
    """Without numpy's types, and with the tuples that JSON has turned into lists."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Node:
    """A gateway or a station. Demands are per frame, in minislots of a link of rate 1.

    A node has `x` and `y` in metres, or `lat` and `lon` in degrees, or no position. Its own
    `dofs` and `radios`, if it has any, stand in for the network's. Its `priority` is its factor in
    the objective "throughput", and 1 if it has none. Where any node has a demand in Mbit/s, only
    those demands count.
    """

    id: str
    uplink: int = 0
    downlink: int = 0
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    dofs: int | None = None
    uplink_mbps: float | None = None
    downlink_mbps: float | None = None
    radios: int | None = None
    priority: int | None = None

    def mbps(self, direction: str) -> float | None:
        """Its demand in Mbit/s, in the "uplink" or the "downlink"."""
        return self.uplink_mbps if direction == "uplink" else self.downlink_mbps

    def __post_init__(self) -> None:
        if not as_id(self.id):
            raise InputError(f"a node id must be a non-empty string, not {quoted(self.id)}.")
        object.__setattr__(self, "id", as_id(self.id))
        place = f"node {quoted(self.id)}"
        if self.id.encode(errors="replace").decode() != self.id:
            raise InputError(f"{place}: the id is not valid Unicode text.")
        for name in ("uplink", "downlink"):
            demand = limits.whole(getattr(self, name), f"{place}: {name}", 0, limits.DEMAND)
            object.__setattr__(self, name, demand)
            if (mbps := self.mbps(name)) is not None:
                mbps = limits.finite(mbps, f"{place}: {name}_mbps", 0, limits.MBPS)
                object.__setattr__(self, f"{name}_mbps", mbps)
        for name, least, highest in _OPTIONAL_COUNTS:
            if (count := getattr(self, name)) is not None:
                count = limits.whole(count, f"{place}: {name}", least, highest)
                object.__setattr__(self, name, count)
        given = [name for name in _COORDINATES if getattr(self, name) is not None]
        if given not in ([], ["x", "y"], ["lat", "lon"]):
            raise InputError(
                f"{place} has {' and '.join(given)}: give x and y, or lat and lon, or no position."
            )
        for name in given:
            most = _COORDINATES[name]
            value = limits.finite(getattr(self, name), f"{place}: {name}", -most, most)
            object.__setattr__(self, name, value)


def index_by_id(nodes: Iterable[Node]) -> dict[str, int]:
    """Each node's place, or a refusal of an id that is used twice."""
    index: dict[str, int] = {}
    for i, node in enumerate(nodes):
        if (first := index.setdefault(node.id, i)) != i:
            repeated = quoted(node.id)
            raise InputError(f"nodes[{i}]: the id {repeated} is already used by nodes[{first}].")
    return index


def in_mbps(nodes: Iterable[Node]) -> bool:
    return any(n.uplink_mbps is not None or n.downlink_mbps is not None for n in nodes)


@dataclass(frozen=True, eq=False)
class Places:
    """Cartesian coordinates, a row for each node, NaN where it has no position.

    Latitude and longitude become points on the WGS 84 ellipsoid, so the date line and the poles
    are nothing special. A chord is bent to an arc of the mean sphere, which keeps distances of up
    to 10,000 km within 0.5% of the geodesic.
    """

    points: Floats
    on_earth: bool

    @classmethod
    def of(cls, nodes: Sequence[Node]) -> "Places":
        flat = [node.id for node in nodes if node.x is not None]
        if flat and (round_ := [node.id for node in nodes if node.lat is not None]):
            raise InputError(
                f"node {quoted(flat[0])} has x and y but {quoted(round_[0])} has lat and lon: "
                "use one kind of position."
            )
        if all(node.lat is None for node in nodes):
            return cls(np.array([(node.x, node.y) for node in nodes], dtype=float), False)
        return cls.of_degrees(*np.array([(node.lat, node.lon) for node in nodes], dtype=float).T)

    @classmethod
    def of_degrees(cls, lat: Floats, lon: Floats) -> "Places":
        lat, lon = np.radians(lat), np.radians(lon)
        normal = _EQUATOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        ring, height = normal * np.cos(lat), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
        return cls(np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height]), True)

    @property
    def missing(self) -> Ints:
        """The nodes that have no position."""
        return ints(np.flatnonzero(np.isnan(self.points[:, 0])))

    def distances(self, first: Ints, second: Ints) -> Floats:
        """The distance of each pair `first[i]`, `second[i]`."""
        return self._bent(np.linalg.norm(self.points[first] - self.points[second], axis=-1))

    def all_distances(self) -> Floats:
        """A table [node, node]."""
        return self._bent(cdist(self.points, self.points))

    def all_bearings(self) -> Floats:
        """A table [from, to] of angles in degrees, level with the ground at the first node.

        It holds NaN where the two stand in one place.
        """
        east, north = np.eye(2)[:, None] * np.ones((len(self.points), 1))
        if self.on_earth:
            up = self.points * [1, 1, 1 / (1 - _ECCENTRICITY_SQUARED)]
            lon = np.arctan2(up[:, 1], up[:, 0])
            east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)])
            north = np.cross(up / np.linalg.norm(up, axis=1, keepdims=True), east)
        bearings = np.empty((len(self.points), len(self.points)))
        for i, origin in enumerate(self.points):
            offsets = self.points - origin
            bearings[i] = np.degrees(np.arctan2(offsets @ east[i], offsets @ north[i]))
            bearings[i, ~offsets.any(axis=1)] = np.nan
        return bearings

    def _bent(self, chords: Floats) -> Floats:
        if not self.on_earth:
            return chords
        return 2 * _MEAN_RADIUS * np.arcsin(np.minimum(chords / (2 * _MEAN_RADIUS), 1))

    def pairs_within(self, metres: float, limit: int, what: str) -> Ints:
        """Every pair at most `metres` apart. They are counted first, and refused past `limit`."""
        if self.on_earth:
            half_angle = metres / (2 * _MEAN_RADIUS)
            metres = 2 * (_MEAN_RADIUS * np.sin(half_angle) if half_angle < np.pi / 2 else _EQUATOR)
        tree, size = KDTree(self.points), len(self.points)
        if size * (size - 1) // 2 > limit:
            ordered_pairs = int(tree.count_neighbors(tree, metres * _ROUNDING))
            require_at_most((ordered_pairs - size) // 2, limit, what)
        return np.asarray(tree.query_pairs(metres * _ROUNDING, output_type="ndarray"), np.int64)


def place_of(node: Node) -> tuple[float, ...]:
    """A node's coordinates in the order of a map, if it has any."""
    return tuple(axis for axis in (node.x, node.y, node.lon, node.lat) if axis is not None)
