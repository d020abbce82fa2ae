"""The report of a study of solvers, from rows made by hand."""

import pytest
from pytest import approx

import itcp_opt
from itcp_opt.planning.methods import SCHEDULERS
from itcp_opt.visuals.report import findings, tables
from itcp_opt.visuals.report.looks import styles_of
from itcp_opt.visuals.report.panels import panels_of
from tests.harness.study.samples import changed, report_text, row
from tests.visuals.report.stores import drawn, make_store, numbers, read, section_of


def solved(solver, network, value, bound, seconds, integral, **more):
    """Our own count has the bound 1/2 everywhere. The model took 5 s to build."""
    told = {"solver_status": "optimal" if bound == 0.5 else "feasible", "verdict": "confirmed"}
    told |= {"solver_bound": bound, "solver_time": seconds, "primal_integral": integral}
    told["solver_proved"] = bound == 0.5
    told["trace"] = ((seconds / 9, 0, 1), (seconds, 0.5, bound))
    made = row("itcp + ilp", value, "1/2", network=network, build_time=5, **told | more)
    return changed(made, solver=solver, solver_time_limit=8.0)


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
    order = "1 wrong answer", "(cbc) on a:", "(highs)</b> is the fastest", "Performance profile"
    places = [text.index(words) for words in (*order, "Bounds over time", "Primal integral")]
    assert places == sorted(places)
    assert not any(word in text for word in ("hroughput", "Jain", "Gain"))


def test_a_version_is_that_of_the_solver_that_it_stands_beside(tmp_path):
    """SCIP makes both trees, but the version in a row is that of its last model's solver."""
    rows = [
        changed(row(f"itcp-ilp + {kind}", "1/2", "1/2", solver_version=version), solver="scip")
        for kind, version in (("cpsat", "7.7"), ("ilp", "3.3"))
    ]
    text = report_text(make_store(tmp_path / "in.sqlite", rows), tmp_path)
    assert "<dd>CP-SAT 7.7<br>scip 3.3<br></dd>" in text


def column(table, title):
    return [cells[table.header.index(title)] for cells in table.rows]


def test_each_method_seed_has_its_outcome_and_a_late_proof_is_none():
    nothing = solved("scip", "a", None, None, 8.0, None)
    rows = [ROWS[0], changed(nothing, method_seed=1)]
    table = tables.models_table(section_of([*rows, solved("scip", "b", "1/2", 0.5, 8.05, 1)]))
    assert column(table, "ilp (scip)") == ["1.900 / no solution", "too late"]
    assert [record["itcp + ilp (scip) seconds"] for record in table.records] == [None, None]
    assert "each method seed" in table.notes[0] and "not within its time limit" in table.notes[1]


def test_a_model_has_one_lp_gap_and_a_mean_says_which_runs_it_covers():
    rows = [
        solved("scip", "a", "1/2", 0.5, 1, 1, lp_bound=0.6),
        solved("scip", "b", "1/2", 0.5, 1, 3, lp_bound=0.8),
        solved("scip", "c", "1/2", 0.5, 1, 5),
        solved("cbc", "a", "1/2", 0.5, 2, 2, lp_bound=0.6),
        solved("cbc", "b", "1/2", 0.5, 2, None),
        solved("cbc", "c", "1/2", 0.5, 2, 6),
    ]
    table = tables.solvers_table(section_of(rows))
    assert "primal integral and LP gap are arithmetic" in table.caption
    assert column(table, "LP gap") == ["40.0% (2 of 3)"] * 2
    assert column(table, "Primal integral (s)") == ["3.000 (2 of 3)", "4.000 (2 of 3)"]


def test_a_heuristic_beside_the_solvers_hides_neither_the_winner_nor_the_bounds():
    section = section_of([*ROWS, *(row("itcp + greedy", "1/4", "1", network=n) for n in "ab")])
    winner, greedy = findings.of_section(section)
    assert (winner[0], greedy[0]) == ("ilp (highs)", "greedy")
    assert "fastest" in winner[1] and "falls 50.0% short" in greedy[1]
    panels = {panel.name: panel for panel in panels_of(section)}
    assert {"bounds-1", "tree-gap"} <= set(panels) and len(panels["profile"].labels) == 3
    assert len(tables.models_table(section).rows) == 2
    lines = drawn(section, "profile").axes[0].lines
    assert [max(line.get_ydata()) for line in lines] == [0.5, 1, 0.5]


def test_the_fastest_solver_is_not_said_to_beat_the_search_that_leads_the_table():
    ours = [row("itcp + exact", "1/2", "1/2", network=n, solve_time=0.02) for n in "ab"]
    section = section_of([*ROWS, *ours])
    (winner, claim), (search, its) = findings.of_section(section)
    assert column(tables.solvers_table(section), "Method")[:2] == [search, winner]
    assert "fastest of the 3 solvers" in claim and search == "exact"
    assert "own method, and no solver" in its and "typical time of 0.020 s" in its


def test_a_close_rival_and_a_wrong_answer_are_named_beside_the_winner():
    rows = [solved(solver, "a", "1/2", 0.5, t, 1) for solver, t in (("cbc", 1), ("scip", 1.1))]
    rows += [solved("cbc", "b", "1/4", 0.25, 1, 1, **REFUTED), solved("scip", "b", "1/2", 1, 8, 1)]
    ((winner, claim),) = findings.of_section(section_of(rows))
    assert winner == "ilp (cbc)" and "1 wrong answer" in claim and "ilp (scip) is close" in claim


@pytest.mark.parametrize(("own_limit", "end"), [(8.0, 0.9), (None, 5.5)])
def test_bounds_over_time_have_numbers_and_the_clock_of_the_table(own_limit, end):
    made = solved("scip", "a", "1/2", 0.5, 0.9, 1, trace=((0.7, 0, 1), (0.9, 0.5, 0.5)))
    section = section_of([changed(made, solver_time_limit=own_limit)])
    (axes,) = drawn(section, "bounds-1").axes
    assert column(tables.models_table(section), "ilp (scip)") == [f"{end:.3f}"]
    assert list(axes.lines[0].get_xdata()) == approx([end - 0.2, end])
    left, right = axes.get_xlim()
    assert sum(left <= tick <= right for tick in axes.get_xticks()) >= 3


def test_each_solver_has_its_own_colour_in_every_formulation():
    solvers = ("scip", "highs", "cbc", "GUROBI", "CPLEX_PY", "XPRESS_PY", "GLPK_CMD", "COIN_CMD")
    slots = [ROWS[0].methods._replace(solver=solver) for solver in solvers]
    covering = [methods._replace(scheduler=SCHEDULERS["covering-ilp"]) for methods in slots]
    others = [
        slots[0]._replace(scheduler=SCHEDULERS[name], solver=None) for name in ("cpsat", "exact")
    ]
    styles = styles_of([*slots, *covering, *others])
    assert len({look["marker"] for look in styles.values()}) == len(styles)
    colour = {m: look["color"] for m, look in styles.items()}
    assert [*map(colour.get, slots)] == [*map(colour.get, covering)]
    assert len(set(colour.values())) == len(solvers) + 2
