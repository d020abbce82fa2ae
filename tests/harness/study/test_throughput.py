"""Throughput gaps, the frontier and split routes, on networks that can be worked out by hand."""

from dataclasses import replace
from fractions import Fraction

import pytest
from pytest import approx

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.study.store import reading
from itcp_opt.visuals.report import tables
from tests.visuals.report.stores import drawn, section_of

#: The relay's radio has 12 minislots: one for each unit of its own, and two for each of the leaf's.
CHAIN = Network(
    nodes=[Node("gateway"), Node("relay", 10), Node("leaf", 10)],
    gateway="gateway",
    dofs=1,
    frame=(12, 0),
    links=[("leaf", "relay"), ("relay", "gateway")],
)
#: A relay passes on 2 units in 4 minislots. Two relays that take turns pass on 3.
DIAMOND = Network(
    nodes=[Node("gateway"), Node("a"), Node("b"), Node("leaf", 3)],
    gateway="gateway",
    dofs=2,
    frame=(4, 0),
    links=[("leaf", "a"), ("leaf", "b"), ("a", "gateway"), ("b", "gateway")],
    interference="none",
)


def idle(task):
    """The relay and the leaf get 2 each, where the relay could have 8."""
    return [[("leaf", "relay")]] * 2 + [[("relay", "gateway")]] * 4


@pytest.mark.parametrize(("priority", "gap"), [(None, 1 - 4 / 10), (5, 1 - 12 / 27)])
def test_compare_gives_a_heuristic_its_throughput_gap(priority, gap):
    """A leaf that counts five times is best served with 5, which leaves the relay its 2."""
    network = replace(CHAIN, nodes=[*CHAIN.nodes[:2], Node("leaf", 10, priority=priority)])
    comparison = itcp_opt.compare(network, [idle], direction="uplink")
    assert comparison.sections["usp"].rows["idle"].throughput_gap == approx((gap, gap))
    assert comparison.consistent and "throughput gap" in str(comparison)


def studied(folder, network, **keys):
    itcp_opt.save_network(network, folder / "n.json")
    result = itcp_opt.study({"files": str(folder / "n.json")} | keys, folder / "s.db", workers=1)
    assert result.consistent
    with reading(result.store) as store:
        return result, store.contents().records


def test_a_report_has_the_throughput_gap_and_draws_the_frontier(in_process, tmp_path):
    result, rows = studied(tmp_path, CHAIN, schedulers=["exact", "trivial"], throughput_gap=True)
    runs, section = itcp_opt.load_results(result.store), section_of(rows)

    def most(floor):
        leaf = max(1, -(-round(1000 * floor) // 100))  # the relay can use only 10 minislots
        return leaf + min(10, 12 - 2 * leaf)

    gaps = [1 - run.throughput / most(run.ratio) for run in runs.itertuples()]
    assert list(runs.throughput_gap_most) == approx(gaps) == list(runs.throughput_gap_least)
    assert [r["mean_throughput_gap_most"] for r in tables.gaps_table(section).records] == approx(
        gaps
    )
    frontier, *plans = drawn(section, "frontier-1").axes[0].lines
    assert list(frontier.get_ydata()) == [most(floor) for floor in frontier.get_xdata()]
    assert len(frontier.get_xdata()) > 5 and len(plans) == 2


@pytest.mark.sweep
def test_a_study_shows_what_keeping_to_a_tree_costs(in_process, tmp_path):
    result, rows = studied(tmp_path, DIAMOND, trees=["any", "multipath"], throughput_gap=True)
    gaps = {str(one.methods): one.gap_in("multipath") for one in score(rows)[0]}
    assert gaps["any + exact"] == (Fraction(1, 3),) * 2 and gaps["multipath + exact"] == (0, 0)
    assert result.outcomes["skipped"] == 1
    assert "Mean multipath gap" in itcp_opt.report(result.store, tmp_path).read_text("utf-8")


def test_compare_shows_it_too_and_hunt_refuses():
    comparison = itcp_opt.compare(DIAMOND, tree="multipath", direction="uplink")
    assert comparison.consistent and "Keeping to a tree costs 33.3%" in str(comparison)
    with pytest.raises(itcp_opt.InputError, match="no tree"):
        itcp_opt.hunt(tree="multipath")
