"""Figures show what the plan holds, and their text stays clear of other text and of the nodes."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import itcp_opt
from itcp_opt import CheckError, InputError, plot_dofs, plot_frame, plot_minislot, plot_tree
from itcp_opt.visuals.overview import plot_overview
from tests.visuals.samples import EVERY_KIND, NETWORKS, ODD_IDS, planned

pytestmark = pytest.mark.filterwarnings("error")


def artist(figure, name):
    [found] = figure.findobj(lambda artist: artist.get_gid() == name)
    return found


def words(figure):
    return " ".join(text.get_text() for text in figure.texts)


def reader(figure, points):
    """A function from a place to the name written closest to the node there."""
    texts = figure.axes[0].texts
    assert len(texts) == len(points)
    names = {
        tuple(min(points, key=lambda point: np.hypot(*(point - text.get_position()))).round(3)): (
            text.get_text()
        )
        for text in texts
    }
    return lambda point: names[tuple(point.round(3))]


def places(figure, *names):
    return np.concatenate([artist(figure, name).get_xydata() for name in names])


def pairs(figure, name, read):
    return [(read(line[0]), read(line[-1])) for line in artist(figure, name).get_segments()]


def assert_legible(figure, monkeypatch):
    """Every text that is really drawn lies within the figure, clear of the others and of nodes."""
    drawn, draw = [], Text.draw
    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, to: (drawn.append(text), draw(text, to)))
        FigureCanvasAgg(figure).draw()
    shown = [text for text in dict.fromkeys(drawn) if text.get_visible() and text.get_text()]
    boxes = [(text.get_text(), text.get_window_extent().padded(-0.5)) for text in shown]
    assert boxes
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    assert [a for a, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []
    for marks in figure.findobj(lambda a: a.get_gid() in ("stations", "transmitters", "receivers")):
        points = marks.get_offsets() if marks.get_gid() == "stations" else marks.get_xydata()
        pixels = marks.axes.transData.transform(points)
        assert [a for a, box in boxes if box.padded(2).count_contains(pixels)] == []


@pytest.mark.parametrize("name", EVERY_KIND)
def test_all_figures_of_a_plan_are_legible(name, monkeypatch):
    network, plan = planned(name)
    assert_legible(plot_overview(network, replace(plan, downlink=None)), monkeypatch)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["nyc-mesh", "ninux-rome"])
def test_figures_of_real_networks_are_legible(name, shared, monkeypatch):
    network = itcp_opt.load_network(shared / "real" / f"{name}.json")
    plan = itcp_opt.plan(network, "given", "greedy", "uplink")
    assert_legible(plot_overview(network, plan), monkeypatch)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_the_tree_shows_loads_satisfaction_and_the_bottleneck(direction):
    network, plan = planned("plane")
    schedule, figure = plan.schedules[direction], plot_tree(network, plan, direction, layout="tree")
    stations = artist(figure, "stations")
    read = reader(figure, [*stations.get_offsets(), *places(figure, "gateway")])

    demands = network.demands(direction)
    colours = dict(zip(map(read, stations.get_offsets()), stations.get_array(), strict=True))
    assert colours == pytest.approx({s: schedule.allocation[s] / q for s, q in demands.items()})

    loads = Counter()
    for station, share in schedule.allocation.items():
        while station in plan.tree:
            loads[station] += share
            station = plan.tree[station]
    links = pairs(figure, "tree", read)
    assert dict(links) == plan.tree
    widths = artist(figure, "tree").get_linewidths()
    assert np.corrcoef(widths, [loads[child] for child, _ in links])[0, 1] == pytest.approx(1)
    assert tuple(map(read, places(figure, "bottleneck"))) == schedule.certificate.nodes


def test_a_certificate_of_weights_marks_its_links():
    network, plan = planned("one-dof")
    figure = plot_tree(network, plan)
    read = reader(figure, [*artist(figure, "stations").get_offsets(), *places(figure, "gateway")])
    weighted = [(child, parent) for child, parent, _ in plan.uplink.certificate.weights]
    assert weighted
    assert pairs(figure, "bottleneck", read) == weighted


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_the_frame_has_a_bar_exactly_where_the_matrix_has_a_link(direction):
    network, plan = planned("plane", "greedy")
    active, _ = plan.schedules[direction].matrices(network)
    axes, drawn = plot_frame(network, plan, direction).axes[0], np.zeros_like(active)
    for label, bars in zip(axes.get_yticklabels(), axes.collections, strict=True):
        tx, rx = map(int, label.get_text().split(" → "))
        for bar in bars.get_paths():
            first, last = bar.get_extents().intervalx + np.array([0.5, -0.5])
            drawn[round(first) - 1 : round(last), tx, rx] = True
    assert active.any()
    assert (drawn == active).all()


def test_a_minislot_shows_the_beams_and_nulls_of_the_matrices():
    network, plan = planned("plane", "greedy")
    active, nulling = plan.downlink.matrices(network)
    assert nulling.any()
    for minislot in (1, 2, 7, len(active)):
        figure = plot_minislot(network, plan, "downlink", minislot=minislot, layout="tree")
        read = reader(figure, places(figure, "transmitters", "receivers", "idle"))
        for name, matrix in (("beams", active), ("nulls", nulling)):
            expected = [(str(a), str(b)) for a, b in np.argwhere(matrix[minislot - 1])]
            assert sorted(pairs(figure, name, read)) == sorted(expected)


def test_the_default_minislot_is_the_fullest_and_the_unused_rest_is_idle():
    network, plan = planned("crowd")
    most = max(len(entry.links) for entry in plan.uplink.entries)
    assert len(artist(plot_minislot(network, plan), "beams").get_segments()) == most
    assert "0 active links" in words(plot_minislot(*planned("no-demand"), minislot=20))


def test_a_yes_shows_its_nulls():
    network = NETWORKS["unplaced"]()
    result = itcp_opt.assign_dofs(replace(network, dofs=1), [("s1", "s0")])
    assert pairs(plot_dofs(network, result), "nulls", None) == []
    result = itcp_opt.assign_dofs(network, [("s1", "s0"), ("s7", "s3"), ("s5", "s2")])
    figure = plot_dofs(network, result)
    for count in [text for text in figure.axes[0].texts if " of " in text.get_text()]:
        assert count.get_text() == "1 of 1 null"
        count.remove()
    read = reader(figure, places(figure, "transmitters", "receivers"))
    assert pairs(figure, "beams", read) == list(result.links)
    assert pairs(figure, "nulls", read) == list(result.nulls)


def test_a_no_shows_a_witness_that_can_be_counted(monkeypatch):
    network = NETWORKS["two-places"]()
    links = [(f"s{2 * i + 1}", f"s{i}") for i in range(7, 12)]
    result = itcp_opt.assign_dofs(network, links)
    figure = plot_dofs(network, result)
    read = reader(figure, places(figure, "transmitters", "receivers"))
    ringed, inside = set(map(read, places(figure, "witness"))), pairs(figure, "witness-pairs", read)
    assert ringed == set(result.witness)
    assert all(ringed.issuperset(pair) for pair in inside)
    assert len(inside) > (network.dofs - 1) * len(ringed)
    assert len(inside + pairs(figure, "other-pairs", read)) == 5 * 4
    assert_legible(figure, monkeypatch)


def test_a_shared_node_is_ringed_in_both_its_links(monkeypatch):
    network = NETWORKS["odd-ids"]()
    links = [(ODD_IDS[3], ODD_IDS[1]), (ODD_IDS[7], ODD_IDS[3])]
    figure = plot_dofs(network, itcp_opt.assign_dofs(network, links))
    read = reader(figure, places(figure, "transmitters", "receivers"))
    assert list(map(read, places(figure, "witness"))) == [ODD_IDS[3]] * 2
    assert_legible(figure, monkeypatch)


def test_many_links_keep_a_row_each(monkeypatch):
    network = NETWORKS["wide-unplaced"]()
    links = [(f"s{2 * i + 1}", f"s{i}") for i in range(31, 59)]
    figure = plot_dofs(network, itcp_opt.assign_dofs(network, links))
    assert len(artist(figure, "beams").get_segments()) == len(links)
    assert_legible(figure, monkeypatch)


def test_a_plan_of_one_direction_is_drawn_without_naming_it():
    network, plan = planned("plane")
    downlink = replace(plan, uplink=None)
    assert words(plot_tree(network, downlink)).startswith("Downlink tree")
    with pytest.raises(InputError, match="the plan has no uplink"):
        plot_frame(network, downlink, "uplink")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"direction": "both"}, 'unknown direction "both"'),
        ({"minislot": 0}, "at least 1"),
        ({"minislot": 21}, "no minislot 21: the uplink subframe has 20"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        plot_minislot(*planned("unplaced"), **arguments)


def test_what_fails_the_checker_is_not_drawn():
    network, plan = planned("unplaced")
    for plot in (plot_tree, plot_frame, plot_minislot):
        with pytest.raises(CheckError, match=r"network differs.* no station"):
            plot(NETWORKS["plane"](), plan)
        with pytest.raises(CheckError, match="K = 1 allows 0"):
            plot(replace(network, dofs=1), plan)
    result = itcp_opt.assign_dofs(network, [("s1", "s0"), ("s5", "s2")])
    with pytest.raises(CheckError, match="does not hold for this network"):
        plot_dofs(replace(network, dofs=1), result)
