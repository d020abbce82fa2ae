"""A site: its id, its demands and where it stands."""

from dataclasses import dataclass, field

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted

_COORDINATES = {"x": limits.COORDINATE, "y": limits.COORDINATE, "lat": 90.0, "lon": 180.0}
_OPTIONAL_COUNTS = (
    ("dofs", 1, limits.DOFS),
    ("radios", 1, limits.CHANNELS),
    ("priority", 0, limits.PRIORITY),
)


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
    #: Whether it comes from a network in Mbit/s. `replace` hands that on.
    _in_mbps: bool = field(default=False, compare=False, repr=False)

    def mbps(self, direction: str) -> float | None:
        """Its demand in Mbit/s, in the "uplink" or the "downlink"."""
        return self.uplink_mbps if direction == "uplink" else self.downlink_mbps

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id:
            raise InputError(f"a node id must be a non-empty string, not {quoted(self.id)}.")
        place = f"node {quoted(self.id)}"
        if self.id.encode(errors="replace").decode() != self.id:
            raise InputError(f"{place}: the id is not valid Unicode text.")
        for name in ("uplink", "downlink"):
            demand = limits.whole(getattr(self, name), f"{place}: {name}", 0, limits.DEMAND)
            object.__setattr__(self, name, demand)
            if (mbps := self.mbps(name)) is not None:
                mbps = limits.finite(mbps, f"{place}: {name}_mbps", 0, limits.MBPS)
                object.__setattr__(self, f"{name}_mbps", mbps)
        if self._in_mbps and (self.uplink_mbps, self.downlink_mbps) != (None, None):
            require_no_minislots(self)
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


def require_no_minislots(node: Node) -> None:
    """Refuse a demand in minislots at a node of a network in Mbit/s, where it would not count."""
    for name in ("uplink", "downlink"):
        if getattr(node, name):
            raise InputError(
                f"node {quoted(node.id)}: its network is in Mbit/s, so set {name}_mbps, not {name}."
            )
