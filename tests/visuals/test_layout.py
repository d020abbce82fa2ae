"""Nodes are drawn where they stand, and never on top of each other."""

from itertools import combinations

import networkx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from itcp_opt import InputError
from itcp_opt.visuals.layout import WIDTH, layout_of
from tests.visuals.samples import NETWORKS, forked, sites


def laid_out(network, kind=None):
    graph = networkx.Graph(
        (n.id, other) for n in network.nodes for other in network.neighbours(n.id)
    )
    graph.add_node(network.gateway)
    return layout_of(network, dict(networkx.bfs_predecessors(graph, network.gateway)), kind)


def assert_apart_and_inside(layout):
    assert pdist(layout.points).min(initial=np.inf) > 2 * layout.radius
    assert (layout.points > layout.radius).all()
    assert (layout.points + layout.radius < [WIDTH, layout.height]).all()


@pytest.mark.parametrize("kind", [None, "tree"])
@pytest.mark.parametrize("name", NETWORKS)
def test_no_two_nodes_overlap(name, kind):
    assert_apart_and_inside(laid_out(NETWORKS[name](), kind))


@pytest.mark.parametrize("shape", ["chain", "star", "one far site"])
@pytest.mark.sweep
def test_1500_nodes_of_an_awkward_shape_stay_apart(shape):
    far = shape == "one far site"
    nodes = sites({"x": 0 if i else 50_000, "y": 0} if far else {} for i in range(1500))
    links = [(f"s{i}", f"s{0 if shape == 'star' else i - 1}") for i in range(1, 1500)]
    assert_apart_and_inside(laid_out(forked(nodes, links=links, interference_hops=1)))


def test_the_largest_heap_that_is_still_a_map_is_taken_apart():
    layout = laid_out(forked(sites([{"x": 0, "y": 0}] * 119 + [{"x": 900, "y": 900}])))
    assert layout.metres
    assert_apart_and_inside(layout)


def test_a_plane_keeps_its_shape_and_scale():
    places = [(0, 0), (900, 100), (300, 700), (-200, 400)]
    layout = laid_out(forked(sites({"x": x, "y": y} for x, y in places)))
    assert (layout.points - layout.points[0]) * layout.metres == pytest.approx(np.array(places))
    assert layout.caption == ""


@pytest.mark.parametrize("lon", [10, 179.99])
def test_degrees_become_metres_with_north_up_and_east_right(lon):
    """At 60° north a degree is 111.4 km of latitude and 55.8 km of longitude."""
    east = (lon + 0.02 + 180) % 360 - 180
    corners = [{"lat": 60, "lon": lon}, {"lat": 60, "lon": east}, {"lat": 60.01, "lon": lon}]
    layout = laid_out(forked(sites(corners)))
    metres = (layout.points[1:] - layout.points[0]) * layout.metres
    assert metres == pytest.approx(np.array([[1116, 0], [0, 1114]]), abs=3)


def test_the_caption_owns_up_to_positions_that_are_not_true():
    assert "3 nodes" in laid_out(NETWORKS["partly-placed"]()).caption
    assert "moved apart" in laid_out(NETWORKS["two-places"]()).caption
    for name in ("unplaced", "wide-unplaced", "one-place"):
        layout = laid_out(NETWORKS[name]())
        assert layout.caption.startswith("Not a map")
        assert layout.metres is None


def test_rows_go_down_by_hops():
    heights = laid_out(NETWORKS["unplaced"]()).points[:, 1]
    for a, b in combinations(range(len(heights)), 2):
        assert (heights[a] > heights[b]) == ((a + 1).bit_length() < (b + 1).bit_length())


def test_a_layout_that_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="a map needs positions"):
        laid_out(NETWORKS["unplaced"](), "map")
    with pytest.raises(InputError, match='unknown layout "maps"'):
        laid_out(NETWORKS["plane"](), "maps")
