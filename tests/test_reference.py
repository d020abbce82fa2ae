"""Known answers for generated and real networks, computed by a separate program."""

import json
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt.scheduling.special_case import special_case_dofs
from tests import brute
from tests.runs import scheduled

pytestmark = pytest.mark.sweep


def cases(folder):
    expected = json.loads((folder / "expected.json").read_text())
    assert expected
    for name, answers in expected.items():
        yield name, itcp_opt.load_network(folder / f"{name}.json"), answers


def assert_proven(schedule, known, name):
    least, most = Fraction(known["optimum_at_least"]), Fraction(known["optimum_at_most"])
    assert schedule.status == "optimal" and least <= schedule.min_ratio <= most, name


@pytest.mark.parametrize("folder", ["cases", "real"])
def test_every_known_value_is_matched_and_proven(shared, folder):
    for name, network, answers in cases(shared / folder):
        for method in ("itcp", "itcp-ilp", "itcp-cpsat"):
            tree = itcp_opt.plan(network, method, "trivial", "uplink").tree
            assert brute.most_children(network, tree) == answers["itcp_max_children"], name
        ample = itcp_opt.load_network(network, dofs=special_case_dofs(network))
        for direction in {"uplink", "downlink"} & set(answers):
            known = answers[direction]
            greedy = scheduled(network, "greedy", direction=direction)
            special = scheduled(ample, "special", direction=direction)
            assert str(greedy.min_ratio) == known["greedy"], name
            assert str(special.min_ratio) == str(greedy.bound) == known["primary_only"], name
            assert_proven(scheduled(network, direction=direction), known, name)
        if "joint_uplink" in answers:
            assert_proven(scheduled(network, tree="joint"), answers["joint_uplink"], name)


@pytest.mark.parametrize("name", ["nyc-mesh", "ninux-rome", "melbourne-cbd"])
def test_compare_finds_the_real_networks_consistent(shared, cli, name):
    outcome = cli("compare", shared / "real" / f"{name}.json", "--direction", "uplink", "--json")
    rows = {row["method"]: row for row in json.loads(outcome.out)["problems"]["usp"]["rows"]}
    assert outcome.code == 0 and rows["exact"]["status"] == "optimal"


@pytest.mark.parametrize("kind", ["ilp", "cpsat"])
def test_the_joint_and_any_models_match_the_known_optima(shared, kind):
    expected = json.loads((shared / "wider" / "expected.json").read_text())
    for name in ("small-plain-0", "small-plain-1"):
        network = itcp_opt.load_network(shared / "wider" / f"{name}.json")
        for problem in ("joint", "any"):
            result = itcp_opt.formulate(network, problem, kind).solve()
            assert str(result.objective) == str(result.bound) == expected[name][problem]


def test_the_best_of_all_trees_is_matched_proven_and_verified(shared):
    expected = json.loads((shared / "wider" / "expected.json").read_text())
    for name in expected:
        network = itcp_opt.load_network(shared / "wider" / f"{name}.json")
        for tree, known in expected[name].items():
            plan = itcp_opt.plan(network, tree, direction="uplink")
            assert str(plan.uplink.min_ratio) == str(plan.uplink.bound) == known, (name, tree)
            report = itcp_opt.check(network, plan)  # one of these rests on an integer program
            assert report.verified or (report.valid and name == "small-wired-1"), (name, tree)
        if name.startswith("small") and name.endswith("-0"):
            assert itcp_opt.compare(network, direction="uplink", time_limit=2).consistent, name


@pytest.mark.parametrize(
    ("file", "options", "gateways"),
    [
        ("terragraph_square.kml", [], 2),
        ("firenze_iab.graphml", ["--link-filter", "los=true", "--drop-unreachable"], 6),
    ],
)
def test_files_with_several_gateways_are_planned_with_all(shared, cli, file, options, gateways):
    path = shared / "real" / "raw" / file
    network = json.loads(cli("convert", path, *options).out)
    plan = json.loads(cli("plan", path, *options, "--json").out)
    assert len(network["gateways"]) == gateways == len(network["nodes"]) - len(plan["tree"])
    assert itcp_opt.check(itcp_opt.load_network(network), itcp_opt.load_plan(plan)).verified


@pytest.mark.parametrize(
    ("name", "best"), [("nyc-mesh", "2/3"), ("ninux-rome", "8/9"), ("melbourne-cbd", "3/10")]
)
def test_every_bound_of_the_real_networks_is_verified(shared, name, best):
    network = itcp_opt.load_network(shared / "real" / f"{name}.json")
    assert_proven(
        scheduled(network, tree="any"),
        dict.fromkeys(("optimum_at_least", "optimum_at_most"), best),
        name,
    )
    for tree in ("joint", "any"):
        assert itcp_opt.check(network, itcp_opt.plan(network, tree)).verified, tree
