"""Distances in metres between nodes on a plane or on the Earth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.limits import require_at_most
from itcp_opt.core.node import Node

_EQUATOR = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_MEAN_RADIUS = 6_371_008.8
_ROUNDING = 1 + 1e-12  # a pair exactly at the range stays in it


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
