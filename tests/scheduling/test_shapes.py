"""Deep, dense and many-DOF networks get their optimum, in a schedule of modest size.

How promptly is measured in benchmarks/time_limits.py.
"""

import tracemalloc
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from benchmarks import shapes
from itcp_opt.verify import minislot
from tests.runs import planned


@pytest.mark.parametrize("method", ["exact", "special"])
def test_a_deep_chain_takes_two_turns(method):
    network = shapes.chain(4000)  # the first station is busy for 2 × 3,998 + 1 times its share
    schedule = itcp_opt.plan(network, scheduler=method, direction="uplink").uplink
    assert (schedule.min_ratio, schedule.status) == (Fraction(12, 10**6), "optimal")
    assert len(schedule.entries) == 2  # ordering them would list millions of links


def test_a_long_handle_beside_a_short_one_shares_the_gateway():
    network = shapes.network([*range(1500), 0], [*[0] * 1499, 10**6, 10**6])
    assert planned(network, tree="joint").uplink.min_ratio == Fraction(1, 20)


@pytest.mark.parametrize(
    ("network", "ratio"),
    [(lambda: shapes.dense_star(2001), Fraction(50, 10**6)), (lambda: shapes.many_dofs(8000), 1)],
    ids=["dense", "many DOFs"],
)
def test_a_star_is_served_one_link_at_a_time_in_little_memory(network, ratio):
    network = network()
    planned(shapes.chain(3), tree="joint")
    tracemalloc.start()
    plan = planned(network, tree="joint")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (plan.uplink.min_ratio, plan.uplink.status) == (ratio, "optimal") and peak < 50e6


def test_a_deep_chain_has_its_throughput_raised_and_its_traffic_split():
    network = shapes.network(range(5000), [1] * 4999 + [10**6])
    plan = itcp_opt.plan(network, "multipath", direction="uplink", objective="throughput", floor=0)
    # The first relay has 100,000 minislots: one for its own unit, and two for each of the others.
    assert plan.uplink.objective.value == 1 + 99_999 // 2


def test_in_frame_is_left_out_where_relays_are_busy_for_too_long():
    def in_frame(nodes):
        network = replace(shapes.chain(nodes), channels=3, radios=2)
        return itcp_opt.plan(
            network, "itcp", direction="uplink", time_limit=0, order=True
        ).uplink.in_frame

    assert in_frame(20) > 0 and in_frame(5000) is None


def test_without_any_time_the_first_plan_still_serves_everyone():
    plan = itcp_opt.plan(shapes.ladder(1201), "itcp", direction="uplink", time_limit=0)
    assert plan.uplink.min_ratio > 0


def test_the_checker_finds_a_missing_null_in_a_dense_network_too(monkeypatch):
    network = itcp_opt.generate(30, 0)
    plan, weaker = (
        planned(network, "greedy", "itcp"),
        itcp_opt.load_network(network, interference_range=9000),
    )
    usual = itcp_opt.check(weaker, plan).violations
    monkeypatch.setattr(minislot, "_MOST_CACHED", 0)
    assert usual and itcp_opt.check(weaker, plan).violations == usual
