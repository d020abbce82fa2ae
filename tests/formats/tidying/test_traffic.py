"""Demands and capacities: a number counts only in a known unit, and what is merged is named."""

import pytest

import itcp_opt
from itcp_opt import load_network

CHAIN = "from,to,Capacity (Mbit/s)\nhub,silo,200\nsilo,dairy,100\n"
SITES = "id,role,Up (Mbit/s),Down (Mbit/s)\nhub,gateway,,\nsilo,,4,16\ndairy,,8,24\n"


def demands(network):
    return [(node.uplink_mbps, node.downlink_mbps) for node in network.nodes[1:]]


def capacities(network):
    return [row[2] for row in network.capacities]


@pytest.fixture
def sites(write):
    """The arguments for a table of sites, from its headers and the cells of the two stations."""

    def arguments(header, silo, dairy):
        text = f"id,role,{header}\nhub,gateway\nsilo,,{silo}\ndairy,,{dairy}\n"
        return write(text), "--links", write(CHAIN, "links.csv")

    return arguments


@pytest.fixture
def links(write):
    return lambda text: (write(SITES), "--links", write(text, "links.csv"))


@pytest.mark.parametrize(
    ("header", "cell", "mbps"),
    [
        ("Down (MBps)", 5, 40),
        ("Down MB/s", 5, 40),
        ("DOWN (MBPS)", 5, 5),
        ("down_mbps", 5, 5),
        ("Down (kB/s)", 250, 2),
        ("Down (MiB/s)", 1, 8.388608),
        ("Down (Kibit/s)", 1000, 1.024),
        ("DownKBit/s", 500, 0.5),
        ("Down (bytes per second)", 125_000, 1),
        ("Down (Mbit/s)", "0.3 Gbit/s", 300),
        ("Down", "1.5G", 1500),
        ("Down", "512k", 0.512),
        ("Down\n,,MB/s", 5, 40),
    ],
)
def test_bits_and_bytes_are_told_apart(convert, sites, header, cell, mbps):
    assert convert(*sites(header, cell, 0))[0].nodes[1].downlink_mbps == mbps


def test_a_technology_and_a_channel_width_are_no_bit_rates(write):
    sites = write("id,role,Backup uplink,Down (Mbps)\nhub,gateway,5G,\nsilo,,4G,30\n")
    table = write("from,to,Bandwidth,Rate (Mbps)\nhub,silo,20M,130\n", "links.csv")
    network = load_network(sites, links=table)
    assert (demands(network), capacities(network)) == ([(None, 30)], [130])


def test_the_user_can_state_a_unit_but_a_cells_own_comes_first(convert, sites):
    files = sites("Down (Mbit/s)", 2, "3 Mbit/s")
    assert demands(convert(*files, "--columns", "downlink=Down:MB/s")[0]) == [(None, 16), (None, 3)]
    assert '"dB" is no unit of a demand' in convert(*files, "--columns", "downlink=Down:dB")[1]


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("Down/Up (Mbps)", ("16/4", "24 / 8"), ()),
        ("Plan (UL/DL)", ("4/16 Mbps", "8M/24M"), ()),
        ("limit", ("4M/16M", "8000k/24M"), ("--columns", "uplink=limit,downlink=limit")),
    ],
)
def test_one_cell_may_hold_both_directions(convert, sites, header, cells, options):
    assert demands(convert(*sites(header, *cells), *options)[0]) == [(4, 16), (8, 24)]


@pytest.mark.parametrize(
    ("header", "cells", "options", "words"),
    [
        ("Upload,Download", ("4,16", "8,24"), (), "as in "),
        ("a,b", ("4,16", "8,24"), ("--columns", "uplink=a,downlink=b"), "as in "),
        ("uplink,downlink", ("4,16", "8,24"), (), "as in "),
        ("Plan (Mbps)", ("16/4", "24/8"), ("--columns", "downlink=Plan"), "downlink, pass "),
    ],
)
def test_the_advice_for_demands_without_a_meaning_leads_to_them(
    advised, sites, header, cells, options, words
):
    assert demands(advised(words, *sites(header, *cells), *options)) == [(4, 16), (8, 24)]


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("DOWN (MB/S)", (5, 5), 'row 3: "DOWN (MB/S)" has "5", which could be bits or bytes'),
        ("Down", ("1G", 300), 'row 4: "Down" has "300", which has no unit'),
        ("Down (Mbps)", (5, "7 km"), 'has "7 km", but the units of a demand are Mbit/s'),
        ("Downlink (Gbit/day)", (5, 5), 'has "5", which is in an unknown unit'),
        ("down_gbit_per_month", (5, 5), 'has "5", which is in an unknown unit'),
        ("Down (100 kbit/s)", (5, 5), 'has "5", which is in an unknown unit'),
        ("Downlink", (5, 5), 'there is no unit for "Downlink"'),
        ("Down (Mbps)", (5, 4e7), "a demand lies from 0 to 1,000,000 Mbit/s"),
    ],
)
def test_a_refusal_names_the_column_and_the_value(convert, sites, header, cells, words):
    network, told = convert(*sites(header, *cells))
    assert network is None and words in told


def test_a_column_of_bit_rates_is_named_in_the_answer_and_never_offered_as_a_filter(write, caplog):
    text = "id,role,Montant (Mbps),Descendant (Mbps)\nhub,gateway,,\nsilo,,4,16\ndairy,,4,16\n"
    network = load_network(write(text), links=write(CHAIN, "links.csv"))
    assert 'Not used: "Montant (Mbps)", "Descendant (Mbps)"' in str(itcp_opt.plan(network))
    assert "-filter" not in caplog.text


@pytest.mark.parametrize("scale", [1, 1000, 1_000_000])
def test_the_advice_for_capacities_without_a_unit_leads_to_them(advised, links, scale):
    files = links(f"from,to,linkSpeed\nhub,silo,{200 * scale}\nsilo,dairy,{100 * scale}\n")
    assert capacities(advised("as in ", *files, "--columns", "capacity=linkSpeed")) == [200, 100]


@pytest.mark.parametrize(
    ("header", "rows", "expected", "remark"),
    [
        ("band,Mbps", ["hub,silo,60,900", "hub,silo,5,90"], 900, "only the fastest"),
        ("band,Mbps", ["silo,hub,5,90", "hub,silo,60,900"], 900, "only the fastest"),
        ("use,Mbps", ["hub,silo,standby,0", "hub,silo,main,900"], 900, "only the fastest"),
        ("use,Mbps", ["hub,silo,,900", "silo,hub,,90"], 90, "the lowest counts"),
        ("time,Mbps", ["hub,silo,1,900", "hub,silo,2,90"], 90, "the lowest counts"),
        ("Tx rate (Mbps),Rx rate (Mbps)", ["hub,silo,900,90"], 90, "the lowest counts"),
        ("DL capacity,UL capacity", ["hub,silo,900M,90M"], 90, "the lowest counts"),
        ("use,Speed (Mbps)", ["hub,silo,,900/90"], 90, "the lowest counts"),
    ],
)
def test_several_capacities_of_a_pair_are_merged_and_the_saved_network_says_how(
    convert, links, header, rows, expected, remark
):
    last = "silo,dairy,1G,1G" if "M," in rows[0] else "silo,dairy,1000,1000"
    network = convert(*links("\n".join([f"from,to,{header}", *rows, last])))[0]
    assert capacities(network) == [expected, 1000]
    assert any(remark in text and '"silo"' in text for text in network.caveats)


def test_the_capacity_of_a_direction_without_demand_does_not_count(write):
    table = write("from,to,Down rate (Mbps),Up rate (Mbps)\nhub,silo,400,25\n", "links.csv")
    sites = write("id,role,Down (Mbps)\nhub,gateway,\nsilo,,30\n")
    assert capacities(load_network(sites, links=table)) == [400]


@pytest.mark.parametrize(("others", "expected"), [("300", 1200), ("2", 1.2), ("2,5", 1200)])
def test_a_point_among_semicolons_is_read_like_its_neighbours(write, others, expected):
    table = write(f"from;to;Mbps\nhub;silo;1.200\nsilo;dairy;{others}\n", "links.csv")
    network = load_network(write(SITES), links=table)
    assert capacities(network)[0] == expected
    assert any("is read as" in text for text in network.caveats) == ("," not in others)


CUSTOMERS = (
    "id,role,{},x,y,Down (Mbps)\nhub,gateway,,0,0,\nsilo,,1,9,0,0.1\nsilo,,2,9,0,0.1\n"
    "silo,,3,9,0,0.1\nsilo,,3,9,0,0.1\ndairy,,4,9,9,5\n"
)


def test_the_customers_of_a_site_add_up_and_a_repeated_row_does_not(write, convert, advised):
    table = "--links", write(CHAIN, "links.csv")
    summed = [(None, 0.3), (None, 5)]
    assert demands(convert(write(CUSTOMERS.format("Subscriber ID")), *table)[0]) == summed
    once = advised("once, pass ", write(CUSTOMERS.format("Subscriber ID")), *table)
    assert demands(once) == [(None, 0.1), (None, 5)]
    assert demands(advised("customer, pass ", write(CUSTOMERS.format("Kunde")), *table)) == summed
    unequal = write(CUSTOMERS.format("Kunde").replace("2,9,0,0.1", "2,9,0,7"))
    assert demands(advised("customer, pass ", unequal, *table))[0] == (None, 7.2)


def test_one_id_in_two_places_is_no_sum(write, refusal):
    moved = CUSTOMERS.format("Customer").replace("2,9,0", "2,700,0")
    assert "already used by row 3" in refusal(write(moved), links=write(CHAIN, "links.csv"))


@pytest.mark.parametrize("header", ["Rate (Mbps/MHz)", "Bandwidth (MHz)"])
def test_no_capacity_is_taken_from_a_unit_that_only_looks_like_one(convert, links, header):
    network, told = convert(*links(f"from,to,{header}\nhub,silo,20\nsilo,dairy,40\n"))
    assert network is None and "there is no capacity" in told and ":Mbit/s" not in told


WIRES = "from,to,type,Speed (Mbps)\nhub,silo,ethernet,{}\nsilo,dairy,radio,500\n"


@pytest.mark.parametrize(
    ("cell", "limit"), [(20, [20]), ("1G", [1000]), ("Unlimited", []), ("", [])]
)
def test_a_wire_has_the_capacity_of_its_row(convert, links, cell, limit):
    assert [row[2] for row in convert(*links(WIRES.format(cell)))[0].wire_capacities] == limit


def test_a_wires_capacity_is_never_dropped_in_silence(convert, links, write):
    assert 'row 2: "Speed (Mbps)" must be a number' in convert(*links(WIRES.format("fast")))[1]
    network = convert(*links(WIRES.format(20)))[0]
    graph = itcp_opt.to_networkx(network)
    graph.remove_node("dairy")
    radios = write("from,to,Mbps\nhub,dairy,90\n", "radios.csv")
    for source, options in ((graph, {}), (network, {"dofs": 1}), (network, {"links": radios})):
        assert load_network(source, **options).wire_capacities == (("hub", "silo", 20),)
    assert sorted(capacities(load_network(network, wired="none"))) == [20, 500]
    in_minislots = load_network(network, uplink_demand=1, downlink_demand=1)
    assert "Not used: the capacities" in in_minislots.caveats[0]


@pytest.mark.parametrize("detour", [True, False])
def test_the_answer_says_when_longer_routes_may_do_better(convert, links, detour):
    text = "from,to,Mbps\nhub,silo,800\nhub,dairy,10\n" + ("silo,dairy,800\n" if detour else "")
    network = convert(*links(text))[0]
    plan = itcp_opt.plan(network, direction="downlink")
    assert plan.downlink.bound < 1 and ("--tree any" in str(plan)) == detour
    assert (itcp_opt.plan(network, "any", direction="downlink").downlink.min_ratio == 1) == detour
