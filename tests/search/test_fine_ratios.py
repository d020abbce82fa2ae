"""Trees where a ratio can be almost any number: large demands, Mbit/s and adaptive rates."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest

import itcp_opt
from benchmarks.measure import with_adaptive_rates
from itcp_opt import Network, Node
from itcp_opt.routing import itcp
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.lagrangian import COLD
from itcp_opt.search.routes import Routes
from itcp_opt.search.trees.annealing import annealed
from itcp_opt.search.trees.heuristic import TreeHeuristic
from itcp_opt.search.trees.loop import TreeSearch
from tests import brute
from tests.brute_mbps import Drawn
from tests.runs import quick_and_sweep

BOTH = ("uplink", "downlink")


def small_mesh(seed):
    """Six nodes in Mbit/s without interference. Two links are limited wires."""
    draws, ids = random.Random(seed), "gabcde"
    pairs = {(draws.choice(ids[:i]), ids[i]) for i in range(1, len(ids))}
    pairs = sorted(pairs | set(draws.sample([*combinations(ids, 2)], 5)))
    wired = draws.sample(pairs, 2)
    links = [pair for pair in pairs if pair not in wired]
    stations = [
        Node(name, uplink_mbps=draws.randint(5, 60), downlink_mbps=draws.randint(20, 90))
        for name in ids[1:]
    ]
    return Network(
        nodes=[Node("g"), *stations],
        gateway="g",
        dofs=1,
        frame=(40, 60),
        links=links,
        wired=wired,
        interference="none",
        capacities=[(*link, draws.choice((50, 100, 300))) for link in links],
        wire_capacities=[(*wire, draws.choice((30, 80))) for wire in wired],
    )


def carried(tree, demands):
    traffic = Counter()
    for station, demand in demands.items():
        while station in tree:
            traffic[station] += demand
            station = tree[station]
    return traffic


def fullest(network, tree):
    """The most that full demand asks of any radio or wire, as a multiple of what it has."""
    by_radio = {frozenset(row[:2]): row[2] for row in network.capacities}
    by_wire = {frozenset(row[:2]): row[2] for row in network.wire_capacities}
    use = Counter()
    for direction in BOTH:
        part = network.minislots(direction) / sum(network.frame)
        for station, traffic in carried(tree, network.demands(direction)).items():
            if (link := frozenset((station, tree[station]))) in by_wire:
                use[direction, link] = traffic / by_wire[link]
            else:
                use.update({(direction, end): traffic / by_radio[link] / part for end in link})
    return max(use.values())


def test_annealing_finds_the_tree_that_leaves_radios_and_wires_the_most_room():
    improved, settings = 0, Options().start()
    for seed in range(12):
        network = small_mesh(seed)
        start, targets = itcp.solve(network, settings).parent, dict.fromkeys(BOTH, Fraction(1))
        routes = Routes.of(network, "any")
        parent = annealed(routes, start, targets, dict.fromkeys(BOTH), 1, settings)
        least = min(fullest(network, tree) for tree in brute.all_trees(network))
        assert fullest(network, named_tree(network, parent)) == pytest.approx(least), seed
        improved += fullest(network, named_tree(network, start)) > 1.05 * least
    assert improved >= 6


def reaches(network, tree, ratio):
    """Without interference, a tree's loads fit unless some node is too busy."""
    needs = {station: -(-ratio * q // 1) for station, q in network.demands("uplink").items()}
    rates, busy = {frozenset(row[:2]): row[2] for row in network.rates}, Counter()
    for station, traffic in carried(tree, needs).items():
        link = frozenset((station, tree[station]))
        busy.update(dict.fromkeys(link, -(-traffic // rates.get(link, 1))))
    return max(busy.values()) <= network.minislots("uplink")


@quick_and_sweep(6, 40)
def test_branching_alone_raises_its_target_to_the_optimum_of_large_demands(monkeypatch, seeds):
    for step in ("try_the_bound", "try_lower_ratios"):
        monkeypatch.setattr(TreeSearch, step, lambda *_: None)
    by_cases = 0
    for seed in seeds:
        mesh = small_mesh(seed)
        network = Network(
            nodes=[Node(node.id, 17 * int(node.downlink_mbps or 0)) for node in mesh.nodes],
            gateway="g",
            dofs=1,
            frame=(500, 0),
            links=[*mesh.links, *mesh.wired],
            interference="none",
            rates=[(u, v, int(capacity) // 40) for u, v, capacity in mesh.capacities],
        )
        plan = itcp_opt.plan(network, "any", direction="uplink")
        best = plan.uplink.min_ratio
        assert best == plan.uplink.bound and itcp_opt.check(network, plan).verified, seed
        beyond = best + Fraction(1, 10**9)
        assert not any(reaches(network, tree, beyond) for tree in brute.all_trees(network)), seed
        by_cases += plan.uplink.certificate.kind == "cases"
    assert by_cases >= 2


def test_with_adaptive_rates_the_tree_comes_near_a_verified_bound(monkeypatch):
    monkeypatch.setattr(TreeSearch, "branch", lambda *_: None)
    traffic = {"uplink_demand": (300, 900), "downlink_demand": (0, 0), "minislots": 2000}
    radio = {"mcs": [[5, 1], [11, 2], [17, 4]]}
    network = itcp_opt.generate(30, 4, dofs=1, interference_range=1000, radio=radio, **traffic)
    plan = itcp_opt.plan(network, "any", direction="uplink", gap="6%")
    first = itcp_opt.plan(network, "itcp", direction="uplink", gap="6%").uplink
    assert 1.1 * first.bound < 0.94 * plan.uplink.bound <= plan.uplink.min_ratio
    assert itcp_opt.check(network, plan).bounds["uplink"] == "verified"


def test_the_local_search_gains_and_a_schedule_carries_what_it_seems_to():
    for seed in range(2):
        network = itcp_opt.generate(**with_adaptive_rates(24, seed, 2) | {"minislots": 1200})
        routes, settings = Routes.of(network, "any"), Options().start()
        start = Problem(network, "uplink", itcp.solve(network, settings).parent)
        heuristic = TreeHeuristic(routes, routes.graph.layer >= 0, start, start.demand, settings)
        found = heuristic.nearby(heuristic.afresh(COLD, 1).start, 1)
        before, after = (
            itcp_opt.plan(
                replace(network, tree=named_tree(network, parent)),
                "given",
                "exact",
                "uplink",
                gap=0.01,
            ).uplink
            for parent in (start.parent, found.parent)
        )
        assert after.min_ratio > 1.1 * before.bound, seed
        assert found.carried == pytest.approx(after.min_ratio, rel=0.05), seed


def test_a_move_survives_a_violation_in_the_millions():
    network = replace(Drawn(1122, most_nodes=7).network, frame=(5, 6))
    assert itcp_opt.check(network, itcp_opt.plan(network, "any", direction="uplink")).valid
