"""Throughput and split traffic, against a model over a list of all minislots."""

import json
import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from ortools.sat.python import cp_model

import itcp_opt
from benchmarks import shapes
from itcp_opt import InputError, Network, Node
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.search import target
from itcp_opt.search.routes import Routes
from tests import brute, brute_modes
from tests.planning import test_mbps, test_plan
from tests.runs import quick_and_sweep

DIRECTIONS = ("uplink", "downlink")
PROVED = ("verified", "search")


def most_throughput(network, arcs, direction, floor):
    """Over these (station, next node) arcs, by CP-SAT. None if the floor cannot be met."""
    demands, speed, model = network.demands(direction), brute.rates_in(network), cp_model.CpModel()
    flow = {arc: model.new_int_var(0, sum(demands.values()), "") for arc in arcs}
    radio = [arc for arc in arcs if speed[arc] < math.inf]
    sent = [arc[::-1] if direction == "downlink" else arc for arc in radio]
    minislots = brute_modes.minislots(network, sent)
    runs = [model.new_int_var(0, network.minislots(direction), "") for _ in minislots]
    model.add(sum(runs) <= network.minislots(direction))
    for i, arc in enumerate(radio):
        model.add(flow[arc] <= sum(run * m[i] for run, m in zip(runs, minislots, strict=True)))
    value = 0
    for node in (node for node in network.nodes if node.id in demands):
        share = model.new_int_var(math.ceil(floor * demands[node.id]), demands[node.id], "")
        leaving, entering = ([flow[arc] for arc in arcs if arc[end] == node.id] for end in (0, 1))
        model.add(sum(leaving) == share + sum(entering))
        value += share * (1 if node.priority is None else node.priority)
    model.maximize(value)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return round(solver.objective_value) if solver.solve(model) == cp_model.OPTIMAL else None


def all_arcs(network):
    return [arc for arc in brute.rates_in(network) if arc[0] not in network.gateways]


def with_priorities(network, seed):
    draws = random.Random(seed)
    nodes = [replace(node, priority=draws.choice((None, None, 0, 2, 7))) for node in network.nodes]
    return replace(network, nodes=nodes)


def saved_and_loaded(plan, folder):
    itcp_opt.save_plan(plan, folder / "plan.json")
    return itcp_opt.load_plan(folder / "plan.json")


@quick_and_sweep(12, 31)
def test_multipath_proves_the_best_ratio_of_all_flows(seeds, tmp_path):
    for seed in seeds:
        network, direction = brute_modes.mixed_network(seed, most_nodes=5), DIRECTIONS[seed % 2]
        plan = itcp_opt.plan(network, "multipath", direction=direction)
        found = plan.schedules[direction]
        assert (plan.scope, plan.tree, found.status) == ("multipath", {}, "optimal"), seed
        assert most_throughput(network, all_arcs(network), direction, found.min_ratio) is not None
        if found.min_ratio < 1:
            higher = found.min_ratio + Fraction(1, 10**6)
            assert most_throughput(network, all_arcs(network), direction, higher) is None, seed
        loaded = saved_and_loaded(plan, tmp_path)
        assert loaded.schedules[direction].flows == found.flows
        assert itcp_opt.check(network, loaded).bounds[direction] in PROVED, seed


@quick_and_sweep(8, 20)
@pytest.mark.parametrize("scope", ["given", "joint", "any", "multipath"])
def test_throughput_is_the_most_above_the_floor(scope, seeds, tmp_path):
    for seed in seeds:
        network = with_priorities(brute_modes.mixed_network(seed, most_nodes=5), seed)
        direction, asked = DIRECTIONS[seed % 2], ("best", 0, "best", "1/12")[seed % 4]
        fair = itcp_opt.plan(network, scope, direction=direction).schedules[direction].min_ratio
        floor = fair if asked == "best" else min(fair, Fraction(asked))
        plan = itcp_opt.plan(
            network, scope, "exact", direction, objective="throughput", floor=floor
        )
        choices = {
            "given": lambda network: [network.tree.items()],
            "joint": lambda network: [tree.items() for tree in brute.fewest_hop_trees(network)],
            "any": lambda network: [tree.items() for tree in brute.all_trees(network)],
            "multipath": lambda network: [all_arcs(network)],
        }[scope](network)
        values = [most_throughput(network, list(arcs), direction, floor) for arcs in choices]
        found = plan.schedules[direction]
        assert found.objective.value == found.objective.bound, seed
        assert found.objective.value == max(v for v in values if v is not None), seed
        assert found.min_ratio >= found.objective.floor == floor
        loaded = saved_and_loaded(plan, tmp_path)
        assert loaded.schedules[direction].objective == found.objective
        assert itcp_opt.check(network, loaded).bounds[f"{direction}.objective"] in PROVED, seed


@quick_and_sweep(4, 14)
def test_one_tree_for_both_directions_has_true_bounds_on_the_throughput(seeds):
    for seed in seeds:
        network = brute_modes.mixed_network(seed, most_nodes=5)
        plan = itcp_opt.plan(network, "any", objective="throughput", floor=0)
        for direction, found in plan.schedules.items():
            on_its_tree = most_throughput(network, list(plan.tree.items()), direction, 0)
            trees = brute.all_trees(network)
            best = max(most_throughput(network, list(t.items()), direction, 0) for t in trees)
            assert found.objective.value == on_its_tree <= best <= found.objective.bound, seed
            assert (found.status == "optimal") == (on_its_tree == found.objective.bound)


@pytest.mark.parametrize("idle", DIRECTIONS)
def test_a_direction_without_demand_does_not_hold_the_tree(idle):
    (busy,) = {*DIRECTIONS} - {idle}
    for seed in range(6):
        network = brute.forked_network(seed)
        network = replace(network, nodes=[replace(node, **{idle: 0}) for node in network.nodes])
        alone, both = (
            itcp_opt.plan(network, "any", direction=direction, objective="throughput", floor=0)
            for direction in (busy, "both")
        )
        assert both.schedules[busy].objective.value == alone.schedules[busy].objective.bound, seed
        assert itcp_opt.check(network, both).valid, seed


def test_the_pass_over_a_tree_equals_a_minimum_cost_flow():
    draws, refused = np.random.default_rng(0), 0
    for _ in range(60):
        nodes = int(draws.integers(2, 25))
        network = shapes.network(draws.integers(0, range(1, nodes)).tolist(), [9] * (nodes - 1))
        routes = Routes.of(network, "joint")
        needs, more, priority = draws.integers(0, [[2], [9], [4]], (3, nodes)) * (
            np.arange(nodes) > 0
        )
        wanted, room = (
            target.Target(needs, needs + more, priority),
            draws.integers(2, 25, nodes - 1),
        )
        ours, theirs = (
            best(routes, room, wanted) for best in (target.best_flow, target._best_of_all_flows)
        )
        assert (ours is None) == (theirs is None)
        if ours is None:
            refused += 1
            continue
        assert (ours[1] <= room).all() and (needs <= ours[0]).all()
        figures = [(shares @ priority, shares.sum(), hops.sum()) for shares, hops in (ours, theirs)]
        assert figures[0] == figures[1]
    assert 0 < refused < 30


@pytest.mark.parametrize("case", test_plan.EDGE_CASES)
def test_the_edge_cases_are_proved(case):
    network, ratio = test_plan.EDGE_CASES[case]
    plan = itcp_opt.plan(network, "multipath", objective="throughput")
    assert (plan.uplink.min_ratio, plan.uplink.status) == (ratio, "optimal")
    assert itcp_opt.check(network, plan).verified


def test_a_heuristic_keeps_its_minislots_and_gets_a_true_bound():
    for seed in range(8):
        network = brute_modes.mixed_network(seed, most_nodes=5)
        fair = itcp_opt.plan(network, "given", "greedy", "uplink").uplink
        found = itcp_opt.plan(network, "given", "greedy", "uplink", objective="throughput").uplink
        best = most_throughput(network, list(network.tree.items()), "uplink", fair.min_ratio)
        assert found.entries == fair.entries
        assert fair.throughput <= found.objective.value <= best <= found.objective.bound, seed


@quick_and_sweep(6, 19)
def test_in_mbps_the_throughput_is_bounded_for_the_numbers_as_written(seeds):
    """Where all links interfere, the best is to fill the frame with the cheapest traffic first."""
    for seed in seeds:
        network = test_mbps.drawn(2 * seed + 1)
        capacity = {frozenset(row[:2]): test_mbps.written(row[2]) for row in network.capacities}
        offers = []
        for node in network.nodes[1:]:
            route = brute.loads_of(network.tree, {node.id: 1})
            airtime = sum(used / capacity[frozenset(link)] for link, used in route.items())
            offers.append((airtime, test_mbps.written(node.uplink_mbps)))
        left, most = Fraction(network.frame[0], sum(network.frame)), 0
        for airtime, mbps in sorted(offers):
            bought = min(mbps, left / airtime)
            left, most = left - bought * airtime, most + bought
        lost_to_whole_minislots = sum(capacity.values()) / sum(network.frame)

        plan = itcp_opt.plan(
            network, "given", direction="uplink", objective="throughput", floor=0, time_limit=3
        )
        found = plan.uplink.objective
        assert most - lost_to_whole_minislots <= found.value <= most + 1e-9, seed
        assert found.value == pytest.approx(plan.uplink.throughput_mbps)
        assert found.bound <= most * (1 + test_mbps.PRECISION), seed
        if plan.uplink.status == "optimal":
            assert found.bound <= found.value * (1 + test_mbps.PRECISION), seed
        assert itcp_opt.check(network, plan).bounds["uplink.objective"] in PROVED, seed


def diamond(**more):
    """`far` reaches the two gateways through two relays, and has two radios."""
    nodes = [*map(Node, ("east", "west", "a", "b")), Node("far", radios=2, **more)]
    links = [("far", "a"), ("far", "b"), ("a", "east"), ("b", "west")]
    return Network(
        nodes=nodes,
        gateways=["east", "west"],
        dofs=1,
        frame=(8, 0),
        links=links,
        channels=2,
        interference="none",
        capacities=[(*link, 43.3) for link in links] if "uplink_mbps" in more else (),
    )


def test_two_paths_carry_twice_as_much_as_one():
    for network, half in ((diamond(uplink=16), 4), (diamond(uplink_mbps=86.6), 21.65)):
        assert float(itcp_opt.plan(network, "any", direction="uplink").uplink.min_ratio) == (
            pytest.approx(1 / 4, rel=1e-4)
        )
        plan = itcp_opt.plan(network, "multipath", direction="uplink")
        assert float(plan.uplink.min_ratio) == pytest.approx(1 / 2, rel=1e-4)
        assert [row[2] for row in plan.uplink.flows] == pytest.approx([half] * 4, rel=1e-4)
        assert plan.uplink.status == "optimal"
        assert itcp_opt.check(network, plan).verified
        assert "tree" not in plan_document(plan)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda rows: rows[1:], "sends"),
        (lambda rows: [(a, b, 2 * n) for a, b, n in rows], "sends"),
        (lambda rows: [*rows, ("far", "east", 1)], "along a link"),
        (lambda rows: [*rows, ("east", "a", 0)], "along a link"),
        (lambda rows: [*rows, ("far", "a", -1), ("far", "a", 1)], "cannot be -1"),
        (lambda rows: [*rows, ("far", "a", 0.5), ("a", "far", 0.5)], "cannot be 0.5"),
        (lambda rows: [*rows, ("far", "a", 1), ("a", "far", 1)], "link"),
        (lambda rows: [("far", "a", 8), ("a", "east", 8)], "link"),
    ],
)
def test_forged_flows_are_rejected(change, fault):
    network = diamond(uplink=16)
    plan = itcp_opt.plan(network, "multipath", direction="uplink")
    forged = replace(plan.uplink, flows=tuple(change(plan.uplink.flows)))
    report = itcp_opt.check(network, replace(plan, uplink=forged))
    assert any(fault in violation for violation in report.violations), report.violations


def test_the_bound_of_a_tree_does_not_pass_for_split_traffic():
    network = diamond(uplink=16)
    tree = itcp_opt.plan(network, "any", direction="uplink")
    share = tree.uplink.allocation["far"]
    relay = tree.tree["far"]
    flows = (("far", relay, share), (relay, tree.tree[relay], share))
    schedule = replace(tree.uplink, flows=flows, in_frame=None)
    forged = replace(tree, tree={}, scope="multipath", uplink=schedule)
    assert itcp_opt.check(network, forged).bounds.get("uplink") != "verified"


def test_a_forged_bound_on_the_throughput_is_never_verified():
    tried = 0
    for seed in range(16):
        network = with_priorities(brute_modes.mixed_network(seed), seed)
        options = {"direction": "uplink", "objective": "throughput", "floor": 0}
        best = itcp_opt.plan(network, "given", "exact", **options).uplink.objective
        plan = itcp_opt.plan(network, "given", "trivial", **options)
        own = plan.uplink.objective
        if own.value == best.value or best.certificate.kind == "search":
            continue
        claims = [best.certificate, None]
        if best.certificate.heaviest:
            claims.append(replace(best.certificate, heaviest=best.certificate.heaviest // 2))
        for claim in claims:
            forged = replace(own, bound=best.value - 1, certificate=claim)
            status = "optimal" if forged.bound == forged.value else "feasible"
            schedule = replace(plan.uplink, objective=forged, status=status)
            report = itcp_opt.check(network, replace(plan, uplink=schedule))
            assert report.bounds.get("uplink.objective") != "verified", seed
            tried += 1
        more = replace(plan.uplink, objective=replace(own, value=own.value + 1, bound=10**6))
        assert not itcp_opt.check(network, replace(plan, uplink=more))
    assert tried > 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "throughput", "floor": "3/4"}, "cannot be reached .* best ratio is 1/4"),
        ({"objective": "throughput", "floor": 2}, "from 0 to 1"),
        ({"objective": "throughput", "floor": "1/0"}, "from 0 to 1"),
        ({"objective": "delay"}, "throughput"),
        ({"floor": 0}, "--objective throughput"),
        ({"tree": "multipath", "scheduler": "greedy"}, "Leave out --scheduler"),
        ({"tree": "multipath", "order": True}, "needs a tree"),
    ],
)
def test_what_cannot_be_done_is_said(options, message):
    with pytest.raises(InputError, match=message):
        itcp_opt.plan(diamond(uplink=16), direction="uplink", **options)


@pytest.mark.sweep
def test_the_reference_networks_get_their_optima(shared):
    expected = json.loads((shared / "modes" / "expected.json").read_text())
    for name, known in expected.items():
        network = itcp_opt.load_network(shared / "modes" / f"{name}.json")
        for key, floor in (("throughput_at_0", 0), ("throughput_at_best", "best")):
            plan = itcp_opt.plan(
                network, "given", direction="uplink", objective="throughput", floor=floor
            )
            assert plan.uplink.objective.value == plan.uplink.objective.bound == int(known[key]), (
                name
            )
            assert itcp_opt.check(network, plan).bounds["uplink.objective"] in PROVED, name
        if "multipath" in known:
            plan = itcp_opt.plan(network, "multipath", direction="uplink")
            assert plan.uplink.min_ratio == plan.uplink.bound == Fraction(known["multipath"]), name
            assert itcp_opt.check(network, plan).bounds["uplink"] in PROVED, name


def test_a_priority_of_0_is_said_to_weigh_the_throughput():
    network = shapes.network([0, 0], [10**6, 10**6])
    nodes = [*network.nodes[:2], replace(network.nodes[2], priority=0)]
    plan = itcp_opt.plan(replace(network, nodes=nodes), direction="uplink", objective="throughput")
    assert "This plan has 50,000, counted by priority." in str(plan)
