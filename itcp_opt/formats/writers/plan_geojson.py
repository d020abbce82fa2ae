"""A plan as GeoJSON (RFC 7946): a point for each node and a line for each link of the tree."""

import math
from collections import Counter
from typing import Any

from itcp_opt.core.errors import InputError, counted, notice, some
from itcp_opt.core.network import Network, graph_of, tree_faults
from itcp_opt.core.node import Node
from itcp_opt.core.plan import Plan
from itcp_opt.verify.tree import rates_of

#: RFC 7946 has no plane coordinates. GDAL, and so QGIS, still honours the "crs" of GeoJSON 2008.
_PLANE = {
    "type": "name",
    "properties": {"name": 'LOCAL_CS["Network plane",UNIT["metre",1]]'},
}


def plan_geojson(network: Network, plan: Plan) -> dict[str, Any]:
    """A feature collection whose flat properties a GIS can style and label by.

    A link across the date line is cut there. What has no position gets a null geometry. Positions
    in x and y are written as they are, under a local coordinate system in metres.

    Raises:
        InputError: no node has a position, or the plan is for another network.
    """
    for fault in tree_faults(network, plan.tree):
        raise InputError(f"the plan does not belong to this network: {fault}.")
    unplaced = [node.id for node in network.nodes if _position(node) is None]
    if len(unplaced) == len(network.nodes):
        raise InputError("GeoJSON needs positions, and no node has one. Write .json or .csv.")
    if unplaced:
        notice(
            f"{counted(len(unplaced), 'node')} with no position will not show: {some(unplaced)}."
        )
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if any(node.x is not None for node in network.nodes):
        notice("positions are x and y in metres, not degrees: set the layer's CRS in your GIS.")
        collection["crs"] = _PLANE
    return collection | {"features": _points(network, plan) + _lines(network, plan)}


def _points(network: Network, plan: Plan) -> list[dict[str, Any]]:
    features = []
    for node in network.nodes:
        station = node.id in plan.tree
        properties: dict[str, object] = {
            "id": node.id,
            "role": "station" if station else "gateway",
            "parent": plan.tree.get(node.id),
        }
        for direction, schedule in plan.schedules.items():
            demand = getattr(node, direction) if station else 0
            given = schedule.allocation.get(node.id, 0)
            properties[f"{direction}_demand"] = demand
            properties[f"{direction}_allocation"] = given
            properties[f"{direction}_ratio"] = given / demand if demand else 1.0
            if schedule.allocation_mbps is not None:
                properties[f"{direction}_demand_mbps"] = station * (node.mbps(direction) or 0)
                properties[f"{direction}_allocation_mbps"] = schedule.allocation_mbps.get(
                    node.id, 0
                )
        position = _position(node)
        point = position and {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    return features


def _lines(network: Network, plan: Plan) -> list[dict[str, Any]]:
    airtime = Counter[tuple[str, frozenset[str]]]()
    for direction, schedule in plan.schedules.items():
        for entry in schedule.entries:
            for link in entry.links:
                airtime[direction, frozenset(link)] += entry.minislots
    index, rates, features = graph_of(network).index, rates_of(network, plan.tree), []
    capacities = {frozenset(row[:2]): row[2] for row in network.capacities}
    for child, parent in plan.tree.items():
        properties: dict[str, object] = {"role": "link", "source": child, "target": parent}
        if network.wired or network.rates:
            properties |= {"wired": child not in rates, "rate": rates.get(child)}
        if capacities and child in rates:
            properties["capacity_mbps"] = capacities[frozenset((child, parent))]
        for direction in plan.schedules:
            properties[f"{direction}_minislots"] = airtime[direction, frozenset((child, parent))]
        line = _line(network.nodes[index[child]], network.nodes[index[parent]])
        features.append({"type": "Feature", "geometry": line, "properties": properties})
    return features


def _position(node: Node) -> list[float] | None:
    return [value for value in (node.x, node.y, node.lon, node.lat) if value is not None] or None


def _line(first: Node, second: Node) -> dict[str, Any] | None:
    start, end = _position(first), _position(second)
    if start is None or end is None:
        return None
    if first.lon is None or abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    lat = start[1] + (end[1] - start[1]) * (before / (before + after) if before else 0)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, lat]], [[-edge, lat], end]]}
