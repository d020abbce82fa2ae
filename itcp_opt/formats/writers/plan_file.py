"""Writing a plan: as a plan file, its routes as GeoJSON (RFC 7946), or its schedule as a table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

from itcp_opt.core.errors import InputError, notice, quoted, require_instance, some
from itcp_opt.core.network import Direction, Network, Pair, channel_name, graph_of, tree_faults
from itcp_opt.core.node import Node, place_of
from itcp_opt.core.plan import Entry, FrameNeed, FrameProof, Plan, Schedule, transmissions_of
from itcp_opt.formats.readers.plan_file import FORMAT, FORMAT_VERSION, KEY_OF
from itcp_opt.formats.text.cells import csv_text
from itcp_opt.formats.text.files import FilePath, dump_json, write_text

#: The fields that are saved, with the long ones last. Other parts of a plan save all, in order.
_SAVED: dict[type, tuple[str, ...]] = {
    Plan: (
        "tree_method", "scheduler", "scope", "joint_bound", "caveats", "joint_certificate",
        "channel_names", "longest_route", "tree", "uplink", "downlink",
    ),
    Schedule: (
        "status", "cut_short", "min_ratio", "bound", "rounded", "throughput", "throughput_mbps",
        "jain_index", "in_frame", "certificate", "objective", "capacity_rows", "full_demand_frame",
        "any_service_frame", "allocation", "allocation_mbps", "flows", "entries",
        "full_demand_proof", "any_service_proof",
    ),
    Entry: ("minislots", "links", "channels", "backoff_db", "rates", "nulls"),
    FrameProof: ("weights", "heaviest", "parts", "entries"),
}  # fmt: skip
_ALWAYS = ("scope", "cut_short", "entries", "links", "nulls")  # even where empty or the default

#: RFC 7946 has no plane coordinates. GDAL, and so QGIS, still honours the "crs" of GeoJSON 2008.
_PLANE = {"type": "name", "properties": {"name": 'LOCAL_CS["Network plane",UNIT["metre",1]]'}}
_Row: TypeAlias = dict[str, object]

_COLUMNS = ("direction", "entry", "first_minislot", "minislots", "kind", "from", "to")
_IF_USED = ("allocation_mbps", "channel", "backoff_db", "rate", "flow")


def save_plan(plan: Plan, path: FilePath, network: Network | None = None) -> None:
    """Write a plan file, whole or not at all.

    A name that ends in .csv gets the schedule as a table instead, and one in .geojson a map, which
    needs the `network`.
    """
    require_instance(plan, Plan)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        names = tuple((network or plan).channel_names)
        write_text(path, schedule_csv(replace(plan, channel_names=names)))
    elif suffix != ".geojson":
        write_text(path, dump_json(plan_document(plan)))
    elif network is None:
        raise InputError("a GeoJSON plan needs the positions: pass the network too.")
    else:
        write_text(path, dump_json(plan_geojson(network, plan)))


def plan_document(plan: Plan) -> dict[str, Any]:
    """The content of a plan file. It holds no times, so the same plan gives the same bytes."""
    document = {"format": FORMAT, "version": FORMAT_VERSION, **_document(plan)}
    if plan.scope == "multipath":
        del document["tree"]
    return document


def _document(part: Any) -> Any:
    """A part of a plan in JSON's types, with fractions as strings."""
    if isinstance(part, Fraction):
        return str(part)
    if isinstance(part, FrameNeed):
        return part._asdict()
    if isinstance(part, Mapping):
        return dict(part)
    if isinstance(part, tuple | list) and all(map(is_dataclass, part)):
        return list(map(_document, part))
    if not is_dataclass(part):
        return part
    names = _SAVED.get(type(part)) or [member.name for member in fields(part)]
    return {
        KEY_OF.get(name, name): _document(getattr(part, name))
        for name in names
        if name in _ALWAYS or getattr(part, name) not in ((), getattr(type(part), name, None))
    }


def plan_geojson(network: Network, plan: Plan) -> dict[str, Any]:
    """A feature collection whose flat properties a GIS can style and label by."""
    for fault in _route_faults(network, plan):
        raise InputError(f"the plan does not belong to this network: {fault}.")
    unplaced = [node.id for node in network.nodes if not place_of(node)]
    if len(unplaced) == len(network.nodes):
        raise InputError("GeoJSON needs positions, and no node has one. Write .json or .csv.")
    if unplaced:
        notice(f"nodes with no position will not show: {some(unplaced)}.")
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
    demands = {direction: network.demands(direction) for direction in plan.schedules}
    for node in network.nodes:
        properties: dict[str, object] = {
            "id": node.id,
            "role": "gateway" if node.id in gateways else "station",
            "parent": plan.tree.get(node.id),
        }
        for direction, schedule in plan.schedules.items():
            demand, given = demands[direction].get(node.id, 0), schedule.allocation.get(node.id, 0)
            ratio = given / demand if demand else 1.0
            share = {"demand": demand, "allocation": given, "ratio": ratio}
            if schedule.allocation_mbps is not None:
                share |= {"demand_mbps": demand, "allocation_mbps": given}
            properties |= {f"{direction}_{name}": value for name, value in share.items()}
        point = {"type": "Point", "coordinates": list(place_of(node))} if place_of(node) else None
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    return features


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
            names = (channel_name(network.channel_names, c) for c in sorted(channels[hop]))
            properties["channels"] = (", " if network.channel_names else " ").join(names)
        for direction in plan.schedules:
            properties[f"{direction}_minislots"] = airtime[direction, hop]
            if plan.scope == "multipath":
                properties[f"{direction}_flow"] = flows.get((direction, hop), 0)
        line = _line(network.nodes[index[child]], network.nodes[index[parent]])
        features.append({"type": "Feature", "geometry": line, "properties": properties})
    return features


def _line(first: Node, second: Node) -> dict[str, Any] | None:
    """A link across the date line is cut there."""
    start, end = list(place_of(first)), list(place_of(second))
    if not start or not end:
        return None
    if first.lon is None or abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    lat = start[1] + (end[1] - start[1]) * (before / (before + after) if before else 0)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, lat]], [[-edge, lat], end]]}


def schedule_csv(plan: Plan) -> str:
    """A row for each link and null of each entry, and then the traffic. See docs/plans.md."""
    rows: list[_Row] = []
    for direction, schedule in plan.schedules.items():
        first = 1
        for number, entry in enumerate(schedule.entries, 1):
            when = dict(zip(_COLUMNS, (direction, number, first, entry.minislots), strict=False))
            rows += [when | row for row in _links_and_nulls(entry, plan.channel_names)]
            first += entry.minislots
    for direction in plan.schedules:
        rows += _traffic(plan, direction)
    header = [*_COLUMNS, *(column for column in _IF_USED if any(column in row for row in rows))]
    return csv_text([header, *([row.get(column, "") for column in header] for row in rows)])


def _links_and_nulls(entry: Entry, channel_names: Sequence[str]) -> Iterator[_Row]:
    channels = [channel_name(channel_names, channel) for channel in entry.channels]
    beside: dict[str, Sequence[object]] = {
        "channel": channels,
        "backoff_db": entry.backoff_db,
        "rate": entry.rates,
    }
    for i, (transmitter, receiver) in enumerate(entry.links):
        features = {column: values[i] for column, values in beside.items() if values}
        yield {"kind": "link", "from": transmitter, "to": receiver, **features}
    for node, target, *channel in entry.nulls:
        on_channel = {"channel": channel_name(channel_names, channel[0])} if channel else {}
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
