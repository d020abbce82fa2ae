"""Channels, rates, powers and radios, on plans that are small enough to work out by hand."""

from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Entry, Network, Node, Plan, Schedule
from itcp_opt.core.certificate import Certificate
from itcp_opt.planning.explanation import explain

# Alone at full power, each link has an SINR of 20 + 90 - 90 = 20 dB.
ADAPTIVE = Network(
    nodes=[Node("g"), Node("a", 10), Node("b", 10)],
    gateway="g",
    dofs=1,
    frame=(2, 0),
    links=[("a", "g"), ("b", "a")],
    interference="none",
    channels=2,
    radios=2,
    radio={
        "mcs": [[5, 2], [16, 6]],
        "backoff_db": [0, 6],
        "path_loss": [["a", "g", 90], ["b", "a", 90]],
    },
)
ENTRIES = (
    Entry(1, (("a", "g"), ("b", "a")), (), channels=(1, 2), backoff_db=(0, 6), rates=(6, 2)),
    Entry(1, (("a", "g"), ("a", "g")), (), channels=(1, 2), backoff_db=(0, 0), rates=(6, 6)),
)
UPLINK = Schedule("feasible", Fraction(1, 5), Fraction(1), 12, {"a": 10, "b": 2}, ENTRIES)
PLAN = Plan({"a": "g", "b": "a"}, UPLINK)
NOTES = ["ch 1, rate 6, 20 dBm, +4.0 dB", "ch 2, rate 2, 14 dBm, +9.0 dB"]


def test_the_figures_show_each_channel_rate_and_power():
    figure = itcp_opt.plot_minislot(ADAPTIVE, PLAN, minislot=1)
    assert set(NOTES) <= {text.get_text() for text in figure.axes[0].texts}
    assert f"b → a: {NOTES[1]}" in [text.get_text() for text in figure.texts]
    (beams,) = figure.findobj(lambda artist: artist.get_gid() == "beams")
    assert len({tuple(colour) for colour in beams.get_colors()}) == 2

    rows = itcp_opt.plot_frame(ADAPTIVE, PLAN).axes[0].get_yticklabels()
    assert {row.get_text() for row in rows} == {"a → g, ch 1", "a → g, ch 2", "b → a, ch 2"}


@pytest.mark.parametrize("width", [390, 1280])
def test_the_viewer_shows_each_channel_rate_and_power(show, width):
    page = show(ADAPTIVE, PLAN, width)
    assert page.locator(".network .note").all_text_contents() == NOTES
    page.select_option("#node", "1")
    about = page.inner_text(".about")
    assert f"sends to g ({NOTES[0]})" in about and f"receives from b ({NOTES[1]})" in about
    page.keyboard.press("ArrowRight")  # one link on both channels
    assert len({beam.get_attribute("d") for beam in page.locator(".on .beam").all()}) == 2


def test_figures_and_page_show_the_users_names_for_channels(tmp_path):
    named = replace(ADAPTIVE, channel_names=["5180", "<E band>"])
    rows = itcp_opt.plot_frame(named, PLAN).axes[0].get_yticklabels()
    assert {row.get_text().partition(", ")[2] for row in rows} == {"ch 5180", "<E band>"}
    texts = itcp_opt.plot_minislot(named, PLAN).findobj(lambda artist: hasattr(artist, "get_text"))
    assert {"channel 5180", "channel <E band>"} <= {text.get_text() for text in texts}
    itcp_opt.view(named, PLAN, tmp_path / "plan.html")
    assert "<bdi>&lt;E band&gt;</bdi>" in (tmp_path / "plan.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"channels": 1}, "it has 1 channel, and the plan uses 2"),
        ({"minislots": 1}, "its uplink has fewer minislots"),
        ({"gateway": "a"}, 'it has no station "a"'),
    ],
)
def test_a_network_that_was_read_with_other_options_is_said_to_differ(tmp_path, options, words):
    with pytest.raises(itcp_opt.CheckError, match=f"The network differs .*: {words}"):
        itcp_opt.view(itcp_opt.load_network(ADAPTIVE, **options), PLAN, tmp_path / "plan.html")


def test_a_links_service_counts_the_rates_that_it_really_has():
    told = explain(ADAPTIVE, PLAN, "uplink").sentences[1]
    assert 'from "b" to "a" is active in 1 of 2 minislots, enough for 20% of the demand' in told


@pytest.fixture
def star():
    """A gateway with two radios hears three stations, which each ask for the whole subframe."""
    tree = dict.fromkeys("abc", "g")
    nodes = [Node("g", radios=2), *(Node(station, 10) for station in tree)]
    network = Network(
        nodes=nodes, gateway="g", dofs=1, frame=(10, 0), links=[*tree.items()], channels=2
    )
    pairs = [tuple((station, "g") for station in two) for two in ("ab", "bc", "ca")]
    entries = tuple(Entry(3, links, channels=(1, 2)) for links in pairs)
    claim, ratio = Certificate("nodes", "", Fraction(7, 10), 21, ("g",)), Fraction(3, 5)
    uplink = Schedule("optimal", ratio, ratio, 18, dict.fromkeys(tree, 6), entries, claim)
    return network, Plan(tree, uplink)


def test_a_node_with_two_radios_has_twice_the_minislots(star, show):
    page = show(*star)
    page.select_option("#node", "0")
    assert "would need 21 of the 2 × 10 minislots of its 2 radios" in page.inner_text(".why")
    assert "has verified" in page.inner_text(".why")
    assert "takes 18 of the 2 × 10 minislots of its 2 radios" in page.inner_text(".about")


def test_in_mbps_two_radios_fall_short_by_half_as_much(star):
    network, plan = star
    nodes = [replace(node, uplink=0, uplink_mbps=100) for node in network.nodes]
    capacities = [(*link, 100) for link in network.links]
    network = replace(network, nodes=nodes, capacities=capacities, frame=(9, 0))
    ratio, gets = Fraction(666_666, 10**6), dict.fromkeys(plan.tree, 66.6666)
    uplink = replace(plan.uplink, min_ratio=ratio, bound=Fraction(1), certificate=None)
    uplink = replace(uplink, status="feasible", allocation=gets, throughput=199.9998)
    uplink = replace(uplink, allocation_mbps=gets, throughput_mbps=199.9998)
    plan = replace(plan, uplink=uplink)
    assert itcp_opt.check(network, plan).valid
    told = explain(network, plan, "uplink").sentences[1]
    assert 'The 2 radios of "g" fall short by a factor of 1.50' in told
