"""The viewer, used in a real browser and compared with the plan's own matrices."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import itcp_opt
from itcp_opt import CheckError, InputError
from tests.visuals.samples import NETWORKS, ODD_IDS, planned

RELEASED = Path(__file__).parents[1] / "released"

#: For each panel, the pairs of nodes on which a kind of path really begins and ends.
_DRAWN = """([group, path]) => [...document.querySelectorAll(".network")].map((picture) => {
  const nodes = [...picture.querySelectorAll("[data-node]")].map((node) => node.getBBox());
  const at = ({ x, y }) => {
    const far = nodes.map((b) => Math.hypot(b.x + b.width / 2 - x, b.y + b.height / 2 - y));
    return far.indexOf(Math.min(...far));
  };
  return [...picture.querySelectorAll(group)].map((drawn) => {
    const [from, to] = path.map((kind) => drawn.querySelector(kind));
    const end = to.matches(".head") ? 0 : to.getTotalLength();
    return [at(from.getPointAtLength(0)), at(to.getPointAtLength(end))];
  });
})"""


def assert_shows(page, network, schedules, minislot):
    assert page.inner_text("#now").startswith(f"Minislot {minislot} of")
    links = page.evaluate(_DRAWN, [".on", [".beam", ".head"]])
    nulls = page.evaluate(_DRAWN, [".null", [".stub", ".aim"]])
    for schedule, *drawn in zip(schedules, links, nulls, strict=True):
        for matrix, pairs in zip(schedule.matrices(network), drawn, strict=True):
            assert sorted(pairs) == np.argwhere(matrix[minislot - 1 : minislot])[:, 1:].tolist()


def centre(page, node):
    box = page.locator(f'[data-node="{node}"]').first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def boxes_of(page, selector):
    """The x, y, width and height of each such shape."""
    boxes = "all => all.map((n) => n.getBBox()).map((b) => [b.x, b.y, b.width, b.height])"
    return page.eval_on_selector_all(selector, boxes)


def test_the_keys_step_two_plans_through_every_minislot(show):
    (network, greedy), (_, exact) = planned("odd-ids", "greedy"), planned("odd-ids")
    assert greedy.uplink.entries != exact.uplink.entries
    assert any(entry.nulls for entry in exact.uplink.entries)
    page = show(network, [greedy, exact])
    for minislot in range(1, 21):
        assert_shows(page, network, [greedy.uplink, exact.uplink], minislot)
        page.keyboard.press("ArrowRight")
    assert_shows(page, network, [greedy.uplink, exact.uplink], 20)
    left, right = (picture.bounding_box() for picture in page.locator(".network").all())
    assert left["y"] == right["y"]
    assert left["x"] + left["width"] < right["x"]


def test_the_slider_buttons_and_timeline_move_through_the_downlink(show):
    network, plan = planned("odd-ids")
    page, starts = (
        show(network, plan),
        np.cumsum([1, *(e.minislots for e in plan.downlink.entries)]),
    )
    page.select_option("#direction", "downlink")
    page.select_option("#layout", "tree")
    steps = [
        (lambda: page.locator("#minislot").fill("17"), 17),
        (lambda: page.press("#minislot", "ArrowLeft"), 16),
        (lambda: page.keyboard.press("End"), 30),
        (lambda: page.keyboard.press("Home"), 1),
        (lambda: page.keyboard.press("PageDown"), starts[1]),
        (lambda: page.click("#later"), starts[2]),
        (lambda: page.click("#earlier"), starts[1]),
        (lambda: page.click(".timeline", position={"x": 2, "y": 9}), 1),
    ]
    for act, minislot in steps:
        act()
        assert_shows(page, network, [plan.downlink], minislot)


def test_pointing_at_a_station_tells_of_it_and_a_click_keeps_it(show):
    network, plan = planned("unplaced")
    page, given = show(network, plan), plan.uplink.allocation["s7"]
    page.mouse.move(*centre(page, 7))
    told = page.inner_text(".about")
    assert f"s7 gets {given} of 3, a ratio of {Fraction(given, 3)} (" in told
    assert "Route: s7 → s3 → s1 → s0" in told
    page.mouse.move(0, 0)
    assert "s7" not in page.inner_text(".about")
    page.mouse.click(*centre(page, 7))
    page.select_option("#direction", "downlink")
    page.mouse.move(0, 0)
    assert "Route: s0 → s1 → s3 → s7" in page.inner_text(".about")
    page.keyboard.press("Escape")
    assert "s7" not in page.inner_text(".about")


def test_zooming_spreads_the_nodes_and_dragging_moves_them(show):
    page = show(*planned("unplaced"))

    def apart():
        return np.hypot(*np.subtract(centre(page, 1), centre(page, 4)))

    before = apart()
    page.click("#in")
    assert apart() == pytest.approx(1.6 * before, rel=0.01)
    x, y = centre(page, 4)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 30, y + 10)
    page.mouse.up()
    assert centre(page, 4) == pytest.approx((x + 30, y + 10), abs=1)
    assert page.input_value("#node") == ""


def test_names_are_shown_as_text(show):
    network, plan = planned("odd-ids")
    page = show(network, replace(plan, scheduler="<b>mine</b>"))
    assert "</script><b>" in page.locator(".name").all_text_contents()
    assert page.inner_text("h1") == network.name
    assert "<b>mine</b>" in page.inner_text("h2")
    for node, name in enumerate(ODD_IDS):
        page.select_option("#node", str(node))
        assert page.text_content(".about strong") == name
        assert page.locator("b").count() == 0


def test_every_kind_of_network_fits_a_narrow_screen_with_no_names_overlapping(show):
    for name in NETWORKS:
        network, plan = planned(name)
        page = show(network, plan, width=360)
        assert page.locator("[data-node]").count() == len(network.nodes), name
        assert page.locator(".on").count() == sum(len(e.links) for e in plan.uplink.entries[:1])
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, name
        assert "NaN" not in page.inner_html("main"), name
        boxes = boxes_of(page, ".name")
        assert boxes, name
        for (ax, ay, aw, ah), (bx, by, bw, bh) in combinations(boxes, 2):
            assert ax + aw <= bx or bx + bw <= ax or ay + ah <= by + 1 or by + bh <= ay + 1, name


def test_plans_of_different_directions_share_a_page(show):
    network, plan = planned("unplaced")
    page = show(network, [replace(plan, downlink=None), replace(plan, uplink=None)])
    assert page.locator(".why").nth(1).inner_text() == "This plan has no uplink."
    page.select_option("#direction", "downlink")
    page.select_option("#node", "3")
    assert page.locator(".why").nth(0).inner_text() == "This plan has no downlink."


@pytest.mark.parametrize("layout", ["map", "tree"])
def test_it_plays_fills_its_panel_and_shows_gateways_and_wires(show, layout):
    network = itcp_opt.load_network(RELEASED / "network-2.json")
    page = show(network, plan := itcp_opt.load_plan(RELEASED / "plan-2.json"))
    page.select_option("#layout", layout)
    wires = [link for link in plan.tree.items() if {link, link[::-1]} & set(network.wired)]
    assert page.locator(".network .gateway").count() == len(network.gateways)
    assert page.locator(".network .wire").count() == len(wires) > 0
    assert page.locator(".key").bounding_box()["y"] < 300

    panel, boxes = page.locator(".network").bounding_box(), np.array(boxes_of(page, "[data-node]"))
    assert (np.ptp(boxes[:, :2], axis=0) > 0.75 * np.array([panel["width"], panel["height"]])).all()
    page.click("#play")
    page.locator("#now").filter(has_not_text="Minislot 1 of").wait_for()
    assert page.inner_text("#play") == "Pause"


def test_a_pinch_zooms_about_the_fingers_and_chooses_no_node(show):
    page = show(*planned("unplaced"), width=390)
    page.locator(".network").scroll_into_view_if_needed()
    (x, y), other = centre(page, 1), centre(page, 3)
    screen = page.context.new_cdp_session(page)
    for kind, spread in [("Start", 20), *(("Move", s) for s in (25, 30, 35, 40)), ("End", 0)]:
        fingers = [{"x": x + side * spread, "y": y, "id": side + 1} for side in (-1, 1) if spread]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})
    assert centre(page, 1) == pytest.approx((x, y), abs=3)
    assert centre(page, 3) == pytest.approx((2 * other[0] - x, 2 * other[1] - y), abs=3)
    assert page.input_value("#node") == ""


@pytest.mark.parametrize("width", [390, 1280])
def test_each_links_margin_is_on_the_picture(show, width):
    radio = {"power_dbm": 20, "noise_dbm": -90, "sinr_db": 10}
    links = [("a", "g"), ("b", "a"), ("c", "b")]
    radio["path_loss"] = [["a", "g", 90], ["b", "a", 90], ["c", "b", 95]]
    nodes = [itcp_opt.Node("g"), *(itcp_opt.Node(name, 2) for name in "abc")]
    network = itcp_opt.Network(
        nodes=nodes, gateway="g", dofs=2, frame=(12, 0), links=links, radio=radio
    )
    plan = itcp_opt.plan(network, "itcp", lambda _: [[("a", "g"), ("c", "b")]], "uplink")
    page = show(network, plan, width)
    # b nulls a or a nulls b, and nothing else is heard: 20 dBm less the loss, over -90 and 10.
    assert page.locator(".network .note").all_text_contents() == ["+10.0 dB", "+5.0 dB"]


@pytest.fixture
def files(tmp_path):
    network, plan = planned("unplaced")
    itcp_opt.save_network(network, tmp_path / "network.json")
    itcp_opt.save_plan(plan, tmp_path / "plan.json")
    return tmp_path / "network.json", tmp_path / "plan.json"


def test_the_command_writes_the_same_page_as_the_library(cli, files, tmp_path):
    assert cli("view", *files, "-o", tmp_path / "command.html").code == 0
    itcp_opt.view(*planned("unplaced"), tmp_path / "library.html")
    assert (tmp_path / "command.html").read_bytes() == (tmp_path / "library.html").read_bytes()


def test_an_invalid_plan_exits_with_its_violations_and_no_page(cli, files, tmp_path):
    outcome = cli("view", *files, "--dofs", 1, "-o", tmp_path / "plan.html")
    assert outcome.code == 1
    assert "K = 1 allows 0" in outcome.err
    assert not (tmp_path / "plan.html").exists()


def test_the_invalid_one_of_two_plans_is_named(tmp_path):
    network, plan = planned("unplaced")
    with pytest.raises(CheckError, match="the second plan"):
        itcp_opt.view(network, [plan, planned("plane")[1]], tmp_path / "plan.html")


def test_anything_but_one_or_two_plans_is_refused(cli, files, tmp_path):
    outcome = cli("view", *files, files[1], files[1], "-o", tmp_path / "plan.html")
    assert (outcome.code, "one or two" in outcome.err) == (2, True)
    for plans in ([], "plan.json", files[1], None):
        with pytest.raises(InputError, match="a plan or a list of two"):
            itcp_opt.view(NETWORKS["unplaced"](), plans, tmp_path / "plan.html")
