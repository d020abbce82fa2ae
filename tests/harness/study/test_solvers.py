"""Studies of solvers: their own words beside ours, their own clock, and their logs."""

import json
import math
import re

import pytest

import itcp_opt
from itcp_opt.harness.study.definition import read_study
from itcp_opt.solvers import choice
from tests.harness.study.samples import query, report_text
from tests.solvers.available import rogue
from tests.solvers.puzzles import BEST, NETWORK

pytestmark = pytest.mark.usefixtures("in_process")


def test_the_solver_has_its_own_clock_bound_trace_and_log(tmp_path, caplog):
    """The whole run's limit of 0 would not let the model be built."""
    study = {
        "instances": "usp-n20-k2-g3",
        "schedulers": ["ilp", "covering-cpsat", "greedy"],
        "solvers": ["highs"],
        "time_limit": 0,
        "solver_time_limit": 1.5,
        "keep_logs": True,
    }
    result = itcp_opt.study(study, store := tmp_path / "s.sqlite", workers=1)
    slots, covering, greedy = itcp_opt.load_results(store).itertuples()
    best = float(itcp_opt.instances()["usp-n20-k2-g3"].best)
    assert result.consistent and not result.wrong_answers and slots.build_time > 0
    assert slots.solver_status != "optimal" and slots.verdict in ("unchecked", "confirmed")
    assert not slots.solver_bound < best and 1.4 < slots.solver_time < slots.solve_time
    assert 0 < slots.primal_integral <= 1.5 and slots.solver_time_limit == 1.5
    assert math.isnan(greedy.primal_integral) and math.isnan(greedy.solver_bound)

    trace = json.loads(query(store, "SELECT trace FROM results")[1]["trace"])
    steps = [(0, None), *((t, value) for t, value, _ in trace)]
    moments = [(i + 0.5) * 1.5 / 3000 for i in range(3000)]
    values = ([value for t, value in steps if t <= moment][-1] for moment in moments)
    area = sum(1 if value is None else 1 - value / best for value in values) * 1.5 / 3000
    assert covering.primal_integral == pytest.approx(area, abs=2e-3)
    assert "HiGHS" in result.logs[0].read_text() and "CP-SAT" in result.logs[1].read_text()


def test_our_own_search_has_a_primal_integral_and_a_notice_comes_once(tmp_path, caplog):
    study = {"nodes": 7, "seeds": 2, "minislots": 90, "solvers": "cbc", "method_seed": [1, 2]}
    study |= {"schedulers": ["exact", "covering-ilp"], "pairs": [["joint", "exact"]]}
    itcp_opt.study(study, tmp_path / "s.sqlite", workers=1)
    runs = itcp_opt.load_results(tmp_path / "s.sqlite")
    assert caplog.text.count("takes no seed") == 1
    assert runs.primal_integral.between(runs.first_solution_time - 1e-9, 60).all()
    assert list(runs.verdict.dropna()) == ["confirmed"] * 4


def _too_good(model):
    for variable in model.variables():
        variable.varValue = 1


@pytest.mark.parametrize("limit", [0, 0.02, 0.1, pytest.param(0.5, marks=pytest.mark.sweep)])
def test_at_short_and_equal_limits_nobody_is_accused_and_no_proof_is_late(tmp_path, limit):
    study = {"instances": "joint-n12-k2-rates", "trees": ["joint-ilp", "joint-cpsat"]}
    study |= {"schedulers": "exact", "solvers": ["scip", "highs", "cbc"]}
    study |= {"time_limit": limit, "solver_time_limit": limit}
    result = itcp_opt.study(study, tmp_path / "s.sqlite", workers=1)
    runs = itcp_opt.load_results(result.store)
    assert result.consistent and not result.wrong_answers and "WRONG" not in str(result)
    assert runs.stop.isna().all() and not (runs.verdict == "refuted").any()
    assert runs.ratio[runs.solver_status.isin(["optimal", "feasible"])].notna().all()
    assert (runs.solver_time[runs.solver_proved == 1] <= limit).all()


def test_a_solver_that_lies_is_caught_and_the_report_shows_the_evidence(tmp_path, monkeypatch):
    liars = {"DENIER": rogue(lambda _: None, "Infeasible"), "BOASTER": rogue(_too_good)}
    monkeypatch.setattr(choice, "_named", liars.get)
    itcp_opt.save_network(NETWORK, tmp_path / "n.json")
    study = {"files": str(tmp_path / "n.json"), "schedulers": "covering-ilp", "solvers": [*liars]}
    result = itcp_opt.study(study, tmp_path / "s.sqlite", workers=1)
    denial, boast = result.wrong_answers
    assert f"a checked plan reaches {BEST}" in denial and "breaks the model at the row" in boast
    assert itcp_opt.load_results(result.store).ratio.isna().all()

    page = report_text(result.store, tmp_path)
    (link,) = re.findall(r'href="([^"]*)">better plan', page)
    better = itcp_opt.load_plan(tmp_path / link)
    assert itcp_opt.check(NETWORK, better).valid and better.uplink.min_ratio == BEST
    assert denial in page and boast in page


def test_a_time_limit_from_the_command_line_caps_the_solvers_too():
    def limits(**overrides):
        return {s.solver_time_limit for s in read_study("solvers", overrides).scenarios}

    assert (limits(), limits(most_solver_time=2), limits(solver_time_limit=99)) == ({8}, {2}, {99})
    with pytest.raises(itcp_opt.InputError, match="solver_time_limit: "):
        limits(solver_time_limit="soon")
