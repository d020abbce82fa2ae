"""A plan as GeoJSON and its schedule as CSV."""

import csv
import io
from dataclasses import replace
from fractions import Fraction

import pytest

from itcp_opt.core.errors import InputError
from itcp_opt.core.node import Node
from itcp_opt.core.plan import Entry, Plan, Schedule
from itcp_opt.formats.load import load_network
from itcp_opt.formats.text.cells import as_text
from itcp_opt.formats.writers.plan_file import plan_geojson, schedule_csv
from tests.formats.samples import VALLEY, imported

ENTRIES = (Entry(3, (("=a", "bs"),)), Entry(2, (("=a", "bs"),), (("bs", "=a"),)))
HALF = Fraction(1, 2)
PLAN = Plan({"=a": "bs"}, uplink=Schedule("optimal", HALF, HALF, 5, {"=a": 5}, ENTRIES))


def pair(first, second):
    return imported([Node("bs", **first), Node("=a", 10, 0, **second)], [("bs", "=a")])


def test_the_schedule_has_a_row_for_each_link_and_null():
    assert list(csv.reader(io.StringIO(schedule_csv(PLAN)))) == [
        ["direction", "entry", "first_minislot", "minislots", "kind", "from", "to"],
        ["uplink", "1", "1", "3", "link", "'=a", "bs"],
        ["uplink", "2", "4", "2", "link", "'=a", "bs"],
        ["uplink", "2", "4", "2", "null", "bs", "'=a"],
    ]


def test_channels_powers_and_rates_stand_beside_each_transmission():
    both = Entry(3, (("=a", "bs"), ("=a", "bs")), (("bs", "=a", 3),), (1, 3), (0, 6), (9, 4))
    plan = replace(PLAN, uplink=replace(PLAN.uplink, entries=(both,)))
    assert [row[4:] for row in csv.reader(io.StringIO(schedule_csv(plan)))] == [
        ["kind", "from", "to", "channel", "backoff_db", "rate"],
        ["link", "'=a", "bs", "1", "0", "9"],
        ["link", "'=a", "bs", "3", "6", "4"],
        ["null", "bs", "'=a", "3", "", ""],
    ]
    network = replace(pair({"x": 0, "y": 0}, {"x": 9, "y": 0}), channels=3)
    link = plan_geojson(network, plan)["features"][-1]["properties"]
    assert (link["channels"], link["uplink_minislots"]) == ("1 3", 3)


def test_a_map_in_mbps_shows_no_other_unit():
    nodes = [Node("bs", x=0, y=0), Node("=a", x=9, y=0, uplink_mbps=8)]
    network = replace(pair({}, {}), nodes=nodes, capacities=[("bs", "=a", 50)])
    gets = {"=a": 2}
    plan = replace(PLAN, uplink=replace(PLAN.uplink, allocation=gets, allocation_mbps=gets))
    _, station, link = (one["properties"] for one in plan_geojson(network, plan)["features"])
    assert [station[f"uplink_{key}"] for key in ("demand", "allocation", "ratio")] == [8, 2, 0.25]
    assert (link["wired"], link["rate"], link["capacity_mbps"]) == (False, None, 50)


def test_split_traffic_has_a_line_and_a_row_for_each_flow():
    nodes = [Node("bs", x=0, y=0), Node("a", x=9, y=0), Node("b", 0, 5, x=9, y=9)]
    network = imported(nodes, [("bs", "a"), ("a", "b"), ("bs", "b")])
    flows = (("a", "bs", 2), ("b", "a", 2), ("b", "bs", 3))
    entries = tuple(Entry(traffic, ((up, station),)) for station, up, traffic in flows)
    schedule = Schedule("optimal", 1, 1, 5, {"b": 5}, entries, flows=flows)
    plan = Plan({}, downlink=schedule, scope="multipath")
    features = [feature["properties"] for feature in plan_geojson(network, plan)["features"]]
    assert [point["role"] for point in features[:3]] == ["gateway", "station", "station"]
    for key in ("downlink_flow", "downlink_minislots"):
        assert tuple((line["source"], line["target"], line[key]) for line in features[3:]) == flows
    rows = [row for row in csv.DictReader(io.StringIO(schedule_csv(plan))) if row["kind"] == "flow"]
    assert tuple((row["to"], row["from"], int(row["flow"])) for row in rows) == flows
    with pytest.raises(InputError, match='there is no link from "b" to "bs"'):
        plan_geojson(replace(network, links=network.links[:2]), plan)


def test_only_text_that_could_be_a_formula_is_guarded():
    for text in ("=1", "+1", "-1", "@a", " =1", "\tx"):
        assert as_text(text) == "'" + text
    assert [as_text(cell) for cell in (-1, "a=b", "", None)] == [-1, "a=b", "", None]


def test_features_carry_the_plan_with_longitude_first():
    document = plan_geojson(pair({"lat": 50, "lon": 10}, {"lat": 51, "lon": 11}), PLAN)
    gateway, station, link = document["features"]
    assert "crs" not in document
    assert gateway["geometry"] == {"type": "Point", "coordinates": [10, 50]}
    assert (station["properties"]["parent"], station["properties"]["uplink_ratio"]) == ("bs", 0.5)
    assert link["geometry"]["coordinates"] == [[11, 51], [10, 50]]
    assert link["properties"]["uplink_minislots"] == 5


def test_a_link_is_cut_at_the_date_line_and_joined_again_on_reading():
    document = plan_geojson(pair({"lat": 4, "lon": -177}, {"lat": 0, "lon": 179}), PLAN)
    link = document["features"][-1]
    assert link["geometry"]["coordinates"] == [[[179, 0], [180, 1]], [[-180, 1], [-177, 4]]]
    link["properties"] = {}
    assert load_network(document).links == (("=a", "bs"),)


def test_metres_are_not_passed_off_as_degrees():
    network = pair({"x": 0, "y": 0}, {"x": 7.5, "y": 25})
    assert load_network(plan_geojson(network, PLAN), downlink_demand=0).nodes == network.nodes


def test_missing_positions_and_a_plan_for_another_network():
    features = plan_geojson(pair({"lat": 0, "lon": 0}, {}), PLAN)["features"]
    assert [feature["geometry"] is None for feature in features] == [False, True, True]
    with pytest.raises(InputError, match="no node has one"):
        plan_geojson(pair({}, {}), PLAN)
    with pytest.raises(InputError, match="does not belong to this network"):
        plan_geojson(VALLEY, PLAN)
