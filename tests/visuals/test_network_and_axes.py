"""The figure of an unsolved network, drawing into a user's axes, and the wider model's marks."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

import itcp_opt

RELEASED = Path(__file__).parents[1] / "released"
NETWORK = itcp_opt.load_network(RELEASED / "network-2.json")
PLAN = itcp_opt.load_plan(RELEASED / "plan-2.json")


def drawn(figure, name):
    (artist,) = figure.findobj(lambda artist: artist.get_gid() == name)
    return artist


def test_the_network_shows_every_link_and_one_nodes_interferers():
    node = NETWORK.nodes[3].id
    figure = itcp_opt.plot_network(NETWORK, node)
    links = sum(len(NETWORK.neighbours(node.id)) for node in NETWORK.nodes) // 2
    assert len(drawn(figure, "links").get_segments()) == links
    assert len(drawn(figure, "wires").get_segments()) == len(NETWORK.wired)
    assert len(drawn(figure, "gateway").get_xdata()) == len(NETWORK.gateways)
    assert len(drawn(figure, "interferers").get_xdata()) == len(NETWORK.interferers(node))
    with pytest.raises(itcp_opt.InputError, match="no node"):
        itcp_opt.plot_network(NETWORK, "nobody")


@pytest.mark.parametrize("name", ["network", "tree", "frame", "minislot", "dofs"])
def test_every_plot_draws_into_the_axes_that_it_is_given(name):
    answer = itcp_opt.assign_dofs(NETWORK, PLAN.uplink.entries[0].links)
    arguments = {"network": (), "dofs": (answer,)}.get(name, (PLAN,))
    figure = Figure(figsize=(9, 4))
    ours, other = figure.subplots(1, 2)
    assert getattr(itcp_opt, f"plot_{name}")(NETWORK, *arguments, ax=ours) is figure
    assert ours.collections and not other.has_data() and not figure.texts
    assert (figure.axes, tuple(figure.get_size_inches())) == ([ours, other], (9, 4))


def test_the_worst_served_are_marked_and_the_colours_span_the_ratios():
    network = itcp_opt.generate(150)
    plan = itcp_opt.plan(network, "itcp", "greedy", "uplink")
    ratios = [plan.uplink.allocation[s] / q for s, q in network.demands("uplink").items()]
    figure = itcp_opt.plot_tree(network, plan)
    assert drawn(figure, "stations").get_clim() == (min(ratios), max(ratios))
    assert len(drawn(figure, "worst").get_offsets()) == ratios.count(min(ratios))
