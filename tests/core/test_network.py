import dataclasses
import math
import pickle
import random
from fractions import Fraction

import networkx as nx
import pytest

from itcp_opt import InputError, Network, Node
from itcp_opt.core.network import split_frame
from itcp_opt.core.ratios import jain_index
from itcp_opt.core.status import describe_gap, gap, gap_range, status_of

CHAIN = {
    "nodes": [Node("g"), Node("a", 1), Node("b", 2)],
    "gateway": "g",
    "dofs": 2,
    "frame": (4, 4),
    "links": [("g", "a"), ("a", "b")],
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gateway": "x"}, 'gateway: there is no node "x"'),
        ({"nodes": [Node("g"), Node("a"), Node("a")]}, r'nodes\[2\]: the id "a" is already used'),
        ({"links": [("g", "a"), ("a", "z")]}, r'links\[1\]: there is no node "z"'),
        ({"links": [("g", "a")]}, '"b" cannot reach the gateway'),
        ({"links": None}, "neither links nor"),
        ({"dofs": 0}, "at least 1"),
        ({"frame": (2.5, 1)}, "frame: uplink must be a whole number"),
        ({"frame": (1, 10**9)}, "frame: downlink is above the limit"),
        ({"interference_range": 10}, "interference_range needs positions"),
        ({"interference_range": math.nan}, "interference_range must be a number"),
        ({"tree": {"a": "b", "b": "a"}}, "cycle"),
        ({"tree": {"a": "g", "b": "g"}}, 'no link from "b"'),
        ({"tree": {"a": "g"}}, 'no parent is given for "b"'),
    ],
)
def test_a_bad_network_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        Network(**CHAIN | change)


@pytest.mark.parametrize(
    "fields",
    [{"uplink": -1}, {"downlink": 0.5}, {"x": 1}, {"x": math.inf, "y": 0}, {"uplink": True}],
)
def test_a_bad_node_is_refused_by_name(fields):
    with pytest.raises(InputError, match='node "mill"'):
        Node("mill", **fields)


def test_a_network_is_immutable_and_survives_pickling():
    network = Network(**CHAIN, tree={"a": "g", "b": "a"})
    with pytest.raises(TypeError):
        network.tree["a"] = "b"
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.dofs = 3
    assert pickle.loads(pickle.dumps(network)) == network


def test_ranges_give_the_pairs_that_plain_distances_give():
    draws = random.Random(1)
    nodes = [Node(str(i), x=draws.randint(0, 9), y=draws.randint(0, 9)) for i in range(40)]
    network = Network(
        nodes=nodes, gateway="0", dofs=1, frame=(1, 1), transmission_range=5, interference_range=4
    )
    for node in nodes:
        near = [o.id for o in nodes if o != node and math.dist((o.x, o.y), (node.x, node.y)) <= 5]
        assert list(network.neighbours(node.id)) == near
        assert list(network.interferers(node.id)) == near  # linked nodes always interfere


@pytest.mark.parametrize("hops", [0, 1, 2, 3, 50])
def test_interference_by_hops_is_a_power_of_the_graph(hops):
    graph = nx.relabel_nodes(nx.random_labeled_tree(30, seed=hops), str)
    shape = {"nodes": [Node(n) for n in graph], "gateway": "0", "links": list(graph.edges)}
    network = Network(**CHAIN | shape, interference_hops=hops)
    power = nx.power(graph, max(hops, 1))
    assert all(set(network.interferers(node)) == set(power[node]) for node in graph)


@pytest.mark.parametrize(
    ("minislots", "up", "down", "frame"),
    [(1024, 1, 2, (341, 683)), (5, 1, 1, (3, 2)), (7, 0, 3, (0, 7)), (6, 0, 0, (3, 3))],
)
def test_the_frame_is_split_by_demand_with_the_uplink_rounded_half_up(minislots, up, down, frame):
    assert split_frame(minislots, [Node("a", up, down)]) == frame


def test_metrics_match_values_worked_by_hand():
    demands, allocation = {"a": 4, "b": 2, "idle": 0}, {"a": 1, "b": 1}
    assert jain_index(demands, {"a": 0}) is None
    assert jain_index(demands, allocation) == pytest.approx(1.75**2 / (3 * 1.3125))


def test_statuses_and_gaps_follow_their_definitions():
    assert status_of(2, 2) == "optimal"
    assert status_of(1, 2) == status_of(1, None) == "feasible"
    assert status_of(None, 2) == "unknown"
    assert status_of(None, None, refuted=True) == "infeasible"
    assert status_of(2, 2, passed=False) == "invalid"
    assert gap(0, 0) == 0
    assert gap_range(3, 4, 6) == (Fraction(1, 4), Fraction(1, 2))
    assert describe_gap(Fraction(0), Fraction(1, 10**6)) == "0% to 0.1%"
