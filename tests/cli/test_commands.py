import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import itcp_opt
from itcp_opt.cli.main import app
from itcp_opt.planning.methods import SCHEDULERS, TREES

VALLEY = Path(__file__).parents[2] / "examples" / "valley.json"


def test_generate_plan_and_check_go_together(cli, tmp_path):
    network, plan = tmp_path / "network.json", tmp_path / "plan.json"
    assert cli("generate", "--nodes", 60, "--seed", 3, "-o", network).out == ""
    assert cli("generate", "--nodes", 60, "--seed", 3).out == network.read_text()
    printed = cli("plan", network, "-o", plan, "--json")
    assert printed.code == 0 and printed.out == plan.read_text()
    document = json.loads(printed.out)
    assert (document["format"], document["version"]) == ("itcp-opt/plan", 4)
    for schedule in (document["uplink"], document["downlink"]):
        assert schedule["status"] == "optimal" and schedule["min_ratio"] == schedule["bound"]
        assert schedule["throughput"] == sum(schedule["allocation"].values())
    assert json.loads(cli("check", network, plan, "--json").out)["valid"]
    weaker = cli("check", network, plan, "--dofs", 1)
    assert weaker.code == 1 and "but K = 1 allows 0" in weaker.out


def test_a_plan_that_fails_the_checker_is_not_written(cli, tmp_path, monkeypatch):
    (tmp_path / "reckless.py").write_text("def everything(task):\n    return [task.loads]\n")
    (plan := tmp_path / "plan.json").write_text("precious")
    monkeypatch.chdir(tmp_path)
    outcome = cli("plan", VALLEY, "--scheduler", "reckless:everything", "-o", plan)
    assert (outcome.code, outcome.out, plan.read_text()) == (1, "", "precious")


@pytest.mark.parametrize("method", ["flow", "ilp", "cpsat"])
def test_dof_gives_nulls_or_a_witness(cli, method):
    tree = itcp_opt.plan(itcp_opt.load_network(VALLEY), "itcp", "greedy").uplink.entries[0]
    links = [word for link in tree.links for word in ("--link", *link)]
    yes, no = (
        cli("dof", VALLEY, *links, "--method", method, "--json", "--dofs", k) for k in (2, 1)
    )
    assert yes.code == no.code == 0
    assert json.loads(yes.out)["feasible"] is True and json.loads(yes.out)["nulls"]
    assert json.loads(no.out)["feasible"] is False and len(json.loads(no.out)["witness"]) >= 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "nowhere.json"], "nowhere.json"),
        (["plan", VALLEY, "--scheduler", "gredy"], 'Did you mean "greedy"'),
        (["plan", VALLEY, "--tree", "given"], 'has no "tree"'),
        (["compare", VALLEY, "--tree", "itpc"], 'Did you mean "itcp"'),
        (["compare", VALLEY, "--direction", "up"], 'Did you mean "uplink"'),
        (["plan", VALLEY, "-o", "no/such/folder/plan.json"], "there is no folder"),
        (["plan", VALLEY, "--dofs", 0], "at least 1"),
        (["check", VALLEY, VALLEY], "not a plan file"),
        (["dof", VALLEY], "--link TX RX"),
        (["dof", VALLEY, "--link", "mill"], "two node ids"),
        (["export", VALLEY, "--problem", "usp", "-o", "model.txt"], ".lp or .mps"),
        (["export", VALLEY, "--problem", "dof", "-o", "model.lp"], "--link"),
        (["generate", "--nodes", 0], "at least 1"),
    ],
)
def test_bad_usage_exits_2_with_its_cause(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err


def test_the_help_names_every_method(cli):
    assert {*TREES, *SCHEDULERS} <= set(
        re.findall("[a-z+-]+", re.sub(r"-\s+", "-", cli("plan", "-h").out))
    )


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | environment
    )


@pytest.mark.parametrize("arguments", [["--version"], ["compare", "--help"]])
def test_help_and_version_load_no_solver(arguments):
    imports = python("-X", "importtime", "-m", "itcp_opt", *arguments).stderr
    assert "typer" in imports
    assert not re.findall(r"\| +(ortools|pulp|numba|numpy|scipy|networkx|matplotlib)\b", imports)


@pytest.mark.sweep
def test_output_does_not_depend_on_hash_order():
    command = ("-m", "itcp_opt", "plan", VALLEY, "--json", "--scheduler", "greedy-flow")
    command += ("--direction", "uplink")
    assert (
        python(*command, PYTHONHASHSEED="1").stdout == python(*command, PYTHONHASHSEED="2").stdout
    )


def test_every_public_name_resolves():
    names = set(itcp_opt.__all__) - {"__version__"}
    assert {"plan", "compare", "Network"} <= names
    assert all(getattr(itcp_opt, name).__name__ == name for name in names)


@pytest.mark.parametrize("words", [("study", "quick"), ("view", VALLEY), ("generate",)])
def test_a_missing_argument_is_a_usage_error(cli, words):
    outcome = cli(*words)
    assert outcome.code == 2 and "Missing" in outcome.err


def test_solution_takes_every_option_of_export_and_both_offer_only_what_they_take(cli, tmp_path):
    commands = typer.main.get_command(app).commands
    written, read = ({one.name for one in commands[c].params} for c in ("export", "solution"))
    assert written <= read
    (offered,) = (one.help for one in commands["export"].params if one.name == "problem")
    assert "covering" in offered and "capacity" not in offered
    (zeros := tmp_path / "zeros.sol").write_text("Optimal - objective value 0.00000000\n")
    outcome = cli("solution", "library:slots-n8-k1", zeros, "--problem", "usp", "--minimise")
    assert outcome.code == 0 and "with objective 0." in outcome.out
