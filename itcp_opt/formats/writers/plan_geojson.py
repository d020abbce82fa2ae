"""A plan as GeoJSON (RFC 7946): a point for each node and a line for each link of its routes."""

import math
from collections import Counter, defaultdict
from typing import Any

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import Network, Pair, channel_name, graph_of, tree_faults
from itcp_opt.core.node import Node
from itcp_opt.core.plan import Plan, Schedule, transmissions_of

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
    for fault in _route_faults(network, plan):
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


def _routes(plan: Plan) -> list[Pair]:
    """Each (station, next node toward a gateway) of the tree, or of the flows."""
    split = (row[:2] for schedule in plan.schedules.values() for row in schedule.flows)
    return list(dict.fromkeys([*plan.tree.items(), *split]))


def _route_faults(network: Network, plan: Plan) -> list[str]:
    if plan.scope != "multipath":
        return tree_faults(network, plan.tree)
    graph = graph_of(network)
    return [
        f"there is no link from {quoted(station)} to {quoted(following)}"
        for station, following in _routes(plan)
        if station not in graph.index
        or graph.index.get(following) not in graph.joined[graph.index[station]].tolist()
    ]


def _points(network: Network, plan: Plan) -> list[dict[str, Any]]:
    gateways, features = set(network.gateways), []
    for node in network.nodes:
        properties: dict[str, object] = {
            "id": node.id,
            "role": "gateway" if node.id in gateways else "station",
            "parent": plan.tree.get(node.id),
        }
        for direction, schedule in plan.schedules.items():
            share = _share(node, node.id in gateways, direction, schedule)
            properties |= {f"{direction}_{name}": value for name, value in share.items()}
        position = _position(node)
        point = position and {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    return features


def _share(node: Node, is_gateway: bool, direction: str, schedule: Schedule) -> dict[str, float]:
    """What a node asks for and what it gets, in the user's unit."""
    demand = 0 if is_gateway else node.mbps(direction) or getattr(node, direction)
    given = schedule.allocation.get(node.id, 0)
    share = {"demand": demand, "allocation": given, "ratio": given / demand if demand else 1.0}
    if schedule.allocation_mbps is not None:
        share |= {"demand_mbps": demand, "allocation_mbps": given}
    return share


def _lines(network: Network, plan: Plan) -> list[dict[str, Any]]:
    airtime = Counter[tuple[str, Pair]]()
    channels: dict[Pair, set[int]] = defaultdict(set)
    flows = {(d, row[:2]): row[2] for d, s in plan.schedules.items() for row in s.flows}
    for direction, schedule in plan.schedules.items():
        for entry in schedule.entries:
            hops = set()  # a link may send on several channels at once
            for sent in transmissions_of(entry):
                hop = (sent.tx, sent.rx) if direction == "uplink" else (sent.rx, sent.tx)
                hops.add(hop)
                channels[hop].add(sent.channel)
            airtime.update({(direction, hop): entry.minislots for hop in hops})
    wires = set(map(frozenset, network.wired))
    rates = {frozenset(row[:2]): row[2] for row in network.rates}
    capacities = {frozenset(row[:2]): row[2] for row in network.capacities}
    capacities = {link: mbps for link, mbps in capacities.items() if link not in wires}
    capacities |= {frozenset(row[:2]): row[2] for row in network.wire_capacities}
    whole_rates = not capacities and "mcs" not in (network.radio or {})
    index, features = graph_of(network).index, []
    for child, parent in _routes(plan):
        hop, link = (child, parent), frozenset((child, parent))
        properties: dict[str, object] = {"role": "link", "source": child, "target": parent}
        if wires or rates or capacities:
            rate = rates.get(link, 1) if whole_rates and link not in wires else None
            properties |= {"wired": link in wires, "rate": rate}
        if link in capacities:
            properties["capacity_mbps"] = capacities[link]
        if network.channels > 1:
            names = (channel_name(network, channel) for channel in sorted(channels[hop]))
            properties["channels"] = (", " if network.channel_names else " ").join(names)
        for direction in plan.schedules:
            properties[f"{direction}_minislots"] = airtime[direction, hop]
            if plan.scope == "multipath":
                properties[f"{direction}_flow"] = flows.get((direction, hop), 0)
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
