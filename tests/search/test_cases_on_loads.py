"""Certificates by cases on the loads, where weights alone cannot tell that minislots are whole."""

from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from benchmarks.measure import mesh
from itcp_opt import Network, Node
from itcp_opt.core.certificate import Case, Certificate, LoadCondition
from tests.brute_mbps import Drawn
from tests.runs import quick_and_sweep

#: The uplink has 3 of 4 minislots, so "a" fills one and a fifth of them, and "b" one and a half.
PAIR = Network(
    nodes=[Node("g"), Node("a", uplink_mbps=30), Node("b", uplink_mbps=15)],
    gateway="g",
    dofs=1,
    frame=(3, 1),
    links=[("a", "g"), ("b", "g")],
    capacities=[("a", "g", 100), ("b", "g", 40)],
)


def most_throughput(network, tree="multipath", direction="uplink"):
    return itcp_opt.plan(network, tree, "exact", direction, objective="throughput", floor=0)


def verdict_with(plan, **changes):
    objective = replace(plan.uplink.objective, **changes)
    report = itcp_opt.check(PAIR, replace(plan, uplink=replace(plan.uplink, objective=objective)))
    return report.bounds.get("uplink.objective", " ".join(report.violations))


def test_whole_minislots_are_proved_and_saved(tmp_path):
    itcp_opt.save_plan(most_throughput(PAIR), tmp_path / "plan.json")
    plan = itcp_opt.load_plan(tmp_path / "plan.json")
    assert plan.uplink.objective.value == 40 and plan.uplink.status == "optimal"  # the LP has 45
    assert plan.uplink.min_ratio < 1 and itcp_opt.check(PAIR, plan).verified

    fair = itcp_opt.plan(PAIR, "multipath", direction="uplink")
    assert (
        fair.uplink.min_ratio == pytest.approx(Fraction(5, 6)) and fair.uplink.status == "optimal"
    )
    assert itcp_opt.check(PAIR, fair).verified and "what each link carries" in str(fair)


def test_cases_that_leave_a_plan_out_or_claim_too_much_are_rejected():
    plan = most_throughput(PAIR)
    claim = plan.uplink.objective.certificate

    def with_each(change):
        cases = [replace(c, loads=tuple(map(change, c.loads))) for c in claim.cases]
        return verdict_with(plan, certificate=replace(claim, cases=tuple(cases)))

    assert with_each(lambda load: load) == "verified"
    assert "misses a case" in verdict_with(plan, certificate=replace(claim, cases=claim.cases[1:]))
    assert "misses a case" in with_each(lambda load: replace(load, steps=load.steps + load.above))
    assert "allows" in with_each(lambda load: replace(load, weight=0))
    assert "bad weight" in with_each(lambda load: replace(load, weight=-load.weight))
    assert "bad weight" in with_each(lambda load: replace(load, link=("a", "b")))
    assert "bad weight" in with_each(lambda load: replace(load, steps=load.steps - 0.5))

    nothing = Certificate("weights", "", heaviest=0)
    below_zero = Case((), (), "uplink", nothing, (LoadCondition(("a", "g"), 0, True, 1),))
    assert "bad weight" in verdict_with(plan, certificate=replace(claim, cases=(below_zero,)))
    on_a_tree = tuple(replace(case, uses=(("a", "g"),)) for case in claim.cases)
    assert "no tree has" in verdict_with(plan, certificate=replace(claim, cases=on_a_tree))


@quick_and_sweep(12, 60)
def test_most_bounds_in_mbps_are_verified_and_none_is_below_the_optimum(seeds):
    verdicts = []
    for seed in seeds:
        drawn, tree = Drawn(seed), ("given", "any", "multipath")[seed % 3]
        direction = ("uplink", "downlink")[seed % 2]
        plan = most_throughput(drawn.network, tree, direction)
        objective, report = plan.schedules[direction].objective, itcp_opt.check(drawn.network, plan)
        best = float(drawn.optima(tree, direction)[1])
        assert objective.value - 1e-9 <= best <= objective.bound + 1e-9, seed
        verdicts.append(report.bounds[f"{direction}.objective"])
    assert verdicts.count("verified") >= 0.8 * len(verdicts) and "rejected" not in verdicts


def test_split_traffic_on_dense_meshes_is_verified_though_closed_links_have_huge_duals():
    for seed in range(6):
        network = mesh(7, seed)
        nodes = [
            replace(n, downlink_mbps=n.downlink_mbps and 7 * n.downlink_mbps) for n in network.nodes
        ]
        network = replace(network, nodes=nodes, frame=(2, 3 + seed))
        plan = itcp_opt.plan(network, "multipath", direction="downlink")
        assert itcp_opt.check(network, plan).verified, seed
