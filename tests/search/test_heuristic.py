"""Trees from the Lagrangian heuristic alone, against brute force and the whole search."""

import pytest

import itcp_opt
from itcp_opt.routing import itcp
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.lagrangian import COLD
from itcp_opt.search.routes import Routes
from itcp_opt.search.trees.heuristic import TreeHeuristic
from itcp_opt.search.trees.loop import TreeSearch
from tests import brute
from tests.runs import planned, scheduled


def rounded(network, scope, ratio, horizon):
    routes = Routes.of(network, scope)
    start = Problem(network, "uplink", itcp.solve(network, Options().start()).parent)
    needs = routes.needs("uplink", ratio)
    near = routes.graph.layer <= horizon
    return TreeHeuristic(routes, near, start, needs, Options().start()).afresh(COLD, 1)


@pytest.mark.parametrize("scope", ["joint", "any"])
def test_with_wires_rates_and_gateways_it_gives_a_tree_of_its_scope(scope):
    trees = {"joint": brute.fewest_hop_trees, "any": brute.all_trees}[scope]
    checked = 0
    for seed in range(30):
        network = brute.wide_network(seed, most_nodes=6)
        ids = [node.id for node in network.nodes]
        if found := rounded(network, scope, 1, horizon=1 + seed % 2):
            tree = {ids[child]: ids[p] for child, p in enumerate(found.parent) if p >= 0}
            assert tree in trees(network), seed
            checked += 1
    assert checked >= 20


@pytest.mark.parametrize("seed", [2, 3, 6])
def test_it_alone_reaches_an_optimum_that_the_itcp_tree_misses(monkeypatch, seed):
    network = itcp_opt.generate(100, seed, dofs=2)
    monkeypatch.setattr(TreeSearch, "branch", lambda *_: None)
    plan = planned(network, tree="joint")
    assert scheduled(network, tree="itcp").bound < plan.uplink.min_ratio == plan.uplink.bound
    assert itcp_opt.check(network, plan).verified
    assert rounded(network, "joint", plan.uplink.bound * 5 / 4, horizon=5).violation > 0.05
