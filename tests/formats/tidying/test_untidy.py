"""What is untidy in a network is merged, dropped or refused, and never silently."""

import math
import random
import re

import pytest

from itcp_opt.core.node import Node, Places
from itcp_opt.formats.load import load_network
from itcp_opt.formats.tidying.complete import connecting_range
from tests.formats.samples import LINKS, SITES, VALLEY

LINE = "id,x,y,status\nbs,0,0,active\nmill,700,0,active\nford,1940,0,new\n"
SURVEY = "from,to,los,band\nbs,mill,TRUE,5\nmill,ford,yes,60\nbs,ford,false,5\n"


def test_repeats_are_merged_and_counted(write, caplog):
    sites = write(SITES + SITES.splitlines()[2])
    links = write(LINKS + "mill,007\n007,mill\nmill,mill\nmill,barn\n", "links.csv")
    assert load_network(sites, links=links) == VALLEY
    assert "merged 1 node listed again." in caplog.text
    assert "merged 2 links listed again or reversed, 1 link from a node to itself." in caplog.text
    assert 'dropped 1 link to nodes that are not listed: "barn" (the first at row 8)' in caplog.text


def test_one_id_for_two_nodes_is_refused(write, refusal):
    message = refusal(write(LINE + "mill,5,0,active\n"))
    assert 'row 5: the id "mill" is already used by row 3, which differs in "x"' in message
    assert "already used" in refusal({"nodes": [{"id": 1, "label": "a"}, {"id": 1, "label": "b"}]})


def test_links_that_match_no_id_point_to_the_columns(write, refusal):
    assert "no link joins two listed nodes" in refusal(write(LINE), links=write(LINKS, "l.csv"))


def test_unreachable_stations_are_named_with_both_remedies(write, refusal):
    path = write(LINE)
    assert refusal(path, gateway="bs", transmission_range=1000) == (
        f'{path} row 4: 1 station of 2 cannot reach the gateway "bs": "ford" (nearest reachable '
        'site to "ford": "mill", 1,240 m). Raise --transmission-range to 1240 or pass '
        "--drop-unreachable."
    )
    assert len(load_network(path, gateway="bs", transmission_range=1240).nodes) == 3
    kept = load_network(path, gateway="bs", transmission_range=1000, drop_unreachable=True)
    assert [node.id for node in kept.nodes] == ["bs", "mill"]
    assert "smallest range that connects all is 1240 m" in refusal(path, gateway="bs")


@pytest.mark.parametrize("seed", range(8))
def test_the_offered_range_is_the_smallest_that_connects(write, refusal, seed):
    draw = random.Random(seed)
    header, scale = draw.choice([("id,x,y", 1000), ("id,lat,lon", 0.01)])
    rows = [
        f"{i},{draw.randint(0, 30) * scale},{draw.randint(0, 9) ** 2 * scale}" for i in range(40)
    ]
    path = write("\n".join([header, *rows]))
    metres = int(re.search(r"is (\d+) m", refusal(path, gateway="0"))[1])
    assert len(load_network(path, gateway="0", transmission_range=metres).nodes) == 40
    assert "cannot reach" in refusal(path, gateway="0", transmission_range=metres - 1)


@pytest.mark.parametrize(
    ("first", "second", "metres"),
    [
        ((0, 179.995), (0, -179.995), 6_378_137 * math.radians(0.01)),  # the equator's radius
        ((0, 10), (0.01, 10), 6_335_439 * math.radians(0.01)),  # the meridian's curvature there
        ((89.995, 0), (89.995, 180), 6_399_594 * math.radians(0.01)),  # and at the pole
    ],
)
def test_distances_on_the_earth(first, second, metres):
    places = Places.of([Node("n", lat=lat, lon=lon) for lat, lon in (first, second)])
    assert connecting_range(places) == pytest.approx(metres, abs=1)


def test_a_missing_position_matters_only_to_a_range(write, refusal):
    path, links = write(LINE.replace("1940,0", ",")), write(SURVEY, "links.csv")
    assert load_network(path, gateway="bs", links=links).nodes[2].x is None
    assert "row 4: a transmission range needs" in refusal(
        path, gateway="bs", transmission_range=900
    )
    assert "--interference-hops" in refusal(path, gateway="bs", links=links, interference_range=9)
    dropped = load_network(path, gateway="bs", transmission_range=900, drop_unreachable=True)
    assert len(dropped.nodes) == 2


def test_status_columns_leave_rows_out_until_a_filter_uses_them(write, caplog):
    path, links = write(LINE.replace("new", "planned")), write(SURVEY, "links.csv")
    assert load_network(path, gateway="bs", links=links).links == (("bs", "mill"),)
    assert 'left out 1 link where "los" says "false" (row 4)' in caplog.text
    assert 'left out 1 node where "status" says "planned" (row 4)' in caplog.text
    caplog.clear()
    filters = {"link_filter": "LOS=true", "node_filter": "status=Active"}
    assert load_network(path, gateway="bs", links=links, **filters).links == (("bs", "mill"),)
    assert "left out 1" not in caplog.text


def test_filters_on_one_key_are_alternatives_and_on_two_keys_both_hold(write, refusal):
    given = {"gateway": "bs", "links": write(SURVEY, "links.csv"), "drop_unreachable": True}
    path = write(LINE)
    assert len(load_network(path, link_filter=["band=5", "band=60", "los!="], **given).links) == 3
    assert len(load_network(path, link_filter=["band=5", "los=1"], **given).links) == 1
    assert '"band" has "5", "60"' in refusal(path, link_filter="band=24", **given)
    assert 'There are: "from", "to", "los", "band"' in refusal(path, link_filter="ghz=5", **given)


def test_a_range_shortens_chosen_links(write):
    links = write(SURVEY, "links.csv")
    network = load_network(write(LINE), gateway="bs", links=links, transmission_range=1240)
    assert network.links == (("bs", "mill"), ("mill", "ford"))


def test_the_gateway_must_be_marked_or_chosen(write, refusal):
    links = write(LINKS, "links.csv")
    twice = write(SITES.replace("14,station", "14,POP"))
    assert load_network(twice, links=links).gateways == ("007", "mill")
    assert load_network(twice, links=links, gateway="mill").gateway == "mill"
    never = write(SITES.replace("gateway", "station"))
    assert '--gateway ID. Candidates: "mill", ' in refusal(never, links=links)


def test_each_default_is_stated_with_its_option_and_then_silent(write, caplog):
    path = write(LINE)
    network = load_network(path, gateway="bs", transmission_range=1300)
    assert (network.dofs, network.frame, network.interference_range) == (3, (341, 683), 3900)
    assert (network.nodes[1].uplink, network.nodes[1].downlink) == (7, 14)
    options = {"dofs": 2, "minislots": 9, "uplink_demand": 1, "downlink_demand": 2}
    options["interference_range"] = 5
    assert all("--" + name.replace("_", "-") in caplog.messages[-1] for name in options)
    caplog.clear()
    assert load_network(path, gateway="bs", transmission_range=1300, **options).frame == (3, 6)
    assert "defaults" not in caplog.text


def test_demands_that_are_blank_or_under_an_unknown_name_are_pointed_out(write, caplog):
    path = write("id,x,y,uplink,Wanted down\na,0,0,,\nb,100,0,,30\nc,0,100,2,30\n")
    network = load_network(path, gateway="a", transmission_range=200)
    assert network.demands("uplink") == {"b": 0, "c": 2}
    assert 'blank, and so 0, for "b"' in caplog.text and '"Wanted down"' in caplog.text


def test_what_was_cut_off_is_still_said_after_saving(write, convert):
    saved = convert(
        write(LINE), "--gateway", "bs", "--transmission-range", 800, "--drop-unreachable"
    )[0]
    assert [text for text in saved.caveats if '1 station of 2 ("ford")' in text]
    assert len(saved.caveats) == 3 and len(load_network(saved, uplink_demand=2).caveats) == 2
