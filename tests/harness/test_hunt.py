import json
import math
from dataclasses import replace

import pytest

import itcp_opt
from itcp_opt.visuals.overview import plot_counterexample
from tests import brute, brute_modes
from tests.runs import scheduled
from tests.solvers import own_models


def test_it_finds_a_small_network_on_which_greedy_loses_half_and_nothing_can_be_removed():
    (found,) = itcp_opt.hunt("greedy", goal="gap", trials=400).counterexamples
    network = found.network
    assert len(network.nodes) <= 8 and found.gap >= 0.5 and found.minimal
    assert found.optimum == brute.optimum(network, network.tree)
    assert found.value == scheduled(network, "greedy").min_ratio
    lighter = [
        replace(network, nodes=[replace(n, uplink=n.uplink - (n is node)) for n in network.nodes])
        for node in network.nodes
        if node.uplink
    ]
    quieter = [
        replace(network, interference=[other for other in network.interference if other != pair])
        for pair in network.interference
    ]
    for cut in lighter + quieter:
        best = brute.optimum(cut, cut.tree)
        assert not best or 1 - scheduled(cut, "greedy").min_ratio / best < found.gap


@pytest.mark.sweep
def test_it_rediscovers_the_faults_of_the_printed_algorithms(cli, tmp_path):
    path = tmp_path / "found.json"
    outcome = cli("hunt", "--scheduler", "special-printed", "--trials", 1000, "--json", "-o", path)
    violation, gap, *_ = json.loads(outcome.out)["counterexamples"]
    assert "but the subframe has" in violation["violation"]
    assert (gap["kind"], gap["gap"]) == ("gap", "1")
    assert cli("plan", path, "--scheduler", "special-printed").code == 1
    assert cli("plan", path, "--scheduler", "special").code == 0


def test_it_finds_nothing_against_an_exact_method():
    result = itcp_opt.hunt("special", trials=150)
    assert result.counterexamples == () and "no counterexample" in str(result)


def test_a_users_crash_is_a_violation_and_is_shrunk():
    def fragile(task):
        assert len(task.loads) < 3
        return []

    (found,) = itcp_opt.hunt(fragile, goal="violation", trials=30).counterexamples
    assert "AssertionError" in found.violation and len(found.network.nodes) == 4


def test_an_earlier_counterexample_is_not_overwritten(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        cli("hunt", "--scheduler", "trivial", "--trials", 40, "--goal", "gap", "--nodes", 5)
    first, second = sorted(tmp_path.iterdir())
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.sweep
def test_every_counterexample_that_is_printed_is_saved(cli, tmp_path):
    arguments = (
        "--scheduler",
        "first-fit",
        "--trials",
        150,
        "-o",
        tmp_path / "worst.json",
        "--json",
    )
    printed = json.loads(cli("hunt", *arguments).out)["counterexamples"]
    saved = [json.loads(path.read_text()) for path in tmp_path.iterdir()]
    assert len(saved) == len(printed) > 1 and all(found["network"] in saved for found in printed)


def first_neighbour(network):
    """A tree by depth-first search, which takes long detours."""
    tree = {}

    def visit(node):
        for other in network.neighbours(node):
            if other != network.gateway and other not in tree:
                tree[other] = node
                visit(other)

    visit(network.gateway)
    return tree


@pytest.mark.parametrize(
    ("tree", "best", "trials"),
    [pytest.param("itcp", "joint", 300, marks=pytest.mark.sweep), (first_neighbour, "any", 15)],
)
def test_a_tree_method_is_held_against_the_best_tree(tree, best, trials):
    result = itcp_opt.hunt(tree=tree, goal="gap", nodes=6, trials=trials)
    (found,) = result.counterexamples
    network = found.network
    assert network.tree == itcp_opt.plan(network, tree).tree
    assert found.value == brute.optimum(network, network.tree) < found.optimum
    assert found.optimum == brute.optimum(network, found.best_tree)
    assert found.optimum == itcp_opt.plan(network, f"{best}-cpsat", "exact", "uplink").uplink.bound
    assert "best parent" in str(result)


def test_a_function_that_returns_no_tree_breaks_a_rule(cli):
    (found,) = itcp_opt.hunt(tree=lambda network: {}, goal="violation", trials=3).counterexamples
    assert "tree:" in found.violation and len(found.network.nodes) == 2
    assert "--scheduler or --tree" in cli("hunt").err


def test_with_least_minislots_a_gap_is_more_than_rounding():
    asked = {"goal": "partial", "nodes": 4, "trials": 60, "least_minislots": 60}
    (found,) = itcp_opt.hunt("trivial", **asked).counterexamples
    demands = [demand for demand in found.network.demands("uplink").values() if demand]
    assert found.network.minislots("uplink") >= 60
    assert math.ceil(found.optimum * min(demands)) >= 60 / len(demands)


@pytest.mark.parametrize(
    "keys",
    [
        {"channels": 2, "radios": 2},
        {"radio": "mcs=5:1/12:2/20:4,backoff_db=0/6,beamwidth_deg=90,side_lobe_db=10"},
    ],
)
@pytest.mark.sweep
def test_it_hunts_on_networks_with_channels_or_a_radio(keys):
    (found,) = itcp_opt.hunt("greedy", goal="gap", nodes=6, trials=100, **keys).counterexamples
    network = found.network
    assert network.radios == 2 or (
        len(network.radio["mcs"]) == 3 and network.nodes[1].x is not None
    )
    best = itcp_opt.plan(network, "given", "exact", "uplink")
    assert itcp_opt.check(network, best).valid
    assert (
        scheduled(network, "greedy").min_ratio
        == found.value
        < found.optimum
        == best.uplink.min_ratio
    )


def test_a_model_in_which_only_transmitters_form_nulls_is_too_tight():
    def by_transmitters(task):
        return own_models.usp(task, "cpsat", "one-sided")

    (found,) = itcp_opt.hunt(
        ("cpsat=", by_transmitters), goal="violation", trials=40
    ).counterexamples
    network = found.network
    assert found.evidence.kind == "too tight" and found.minimal
    # The least that needs a receiver's null: a transmitter that K other receivers hear.
    assert (len(network.nodes), len(network.interference)) == (2 * network.dofs + 2, network.dofs)
    assert found.optimum == brute_modes.optimum(network, network.tree, "uplink") == 1


def test_the_picture_has_the_methods_plan_beside_an_optimal_one():
    (found,) = itcp_opt.hunt("trivial", goal="gap", nodes=4, trials=20).counterexamples
    columns = {}
    for text in plot_counterexample("trivial", found).texts:
        columns[text.get_position()[0]] = f"{columns.get(text.get_position()[0])} {text.get_text()}"
    left, right = columns.values()
    assert "The plan of trivial" in left and f"Minimum ratio {found.value} (" in left
    assert "An optimal plan" in right and f"Minimum ratio {found.optimum} (" in right
