"""Interference that adds up: every method against brute force, and the checker against floats."""

import json
import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest

import itcp_opt
from itcp_opt import Network, Node
from tests import brute
from tests.runs import scheduled

DIRECTIONS = ("uplink", "downlink")


def best(network, tree, scheduler, direction, **options):
    plan = itcp_opt.plan(network, tree, scheduler, direction, **options)
    assert itcp_opt.check(network, plan).verified
    assert plan.schedules[direction].status == "optimal"
    return plan.schedules[direction].min_ratio


def test_exact_proves_the_brute_force_optimum_which_differs_by_direction():
    lowered = lopsided = 0
    for seed in range(40):
        network = brute.additive_network(seed, nodes=8)
        optima = [brute.optimum(network, network.tree, d) for d in DIRECTIONS]
        assert [best(network, "given", "exact", d) for d in DIRECTIONS] == optima, seed
        lowered += optima[0] < brute.optimum(replace(network, radio=None), network.tree)
        mirrored = [replace(node, downlink=node.uplink) for node in network.nodes]
        twin = replace(network, nodes=mirrored, frame=(network.frame[0],) * 2)
        lopsided += best(twin, "given", "exact", "downlink") != optima[0]
    assert lowered >= 8 and lopsided >= 3


@pytest.mark.parametrize("scheduler", ["ilp", "cpsat", "covering-ilp", "covering-cpsat"])
def test_the_formulations_agree(scheduler):
    for seed in range(6):
        network, direction = brute.additive_network(seed), DIRECTIONS[seed // 2 % 2]
        optimum = brute.optimum(network, network.tree, direction)
        assert best(network, "given", scheduler, direction) == optimum, seed


@pytest.mark.parametrize(
    ("scope", "trees"), [("joint", brute.fewest_hop_trees), ("any", brute.all_trees)]
)
def test_the_searches_over_trees_and_their_models_agree(scope, trees):
    for seed in range(24):
        network = brute.additive_network(seed)
        plan = itcp_opt.plan(network, scope)
        optimum = brute.best_over(network, trees(network), DIRECTIONS)
        assert min(s.min_ratio for s in plan.schedules.values()) == plan.joint_bound == optimum
        assert itcp_opt.check(network, plan).verified, seed
        if seed < 4:
            downward = brute.best_over(network, trees(network), ["downlink"])
            assert (
                best(network, f"{scope}-{('ilp', 'cpsat')[seed % 2]}", "exact", "downlink")
                == downward
            )


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_heuristics_and_fits_honour_it(direction):
    for seed in range(15):
        network, verdicts = brute.additive_network(seed, nodes=9), []

        def asking(task, network=network, verdicts=verdicts):
            for links in (s for size in (2, 3) for s in combinations(task.loads, size)):
                assert task.fits(links) == brute.can_share(
                    links, brute.heard_in(network), network.dofs
                )
                verdicts.append(task.fits(links))
            return []

        methods = ("greedy", "greedy-flow", "first-fit", "pairwise", asking)
        plans = [
            itcp_opt.plan(network, "given", m, direction).schedules[direction] for m in methods
        ]
        assert [e.links for e in plans[0].entries] == [e.links for e in plans[1].entries]
        assert not all(verdicts)
        for links in (entry.links for plan in plans for entry in plan.entries):
            assert brute.can_share(links, brute.heard_in(network), network.dofs)


def triangle(excess):
    """Three stations with a gateway each. Two take just over half of the tolerance of the first."""
    tolerated = 10 ** ((20 - 90) / 10) / 10 - 10**-9
    loss = 20 - 10 * math.log10(tolerated / 2 * (1 + excess))
    return Network(
        nodes=[*map(Node, "ABC"), *(Node(station, 2) for station in "abc")],
        gateways=list("ABC"),
        dofs=1,
        frame=(2, 0),
        links=[(s, s.upper()) for s in "abc"],
        radio={
            "path_loss": [*((s, s.upper(), 90) for s in "abc"), ("b", "A", loss), ("c", "A", loss)]
        },
    )


@pytest.mark.parametrize("method", ["exact", "cpsat", "scip", "highs", "cbc"])
@pytest.mark.parametrize(("excess", "optimum"), [(1e-9, Fraction(1, 2)), (-3e-6, 1)])
def test_no_tolerance_admits_a_set_that_fails_by_a_hair(method, excess, optimum):
    scheduler, solver = (method, "scip") if method in ("exact", "cpsat") else ("ilp", method)
    assert best(triangle(excess), "itcp", scheduler, "uplink", solver=solver) == optimum


def test_the_ilp_takes_a_warm_start(caplog):
    network = brute.additive_network(2)
    start = itcp_opt.plan(network, "given", direction="uplink")
    result = itcp_opt.formulate(network, "usp").solve("scip", start=start)
    assert result.trace[0][1] == pytest.approx(start.uplink.min_ratio) and not caplog.text


@pytest.mark.parametrize("method", ["flow", "ilp", "cpsat"])
def test_dof_names_the_link_its_sinr_and_its_interferers(method):
    links = [(s, s.upper()) for s in "abc"]
    no = itcp_opt.assign_dofs(triangle(1), links, method)
    sinr = brute.sinr_db(triangle(1), links[0], links)
    assert no.feasible is False and f'"a" to "A" has an SINR of {sinr:.2f} dB' in no.reason
    assert '"b" (-80.5 dBm), "c"' in no.reason
    assert itcp_opt.assign_dofs(triangle(0.5), links[:2], method).feasible


def test_check_says_what_is_left_of_a_plan_made_without_the_radio():
    network = itcp_opt.generate(60, 1, dofs=2, interference_range=1500)
    plan, physical = itcp_opt.plan(network, "itcp"), replace(network, radio={})
    report = itcp_opt.check(physical, plan)
    for direction, schedule in plan.schedules.items():
        failing = sum(
            entry.minislots * (brute.sinr_db(physical, link, entry.links) < 10)
            for entry in schedule.entries
            for link in entry.links
        )
        left = itcp_opt.plan(physical, "itcp", "pairwise", direction).schedules[direction].min_ratio
        (note,) = (note for note in report.notes if note.startswith(direction))
        assert failing and f"{failing:,} of " in note and f"ratio of {left} (" in note
        assert note in str(report)


def test_a_certificate_that_needs_the_radio_fails_without_it():
    rejected = []
    for seed in range(40):
        network = brute.additive_network(seed, nodes=8)
        plan = itcp_opt.plan(network, "given", direction="uplink")
        if brute.optimum(bare := replace(network, radio=None), network.tree) > plan.uplink.bound:
            rejected.append(itcp_opt.check(bare, plan).bounds["uplink"])
    assert set(rejected) == {"rejected"}


def test_a_certificate_of_one_direction_fails_in_the_other_where_that_does_better():
    """The twins differ only in the SINR, so the sums hold, and only a heavier set can tell."""
    violations = []
    for seed in range(40):
        network = brute.additive_network(seed, nodes=8)
        mirrored = [replace(node, downlink=node.uplink) for node in network.nodes]
        twin = replace(network, nodes=mirrored, frame=(network.frame[0],) * 2)
        plan = itcp_opt.plan(twin, "given")
        lower, higher = sorted(DIRECTIONS, key=lambda d: plan.schedules[d].bound)
        proved = plan.schedules[lower]
        if proved.bound < brute.optimum(twin, twin.tree, higher):
            idle = scheduled(twin, lambda task: [], direction=higher)
            forged = replace(idle, bound=proved.bound, certificate=proved.certificate)
            forged = replace(forged, status="feasible" if proved.bound else "optimal")
            violations.append(str(itcp_opt.check(twin, replace(plan, **{higher: forged}))))
    assert violations and not [said for said in violations if "can be active together" not in said]


def test_the_special_case_says_why_it_does_not_apply():
    network = replace(brute.additive_network(0), dofs=50)
    for scheduler in ("special", "special-printed", "special-ilp"):
        with pytest.raises(itcp_opt.InputError, match="weak interferers get no nulls"):
            itcp_opt.plan(network, "given", scheduler)
    comparison = itcp_opt.compare(network, direction="downlink")
    assert comparison.consistent and not comparison.sections["dsp-special"].rows


def test_the_classical_shortest_frame_agrees_with_brute_force():
    lengths = set()
    for seed in range(25):
        draws, ids = random.Random(seed), [f"{end}{i}" for i in range(6) for end in "tr"]
        loads = {(f"t{i}", f"r{i}"): draws.randint(1, 3) for i in range(6)}
        losses = [(*p, 90 if p in loads else draws.uniform(99, 112)) for p in combinations(ids, 2)]
        heard = brute.Heard()
        heard.network = Network(
            nodes=[*map(Node, ids)], gateways=ids[1::2], dofs=1, frame=(0, 0), links=[*loads],
            radio={"path_loss": losses},
        )  # fmt: skip
        result = itcp_opt.shortest_frame(loads, radio={"path_loss": losses})
        assert result.objective == result.bound == brute.shortest_frame(loads, heard, 1)
        lengths.add(result.objective)
    assert len(lengths) > 2


def test_the_reference_optima(shared):
    for name, values in json.loads((shared / "additive" / "expected.json").read_text()).items():
        network = itcp_opt.load_network(shared / "additive" / f"{name}.json")
        for key, value in values.items():
            asked = replace(network, radio=None) if "without" in key else network
            direction = DIRECTIONS["downlink" in key]
            assert best(asked, key.partition("_")[0], "exact", direction) == Fraction(value)
