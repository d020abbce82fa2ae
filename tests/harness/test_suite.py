"""The suite's files, as solvers that know nothing of this package read them."""

import csv
import gzip
import hashlib
import json
import re
from collections import Counter
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt.harness import suite
from itcp_opt.harness.study.definition import read_study
from itcp_opt.models.formulation import backend_of
from tests.solvers.available import need
from tests.solvers.readers import READERS, in_python

MODELS = suite.models()
DIGESTS = json.loads((Path(__file__).parents[1] / "released" / "suite.json").read_text())
SAMPLE = ("usp-n6-k2", "usp-n7-k3-rates", "covering-n14-k2", "joint-n10-k2", "usp-n12-k2")


def digest(name):
    """Of a model's numbers by their names, as PuLP's versions order the columns differently."""
    model = backend_of(itcp_opt.formulate(itcp_opt.instances()[name].network, name.split("-")[0]))
    a = model.arrays
    cells = zip(a.row.tolist(), a.column.tolist(), a.coefficient.tolist(), strict=True)
    parts = (
        ((a.row_names[i], a.names[j], value) for i, j, value in cells),
        zip(a.names, *((x + 0.0).tolist() for x in (a.cost, a.lower, a.upper)), strict=True),
        zip(a.row_names, *((x + 0.0).tolist() for x in (a.row_lower, a.row_upper)), strict=True),
    )
    return hashlib.sha256(repr([*map(sorted, parts)]).encode()).hexdigest()[:16]


@pytest.fixture
def folder(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "models", lambda: {name: MODELS[name] for name in SAMPLE})
    assert cli("suite", "-o", tmp_path / "suite", "quick").code == 0
    return tmp_path / "suite"


def optima(folder):
    lines = (line.split() for line in (folder / "suite.solu").read_text().splitlines())
    return {name: float(value) for mark, name, value in lines if mark == "=opt="}


def test_it_has_every_tier_and_problem_and_leaves_the_study_library_alone():
    tiers = Counter(model["tier"] for model in MODELS.values())
    assert len(MODELS) >= 60 and tiers["medium"] >= 20 and tiers["beyond"] >= 15
    assert {model["problem"] for model in MODELS.values()} == {"usp", "covering", "joint"}
    for tier, count in tiers.items():
        (scenario,) = read_study({"instances": f"suite-{tier}"}, {}).scenarios
        assert [MODELS[name]["tier"] for name in scenario.instances] == [tier] * count
    assert not MODELS.keys() & set(read_study("library", {}).scenarios[0].instances)
    for name, model in MODELS.items():
        instance = itcp_opt.instances()[name]
        assert instance.best == instance.bound <= model["lp_bound"] + 1e-6


def test_a_name_still_means_the_same_model():
    assert DIGESTS.keys() <= MODELS.keys()
    small = [name for name in DIGESTS if (MODELS[name]["seconds"] or 1) < 0.3]
    assert len(small) > 12 and all(digest(name) == DIGESTS[name] for name in small)


def test_the_form_with_rank_rows_has_the_lp_bound_that_is_listed():
    for name in ("usp-n8-k1", "usp-n14-k2-g3"):
        strong = itcp_opt.formulate(itcp_opt.instances()[name].network, "usp", cuts="rank")
        assert strong.relaxation() == pytest.approx(MODELS[name]["rank"]["lp_bound"])
        assert MODELS[name]["rank"]["lp_bound"] < MODELS[name]["lp_bound"]


def test_the_files_agree_with_each_other_and_with_the_library(cli, folder):
    with (folder / "suite.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["name"]: float(row["optimum"]) for row in rows} == optima(folder)
    assert len(list(folder.iterdir())) == 2 + 2 * len(rows) and len(rows) == len(SAMPLE) + 1
    assert [row["name"] for row in rows if row["form"] == "rank"] == [
        f"{n}-rank" for n in SAMPLE[:2]
    ]
    for row in rows:
        name, network = row["name"], row["network"]
        assert float(row["lp_bound"]) - 1e-6 <= float(row["optimum"]) < 0
        model = gzip.decompress((folder / f"{name}.mps.gz").read_bytes()).decode()
        assert re.findall(r"^NAME +(.*)", model, re.MULTILINE) == [name]
        read = cli("solution", network, folder / f"{name}.sol", "--problem", row["problem"])
        assert f"objective {itcp_opt.instances()[name.removesuffix('-rank')].best}." in read.out
    assert 'Did you mean "quick"' in cli("suite", "-o", folder, "quik").err


@pytest.mark.parametrize("solver", READERS)
def test_each_solver_reads_the_files_as_they_are_and_reaches_their_values(folder, solver):
    known = optima(folder)
    found = READERS[need(solver)]([folder / f"{name}.mps.gz" for name in known])
    assert found == pytest.approx(list(known.values()), abs=1e-6)


CHECK = """
import pyscipopt
scip = pyscipopt.Model()
scip.readProblem(path)
point = scip.readSolFile(path.replace(".mps.gz", ".sol"))
value = scip.getSolObjVal(point) if scip.checkSol(point, original=True) else 1
"""


def test_scips_checker_accepts_the_solutions_and_not_a_wrong_one(folder):
    need("SCIP_PY")
    known = optima(folder)
    wrong = folder / f"{SAMPLE[0]}.sol"
    wrong.write_text(re.sub(r"ratio \S+", "ratio 1", wrong.read_text()))
    found = in_python(CHECK)([folder / f"{name}.mps.gz" for name in known])
    assert found == pytest.approx(list((known | {SAMPLE[0]: 1}).values()))
