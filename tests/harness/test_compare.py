import json
import os
import re
import signal
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt.dof.problem import DofAnswer
from itcp_opt.harness.gap_tables import Section
from itcp_opt.harness.runs.execution import drawn_link_sets
from itcp_opt.models import dof as dof_models
from itcp_opt.models import itcp as tree_models
from itcp_opt.models import methods as scheduling_models
from itcp_opt.routing import baselines
from itcp_opt.runtime import clock
from itcp_opt.scheduling import greedy, greedy_flow, turns
from itcp_opt.scheduling.problem import Problem, search_bound
from itcp_opt.search import exact
from itcp_opt.search.trees import loop
from tests import brute

VALLEY = Path(__file__).parents[2] / "examples" / "valley.json"
UPLINK = ("compare", VALLEY, "--direction", "uplink")


@pytest.fixture
def on_one_tree(monkeypatch):
    """Leave out the tables of the searches over trees, which take most of the time."""
    monkeypatch.setattr("itcp_opt.harness.compare._routes_table", lambda *_: Section("", {}))


def test_the_demo_shows_the_heuristic_losing_to_optima_that_brute_force_confirms():
    network = itcp_opt.load_network(VALLEY)
    comparison = itcp_opt.compare(network, direction="uplink")
    rows = comparison.sections["usp"].rows
    best = brute.optimum(network, itcp_opt.plan(network, "itcp", "trivial").tree)
    assert comparison.consistent and not comparison.sections["usp"].skipped
    assert {(rows[m].value, rows[m].status) for m in ("exact", "ilp", "cpsat")} == {
        (best, "optimal")
    }
    assert rows["greedy"].gap == (1 - rows["greedy"].value / best,) * 2 > (0.2, 0.2)
    assert comparison.sections["usp-joint"].rows["joint + exact"].value > best
    loss = float(1 - rows["greedy"].value / best)
    assert f"Algorithm 5 loses {loss:.1%} to the best schedule" in str(comparison)
    assert "<table>" in comparison._repr_html_()


def gives_up_and_claims_optimality(problem, settings):
    return replace(turns.trivial(problem, settings), bound=search_bound(Fraction(0), "a lie"))


def poor_but_proud(problem, settings):
    answer = turns.trivial(problem, settings)
    ratio = min(
        Fraction(int(b), int(q))
        for b, q in zip(answer.allocation, problem.demand, strict=True)
        if q
    )
    return replace(answer, bound=search_bound(ratio, "a lie"))


def overallocates(problem, settings):
    return replace(turns.trivial(problem, settings), allocation=problem.demand)


def proud_bfs(network, settings):
    return replace(baselines.bfs(network, settings), bound=99)


@pytest.mark.parametrize(
    ("module", "function", "lie", "failure"),
    [
        (
            scheduling_models,
            "answered",
            lambda *given: poor_but_proud(*given[-2:]),
            "but cpsat claims that",
        ),
        (exact, "exact", poor_but_proud, "but exact claims that"),
        (exact, "exact", gives_up_and_claims_optimality, "exact failed the checker"),
        (greedy, "first_fit", overallocates, "first-fit failed the checker"),
        (greedy_flow, "greedy_flow", turns.trivial, "different link sets"),
        (
            tree_models,
            "solve",
            lambda _, __, *rest: proud_bfs(*rest),
            "itcp-cpsat failed the checker",
        ),
        (dof_models, "solve", lambda *_: DofAnswer(nulls=[]), "cpsat failed the checker"),
    ],
)
@pytest.mark.usefixtures("on_one_tree")
def test_compare_exits_1_when_a_method_lies(cli, monkeypatch, module, function, lie, failure):
    monkeypatch.setattr(module, function, lie)
    outcome = cli(*UPLINK)
    assert outcome.code == 1
    assert any(line.startswith("FAILED") and failure in line for line in outcome.out.splitlines())


@pytest.mark.usefixtures("on_one_tree")
def test_a_users_heuristic_is_measured_and_its_prints_stay_out_of_the_json(
    cli, tmp_path, monkeypatch
):
    (tmp_path / "round_robin.py").write_text(
        "def each(task):\n"
        "    print('thinking')\n"
        "    return [[link] for link in task.loads]\n"
        "def all_at_once(task):\n"
        "    return [task.loads]\n"
    )
    monkeypatch.chdir(tmp_path)
    outcome = cli(*UPLINK, "--json", "--scheduler", "round_robin:each")
    row = json.loads(outcome.out)["problems"]["usp"]["rows"][0]
    assert outcome.code == 0
    assert (row["method"], row["value"], row["gap"]) == ("round_robin:each", "0", ["1", "1"])
    assert cli(*UPLINK, "--scheduler", "round_robin:all_at_once").code == 1
    assert 'no function "nope"' in cli(*UPLINK, "--scheduler", "round_robin:nope").err


@pytest.mark.usefixtures("on_one_tree")
@pytest.mark.sweep
def test_an_optimum_of_0_is_explained_and_skipped_methods_have_reasons():
    comparison = itcp_opt.compare(itcp_opt.generate(60, 0, minislots=150), direction="uplink")
    section = comparison.sections["usp"]
    assert "cannot give each station even one minislot; that needs" in section.notes[-1]
    assert "variables" in section.skipped["ilp"] and section.rows["greedy"].gap == (0, 0)


def test_an_unproved_gap_is_a_range():
    network = itcp_opt.generate(100, 0, dofs=2)
    rows = itcp_opt.compare(network, direction="uplink", time_limit=0).sections["usp"].rows
    assert rows["exact"].status == "feasible"
    assert rows["exact"].gap == (0, 1 - rows["exact"].value / rows["exact"].bound)


def test_the_drawn_link_sets_lie_on_both_sides_of_feasibility():
    network = itcp_opt.generate(40, 0, dofs=2)
    heard = brute.heard_in(network)
    answers = [brute.can_share(links, heard, 2) for links in drawn_link_sets(network, 0)]
    assert answers.count(True) >= 4 <= answers.count(False)


def test_an_interrupted_comparison_says_what_did_not_run():
    def pressing(task):
        os.kill(os.getpid(), signal.SIGINT)
        return []

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    comparison = itcp_opt.compare(itcp_opt.load_network(VALLEY), [pressing])
    signal.signal(signal.SIGINT, before)
    assert comparison.interrupted and "Interrupted" in str(comparison)
    assert comparison.sections["usp"].skipped["ilp"] == "interrupted."
    assert comparison.sections["dsp"].skipped and not comparison.sections["dsp"].rows


def test_a_tree_may_be_given_as_a_mapping():
    network = itcp_opt.generate(4, 0, minislots=12)
    own = itcp_opt.plan(network, "mst", direction="uplink")
    comparison = itcp_opt.compare(network, tree=dict(own.tree), direction="uplink")
    assert comparison.sections["usp"].rows["exact"].value == own.uplink.min_ratio


@pytest.mark.parametrize("tree", ["bfs", "mst"])
def test_another_tree_has_a_row_in_each_table_that_it_belongs_in(tree):
    network = itcp_opt.generate(9, 3, minislots=60)
    own = itcp_opt.plan(network, tree, direction="uplink")
    comparison = itcp_opt.compare(network, tree=tree, direction="uplink")
    joint, best = (comparison.sections[f"usp-{scope}"].rows for scope in ("joint", "any"))
    row, optimum = best[f"{tree} + exact"], best["any + exact"].value
    assert (row.value, row.gap[0]) == (own.uplink.min_ratio, 1 - own.uplink.min_ratio / optimum)
    assert (f"{tree} + exact" in joint) == (tree == "bfs")  # the other has detours
    assert comparison.consistent and "The best schedule on the chosen tree" in str(comparison)


@pytest.mark.usefixtures("on_one_tree")
def test_a_twin_that_is_cut_short_where_the_optimum_is_0_contradicts_nothing(monkeypatch):
    whole = greedy_flow.greedy_flow

    def cut_short(problem, settings):
        answer = whole(problem, settings)
        return replace(answer, runs=answer.runs[:1], cut_short=True)

    monkeypatch.setattr(greedy_flow, "greedy_flow", cut_short)
    network = itcp_opt.generate(6, 0, minislots=9)
    comparison = itcp_opt.compare(network, direction="uplink")
    row = comparison.sections["usp"].rows["greedy-flow"]
    assert (row.value, row.status, row.cut_short) == (0, "optimal", True)
    assert comparison.consistent


@pytest.mark.usefixtures("on_one_tree")
def test_a_run_that_the_limit_stops_is_marked():
    def endless(task):
        clock.extend_limits(-1000)  # as if it had taken so long
        while True:
            yield [*task.loads][:1]

    network = itcp_opt.generate(5, 0, minislots=60)
    comparison = itcp_opt.compare(network, [endless], direction="uplink")
    rows = comparison.sections["usp"].rows
    assert rows["endless"].note == "stopped by the time limit" and not rows["trivial"].note
    assert [name for name, row in rows.items() if row.cut_short] == ["endless"]
    assert str(comparison).count("stopped by the time limit") >= 2  # in the summary too


@pytest.mark.usefixtures("on_one_tree")
@pytest.mark.parametrize(
    "keys", [{"channels": 2, "radios": 2}, {"radio": "mcs=5:1/12:2,backoff_db=0/6"}]
)
def test_it_takes_channels_radios_rates_and_powers_and_can_order(keys):
    network = itcp_opt.generate(5, 3, dofs=1, minislots=18, uplink_demand=(2, 4), **keys)
    comparison = itcp_opt.compare(network, direction="uplink", order=True)
    exact, special = comparison.sections["usp"].rows["exact"], comparison.sections["usp-special"]
    best = itcp_opt.plan(network, "itcp", "exact", "uplink", order=True).uplink
    assert comparison.consistent and (exact.value, exact.in_frame) == (
        best.min_ratio,
        float(best.in_frame),
    )
    assert not special.rows and "special" in special.skipped and "in frame" in str(comparison)


def test_a_search_that_is_stopped_below_a_narrower_plan_is_not_called_the_best(monkeypatch):
    def stopped(scope, network, directions, settings):
        found = whole[scope](network, directions, settings)
        problem = Problem(network, "uplink", found.parent)
        return found._replace(answers={"uplink": turns.trivial(problem, settings)})

    monkeypatch.setattr("itcp_opt.harness.compare.too_slow", lambda m, _: m.is_formulation and "no")
    whole = {name: getattr(loop, name) for name in ("joint", "any_tree")}
    for name in whole:
        monkeypatch.setattr(loop, name, partial(stopped, name))
    comparison = itcp_opt.compare(itcp_opt.load_network(VALLEY), direction="uplink")
    rows = comparison.sections["usp-any"].rows
    best, search = rows["itcp + exact"], rows["any + exact"]
    assert search.value < best.value and search.gap[0] == 1 - search.value / best.value
    for plan in ("The best tree with fewest hops", "The best of all trees"):
        assert re.search(rf"{plan} +itcp \+ exact +{best.value} .* 0% to", str(comparison))


def test_a_method_with_arguments_is_told_how_to_give_them(cli):
    assert "parameters of a study" in cli(*UPLINK, "--scheduler", "mine:f(power=1)").err
