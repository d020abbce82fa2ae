"""The search over trees against brute force, whole and cut short, and its proofs by cases."""

import json
import re
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.runtime import clock
from itcp_opt.search.trees import relaxation
from tests import brute
from tests.runs import planned, quick_and_sweep

TREES = {"joint": brute.fewest_hop_trees, "any": brute.all_trees}


def worse(plan):
    return min(schedule.min_ratio for schedule in plan.schedules.values())


@quick_and_sweep(45, 100)
@pytest.mark.parametrize("direction", ["uplink", "both"])
def test_joint_and_any_prove_the_brute_force_optimum(direction, seeds):
    detours = 0
    for seed in seeds:
        network = brute.forked_network(seed)
        plans = {scope: itcp_opt.plan(network, scope, direction=direction) for scope in TREES}
        for scope, plan in plans.items():
            best = brute.best_over(network, TREES[scope](network), list(plan.schedules))
            bound = plan.joint_bound if direction == "both" else plan.uplink.bound
            assert worse(plan) == best == bound
            assert plan.scope == scope and itcp_opt.check(network, plan).verified, (seed, scope)
        ratios = {s: sorted(one.min_ratio for one in plans[s].schedules.values()) for s in TREES}
        if plans["any"].tree not in brute.fewest_hop_trees(network):
            assert ratios["any"] > ratios["joint"], seed
            detours += 1
    assert detours >= 2


@quick_and_sweep(45, 100)
@pytest.mark.parametrize("direction", ["uplink", "both"])
def test_joint_points_to_longer_routes_that_relieve_a_node_and_never_understates_them(
    direction, seeds
):
    directions, due = ["uplink", "downlink"][: 1 + (direction == "both")], set()
    for seed in seeds:
        network = brute.forked_network(seed)
        hint = itcp_opt.plan(network, direction=direction).hint or ""
        if allowed := re.search(r"allows them ([\d/]+)", hint):
            best = brute.best_over(network, brute.all_trees(network), directions)
            assert Fraction(allowed[1]) >= best, seed
        primary = replace(network, interference="none")
        fewest, every = (brute.best_over(primary, t(primary), directions) for t in TREES.values())
        if every > fewest:
            assert "Try --tree any" in hint, seed
            due.add(network.dofs)
    assert due & {1, 2}


@quick_and_sweep(25, 47)
@pytest.mark.parametrize("scope", TREES)
def test_branching_alone_finds_and_proves_the_optimum(monkeypatch, scope, seeds):
    monkeypatch.setattr(relaxation.TreeHeuristic, "afresh", lambda *_: None)
    for seed in seeds:
        network = brute.forked_network(seed)
        plan = planned(network, tree=scope)
        assert (
            plan.uplink.min_ratio
            == plan.uplink.bound
            == brute.best_over(network, TREES[scope](network))
        )


@quick_and_sweep(5, 9)
@pytest.mark.parametrize("scope", TREES)
def test_wherever_the_clock_cuts_in_the_plan_and_its_bounds_hold(monkeypatch, scope, seeds):
    cut_short = 0
    for seed in seeds:
        network = brute.forked_network(4 * seed)
        best = brute.best_over(network, TREES[scope](network), ["uplink", "downlink"])
        for looks in (0, 2, 5, 11, 23, 47, 95, 190):
            left = iter(range(looks))
            with monkeypatch.context() as patch:
                remaining = property(
                    lambda self, left=left: 60 * (self.grace > 0 or next(left, None) is not None)
                )
                patch.setattr(clock.Deadline, "remaining", remaining)
                plan = itcp_opt.plan(network, scope)
            assert worse(plan) <= best <= plan.joint_bound and itcp_opt.check(network, plan).valid
            cut_short += worse(plan) < plan.joint_bound
    assert cut_short


@quick_and_sweep(4, 7)
@pytest.mark.parametrize("scope", TREES)
def test_the_search_and_the_one_model_agree_where_interference_binds(scope, seeds):
    for seed in seeds:
        network = itcp_opt.generate(
            9, seed, dofs=1 + seed % 2, width=2000, height=2500, minislots=150
        )
        plan = planned(network, tree=scope)
        assert plan.uplink.min_ratio == plan.uplink.bound
        assert plan.uplink.bound == itcp_opt.formulate(network, scope, "cpsat").solve().objective


def crossing(uplink, downlink=(0, 0, 0), frame=(8, 0)):
    """Three stations that may each hang on either of two relays."""
    stations = [
        Node(name, *demands) for name, *demands in zip("xyz", uplink, downlink, strict=True)
    ]
    return Network(
        nodes=[Node("g"), Node("a"), Node("b"), *stations],
        gateway="g",
        dofs=4,
        frame=frame,
        links=[("a", "g"), ("b", "g"), *((station, relay) for station in "xyz" for relay in "ab")],
    )


@pytest.fixture(scope="module")
def by_cases():
    """Split traffic would fit, 3 and 3, but some relay must take two stations."""
    network = crossing((2, 2, 2), frame=(7, 0))
    return network, json.loads(json.dumps(plan_document(planned(network, tree="joint"))))


def test_a_proof_by_cases_is_verified_read_and_saved(by_cases):
    network, document = by_cases
    plan = itcp_opt.load_plan(document)
    assert (plan.uplink.bound, plan.uplink.certificate.kind) == (Fraction(1, 2), "cases")
    assert "is verified in each of" in str(itcp_opt.check(network, plan))
    assert '"a" or "b" would be too busy' in plan.uplink.certificate.reason
    assert (document["version"], document["longest_route"]) == (4, 2)


def flipped(case):
    return case | {"uses": case.get("avoids", []), "avoids": case.get("uses", [])}


def leaf(**changes):
    return lambda cases: [cases[0] | {"certificate": cases[0]["certificate"] | changes}, *cases[1:]]


@pytest.mark.parametrize(
    ("forge", "violation"),
    [
        (lambda cases: cases[1:], "misses a case"),
        (lambda cases: cases[:-1], "misses a case"),
        (lambda cases: [], "misses a case"),
        (lambda cases: [cases[0]] * len(cases), "misses a case"),
        (lambda cases: [cases[0] | {"uses": [], "avoids": []}], "in case 1"),
        (lambda cases: [flipped(cases[0]), *cases[1:]], "in case 1"),
        (lambda cases: [cases[0] | {"uses": [["a", "x"]]}, *cases[1:]], "a link that no tree has"),
        (lambda cases: [cases[0] | {"avoids": cases[0]["uses"]}, *cases[1:]], "or one twice"),
        (lambda cases: [cases[0] | {"direction": "downlink"}, *cases[1:]], "is about the downlink"),
        (leaf(kind="empty"), "whether any tree is left"),
        (leaf(kind="search"), "cannot stand for a case"),
        (leaf(kind="demand"), "cannot stand for a case"),
        (leaf(kind="cases"), "cannot stand for a case"),
        (leaf(nodes=["g"]), "proves nothing"),
        (leaf(needed=99), "but it needs"),
        (leaf(kind="cut", nodes=["g"], needed=6, available=5), "do not pass on just 5"),
        (
            leaf(
                kind="weights",
                weights=[["a", "g", 1], ["b", "g", 1], ["x", "a", 1], ["x", "b", 1]],
                heaviest=1,
                needed=8,
            ),
            "can be active together",
        ),
    ],
)
def test_each_forged_proof_by_cases_is_rejected(by_cases, forge, violation):
    network, document = by_cases[0], json.loads(json.dumps(by_cases[1]))
    certificate = document["uplink"]["certificate"]
    certificate["cases"] = forge(certificate["cases"])
    assert violation in "\n".join(itcp_opt.check(network, itcp_opt.load_plan(document)).violations)


def test_a_proof_for_fewest_hop_trees_does_not_pass_for_all_trees():
    rejected = 0
    for seed in range(60):
        network = brute.forked_network(seed)
        joint, free = (planned(network, tree=scope) for scope in TREES)
        if free.uplink.min_ratio > joint.uplink.min_ratio:
            assert not itcp_opt.check(network, replace(joint, scope="any")).valid
            rejected += 1
    assert rejected


def test_a_joint_bound_below_both_directions_own_has_a_certificate_that_is_checked():
    network = crossing((2, 1, 1), (1, 2, 1), frame=(4, 4))
    plan = itcp_opt.plan(network)
    assert plan.joint_bound == Fraction(1, 2) < min(s.bound for s in plan.schedules.values())
    assert itcp_opt.check(
        network, itcp_opt.load_plan(json.loads(json.dumps(plan_document(plan))))
    ).verified
    short = replace(plan.joint_certificate, cases=plan.joint_certificate.cases[1:])
    assert (
        itcp_opt.check(network, replace(plan, joint_certificate=short)).bounds["joint_bound"]
        == "rejected"
    )
    assert not itcp_opt.check(replace(network, frame=(6, 6)), plan).valid


def test_compare_says_what_the_fewest_hop_rule_costs():
    network = next(
        network
        for network in map(brute.forked_network, range(60))
        if planned(network, tree="any").uplink.min_ratio
        > planned(network, tree="joint").uplink.min_ratio
        > 0
    )
    comparison = itcp_opt.compare(network, direction="uplink")
    rows = comparison.sections["usp-any"].rows
    assert comparison.consistent and rows["any + exact"].value == rows["any-ilp"].value
    loss = 1 - rows["joint + exact"].value / rows["any + exact"].value
    assert f"rule costs {float(loss):.1%}" in comparison.sections["usp-any"].notes[0]
