"""Wires with a capacity, and Mbit/s beside every other feature, against brute force."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import InputError, Network, Node
from itcp_opt.core.errors import Unsuitable
from tests.brute_mbps import Drawn, written
from tests.runs import quick_and_sweep

PRECISION, BIT = Fraction(1, 10_000), Fraction(1, 1_000_000)  # the latter in Mbit/s


def assert_holds(value, bound, status, optimum, seed):
    assert value <= optimum <= bound, seed
    assert status == "optimal" and optimum <= value * (1 + PRECISION), seed


@quick_and_sweep(12, 120)
@pytest.mark.parametrize("scope", ["given", "joint", "any", "multipath"])
def test_no_exception_and_no_false_claim_with_any_mix_of_features(scope, seeds):
    for seed in seeds:
        drawn, direction = Drawn(seed), ("uplink", "downlink")[seed % 2]
        best, _ = drawn.optima(scope, direction)
        plan = itcp_opt.plan(drawn.network, scope, direction=direction)
        fair = plan.schedules[direction]
        assert_holds(fair.min_ratio, fair.bound, fair.status, best, seed)
        assert itcp_opt.check(drawn.network, plan).valid, seed

        floor = (0, fair.min_ratio / 2, "best")[seed % 3]
        plan = itcp_opt.plan(
            drawn.network, scope, direction=direction, objective="throughput", floor=floor
        )
        schedule = plan.schedules[direction]
        _, most = drawn.optima(scope, direction, schedule.objective.floor)
        value, bound = schedule.objective.value, schedule.objective.bound
        if most < BIT / PRECISION and round(bound - value, 9) == float(BIT):  # no plan says more
            assert value <= float(most) <= bound and schedule.status == "feasible", seed
        else:
            assert_holds(value, bound, schedule.status, float(most), seed)
        assert itcp_opt.check(drawn.network, plan).valid, seed


@quick_and_sweep(10, 60)
def test_no_heuristic_overloads_a_wire(seeds):
    for seed in seeds:
        drawn = Drawn(seed)
        best, _ = drawn.optima("given", "uplink")
        for scheduler in ("greedy", "greedy-flow", "first-fit", "trivial", "special"):
            try:
                uplink = itcp_opt.plan(drawn.network, "given", scheduler, "uplink").uplink
            except Unsuitable:
                continue
            assert uplink.min_ratio <= best <= uplink.bound, seed


def depot(capacity=90, spare=None):
    """120 Mbit/s for two farms cross one wire, or also a `spare` one by way of the mill."""
    wires = [("hub", "depot", capacity)]
    if spare:
        wires += [("hub", "mill", spare), ("mill", "depot", 1000)]
    farms = [Node("east", downlink_mbps=80), Node("west", downlink_mbps=40)]
    return Network(
        nodes=[Node("hub"), Node("depot"), *farms, *([Node("mill")] if spare else [])],
        gateway="hub",
        dofs=1,
        frame=(0, 12),
        links=[("depot", "east"), ("depot", "west")],
        capacities=[("depot", "east", 400), ("depot", "west", 400)],
        wired=[wire[:2] for wire in wires],
        wire_capacities=wires,
    )


@pytest.mark.parametrize("tree", ["itcp", "joint", "any", "multipath"])
def test_a_full_wire_sets_the_ratio_and_is_named(tree):
    plan = itcp_opt.plan(network := depot(), tree)
    assert (plan.downlink.min_ratio, plan.downlink.status) == (Fraction(3, 4), "optimal")
    assert plan.downlink.allocation == {"depot": 0, "east": 60, "west": 30}
    assert plan.downlink.throughput == plan.downlink.throughput_mbps == 90
    assert 'wire between "depot" and "hub" would have to carry more than its 90' in str(plan)
    assert itcp_opt.check(network, plan).verified


def test_two_wires_add_up_only_where_traffic_may_split():
    network = depot(50, spare=60)
    plans = [itcp_opt.plan(network, tree, direction="downlink") for tree in ("any", "multipath")]
    assert [plan.downlink.min_ratio for plan in plans] == [Fraction(1, 2), Fraction(11, 12)]
    assert all(itcp_opt.check(network, plan).verified for plan in plans)


def test_check_names_an_overloaded_wire_and_rejects_a_cut_at_a_wider_one():
    plan = itcp_opt.plan(replace(depot(), wire_capacities=()))
    report = itcp_opt.check(depot(), plan)
    assert 'wire "hub" to "depot" cannot carry 120 Mbit/s, but only 90 Mbit/s' in str(report)
    assert "does not rule out" in str(itcp_opt.check(depot(91), itcp_opt.plan(depot())))


def one_link(demand, capacity, **more):
    nodes = [Node("top"), Node("end", uplink_mbps=demand)]
    fields = {"gateway": "top", "dofs": 1, "frame": (7, 0), "links": [("top", "end")]}
    return Network(**{"nodes": nodes, "capacities": [("top", "end", capacity)]} | fields | more)


@pytest.mark.parametrize("tree", ["itcp", "multipath"])
@pytest.mark.parametrize(("demand", "capacity"), [(90, 60), (151.55, 43.3), (170, 30)])
def test_a_floor_that_is_just_the_best_ratio_is_reached(tree, demand, capacity):
    network, floor = one_link(demand, capacity), written(capacity) / written(demand)
    plan = itcp_opt.plan(network, tree, direction="uplink", objective="throughput", floor=floor)
    assert plan.uplink.min_ratio == floor and plan.uplink.objective.value == capacity
    with pytest.raises(InputError, match="cannot be reached"):
        itcp_opt.plan(network, tree, direction="uplink", objective="throughput", floor=0.67)


def test_a_gateway_without_links_takes_in_nothing():
    nodes = [Node("top"), Node("idle"), Node("end", uplink_mbps=70)]
    network = one_link(0, 50, nodes=nodes, gateways=["top", "idle"], wired=[("top", "idle")])
    plan = itcp_opt.plan(network)
    assert plan.uplink.min_ratio == Fraction(5, 7) and itcp_opt.check(network, plan).verified


@pytest.mark.parametrize("demand", [0.02, 0.000002])
def test_rows_of_flows_buy_no_traffic(tmp_path, demand):
    network = one_link(demand, demand / 2)
    itcp_opt.save_plan(itcp_opt.plan(network, "multipath", direction="uplink"), tmp_path / "p.json")
    forged = json.loads((tmp_path / "p.json").read_text())
    assert forged["uplink"]["allocation"] == {"end": demand / 2}
    forged["uplink"] = {
        "status": "optimal",
        "min_ratio": "1",
        "bound": "1",
        "throughput": demand,
        "allocation": {"end": demand},
        "schedule": [],
        "flows": [["end", "top", 0]] * 20_000,
    }
    assert not itcp_opt.check(network, itcp_opt.load_plan(forged)).valid


def test_an_empty_plan_has_no_fairness_and_no_in_frame():
    uplink = itcp_opt.plan(one_link(5, 50, frame=(0, 4))).uplink
    assert (uplink.throughput, uplink.jain_index, uplink.in_frame) == (0, None, None)


def test_links_that_always_send_together_are_not_said_to_exclude_each_other():
    network = Network(
        nodes=[Node("p"), Node("q"), Node("u", uplink=9), Node("v", uplink=20)],
        gateways=["p", "q"],
        dofs=1,
        frame=(4, 0),
        links=[("p", "u"), ("q", "v")],
        rates=[("q", "v", 2)],
    )
    plan = itcp_opt.plan(network, "itcp", direction="uplink", objective="throughput", floor=0)
    assert all(len(entry.links) == 2 for entry in plan.uplink.entries)
    assert plan.uplink.throughput == 12 and "at once" not in str(plan)


@pytest.mark.parametrize("demand", [6.8, 7.3, 9.1])
def test_a_wire_that_the_floor_just_fills_leaves_the_other_stations_their_throughput(demand):
    asked = {"wired": demand, "relay": 5.1, "leaf": 1.7}
    network = Network(
        nodes=[Node("g"), *(Node(station, uplink_mbps=mbps) for station, mbps in asked.items())],
        gateway="g",
        dofs=1,
        frame=(6, 3),
        links=[("relay", "g"), ("leaf", "relay")],
        capacities=[("relay", "g", 10), ("leaf", "relay", 25.5)],
        wired=[("wired", "g")],
        wire_capacities=[("wired", "g", 2.5)],
    )
    uplink = itcp_opt.plan(network, "bfs", direction="uplink", objective="throughput").uplink
    best = 2.5 + 10 * 5 / 9  # the leaf takes one of the relay's six minislots
    assert uplink.objective.value == pytest.approx(best) and uplink.objective.bound >= best
