"""Bands, channels and radios: from a column, from the options, and through networkx."""

import io
from dataclasses import replace

import networkx
import pytest

import itcp_opt
from itcp_opt import load_network

TOWER = "from,to,Band\nhub,mast,60 GHz\nmast,a,5745\nmast,b,5180.0\nmast,c,5180\nc,d,\nc,e,\n"


@pytest.fixture
def tower(write):
    return load_network(write(TOWER), gateway="hub")


def test_each_value_and_each_blank_is_a_channel_and_each_site_has_a_radio_for_each(tower):
    assert tower.channels == 5 and [row[2] for row in tower.link_channels] == [3, 2, 1, 1, 4, 5]
    assert {node.id: node.radios for node in tower.nodes if node.radios} == {"mast": 3, "c": 3}


@pytest.mark.parametrize(
    ("header", "values", "names"),
    [
        ("Frequency (MHz)", (5745, 5180), ("5180", "5745")),
        ("band", ("24GHz", "5 GHz"), ("24GHz", "5 GHz")),
        ("Channel", (36, "ch 36.0"), ("36",)),
        ("Freq", ("5.32 GHz", "5320"), ("5.32 GHz",)),
        ("Freq", ('"5,32 GHz"', "5320000 kHz"), ("5,32 GHz",)),
        ("Channel", (6, "60 GHz"), ("6", "60 GHz")),
        ("Band,Channel", ("60 GHz,2", "2.4 GHz,2"), ("60 GHz / 2", "2.4 GHz / 2")),
        ("Channel,Frequency", ("36,5180", ",5.18 GHz"), ("36 / 5180",)),
        ("Channel", ("", "n/a"), ()),
        ("Channel width (MHz)", (20, 40), ()),
    ],
)
def test_a_column_of_bands_gives_the_channels_under_their_names(
    write, convert, header, values, names
):
    path = write("from,to,{}\ng,a,{}\na,b,{}\n".format(header, *values))
    network = convert(path, "--gateway", "g")[0]
    assert (network.channel_names, network.channels) == (names, len(names) or 1)
    assert (network.nodes[1].radios or 1) == network.channels
    as_one = load_network(path, gateway="g", columns="channel=none")
    assert (as_one.channels, as_one.link_channels, as_one.nodes[1].radios) == (1, (), None)


def test_bands_under_another_name_are_pointed_out(write, convert, advised):
    path = write("from,to,Model\ng,a,Dish 60GHz\na,b,Sector 5 GHz\n")
    assert "bands" in str(convert(path, "--gateway", "g")[0].caveats)
    network = advised("a channel, pass ", path, "--gateway", "g")
    assert (network.channels, network.nodes[1].radios) == (2, 2)


def test_the_options_override_the_file(tower):
    changed = load_network(tower, channels=3, radios=2, interference="none")
    assert (changed.channels, changed.radios, changed.interference) == (3, 2, "none")
    assert len(changed.link_channels) == 4 and not any(node.radios for node in changed.nodes)
    assert load_network(tower, channels=1).link_channels == ()
    assert load_network(changed, interference_hops=1).interference is None


def test_a_site_table_may_give_radios_and_priorities(write):
    path = write("id,x,y,sectors,class\ng,0,0,3,\na,9,0,,5\n")
    options = {"gateway": "g", "transmission_range": 9, "channels": 3, "radios": 2}
    network = load_network(path, columns="radios=sectors,priority=class", **options)
    assert [(n.radios, n.priority) for n in network.nodes] == [(3, None), (None, 5)]
    assert network.radios == 2


def test_rows_of_links_that_are_gone_go_with_them(write):
    triangle = load_network(
        write("from,to,ch\ng,a,1\na,b,2\ng,b,2\n"), gateway="g", columns="channel=ch"
    )
    conflicts = [(("a", "g"), ("b", "g")), (("g", "a"), ("b", "a"))]
    network = load_network(
        replace(triangle, conflicts=conflicts), links=write("from,to\ng,a\na,b\n")
    )
    assert network.link_channels == (("g", "a", 1), ("a", "b", 2))
    assert network.conflicts == (conflicts[1],)


def test_an_mcs_stands_in_for_capacities(write, refusal):
    sites = write("id,role,Down (Mbps)\ng,gateway,\na,,20\n")
    options = {
        "links": write("from,to,loss,Mbps\ng,a,80,50\n", "links.csv"),
        "radio": "mcs=4:10/9:30",
    }
    assert "pass --columns capacity=none" in refusal(sites, **options)
    network = load_network(sites, columns="capacity=none", **options)
    assert (network.capacities, network.nodes[1].downlink_mbps) == ((), 20)
    assert load_network(network, radio="mcs=6:20").radio["sinr_db"] == 6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"interference": "all"}, "--interference takes only none"),
        ({"interference": "none", "interference_hops": 1}, "not both"),
        ({"channels": 0}, "--channels must be a whole number of at least 1"),
        ({"columns": "channel=x"}, "lists no links for --columns channel"),
    ],
)
def test_what_cannot_be_meant_is_refused(write, refusal, options, words):
    assert words in refusal(write("id,x,y\ng,0,0\n"), **options)


def test_every_key_survives_networkx_and_graphml(write, tower):
    nodes = [replace(node, priority=i) for i, node in enumerate(tower.nodes)]
    conflicts = [(("a", "mast"), ("d", "c"))]
    network = replace(tower, nodes=nodes, radios=2, interference="none", conflicts=conflicts)
    graph, graphml = itcp_opt.to_networkx(network), io.BytesIO()
    networkx.write_graphml(graph, graphml)
    assert load_network(graph) == load_network(write(graphml.getvalue(), "n.graphml")) == network
    graph.remove_node("d")
    assert (len(load_network(graph).link_channels), load_network(graph).conflicts) == (5, ())
