"""Whatever a plan claims gets a verdict, and the headline says when one is not verified."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.core.certificate import Certificate
from itcp_opt.core.plan import FrameNeed

# "far" may hang on either relay. On the tree below, "left" carries all the traffic.
DIAMOND = Network(
    nodes=[Node("g"), Node("left", 2, 2), Node("right"), Node("far", 2, 2)],
    gateway="g",
    dofs=2,
    frame=(4, 4),
    links=[("g", "left"), ("g", "right"), ("far", "left"), ("far", "right")],
    tree={"left": "g", "right": "g", "far": "left"},
)
HALF = Fraction(1, 2)


def for_all_trees(plan, joint_bound):
    unbounded = {"bound": Fraction(1), "status": "feasible", "certificate": None}
    up, down = (replace(schedule, **unbounded) for schedule in plan.schedules.values())
    return replace(plan, uplink=up, downlink=down, scope="joint", joint_bound=joint_bound)


def test_a_joint_bound_is_a_violation_where_the_scope_gives_it_no_meaning():
    report = itcp_opt.check(DIAMOND, replace(itcp_opt.plan(DIAMOND, "given"), joint_bound=HALF))
    assert not report.valid and report.bounds["joint_bound"] == "rejected"


def test_a_false_joint_bound_is_not_verified_in_the_headline_or_the_json(cli, tmp_path):
    assert itcp_opt.plan(DIAMOND).joint_bound == 1
    itcp_opt.save_network(DIAMOND, network := tmp_path / "network.json")
    forged = for_all_trees(itcp_opt.plan(DIAMOND, "given"), HALF)
    itcp_opt.save_plan(forged, plan := tmp_path / "plan.json")
    assert cli("check", network, plan).out.startswith("The plan is valid, but a bound is not")
    document = json.loads(cli("check", network, plan, "--json").out)
    assert document["bounds"]["joint_bound"] == "unverified" and not document["verified"]
    assert not itcp_opt.check(DIAMOND, replace(forged, joint_bound=Fraction(1, 3))).valid


@pytest.fixture(scope="module")
def crowded():
    network = itcp_opt.generate(30, 0, dofs=1, minislots=100)
    plan = itcp_opt.plan(network, "itcp", direction="downlink")
    assert plan.downlink.full_demand_proof.weights
    return network, plan


def test_advised_frames_are_verified_by_their_proofs(crowded):
    report = itcp_opt.check(*crowded)
    assert report.verified and report.advice["downlink.full_demand_frame"] == "verified"


@pytest.mark.parametrize("shift", [-1, 1])
def test_a_forged_frame_is_a_violation_or_without_a_proof_unverified(crowded, shift):
    network, plan = crowded
    length = plan.downlink.full_demand_frame.minislots + shift
    forged = replace(plan.downlink, full_demand_frame=FrameNeed(length, length))
    assert "frame for full demand" in str(itcp_opt.check(network, replace(plan, downlink=forged)))
    bare = replace(plan, downlink=replace(forged, full_demand_proof=None))
    assert str(itcp_opt.check(network, bare)).startswith("The plan is valid, but an advised frame")


def test_a_frames_weights_are_searched_for_a_heavier_set(crowded):
    network, plan = crowded
    report = itcp_opt.check(replace(network, dofs=3), plan)
    assert report.advice["downlink.full_demand_frame"] == "rejected"


PAIR = Network(
    nodes=[Node("g"), Node("a", 8)], gateway="g", dofs=1, frame=(4, 0), links=[("a", "g")]
)


@pytest.mark.parametrize(("weight", "heaviest"), [(0, -1), (1, 0), (0.99, 0.001), (1, 0.001)])
def test_advice_is_not_verified_by_weights_that_bound_nothing(weight, heaviest):
    plan = itcp_opt.plan(PAIR, direction="uplink")
    assert plan.uplink.full_demand_frame == (8, 8)
    proof = replace(plan.uplink.full_demand_proof, weights=(("a", "g", weight),), heaviest=heaviest)
    forged = replace(plan.uplink, full_demand_frame=FrameNeed(1000, 1000), full_demand_proof=proof)
    assert "certificate" in itcp_opt.check(PAIR, replace(plan, uplink=forged)).violations[0]


def test_fractional_weights_cannot_prove_a_false_bound():
    """The two links can be active together, so all demand can be met."""
    network = Network(
        nodes=[Node("g"), Node("h"), Node("a", 4), Node("b", 4)],
        gateways=["g", "h"],
        dofs=1,
        frame=(4, 0),
        links=[("a", "g"), ("b", "h")],
    )
    best = itcp_opt.plan(network, "bfs", direction="uplink")
    assert best.uplink.min_ratio == 1
    half = itcp_opt.plan(replace(network, frame=(2, 0)), "bfs", direction="uplink").uplink
    weights = ("a", "g", 0.99), ("b", "h", 0.99)
    false = Certificate("weights", "", Fraction(3, 4), 2 * 3 * 0.99, (), weights, 0.99)
    forged = replace(half, certificate=false, full_demand_frame=None, full_demand_proof=None)
    assert "bad weight" in itcp_opt.check(network, replace(best, uplink=forged)).violations[0]
