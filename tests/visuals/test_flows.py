"""Plans whose traffic splits, and plans that aim at throughput, in words and pictures."""

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.visuals.overview import plot_overview
from tests.visuals.samples import two_relays

#: A unit from "far" costs "near" two minislots, and one of its own costs one.
CHAIN = Network(
    nodes=[Node("g"), Node("near", 12), Node("far", 12)],
    gateway="g",
    dofs=1,
    frame=(12, 0),
    links=[("near", "g"), ("far", "near")],
)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_split_traffic_is_told_and_drawn(show, direction):
    """A relay forwards at most 5, so a tree gives "mill" half of its demand, and two paths all."""
    network = two_relays({"mill": (10, 10)}, (10, 10))
    split, tree = (itcp_opt.plan(network, name) for name in ("multipath", "any"))
    assert 'through "mill" splits: 5 by "west", 5 by "east"' in str(split)
    figure = plot_overview(network, split)
    used = figure.findobj(lambda artist: artist.get_gid() == "tree")
    assert {len(lines.get_segments()) for lines in used} == {4}

    page = show(network, [tree, split])
    page.select_option("#direction", direction)
    page.select_option("#node", "3")
    assert [one.locator(".link").count() for one in page.locator(".network").all()] == [3, 4]
    assert "west (5), east (5)" in page.locator(".about").nth(1).inner_text()
    told = page.inner_text("#contrast")
    assert "Plan 2 is better" in told and "Traffic that splits makes that possible" in told
    assert "though traffic that splits may do better" in page.locator(".why").first.inner_text()


def test_a_plan_for_throughput_is_not_blamed_for_its_ratio(show):
    fair = itcp_opt.plan(CHAIN, direction="uplink")
    full = itcp_opt.plan(CHAIN, direction="uplink", objective="throughput", floor="1/6")
    # "far" gets its floor of 2, which leaves "near" 8. Evenly, each gets 4.
    page = show(CHAIN, [fair, full])
    for text in (str(full), page.locator(".plan").nth(1).inner_text()):
        assert "leaves each station 1/6 (16.7%). This plan has 10." in text
        assert "optimal in throughput" in text and "A better plan may exist" not in text
    assert page.inner_text("#contrast h2") == (
        "In the uplink, Plan 2 has more throughput, and Plan 1 is better for the worst served."
    )

    # 6 for "near" and 3 for "far" have a larger product than 4 for each.
    page = show(
        CHAIN, [fair, itcp_opt.plan(CHAIN, "itcp", "exact", "uplink", objective="proportional")]
    )
    assert "Plan 2 is better in proportional fairness" in page.inner_text("#contrast h2")
    assert "Plan 2 is said to be optimal in proportional fairness" in page.inner_text("#contrast p")
    text = page.locator(".plan").nth(1).inner_text()
    assert "0.353553, of at most" in text and "not verified" in text
    assert "in throughput" not in page.inner_text("body") and "That is optimal" not in text
