"""The unit in which stores before version 4 counted the throughput of a network in Mbit/s.

It is needed to read them, and must never change.
"""

import json
import math
import zlib
from fractions import Fraction

from itcp_opt.core.mbps import common_step, exactly

_MOST_UNITS = 1_000_000  # in a demand or a rate
_FINE = 1000  # units in the least demand and the lowest rate, where the most allows so many


def mbps_per_unit(packed: bytes) -> float | None:
    """For a network as such a store holds it; None unless that is in Mbit/s."""
    document = json.loads(zlib.decompress(packed))
    keys = {"uplink_mbps", "downlink_mbps"}
    if all(keys.isdisjoint(node) for node in document["nodes"]):
        return None
    gateways = document.get("gateways") or [document["gateway"]]
    stations = (node for node in document["nodes"] if node["id"] not in gateways)
    demands = {exactly(node[key]) for node in stations for key in keys if node.get(key)}
    capacities = {exactly(mbps) for *_, mbps in document.get("capacities", ())}
    return float(_unit(demands, capacities, sum(document["frame"].values())))


def _unit(demands: set[Fraction], capacities: set[Fraction], frame: int) -> Fraction:
    if not demands or not capacities:
        return max(demands | capacities, default=Fraction(1)) / _MOST_UNITS
    finest = max(*demands, max(capacities) / frame) / _MOST_UNITS
    step, fewest = common_step(capacities) / frame, 1
    if step < finest:  # rates were rounded
        step, fewest = min(capacities) / frame, _FINE
    wanted = max(math.ceil(_FINE * step / min(demands)), fewest)
    return step / min(wanted, step // finest)
