"""Bounds in Mbit/s, against exact arithmetic on the numbers as they were written."""

import json
import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt import InputError, Network, Node
from tests import brute
from tests.runs import quick_and_sweep

ODD = (6.5, 28.9, 43.3, 86.7, 144.4, 433.3, 866.7, 1000 / 3)
FRAMES = (64, 100, 1024, 8271, 16384, 65536, 100_000)
PRECISION = Fraction(1, 10_000)


def written(number):
    return Fraction(repr(number))


def drawn(seed):
    """A tree of four to six stations, with more links, whose demands lie a thousand times apart."""
    draws = random.Random(seed)
    tree = brute.shaped_tree(draws, draws.randint(3, 5))
    pairs = list(combinations(["0", *tree], 2))
    links = sorted({*((up, child) for child, up in tree.items()), *draws.sample(pairs, 2)})
    sizes = (0.18, 1, 12.5, 177.02, 1000, draws.uniform(1, 1000))
    minislots = draws.choice(FRAMES)
    return Network(
        nodes=[Node("0"), *(Node(s, uplink_mbps=draws.choice(sizes)) for s in tree)],
        gateway="0",
        dofs=1,
        frame=(minislots, draws.choice((0, 0, minislots // 3))),
        links=links,
        capacities=[(*link, draws.choice(ODD)) for link in links],
        interference=pairs if seed % 2 else None,
        tree=tree,
    )


def true_optimum(network, tree):
    """The highest ratio that fits, or a stated limit of it, with no solver and no rounding.

    The conflicts of these links make a perfect graph, so a frame is as long as its heaviest clique.
    """
    capacity = {frozenset(row[:2]): written(row[2]) for row in network.capacities}
    asked = {node.id: written(node.uplink_mbps) for node in network.nodes[1:]}
    full = {  # the minislots that each link needs for full demand, as a fraction
        link: mbps * sum(network.frame) / capacity[frozenset(link)]
        for link, mbps in brute.loads_of(tree, asked).items()
    }
    heard = brute.heard_in(network)
    apart = {pair for pair in combinations(full, 2) if not brute.can_share(pair, heard, 1)}
    groups = (group for size in range(1, 6) for group in combinations(full, size))
    cliques = [group for group in groups if apart.issuperset(combinations(group, 2))]

    def fits(ratio):
        loads = {link: math.ceil(ratio * need) for link, need in full.items()}
        return all(sum(map(loads.get, clique)) <= network.frame[0] for clique in cliques)

    best = Fraction(0)
    for need in full.values():  # at the optimum, some link's minislots are just enough
        low, high = 0, network.frame[0]
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if fits(middle / need) else (low, middle - 1)
        best = max(best, low / need)
    return min(best, Fraction(1))


def is_perfect(network, tree):
    """Of five links or fewer, only a ring of five conflicts is not."""
    heard = brute.heard_in(network)
    degrees = [
        sum(not brute.can_share((a, b), heard, 1) for b in tree.items() if b != a)
        for a in tree.items()
    ]
    return degrees != [2] * 5


def assert_true(network, plan, optimum):
    schedule = plan.uplink
    assert schedule.min_ratio <= optimum <= schedule.bound
    assert schedule.status != "optimal" or optimum <= schedule.min_ratio * (1 + PRECISION)
    assert itcp_opt.check(network, plan).valid


@quick_and_sweep(25, 63)
def test_on_a_given_tree_the_bound_is_never_too_low_and_the_optimum_is_found(seeds):
    for seed in seeds:
        if is_perfect(network := drawn(seed), network.tree):
            optimum = true_optimum(network, network.tree)
            plan = itcp_opt.plan(network, "given", direction="uplink")
            assert_true(network, plan, optimum)
            assert plan.uplink.status == "optimal", seed
            assert itcp_opt.check(network, plan).verified, seed
            assert_true(network, itcp_opt.plan(network, "given", "greedy", "uplink"), optimum)


@quick_and_sweep(5, 13)
@pytest.mark.parametrize(
    ("scope", "trees_of"), [("joint", brute.fewest_hop_trees), ("any", brute.all_trees)]
)
def test_so_it_is_over_all_trees(scope, trees_of, seeds):
    for seed in seeds:
        trees = trees_of(network := drawn(seed))
        if all(is_perfect(network, tree) for tree in trees):
            plan = itcp_opt.plan(network, scope, direction="uplink")
            assert_true(network, plan, max(true_optimum(network, tree) for tree in trees))
            assert plan.uplink.status == "optimal", seed


def chain(demands, capacities, minislots):
    return Network(
        nodes=[Node("g"), Node("a", uplink_mbps=demands[0]), Node("b", uplink_mbps=demands[1])],
        gateway="g",
        dofs=1,
        frame=(minislots, 0),
        links=[("g", "a"), ("a", "b")],
        capacities=[("g", "a", capacities[0]), ("a", "b", capacities[1])],
        tree={"a": "g", "b": "a"},
    )


@pytest.mark.parametrize(
    ("network", "status"),
    [
        (chain((1000, 10), (28.9, 433.3), 65536), "optimal"),
        (chain((40, 10), (100, 20), 1000), "optimal"),  # full demand fits exactly
        (chain((1000, 10), (43.3, 28.9), 1), "optimal"),  # and here nothing does
        (chain((1e6, 1e-6), (43.3, 28.9), 1000), "feasible"),  # too far apart for whole numbers
    ],
)
def test_at_the_edges(network, status):
    plan = itcp_opt.plan(network, direction="uplink")
    assert_true(network, plan, true_optimum(network, network.tree))
    assert plan.uplink.status == status and itcp_opt.check(network, plan).verified


def test_a_bound_that_is_lowered_to_the_plans_own_ratio_is_rejected():
    network = chain((1000, 10), (43.3, 28.9), 16384)
    plan = itcp_opt.plan(network, direction="uplink")
    assert plan.uplink.min_ratio < true_optimum(network, network.tree)
    forged = replace(plan, uplink=replace(plan.uplink, bound=plan.uplink.min_ratio))
    assert "does not rule out the ratios just above" in str(itcp_opt.check(network, forged))


def test_a_network_keeps_the_users_numbers_and_refuses_minislots_beside_them():
    network = chain((1000, 10), (43.3, 28.9), 1024)
    assert network.nodes[1] == Node("a", uplink_mbps=1000) and network.rates == ()
    with pytest.raises(InputError, match="set downlink_mbps, not downlink"):
        replace(network, nodes=[replace(node, downlink=1) for node in network.nodes])
    with pytest.raises(InputError, match="set uplink_mbps, not uplink"):
        replace(network, nodes=[replace(network.nodes[0], uplink=1), *network.nodes[1:]])


def test_a_released_plan_whose_bound_is_too_low_is_valid_but_not_verified():
    saved = Path(__file__).parents[1] / "released" / "plan-with-a-rounded-bound.json"
    network, plan = chain((1000, 10), (43.3, 28.9), 16384), itcp_opt.load_plan(saved)
    assert plan.uplink.status == "optimal" and plan.uplink.bound < true_optimum(network, plan.tree)
    report = itcp_opt.check(network, plan)
    assert report.valid and report.bounds["uplink"] == "unverified"
    assert "made for rounded demands and capacities" in str(report)
    boastful = json.loads(saved.read_text())
    boastful["uplink"]["allocation_mbps"]["a"] *= 2
    assert not itcp_opt.check(network, itcp_opt.load_plan(boastful)).valid


def test_the_reference_cases(shared):
    folder = shared / "faults" / "answers"
    sites = itcp_opt.load_network(
        folder / "mbps-sites.csv", links=folder / "mbps-links.csv", minislots=16384
    )
    mesh = itcp_opt.load_network(folder / "mbps-mesh.json")
    assert f"{float(itcp_opt.plan(sites).downlink.min_ratio):.2%}" == "4.22%"
    assert f"{float(itcp_opt.plan(mesh, 'given').uplink.min_ratio):.2%}" == "10.46%"
