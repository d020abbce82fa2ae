"""What the authors of heuristics and of solver benchmarks ask of a study."""

import csv
import json
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt.formats import library
from tests.harness.study.samples import report_text

MINE = """
import random

def mine(task, skip=0.0):
    for _ in range(task.minislots):
        chosen = []
        for link in sorted(task.loads, key=lambda link: random.random()):
            if random.random() >= skip and task.fits([*chosen, link]):
                chosen.append(link)
        yield chosen

def starve(formulation):
    formulation.model += next(iter(formulation.variables["share"].values())) <= 0, "mine"

def harmless(formulation):
    formulation.model += next(iter(formulation.variables["share"].values())) >= 0, "mine"
"""


@pytest.fixture
def study(tmp_path, monkeypatch, in_process):
    (tmp_path / "author.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)

    def run(**keys):
        result = itcp_opt.study(keys, "s.sqlite", workers=1)
        return result, itcp_opt.load_results("s.sqlite")

    return run


def table(folder, name):
    (path,) = folder.glob(f"tables/{name}.csv")
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_labels_parameters_seeds_lists_and_kept_plans(study, tmp_path):
    method = {"method": "author:mine", "label": "Mine", "parameters": {"skip": [0, 1]}}
    result, rows = study(
        nodes=8, seeds=2, minislots=[60, 90], method_seed=[1, 2], keep_plans=True,
        schedulers=[method, "exact"],
    )  # fmt: skip
    assert set(rows.method) == {"itcp + Mine [skip=0]", "itcp + Mine [skip=1]", "itcp + exact"}
    assert len(rows) == len(result.plans) == 2 * 2 * 2 * 3
    assert rows.groupby("method").throughput.max()["itcp + Mine [skip=1]"] == 0
    plan = result.plans[0]
    (network,) = (p for p in plan.parent.iterdir() if plan.name.startswith(f"{p.stem}-"))
    assert itcp_opt.check(itcp_opt.load_network(network), itcp_opt.load_plan(plan)).valid
    report_text("s.sqlite", tmp_path)
    assert [row["minislots"] for row in table(tmp_path, "*-means")[:2]] == ["60", "90"]
    assert sum(int(table(tmp_path, "*-gains")[0][key]) for key in ("wins", "ties", "losses")) == 4


def test_the_library_gives_gaps_without_solving_and_announces_a_record(study, monkeypatch):
    name = "hunted-greedy-k1"
    known = itcp_opt.instances()[name]
    result, rows = study(instances=name)
    found = itcp_opt.plan(known.network, "given", "greedy", "uplink").uplink.min_ratio
    assert list(rows.scheduler) == ["greedy"] and not result.records
    assert rows.gap[0] == float(1 - found / known.best) > 0

    worse = {name: replace(known, best=known.best / 2)}
    monkeypatch.setattr(library, "instances", lambda: worse)
    result, _ = study(files=f"library:{name}", schedulers="exact")
    assert f"reaches {known.best} on {name}" in result.records[0] and "NEW BEST" in str(result)
    assert Fraction(json.loads(result.plans[0].read_text())["uplink"]["min_ratio"]) == known.best


def test_each_problem_is_studied_as_itself(study, tmp_path):
    scenarios = [
        {"name": "a", "problem": "itcp", "trees": ["itcp", "itcp-ilp", "mst"]},
        {"name": "b", "problem": "dof"},
        {"name": "c", "trees": ["itcp-ilp", "itcp-cpsat"], "schedulers": "greedy"},
    ]
    result, rows = study(nodes=30, seeds=1, solvers=["scip", "highs"], scenario=scenarios)
    assert result.consistent and result.outcomes["skipped"] == 1
    dofs = rows[rows.problem == "dof"]
    assert len(dofs) == 4 and dofs.feasible_sets.nunique() == 1 and dofs.infeasible_sets.min() > 0
    page = report_text("s.sqlite", tmp_path)
    assert page.count("proved the ITCP&#39;s optimum on 1 of 1") == 3  # two best solvers, and itcp
    for section in ("01", "04"):
        assert [row["proved"] for row in table(tmp_path, f"{section}-*-solvers")] == ["1"] * 3
    objectives = {row["optimum"] for n in ("01", "04") for row in table(tmp_path, f"{n}-*-models")}
    assert objectives == {str(float(rows.itcp_objective[0]))}
    for row in (row for row in table(tmp_path, "01-*-solvers") if "ilp" in row["method"]):
        assert float(row["variables"]) > 0 and 0 <= float(row["mean_lp_gap"]) < 1


def test_a_cut_that_removes_the_optimum_fails_and_options_reach_the_solver(study):
    schedulers = ["covering-ilp+author:starve", "covering-ilp+author:harmless"]
    result, _ = study(instances="slots-n8-k1", schedulers=schedulers)
    (failure,) = result.failures
    assert "author:starve (scip): its cut removes the optimum: it allows 0" in failure
    options = {"highs:nonesuch": 1}
    _, rows = study(
        instances="slots-n8-k1", schedulers="ilp", solvers=["scip", "highs"], solver_options=options
    )
    assert list(rows.status) == ["optimal", "unknown"] and "nonesuch" in rows.reason[1]
