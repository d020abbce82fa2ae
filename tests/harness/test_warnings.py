"""What a figure must be read with reaches every output: a run that was cut short, and caveats."""

import csv
import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.harness.study.store import reading
from itcp_opt.runtime import budget, clock
from tests.harness.study.conftest import in_process  # noqa: F401 (a fixture)
from tests.harness.study.samples import report_text
from tests.visuals.report.stores import drawn, section_of

CAVEAT = "The demands are 50% guesses."
CHAIN = Network(
    nodes=[Node("0"), Node("1", 4), Node("2", 4), Node("3", 4)],
    gateway="0",
    dofs=1,
    frame=(12, 0),
    links=[("1", "0"), ("2", "1"), ("3", "2")],
    caveats=(CAVEAT,),
)
MINE = """
import sys
from itcp_opt.runtime import clock

def late(task):
    for minislot in range(task.minislots):
        if minislot == 3:
            clock.extend_limits(-1000)  # as if it had taken so long
        yield [list(task.loads)[minislot % len(task.loads)]]

def idle(task):
    return []

def leaves(given):
    sys.exit(0)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch, in_process):  # noqa: F811
    (tmp_path / "hasty.py").write_text(MINE)
    itcp_opt.save_network(CHAIN, tmp_path / "chain.json")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("objective", ["fairness", "throughput"])
def test_a_plan_is_cut_short_only_if_time_kept_its_subframe_from_filling(folder, objective):
    def in_the_last(task):
        yield from [[]] * (task.minislots - 1)
        clock.extend_limits(-1000)
        yield []

    for method, cut_short in (("hasty:late", True), ("hasty:idle", False), (in_the_last, False)):
        plan = itcp_opt.plan(CHAIN, "itcp", method, "uplink", objective=objective)
        assert plan.uplink.cut_short == cut_short == ("cut short" in str(plan))


@pytest.mark.parametrize("method", ["greedy", "greedy-flow", "first-fit", "special-printed"])
def test_a_built_in_heuristic_says_when_it_was_cut_short(monkeypatch, method):
    monkeypatch.setattr(budget, "HEURISTIC_GRACE", 0)
    network = replace(CHAIN, dofs=3)
    assert itcp_opt.plan(network, "bfs", method, "uplink", time_limit=0).uplink.cut_short
    assert not itcp_opt.plan(network, "bfs", method, "uplink").uplink.cut_short
    assert not itcp_opt.plan(network, "bfs", "exact", "uplink", time_limit=0).uplink.cut_short


def test_a_hunt_learns_nothing_from_a_run_that_was_cut_short():
    def late(task):
        clock.extend_limits(-1000)
        yield []

    result = itcp_opt.hunt(late, trials=3)
    assert (result.counterexamples, result.cut_short) == ((), 1) and "cut it short" in str(result)


def test_a_study_and_each_table_and_legend_of_its_report_say_both(folder):
    study = {"files": "chain.json", "schedulers": ["hasty:late", "hasty:idle", "exact"]}
    result = itcp_opt.study(study | {"keep_plans": True}, "s.sqlite", workers=1)
    runs = itcp_opt.load_results("s.sqlite")
    assert list(runs.cut_short) == [1, 0, 0] and set(runs.caveats) == {CAVEAT}
    assert list(runs.jain_index.isna()) == list(runs.in_frame.isna()) == [False, True, False]
    assert "hasty:late (cut short)" in str(result) and CAVEAT in str(result)
    assert itcp_opt.load_plan(result.plans[0]).caveats == (CAVEAT,)

    page = report_text("s.sqlite", folder)
    assert page.index(CAVEAT) < page.index("<b>hasty:late (cut short)</b>")
    tables = sorted(folder.glob("tables/*.tex"))
    assert len(tables) == 5
    for table in tables:
        printed = "".join(line for line in table.read_text().splitlines() if line[0] != "%")
        assert "cut itcp + hasty:late short" in printed and r"50\% guesses" in printed
        assert "idle (cut short)" not in printed and CAVEAT in table.with_suffix(".md").read_text()
        rows = csv.DictReader(table.with_suffix(".csv").read_text("utf-8-sig").splitlines())
        assert any(row[key] == "1" for row in rows for key in row if key.endswith("cut_short"))
    with reading("s.sqlite") as store:
        (legend,) = drawn(section_of(store.contents().records), "tree-gap").legends
    assert [t.get_text() for t in legend.texts] == ["hasty:late (cut short)", "hasty:idle", "exact"]


def test_compare_says_both(folder):
    comparison = itcp_opt.compare(CHAIN, ["hasty:late"], direction="uplink")
    document = json.loads(json.dumps(comparison._document()))
    rows = document["problems"]["usp"]["rows"]
    assert [row["method"] for row in rows if row["cut_short"]] == ["hasty:late"]
    assert document["caveats"] == [CAVEAT] and CAVEAT in str(comparison)


@pytest.mark.parametrize("option", ["--scheduler", "--tree"])
@pytest.mark.parametrize("command", [["plan", "chain.json"], ["compare", "chain.json"], ["hunt"]])
def test_a_function_that_ends_the_program_is_an_error(folder, cli, command, option):
    outcome = cli(*command, option, "hasty:leaves")
    assert outcome.code == 2 and "leaves tried to end the program" in outcome.err


def test_a_module_that_ends_the_program_is_an_error(folder, cli):
    (folder / "script.py").write_text("import sys\nsys.exit()\n")
    assert 'cannot import "script"' in cli("plan", "chain.json", "--scheduler", "script:f").err


def test_the_next_command_removes_the_scratch_file_of_a_killed_one(folder, cli):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    (out := folder / "out").mkdir()  # a process tidies a folder once, and this one is new to it
    left, in_use = (out / f".itcp-opt-{pid}-{'0' * 12}.json" for pid in (ended.pid, os.getpid()))
    left.touch(), in_use.touch()
    assert cli("plan", "chain.json", "-o", out / "plan.json").code == 0
    assert in_use.exists() and not left.exists()
