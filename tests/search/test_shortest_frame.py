import random
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest

import itcp_opt
from itcp_opt import Network, Node, shortest_frame
from itcp_opt.runtime import budget
from itcp_opt.search import feasibility
from itcp_opt.search.lagrangian import COLD
from tests import brute
from tests.runs import planned


def proven(result):
    assert result.status == "optimal" and result.objective == result.bound
    assert sum(entry.minislots for entry in result.solution) == result.objective
    return result.objective


def colouring(graph, load=1):
    """A link for each vertex, in conflict where the vertices are adjacent."""
    loads = {(f"t{v}", f"r{v}"): load for v in graph}
    return loads, [(f"t{u}", f"r{v}") for u, v in graph.edges]


def test_the_documented_example():
    result = shortest_frame({("a", "b"): 3, ("c", "d"): 2}, interference=[("a", "d")], dofs=1)
    assert proven(result) == 5


def test_the_petersen_graph_needs_4_although_the_lp_says_3():
    edges = {(str(u), str(v)): 1 for u, v in nx.petersen_graph().edges}
    everyone = list(combinations(map(str, range(10)), 2))
    assert proven(shortest_frame(edges, everyone, dofs=10)) == 4
    assert proven(shortest_frame(dict.fromkeys(edges, 2), everyone, dofs=10)) == 6
    assert proven(shortest_frame(dict.fromkeys(edges, 1001), everyone, dofs=10)) == 3004


@pytest.mark.parametrize(
    ("graph", "chromatic_number"),
    [(nx.mycielski_graph(4), 4), (nx.mycielski_graph(5), 5), (nx.chvatal_graph(), 4)],
    ids=["grötzsch", "mycielski-5", "chvátal"],
)
def test_conflict_graphs_need_their_published_chromatic_number(graph, chromatic_number):
    assert proven(shortest_frame(*colouring(graph), dofs=1)) == chromatic_number


def test_an_odd_cycle_with_large_loads_needs_five_halves_of_the_load():
    assert proven(shortest_frame(*colouring(nx.cycle_graph(5), 999_999))) == 2_499_998


@pytest.mark.parametrize("dives", [feasibility._DIVES, 0], ids=["as it is", "by enumeration alone"])
def test_any_links_agree_with_brute_force(monkeypatch, dives):
    if not dives:
        monkeypatch.setattr(feasibility, "_DIVES", 0)
        monkeypatch.setattr(feasibility, "lagrangian_cover", lambda *_: COLD)
        monkeypatch.setattr(feasibility, "pack", lambda *_: None)
        monkeypatch.setattr("itcp_opt.search.frames.search.pack", lambda *_: None)
    for seed in range(120):
        draws, ids = random.Random(seed), "abcdefgh"
        loads = {link: draws.randint(0, 3) for link in draws.sample(list(permutations(ids, 2)), 7)}
        heard = [pair for pair in combinations(ids, 2) if draws.random() < 0.3 + seed % 2 * 0.6]
        best = brute.shortest_frame(loads, set(map(frozenset, heard)), 1 + seed % 2)
        assert proven(shortest_frame(loads, heard, 1 + seed % 2)) == best, seed


def test_at_the_time_limit_there_is_a_frame_and_a_valid_bound():
    result = shortest_frame(*colouring(nx.mycielski_graph(7)), time_limit=0.2)
    assert result.status == "feasible" and result.bound < 7 <= result.objective


def test_exact_proves_an_optimum_that_the_lp_cannot():
    """The Grötzsch graph as conflicts among leaves, each behind a relay that sends alone."""
    loads, heard = colouring(nx.mycielski_graph(4), load=1)
    tree = dict(list(loads)) | {rx: "g" for _, rx in loads}
    heard += combinations([rx for _, rx in loads], 2)
    network = Network(
        nodes=[Node("g"), *(Node(node, int(node[0] == "t")) for node in tree)],
        gateway="g",
        dofs=1,
        frame=(11 + 3, 0),  # the relays' 11 minislots, and a fractional colouring of 2.9
        links=list(tree.items()),
        interference=heard,
        tree=tree,
    )
    plan = planned(network)
    assert (plan.uplink.min_ratio, plan.uplink.status) == (0, "optimal")
    assert itcp_opt.check(network, plan).bounds == {"uplink": "search"}
    assert planned(itcp_opt.load_network(network, minislots=15)).uplink.min_ratio == 1


def test_no_load_needs_no_minislot():
    assert proven(shortest_frame({})) == proven(shortest_frame({("a", "b"): 0})) == 0


@pytest.mark.parametrize(
    "arguments",
    [({("a", "a"): 1},), ({("a", "b"): -1},), ({("a", "b"): 0.5},), ({"ab": 1},), ({}, [], 0)],
)
def test_bad_loads_are_refused(arguments):
    with pytest.raises(itcp_opt.InputError):
        shortest_frame(*arguments)


@pytest.mark.parametrize(
    "graph",
    [nx.random_geometric_graph(400, 0.12, seed=2), nx.gnp_random_graph(150, 0.3, seed=2)],
    ids=["geometric", "random"],
)
def test_without_any_time_it_is_as_good_as_dsatur_and_a_clique(graph, monkeypatch):
    monkeypatch.setattr(budget, "FINISHING_GRACE", 60)
    result = shortest_frame(*colouring(graph), time_limit=0)
    assert result.objective <= max(nx.greedy_color(graph, "DSATUR").values()) + 1
    assert max(map(len, nx.find_cliques(graph))) - 1 <= result.bound <= result.objective


def test_conflicts_give_the_chromatic_number_whatever_the_dofs():
    for seed in range(8):
        graph = nx.gnp_random_graph(6, 0.55, seed=seed)
        colours = next(
            count
            for count in range(1, 7)
            for colour in product(range(count), repeat=6)
            if all(colour[u] != colour[v] for u, v in graph.edges)
        )
        graph = nx.relabel_nodes(graph, lambda v: (v, v + 10))  # the ids are integers
        for conflicts in (graph, graph.edges, iter(graph.edges), np.array(graph.edges)):
            frame = shortest_frame(dict.fromkeys(graph, 1), dofs=1 + seed % 3, conflicts=conflicts)
            assert proven(frame) == colours, seed


def test_conflicts_and_a_graph_of_interference_both_count():
    loads = {(0, 1): 2, (2, 3): 3, (4, 5): 4, (6, 7): 0}
    conflicts = [((0, 1), (2, 3)), (("2", "3"), (4, 5)), ((6, 7), (0, 1))]
    assert proven(shortest_frame(loads, conflicts=conflicts)) == 7
    assert proven(shortest_frame(loads, nx.Graph([(0, 5)]), conflicts=conflicts)) == 9
    assert proven(shortest_frame(loads, nx.Graph([(0, 5)]), 2, conflicts=conflicts)) == 7


UP, DOWN = ("a", "b"), ("c", "d")


@pytest.mark.parametrize(
    ("given", "told"),
    [
        ({"interference": nx.Graph([(UP, DOWN)])}, "conflicts="),
        ({"interference": [(UP[::-1], DOWN[::-1])]}, "conflicts="),
        ({"interference": {UP: [DOWN], DOWN: [UP]}}, "list of pairs"),
        ({"conflicts": [(UP, DOWN[::-1])]}, 'no link from "d" to "c"'),
        ({"conflicts": [(UP, UP)]}, "itself"),
        ({"conflicts": nx.Graph([("a", "d")])}, "pair of node ids"),
        ({"radio": {"path_loss": [(*UP, 3e-8), (*DOWN, 5e-9)]}}, "dB"),
        ({"loads": {(0, 1): 1, ("0", "1"): 2}}, "two loads"),
        ({"loads": {(None, 1): 1}}, "no id"),
    ],
)
def test_what_would_answer_another_question_is_refused(given, told):
    with pytest.raises(itcp_opt.InputError, match=told):
        shortest_frame(**{"loads": {UP: 1, DOWN: 1}} | given)
