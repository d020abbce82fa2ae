"""Rank rows hold for every minislot that brute force finds, and so remove no optimum."""

import math
from dataclasses import replace

import pytest

import itcp_opt
from itcp_opt.models import slots
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.best_minislot import step_rates
from itcp_opt.scheduling.problem import Problem
from tests import brute_modes


def rows_of(network, direction="uplink"):
    problem = Problem(network, direction, parent_array(network, network.tree))
    return problem, slots.rank_rows(problem, Deadline.after(math.inf))


def test_each_row_is_met_by_some_minislot_and_broken_by_none():
    tested = 0
    for seed in range(40):
        network = replace(brute_modes.mixed_network(seed, 7), frame=(1, 1))
        problem, rows = rows_of(network, ("uplink", "downlink")[seed % 2])
        for row in rows:
            links = [problem.names.links[link] for link in row.weights]
            factors = [
                w / step_rates(network)(e) for e, w in zip(links, row.weights.values(), strict=True)
            ]
            weights = (
                sum(factor * rate for factor, rate in zip(factors, rates, strict=True))
                for rates in brute_modes.minislots(network, links)
            )
            assert max(weights) == row.rank, seed
            tested += 1
    assert tested > 40


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(s, marks=pytest.mark.sweep) for s in range(6, 40))]
)
def test_no_row_removes_an_optimum(seed):
    network, direction = brute_modes.mixed_network(seed), ("uplink", "downlink")[seed % 2]
    best = brute_modes.optimum(network, network.tree, direction)
    for method in ("ilp+rank", "cpsat+rank"):
        schedule = itcp_opt.plan(network, "given", method, direction).schedules[direction]
        assert (schedule.min_ratio, schedule.status) == (best, "optimal")
    covering = itcp_opt.formulate(network, "covering", direction=direction, cuts="rank").solve()
    assert covering.objective == best and covering.claim.verdict != "refuted"


@pytest.mark.parametrize("kind", ["ilp", "cpsat"])
def test_they_hold_in_mbps_and_for_the_throughput(kind):
    line = itcp_opt.Network(
        nodes=[itcp_opt.Node(0), *(itcp_opt.Node(i, uplink_mbps=7.3 * i) for i in (1, 2, 3))],
        gateway=0,
        dofs=1,
        frame=(9, 1),
        links=[(1, 0), (2, 1), (3, 2)],
        capacities=[(1, 0, 51.7), (2, 1, 33.1), (3, 2, 20.9)],
    )
    for goal in ({}, {"objective": "throughput", "floor": "1/10"}):
        best, own = (
            itcp_opt.plan(line, "itcp", m, "uplink", **goal).uplink
            for m in ("exact", f"{kind}+rank")
        )
        figure = "throughput" if goal else "min_ratio"
        assert own.status == "optimal"
        assert getattr(own, figure) == pytest.approx(getattr(best, figure), rel=2e-4)


def test_they_tighten_the_lp_and_reach_the_files(cli, tmp_path):
    instance = itcp_opt.instances()["usp-n8-k1"]
    plain, strong = (itcp_opt.formulate(instance.network, "usp", cuts=c) for c in (None, "rank"))
    assert instance.best <= strong.relaxation() < 0.8 * plain.relaxation()
    export = ["export", "library:usp-n8-k1", "--cuts", "rank", "-o", tmp_path / "model.lp"]
    assert cli(*export, "--problem", "usp").code == 0
    assert "rank_0:" in (tmp_path / "model.lp").read_text()
    assert "usp and covering" in cli(*export, "--problem", "special").err
    assert "no file can hold it" in cli(*export, "--problem", "capacity").err


def test_a_budget_of_work_ends_the_search_for_rows(monkeypatch):
    network = itcp_opt.instances()["usp-n30-k3-g6"].network
    every = rows_of(network)[1]
    monkeypatch.setattr(slots, "_WORK", 30 * slots._WORK_TO_BEGIN)
    assert rows_of(network)[1] == rows_of(network)[1] != every
