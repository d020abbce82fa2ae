import math
import random

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

import itcp_opt
from itcp_opt.planning.runner import load_tree_method
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.choice import SOLVERS, choose_solver
from tests import brute
from tests.runs import quick_and_sweep


def routed(network, method, solver="scip"):
    return load_tree_method(method)(network, Options(solver=choose_solver(solver)).start())


@quick_and_sweep(60, 120)
def test_algorithm_1_and_both_models_agree_with_brute_force(seeds):
    unbalanced = 0
    for seed in seeds:
        network = brute.tiny_network(seed, most_nodes=10, extra_links=0.15)
        best = brute.itcp_optimum(network)
        for method in ("itcp", "itcp-ilp", "itcp-cpsat"):
            run = routed(network, method, solver=SOLVERS[seed // 3 % 3])
            assert run.status == "optimal", (seed, method)
            assert list(run.max_children) == brute.most_children(network, run.tree) == best
        unbalanced += routed(network, "bfs").objective != sum(best)
    assert unbalanced > len(seeds) / 15


def test_the_three_methods_agree_at_the_papers_size():
    network = itcp_opt.generate(150, 3)
    runs = [routed(network, method) for method in ("itcp", "itcp-ilp", "itcp-cpsat")]
    assert {(run.status, run.max_children) for run in runs} == {("optimal", runs[0].max_children)}


def test_bfs_is_the_tree_that_networkx_finds():
    network = itcp_opt.generate(60, 1)
    graph = nx.DiGraph({node.id: network.neighbours(node.id) for node in network.nodes})
    assert routed(network, "bfs").tree == {v: u for u, v in nx.bfs_edges(graph, "0")}


def test_mst_is_as_short_as_scipys():
    network = itcp_opt.generate(60, 1)
    places = {node.id: (node.x, node.y) for node in network.nodes}
    lengths = [[math.dist(a, b) for a in places.values()] for b in places.values()]
    total = sum(math.dist(places[u], places[v]) for u, v in routed(network, "mst").tree.items())
    assert total == pytest.approx(minimum_spanning_tree(lengths).sum())


def test_mst_without_positions_is_refused():
    with pytest.raises(itcp_opt.InputError, match="no position"):
        routed(brute.tiny_network(0), "mst")


@pytest.mark.parametrize("tree", [{}, {"1": "1"}, None, {"1": 1}])
def test_a_users_bad_tree_fails_the_checker(tree):
    with pytest.raises(itcp_opt.CheckError, match="the tree of <lambda>"):
        itcp_opt.plan(itcp_opt.generate(2), lambda _: tree)


def test_a_tree_may_be_given_as_a_mapping():
    network = itcp_opt.generate(12, 1)
    tree = dict(routed(network, "mst").tree)
    plan = itcp_opt.plan(network, tree, "greedy")
    assert plan.tree == tree != routed(network, "itcp").tree and plan.tree_method == "given"
    with pytest.raises(itcp_opt.CheckError, match="the tree of given"):
        itcp_opt.plan(network, {}, "greedy")


def test_users_functions_are_seeded_and_the_callers_generators_are_left_alone():
    network, draws = itcp_opt.generate(6), []

    def draw():
        draws.append((random.random(), np.random.random()))  # noqa: NPY002

    def tree(network):
        draw()
        return routed(network, "bfs").tree

    def scheduler(task):
        draw()
        yield []

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    for seed in (0, 7):
        draws.clear()
        itcp_opt.plan(network, tree, scheduler, "uplink", seed=seed)
        expected = random.Random(seed).random(), np.random.RandomState(seed).random()
        assert draws == [expected, expected]
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
