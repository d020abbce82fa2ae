"""An attribute, an id or a range has one rule, whether it comes from a file or from Python."""

import networkx
import numpy as np
import pytest

import itcp_opt
from itcp_opt import InputError, Network, Node, load_network
from itcp_opt.core.network import graph_of

EDGES = [(0, 1), (0, 3), (1, 2)]
IN_MINISLOTS = [
    {"conflicts": [[(2, 1), (3, 0)]]},
    {"interference": ((2, 3),)},
    {"interference": "none", "channels": 2, "radios": 2, "link_channels": [(0, 1, 2)]},
    {"channels": 2, "channel_names": ["low", "high"], "caveats": ["Surveyed in winter."]},
    {"rates": [(1, 2, 3)], "tree": {1: 0, 2: 1, 3: 0}},
    {"wired": [(2, 3)]},
    {"radio": {"path_loss": [(a, b, 80) for a, b in EDGES]}},
]
IN_MBPS = {"wired": [(2, 3)], "wire_capacities": [(2, 3, 9)]}
IN_MBPS |= {"capacities": [(a, b, 50) for a, b in EDGES]}


@pytest.mark.parametrize("keys", [*IN_MINISLOTS, IN_MBPS], ids=lambda keys: "+".join(keys))
def test_a_graph_a_document_and_the_class_give_one_network(keys):
    demands = {"uplink_mbps": 2} if keys is IN_MBPS else {"uplink": 2, "downlink": 1}
    demands |= {"radios": 2, "priority": 3}
    keys = keys | {"gateway": 0, "dofs": 2, "frame": (4, 4), "interference_hops": 1}
    graph = networkx.Graph(**keys)
    graph.add_nodes_from(range(4), **demands)
    graph.add_edges_from(EDGES)
    document = keys | {"nodes": [{"id": i} | demands for i in range(4)]}
    links = list(graph.edges)
    made = Network(nodes=[Node(i, **demands) for i in range(4)], links=links, **keys)
    for source in (graph, document | {"links": links}):
        assert (read := load_network(source)) == made and read.caveats == made.caveats
    assert made.neighbours(np.int64(1)) == made.neighbours(1.0) == ("0", "2")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"conflicts": [[(2, 1), (3, 9)]]}, r'conflicts\[0\]: there is no node "9"'),
        ({"conflicts": [[(2, 1), (3, 1)]]}, 'there is no edge from "3" to "1"'),
        ({"channels": "many"}, "channels must be a whole number"),
        ({"interference": 5}, "interference must be a list"),
        ({"wired": [(2, 3)], "wire_capacities": [(0, 1, 9)]}, "are not joined by a wire"),
    ],
)
def test_a_faulty_attribute_of_a_graph_is_refused(keys, words):
    graph = networkx.Graph(EDGES, gateway=0, **keys)
    networkx.set_node_attributes(graph, 1, "uplink_mbps")
    with pytest.raises(InputError, match=words):
        load_network(graph, capacity=10)


def test_an_edge_may_spell_its_ends_in_other_types():
    graph = networkx.grid_2d_graph(2, 2)
    graph.add_edge(tuple(np.array([0, 0])), (1.0, 1.0))
    assert len(load_network(graph, gateway=tuple(np.array([0, 0]))).links) == 5


def test_a_third_coordinate_and_other_attributes_are_named(caplog):
    graph = networkx.Graph([("a", "b")], gateway="a", surveyor="N. N.")
    networkx.set_node_attributes(graph, {"a": (0, 0, 5), "b": np.array([300, 0, 80])}, "pos")
    assert load_network(graph).nodes[1].x == 300
    assert '"pos.z"' in caplog.text and '"surveyor"' in caplog.text


@pytest.mark.parametrize("loss", [3e-9, 5, 401, -80, 0])
def test_a_path_loss_has_its_range_in_python_too(loss):
    with pytest.raises(InputError, match=r"lies from 20 to 400 dB|in one place"):
        itcp_opt.generate(2, radio={"path_loss": [(0, 1, loss)]})


def test_a_margin_gives_the_same_losses_at_any_scale():
    def losses(scale):
        nodes = [Node(i, x=x * scale, y=0) for i, x in enumerate((0, 0.02, 0.5, 0.9))]
        network = Network(nodes=nodes, gateway=0, dofs=1, frame=(1, 1), links=EDGES, radio={})
        return graph_of(network).propagation.loss

    for scale in (1e-3, 1):
        assert losses(scale) == pytest.approx(losses(5000), abs=1e-5)


def test_every_function_takes_the_graphs_own_ids():
    network = load_network(networkx.path_graph(3), gateway=0, uplink_demand=1, minislots=45)
    tree = {1: 0, 2: 1}
    assert itcp_opt.plan(network, tree, "greedy").tree == {"1": "0", "2": "1"}
    assert itcp_opt.best_minislot(network, {(1, 0): 2, (2, 1): 3}).objective == 3
    assert itcp_opt.assign_dofs(network, [(1, 0)]).feasible
    assert itcp_opt.shortest_frame({(1, 0): 2, (2, 1): 1}).objective == 3
    entries = (itcp_opt.Entry(2, ((1, 0),)), itcp_opt.Entry(1, ((2, 1),)))
    uplink = itcp_opt.Schedule("optimal", 1, 1, 2, {1: 1, 2: 1}, entries)
    assert itcp_opt.check(network, itcp_opt.Plan(tree, uplink)).valid
