"""What the viewer says: which plan is better, why a bound holds, and how far that was checked."""

import re
from dataclasses import replace

import pytest

import itcp_opt
from itcp_opt.core.certificate import Certificate
from itcp_opt.planning.explanation import explain
from itcp_opt.visuals.overview import plot_overview
from tests.visuals.samples import in_mbps, planned, two_relays

each_width = pytest.mark.parametrize("width", [390, 1280])

#: The elements of the page whose content is cut off or sticks out at the side.
_CUT_OFF = """() => [...document.querySelectorAll("body *:not(svg, svg *, option, select)")]
  .filter((one) => one.checkVisibility() && (
    one.getBoundingClientRect().right > innerWidth
    || getComputedStyle(one).overflowY !== "visible" && one.scrollHeight > one.clientHeight + 1))
  .map((one) => one.outerHTML.slice(0, 80))"""


def assert_in_sight(page, locator):
    """Wholly on the screen, and not under the controls."""
    box, size = locator.bounding_box(), page.viewport_size
    controls = page.locator("#controls .time").bounding_box()
    assert controls["y"] + controls["height"] <= box["y"] <= size["height"] - box["height"] + 1
    assert 0 <= box["x"] <= size["width"] - box["width"]


def test_two_optimal_plans_are_compared_with_the_scope_of_each(show):
    network = itcp_opt.load_network("examples/valley.json")
    page = show(network, [itcp_opt.plan(network, "itcp"), itcp_opt.plan(network)], 390)
    assert page.inner_text("#contrast h2") == "In the uplink, Plan 2 is better."
    told = page.inner_text("#contrast p")
    assert 'Plan 1 gives its worst-served stations ("ford", "quarry") 2/3' in told
    assert "no schedule on Plan 1's tree gets more than 2/3" in told
    assert "Plan 1 is proved optimal only for its own tree" in told
    box = page.locator("#contrast").bounding_box()
    assert box["y"] + box["height"] < 800 and page.evaluate(_CUT_OFF) == []
    page.select_option("#direction", "downlink")
    assert page.inner_text("#contrast h2").startswith("In the downlink, the two plans are equally")


def test_a_heuristics_loss_is_laid_on_its_schedule_and_a_tie_on_nobody(show):
    (network, best), (_, trivial) = planned("unplaced"), planned("unplaced", "trivial")
    page = show(network, [best, trivial])
    assert page.inner_text("#contrast h2") == "In the uplink, Plan 1 is better."
    assert "the loss is that of Plan 2's schedule alone" in page.inner_text("#contrast")
    assert "not proved" not in page.inner_text("#contrast")
    first, second = page.locator(".why").all_inner_texts()
    assert "In this schedule, the link" in second and "may" not in second
    short = 1 - trivial.uplink.min_ratio / best.uplink.min_ratio
    assert "Plan 1 does better" in second and f"is {float(100 * short):.3g}% lower" in second
    assert "A better plan may exist" in show(network, trivial).inner_text(".why")
    assert "the network's limit" in first
    assert "equally good" in show(network, [best, best]).inner_text("#contrast h2")


@each_width
def test_a_proof_by_cases_can_be_followed_with_the_keyboard_alone(show, width):
    network = two_relays(dict.fromkeys(["mill", "farm", "inn"], (4, 0)), (12, 0))
    plan = itcp_opt.plan(network, direction="uplink")
    page, cases = show(network, plan, width), plan.uplink.certificate.cases
    assert f"one of these {len(cases)} cases" in page.inner_text(".proof > p")
    assert "Open a case" in page.inner_text(".proof > p")
    focused = page.locator(":focus")
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.locator("summary:focus").count():
            break
    for number, case in enumerate(cases, 1):
        page.keyboard.press("Enter")
        opened = page.locator(".case[open]:has(:focus)")
        opened.locator(".trees").wait_for()
        busy = case.certificate.nodes[0]
        assert focused.inner_text() == (
            f'Case {number}. If {case.conditions}, node "{busy}" would need 16 of 12 minislots.'
        )
        assert_in_sight(page, focused)
        assert_in_sight(page, opened.locator(".trees"))
        drawn = [opened.locator(f".trees .{kind}").count() for kind in ("uses", "cross", "ring")]
        assert drawn == [len(case.uses), len(case.avoids), 1]
        left = opened.locator(".trees .forced").count()  # the busy relay's own link is one too
        assert left == len(case.avoids) + 1
        assert ("none has it" in opened.inner_text()) == bool(case.avoids)
        page.keyboard.press("ArrowRight")  # the picture changes, and the proof keeps the focus
        assert focused.inner_text().startswith(f"Case {number}.")
        page.keyboard.press("Tab")
    assert page.evaluate(_CUT_OFF) == []


def test_cases_for_a_direction_and_for_both_are_two_proofs(show):
    demands = {"mill": (4, 6), "farm": (1, 1), "inn": (4, 5), "weir": (6, 2)}
    plan = itcp_opt.plan(network := two_relays(demands, (14, 14)))
    (direction,) = (d for d, schedule in plan.schedules.items() if schedule.status == "feasible")
    alone = itcp_opt.plan(network, direction=direction).schedules[direction]
    own = replace(plan.schedules[direction], bound=alone.bound, certificate=alone.certificate)
    page = show(network, plan := replace(plan, **{direction: own}))
    page.select_option("#direction", direction)
    claims = [plan.schedules[direction].certificate, plan.joint_certificate]
    proofs = zip(page.locator(".proof").all(), claims, (f"the {direction}", "both"), strict=True)
    for proof, claim, whom in proofs:
        assert f"no fewest-hop tree gives {whom}" in proof.locator("h3").inner_text()
        assert f"these {len(claim.cases)} cases" in proof.inner_text()
        assert proof.locator(".case").count() == len(claim.cases)
    assert "That is optimal: no fewest-hop tree gives both more than" in page.inner_text(".why")


@pytest.mark.parametrize(("dofs", "scheduler"), [(3, "exact"), (1, "exact"), (3, "trivial")])
def test_in_mbps_text_page_and_figures_agree_and_show_no_inner_unit(show, dofs, scheduler):
    plan = itcp_opt.plan(network := in_mbps(dofs), "itcp", scheduler, "uplink")
    explanation, page = explain(network, plan, "uplink"), show(network, plan)
    figure = plot_overview(network, plan)
    drawn = " ".join(text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text")))
    shown = page.inner_text("main")
    for sentence in explanation.sentences:
        assert sentence in str(plan) and sentence in drawn and sentence in shown
    assert f"worst served ({len(explanation.worst_served)})" in drawn
    assert page.locator(".network .worst").count() == len(explanation.worst_served)

    page.select_option("#node", "2")
    about = page.inner_text(".about")
    assert "of 43.3 Mbit/s" in about and "% of the airtime" in about and "minislot" not in about
    for text in (drawn, page.inner_text("body")):
        numbers = re.findall(r"(?<![\d.])\d[\d,]*", text)
        assert max(int(number.replace(",", "")) for number in numbers) <= 600  # the subframe


@pytest.mark.parametrize("name", ["unplaced", "one-dof"])
def test_a_verified_bound_is_explained_from_its_numbers_not_its_own_sentence(show, name):
    network, plan = planned(name)
    claim = replace(plan.uplink.certificate, reason="Trust me.")
    page = show(network, replace(plan, uplink=replace(plan.uplink, certificate=claim)))
    why = page.inner_text(".why")
    assert f" {claim.needed} of 20 minislots" in why and "has verified" in why
    assert "Trust me" not in page.content()
    assert page.locator(".network .ring").count() == len(claim.nodes)
    assert page.locator(".network .weighted").count() == len(claim.weights)


@pytest.mark.parametrize("claim", [None, Certificate("search", "It is verified.")])
def test_a_false_bound_that_cannot_be_checked_is_not_called_verified(show, claim):
    network, plan = planned("unplaced", "trivial")
    assert plan.uplink.min_ratio < planned("unplaced")[1].uplink.min_ratio
    boast = replace(
        plan.uplink,
        bound=plan.uplink.min_ratio,
        status="optimal",
        certificate=claim,
        full_demand_frame=None,
    )
    page = show(network, replace(plan, uplink=boast))
    assert "said to be optimal for this tree" in page.locator(".figures dd").all_inner_texts()
    text = page.inner_text(".plan")
    assert text.count("verified") == text.count("not verified") == 2
    assert "The plan says that no schedule" in text and "does better" not in text


def test_a_certificate_whose_check_ran_out_of_time_is_not_called_verified(show):
    why = show(*planned("one-dof"), time_limit=0).inner_text(".why")
    assert "not verified: time ran out" in why
