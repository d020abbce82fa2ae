"""The report of a study of solvers, from rows made by hand."""

import json

import pytest
from pytest import approx

import itcp_opt
from itcp_opt.visuals.report.looks import styles_of
from tests.harness.study.samples import row
from tests.visuals.report.test_report import make_store, numbers, read


def solved(solver, network, value, bound, seconds, integral, **more):
    """Our own count has the bound 1/2 everywhere. The model took 5 s to build."""
    told = {"solver_status": "optimal" if bound == 0.5 else "feasible", "verdict": "confirmed"}
    told |= {"solver_bound": bound, "solver_time": seconds, "primal_integral": integral}
    told["trace"] = json.dumps([(seconds / 9, 0, 1), (seconds, 0.5, bound)])
    made = row("itcp + ilp", value, "1/2", network=network, build_time=5, **told | more)
    return made._replace(run=made.run._replace(solver=solver, solver_time_limit=8.0))


REFUTED = {"solver_status": "optimal", "verdict": "refuted", "reason": "its claim is refuted"}
ROWS = [
    solved("scip", "a", "1/2", 0.5, 1.9, 1),
    solved("scip", "b", "1/2", 1, 8.0, 3),  # optimal by our count, but not by its own bound
    solved("highs", "a", "1/2", 0.5, 0.1, 0.1),
    solved("highs", "b", "1/2", 0.5, 0.7, 0.3),
    solved("cbc", "a", "1/4", 0.25, 0.01, 4, **REFUTED),
    solved("cbc", "b", "1/2", 0.5, 0.9, 0.5),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    base = tmp_path_factory.mktemp("solvers")
    return itcp_opt.report(make_store(base / "in.sqlite", ROWS), base).parent


def test_only_a_solvers_own_true_proof_counts_and_on_its_own_clock(folder):
    table = read(folder, "tables/*-solvers.csv")
    assert [record["method"][12:-1] for record in table] == ["highs", "cbc", "scip"]
    assert numbers(table, "proved", "seconds", "mean_primal_integral", "wrong_answers") == [
        (2, (0.2 * 0.8) ** 0.5 - 0.1, 0.2, 0),
        (1, (8.1 * 1.0) ** 0.5 - 0.1, 2.25, 1),
        (1, (2.0 * 8.1) ** 0.5 - 0.1, 2, 0),
    ]
    a, b = read(folder, "tables/*-models.csv")
    assert (a["itcp + ilp (cbc) end"], b["itcp + ilp (scip) end"]) == ("wrong", "gap 50%")
    assert float(b["itcp + ilp (highs) seconds"]) == approx(0.7)


def test_the_page_names_the_fastest_and_the_wrong_and_leaves_out_the_rest(folder):
    text = (folder / "index.html").read_text(encoding="utf-8")
    order = "1 wrong answer", "(cbc) on a:", "(highs)</b> is the fastest", "Primal integral"
    places = [text.index(words) for words in (*order, "Performance profile", "Bounds over time")]
    assert places == sorted(places)
    assert not any(word in text for word in ("hroughput", "Jain", "Gain"))


def test_each_solver_has_its_own_colour_in_every_formulation():
    solvers = ("scip", "highs", "cbc", "GUROBI", "CPLEX_PY", "XPRESS_PY", "GLPK_CMD", "COIN_CMD")
    slots = [ROWS[0].run.methods._replace(solver=solver) for solver in solvers]
    covering = [methods._replace(scheduler="covering-ilp") for methods in slots]
    others = [slots[0]._replace(scheduler=name, solver=None) for name in ("cpsat", "exact")]
    colour = {m: look["color"] for m, look in styles_of([*slots, *covering, *others]).items()}
    assert [*map(colour.get, slots)] == [*map(colour.get, covering)]
    assert len(set(colour.values())) == len(solvers) + 2
