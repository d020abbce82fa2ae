"""A plan for other programs: its routes as GeoJSON (RFC 7946), and its schedule as a table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import (
    Direction,
    Network,
    Pair,
    channel_name,
    graph_of,
    name_among,
    tree_faults,
)
from itcp_opt.core.node import Node
from itcp_opt.core.plan import Entry, Plan, Schedule, transmissions_of
from itcp_opt.formats.text.csv_text import csv_text

#: RFC 7946 has no plane coordinates. GDAL, and so QGIS, still honours the "crs" of GeoJSON 2008.
_PLANE = {"type": "name", "properties": {"name": 'LOCAL_CS["Network plane",UNIT["metre",1]]'}}
_Row: TypeAlias = dict[str, object]

_ALWAYS = ("direction", "entry", "first_minislot", "minislots", "kind", "from", "to")
_IF_USED = ("allocation_mbps", "channel", "backoff_db", "rate", "flow")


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


def schedule_csv(plan: Plan) -> str:
    """A row for each link and each null of each entry, in the order of the subframe.

    Entries and minislots count from 1 in each direction. A "link" goes from transmitter to
    receiver; a "null" from the node that spends the DOF to the node that it points at. In Mbit/s,
    further rows say what each "station" gets, and without a tree, which "flow" each link carries. A
    column that no row would fill is left out.
    """
    rows: list[_Row] = []
    for direction, schedule in plan.schedules.items():
        first = 1
        for number, entry in enumerate(schedule.entries, 1):
            when = dict(zip(_ALWAYS, (direction, number, first, entry.minislots), strict=False))
            rows += [when | row for row in _links_and_nulls(entry, plan.channel_names)]
            first += entry.minislots
    for direction in plan.schedules:
        rows += _traffic(plan, direction)
    header = [*_ALWAYS, *(column for column in _IF_USED if any(column in row for row in rows))]
    return csv_text([header, *([row.get(column, "") for column in header] for row in rows)])


def _links_and_nulls(entry: Entry, channel_names: Sequence[str]) -> Iterator[_Row]:
    channels = [name_among(channel_names, channel) for channel in entry.channels]
    beside: dict[str, Sequence[object]] = {
        "channel": channels,
        "backoff_db": entry.backoff_db,
        "rate": entry.rates,
    }
    for i, (transmitter, receiver) in enumerate(entry.links):
        features = {column: values[i] for column, values in beside.items() if values}
        yield {"kind": "link", "from": transmitter, "to": receiver, **features}
    for node, target, *channel in entry.nulls:
        on_channel = {"channel": name_among(channel_names, channel[0])} if channel else {}
        yield {"kind": "null", "from": node, "to": target, **on_channel}


def _traffic(plan: Plan, direction: Direction) -> Iterator[_Row]:
    """What each station gets, on the link to its parent if it has one; then the flows."""
    schedule = plan.schedules[direction]
    own, other = ("from", "to") if direction == "uplink" else ("to", "from")
    for station, mbps in (schedule.allocation_mbps or {}).items():
        ends = {own: station, other: plan.tree.get(station, "")}
        yield {"direction": direction, "kind": "station", **ends, "allocation_mbps": mbps}
    for station, following, flow in schedule.flows:
        yield {"direction": direction, "kind": "flow", own: station, other: following, "flow": flow}
