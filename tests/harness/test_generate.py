import json
import math
import statistics
from itertools import combinations

import pytest

import itcp_opt


@pytest.mark.parametrize("placement", ["grown", "uniform"])
def test_the_defaults_are_the_papers_settings(placement):
    network = itcp_opt.generate(150, 1, placement=placement)
    gateway, *stations = network.nodes
    assert (gateway.x, gateway.y, len(stations), network.dofs) == (0, 8000, 149, 3)
    assert all(0 <= s.x <= 4000 and 0 <= s.y <= 8000 for s in stations)
    assert {s.uplink for s in stations} == set(range(5, 11))
    assert {s.downlink for s in stations} == set(range(10, 21))
    up, down = sum(s.uplink for s in stations), sum(s.downlink for s in stations)
    assert network.frame == (round(1024 * up / (up + down)), round(1024 * down / (up + down)))
    assert (network.transmission_range, network.interference_range) == (1000, 3000)


def test_grown_nodes_are_in_range_of_an_earlier_one_and_uniform_ones_fill_the_area():
    places = [(n.x, n.y) for n in itcp_opt.generate(80, 0, transmission_range=300).nodes]
    assert all(min(math.dist(p, q) for q in places[:i]) <= 300 for i, p in enumerate(places) if i)
    uniform = itcp_opt.generate(600, 0, placement="uniform").nodes
    assert statistics.mean(node.y for node in uniform) == pytest.approx(4000, abs=300)


def test_channels_radios_and_no_interference_leave_the_nodes_alone(cli):
    options = "--channels", 3, "--radios", 2, "--interference", "none"
    network = itcp_opt.load_network(json.loads(cli("generate", "--nodes", 9, *options).out))
    assert (network.channels, network.radios, network.interferers("1")) == (3, 2, ())
    assert network.nodes == itcp_opt.generate(9).nodes
    assert cli("generate", "--nodes", 9, "--interference", "all").code == 2


def test_the_seed_decides_the_network_and_k_does_not():
    assert itcp_opt.generate(30, 7).nodes == itcp_opt.generate(30, 7, dofs=1).nodes
    assert itcp_opt.generate(30, 7).nodes != itcp_opt.generate(30, 8).nodes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"placement": "uniform"}, "was connected. Use --placement grown"),
        ({"placement": "unifrom"}, 'Did you mean "uniform"'),
        ({"uplink_demand": (3, 2)}, "the most uplink_demand"),
        ({"width": -1}, "width"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(itcp_opt.InputError, match=message):
        itcp_opt.generate(20, 0, **settings)


def test_gateways_rates_wires_and_plain_antennas_leave_the_sites_where_they_were():
    plain = itcp_opt.generate(101, 4)
    rich = itcp_opt.generate(101, 4, gateways=3, top_rate=4, plain_share=0.5, wired_share=0.1)
    at = {node.id: (node.x, node.y) for node in rich.nodes}
    assert at == {node.id: (node.x, node.y) for node in plain.nodes}
    assert min(math.dist(at[a], at[b]) for a, b in combinations(rich.gateways, 2)) > 1000
    assert sum(node.dofs == 1 for node in rich.nodes) == 49 and 5 <= len(rich.wired) <= 10
    by_length = sorted((math.dist(at[a], at[b]), -rate) for a, b, rate in rich.rates)
    assert [rate for _, rate in by_length] == sorted(rate for _, rate in by_length)
    assert {rate for *_, rate in rich.rates} == {2, 3, 4}
    middle = itcp_opt.generate(30, centre=True, gateways=2)
    assert (middle.gateway, middle.nodes[0].x, middle.nodes[0].y) == ("0", 2000, 4000)
