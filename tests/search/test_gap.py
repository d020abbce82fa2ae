"""Stopping at a gap, against the optimum of a run that goes to the end."""

from fractions import Fraction

import pytest

import itcp_opt


@pytest.mark.parametrize("tree", ["itcp", "joint", "any"])
def test_it_stops_within_the_gap_with_a_true_bound(tree):
    early = 0
    for seed in range(6):
        network = itcp_opt.generate(30, seed, dofs=2, minislots=500)
        best = itcp_opt.plan(network, tree, direction="uplink").uplink
        plan = itcp_opt.plan(network, tree, direction="uplink", gap="30%")
        near = plan.uplink
        assert best.status == "optimal" and itcp_opt.check(network, plan).verified
        assert Fraction(7, 10) * near.bound <= near.min_ratio <= best.min_ratio <= near.bound
        assert (near.status == "optimal") == (near.min_ratio == near.bound)
        early += near.status == "feasible"
    assert early


def test_a_share_and_a_percentage_are_the_same_gap():
    network = itcp_opt.generate(30, 1, dofs=2, minislots=500)
    plans = [itcp_opt.plan(network, gap=gap) for gap in (0.07, "0.07", "7%", Fraction(7, 100))]
    assert len({(plan.uplink.entries, plan.joint_bound) for plan in plans}) == 1


@pytest.mark.parametrize("gap", [-0.1, 1, 2, "100%", "two", "nan", None, True])
def test_what_is_no_gap_is_refused(gap):
    with pytest.raises(itcp_opt.InputError, match="the gap must be a share below 1"):
        itcp_opt.plan(itcp_opt.generate(5), gap=gap)


def test_a_study_gives_the_gap_to_its_searches_alone(tmp_path):
    study = {"nodes": [30], "seeds": 6, "dofs": [2], "minislots": 500}
    study |= {"gap": "30%", "trees": ["itcp"], "schedulers": ["greedy", "exact"]}
    itcp_opt.study(study, tmp_path / "gap.sqlite", workers=1)
    runs = itcp_opt.load_results(tmp_path / "gap.sqlite")
    exact = runs[runs.scheduler == "exact"]
    assert set(exact.options) == {'{"gap": 0.3}'} and "feasible" in set(exact.status)
    assert not any(runs[runs.scheduler == "greedy"].options.fillna(""))


def test_the_lp_looks_further_out_when_the_stations_near_the_gateway_are_not_the_limit():
    """Within two hops, the LP allows twice the optimum here."""
    demands = {"uplink_demand": (2000, 20000), "downlink_demand": (0, 0)}
    network = itcp_opt.generate(50, 8001, dofs=2, top_rate=8, minislots=100_000, **demands)
    uplink = itcp_opt.plan(network, direction="uplink", gap="10%").uplink
    assert uplink.min_ratio >= Fraction(9, 10) * uplink.bound
