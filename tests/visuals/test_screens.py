"""What a reader sees of the viewer on a phone and on a desk, in Chromium and in Firefox."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import itcp_opt
from itcp_opt import Network, Node
from tests.browser import firefox  # noqa: F401 (a fixture)
from tests.visuals.samples import two_relays

CAVEAT = "Two stations were cut off."

_SET = """([id, value]) => {
  const control = document.getElementById(id);
  control.value = value;
  control.dispatchEvent(new Event("input"));
}"""
_FOUND = """(selector) => [...document.querySelectorAll(selector)].map((one) => {
  const { left, top, right, bottom } = one.getBoundingClientRect();
  return [one.textContent, [left, top, right, bottom]];
})"""


class Screen:
    def __init__(self, page, folder, width):
        self.page, self.folder, self.width = page, folder, width

    def open(self, name):
        self.page.goto((self.folder / f"{name}.html").as_uri())
        assert self.page.evaluate("() => [innerWidth, innerHeight]") == [self.width, 800]
        assert self.page.evaluate("() => document.documentElement.scrollWidth") <= self.width

    def set(self, control, value):
        self.page.evaluate(_SET, [control, value])

    def click(self, selector):
        self.page.evaluate("(selector) => document.querySelector(selector).click()", selector)

    def texts(self, selector):
        return [text for text, _ in self.page.evaluate(_FOUND, selector)]

    def boxes(self, selector):
        return np.array([box for _, box in self.page.evaluate(_FOUND, selector)]).reshape(-1, 4)

    def sees(self, selector):
        """Whether the first such element is wholly on the screen."""
        box = self.boxes(selector)[0]
        return (box[:2] >= 0).all() and (box[2:] <= [self.width + 1, 801]).all()


def middles(boxes):
    return (boxes[:, :2] + boxes[:, 2:]) / 2


def distances(box, points):
    return np.hypot(*np.maximum(np.maximum(box[:2] - points, points - box[2:]), 0).T)


@cache
def crowd():
    network = itcp_opt.generate(100, 3, dofs=2, channels=2, minislots=300)
    return network, itcp_opt.plan(network, "itcp", "greedy", "uplink")


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("screens")
    mast = Network(
        nodes=[Node("g"), Node("a", 10), Node("b", 2)],
        gateway="g",
        dofs=1,
        frame=(10, 0),
        links=[("a", "g"), ("b", "g")],
        channels=2,
        radios=2,
        link_channels=[("a", "g", 1), ("b", "g", 2)],
        channel_names=("60 GHz", "5 GHz"),
    )
    mast = replace(mast, caveats=(CAVEAT,))
    valley = itcp_opt.load_network("examples/valley.json")
    relays = two_relays({"mill": (4, 6), "farm": (1, 1), "inn": (4, 5), "weir": (6, 2)}, (14, 14))
    shown = {
        "mast": (mast, [itcp_opt.plan(mast, "itcp", "exact", "uplink")] * 2),
        "valley": (valley, [itcp_opt.plan(valley, "itcp", "greedy"), itcp_opt.plan(valley)]),
        "relays": (relays, [itcp_opt.plan(relays), itcp_opt.plan(relays, "bfs")]),
        "crowd": crowd(),
    }
    for name, (network, plans) in shown.items():
        itcp_opt.view(network, plans, folder / f"{name}.html")
    return folder


def the_caveat_stands_with_the_claim_and_the_busiest_radio_is_named(screen):
    screen.open("mast")
    assert screen.texts("#caveats") == [CAVEAT] and screen.sees("#caveats")
    (text,) = screen.texts("body > #contrast")
    for claim in (text, *screen.texts(".figures")):
        assert claim.count("every demand is met") == claim.count("with the caveat above") > 0
    assert screen.texts(".key bdi") == ["60 GHz", "5 GHz"]
    screen.set("node", "0")
    busy = (
        "12 of the 2 × 10 minislots of its 2 radios, and 10 of 10 minislots of the busiest, on 60"
    )
    assert busy in screen.texts(".about")[0]


def the_loss_has_its_cause_and_the_words_are_seen_with_the_picture(screen):
    screen.open("valley")
    assert "Plan 1 loses by both its schedule and its tree" in screen.texts("#contrast")[0]
    screen.set("direction", "downlink")
    assert "The loss is that of Plan 1's schedule alone" in screen.texts("#contrast")[0]
    screen.set("node", "3")
    assert all(map(screen.sees, (".network", ".about", ".count", ".active li")))
    assert screen.width < 800 or screen.sees("h1")  # so nothing had to scroll


def a_plan_for_both_directions_has_one_verdict_and_a_case_has_its_links(screen):
    screen.open("relays")
    verdict, verdicts = "optimal for both directions together, among fewest-hop trees", []
    for direction in ("uplink", "downlink"):
        screen.set("direction", direction)
        top, figures, why = (screen.texts(part)[0] for part in ("#contrast", ".figures", ".why"))
        assert (f"Plan 1 is proved {verdict}" in top) == (verdict in figures)
        assert "Plan 1 is not" not in top and "A better plan may exist" not in why
        verdicts += [direction] if verdict in figures else []
    screen.set("direction", verdicts[0])
    cases = screen.texts(".proof:last-child summary")
    number, case = next((n, text) for n, text in enumerate(cases, 1) if "does not hang" in text)
    screen.click(f".proof:last-child li:nth-child({number}) summary")
    screen.page.evaluate("() => new Promise((drawn) => setTimeout(drawn))")  # after its event
    # A station that is denied one relay must take the other, which forwards to the gateway.
    assert len(screen.boxes(".trees .forced")) == case.count("does not hang") + 1


def among_100_nodes_each_label_is_its_own_and_a_chosen_node_is_shown(screen):
    screen.open("crowd")
    network, plan = crowd()
    ids, links, noted = [node.id for node in network.nodes], plan.uplink.entries[0].links, 0
    for zooms, sender in ((0, links[0][0]), (3, links[1][0]), (0, links[-1][0])):
        for _ in range(zooms):
            screen.click("#in")
        screen.set("node", str(ids.index(sender)))
        points, picture = middles(screen.boxes("[data-node]")), screen.boxes(".network")[0]
        assert screen.sees(".network") and not distances(picture, points)[ids.index(sender)]
        assert screen.texts(".kept") == [sender]
        names = screen.texts(".name:not(.kept)"), screen.boxes(".name:not(.kept)")
        inside = distances(picture, points) == 0
        for name, box in zip(*names, strict=True):
            assert ids[np.where(inside, distances(box, points), np.inf).argmin()] == name
        beams = [np.linspace(*(points[ids.index(end)] for end in link), 60) for link in links]
        for note, box in zip(screen.texts(".note"), screen.boxes(".note"), strict=True):
            near = sorted((distances(box, beam).min(), i) for i, beam in enumerate(beams))
            assert note == f"ch {plan.uplink.entries[0].channels[near[0][1]]}"
            assert near[0][0] < 12 and near[1][0] > near[0][0] + 2
            noted += 1
    assert noted


@pytest.mark.sweep
@pytest.mark.parametrize("browser", ["page", "firefox"])
def test_on_a_phone_and_on_a_desk(request, pages, browser):
    page = request.getfixturevalue(browser)
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        screen = Screen(page, pages, width)
        the_caveat_stands_with_the_claim_and_the_busiest_radio_is_named(screen)
        the_loss_has_its_cause_and_the_words_are_seen_with_the_picture(screen)
        a_plan_for_both_directions_has_one_verdict_and_a_case_has_its_links(screen)
        among_100_nodes_each_label_is_its_own_and_a_chosen_node_is_shown(screen)
    assert getattr(page, "errors", []) == []
