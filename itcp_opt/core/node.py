"""A site: its id, its demands and where it stands."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted

_COORDINATES = {"x": limits.COORDINATE, "y": limits.COORDINATE, "lat": 90.0, "lon": 180.0}
_OPTIONAL_COUNTS = (
    ("dofs", 1, limits.DOFS),
    ("radios", 1, limits.CHANNELS),
    ("priority", 0, limits.PRIORITY),
)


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
