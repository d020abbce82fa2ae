"""One set of tests for every solver: its statuses, its settings, its trace and its log."""

import re
import sys
import time
from dataclasses import astuple
from itertools import pairwise
from types import SimpleNamespace

import pulp
import pytest

import itcp_opt
from itcp_opt import formulate
from itcp_opt.runtime import clock
from itcp_opt.solvers import ilp_process
from tests.solvers.available import EVERY, kind_of, need
from tests.solvers.puzzles import BEST, KNAPSACK_KNOWN, NETWORK, knapsack, market_split

each_solver = pytest.mark.parametrize("solver", [*EVERY, "cpsat"])


@each_solver
def test_each_solver_proves_the_optimum_tells_its_effort_and_logs(solver, tmp_path):
    model, start = (
        formulate(NETWORK, "covering", kind_of(solver)),
        itcp_opt.plan(NETWORK, "itcp", "greedy"),
    )
    result = model.solve(need(solver), log=tmp_path / "log", start=start, threads=1, seed=2**31 - 1)
    assert (result.objective, result.bound, result.status) == (BEST, BEST, "optimal")
    assert 0 < BEST < 1 and itcp_opt.check(NETWORK, result.solution).valid
    figures = result.statistics
    assert figures.solver == solver and figures.version[0].isdigit() and figures.nodes >= 0
    assert figures.nonzeros > figures.variables > 0 and figures.solve_time > 0
    claim, best = result.claim, pytest.approx(float(BEST), abs=1e-6)
    assert (claim.status, claim.objective, claim.bound) == ("optimal", best, best)
    assert claim.verdict == "confirmed" and itcp_opt.check(NETWORK, result.solution).verified
    assert 0 < figures.solve_time == result.trace[-1][0] and result.solution.uplink.runtime > 0
    assert (tmp_path / "log").stat().st_size > 100 and result.evidence is None


@each_solver
def test_a_constraint_that_leaves_no_solution_gives_infeasible_and_no_plan(solver):
    model = formulate(NETWORK, "covering", kind_of(solver))
    for station, demand in NETWORK.demands("uplink").items():
        model.model.add(model.variables["share"][station] >= demand)
    result = model.solve(need(solver))
    assert (result.status, result.solution, result.objective) == ("infeasible", None, None)
    assert astuple(result.claim) == ("infeasible", None, None, "unchecked")


@pytest.mark.parametrize(
    ("solver", "good"),
    [
        ("scip", {"limits/nodes": 500, "presolving/maxrounds": 0, "lp/initalgorithm": "d"}),
        ("highs", {"presolve": "off", "mip_detect_symmetry": False}),
        ("cbc", {}),
        ("cpsat", {"linearization_level": 2, "search_branching": "AUTOMATIC_SEARCH"}),
        ("GLPK_CMD", {"cuts": True}),
        ("COIN_CMD", {"cuts": False, "heuristicsOnOff": "off"}),
        ("HiGHS", {"presolve": "off"}),
        ("SCIP_PY", {"presolving/maxrounds": 0}),
        ("CPLEX_PY", {"preprocessing.presolve": 0}),
        ("XPRESS_PY", {"presolve": 0}),
        ("GUROBI", {"Presolve": 0}),
    ],
)
def test_own_options_are_taken_and_an_unknown_one_is_refused(solver, good):
    model = formulate(NETWORK, "covering", kind_of(need(solver)))
    with pytest.raises(itcp_opt.InputError, match=f"(?is){solver} failed: .*(nonesuch|no options)"):
        model.solve(solver, options={"nonesuch": 1})
    result = model.solve(solver, options=good)
    assert (result.objective, result.status) == (BEST, "optimal")


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_rel_gap": 10.0}),
        ("scip", {"limits/solutions": 1}),
        ("cpsat", {"stop_after_first_solution": True}),
        ("GLPK_CMD", {"mipgap": 10}),
        ("COIN_CMD", {"gapRel": 10}),
        ("HiGHS", {"gapRel": 10}),
        ("SCIP_PY", {"gapRel": 10}),
        ("CPLEX_PY", {"gapRel": 1}),
        ("XPRESS_PY", {"gapRel": 1}),
        ("GUROBI", {"gapRel": 10}),
    ],
)
def test_a_search_that_stops_at_a_gap_is_not_called_optimal(solver, options):
    result = knapsack(need(solver)).solve(solver, options=options)
    assert result.status == result.claim.status == "feasible"
    assert result.bound is None or result.objective < KNAPSACK_KNOWN <= result.bound


_SCIP = r"Primal Bound +: (\S+).*\nDual Bound +: (\S+)"
_HIGHS = r"Primal bound +(\S+)\n +Dual bound +(\S+)"
#: How each solver sums up in its log. Traces are read from other lines, or not from the log.
SUMMARIES = {
    "scip": _SCIP,
    "SCIP_PY": _SCIP,
    "highs": _HIGHS,
    "HiGHS": _HIGHS,
    "cbc": r"Objective value: +(\S+)\n\w+ bound: +(\S+)",
    "COIN_CMD": r"Objective value: +(\S+)\n\w+ bound: +(\S+)",
    "GLPK_CMD": r"mip = +(\S+) <= +(\S+).*\nTIME LIMIT",
    "CPLEX_PY": r"(\d+\.0000) +(\d+\.\d+) .*%\n",
    "XPRESS_PY": r"Final MIP objective +: (\S+)\nFinal MIP bound +: (\S+)",
    "GUROBI": r"Best objective (\S+), best bound (\S+),",
    "cpsat": r"\nobjective: (\S+)\nbest_bound: (\S+)",
}


@each_solver
@pytest.mark.sweep
def test_at_the_time_limit_the_solution_and_the_bound_are_those_of_the_log(
    solver, tmp_path, patient
):
    for limit in (1.1, 4, 15):  # a busy machine may need longer for the first solutions
        result = knapsack(need(solver)).solve(
            solver, time_limit=limit, log=tmp_path / "log", threads=1
        )
        if result.solution and result.trace[2:] and result.trace[0][0] < limit / 3:
            break
    assert result.status == result.claim.status == "feasible" and result.solution
    assert result.objective == round(result.claim.objective) < result.bound
    assert result.trace[-1][1:] == (result.claim.objective, result.claim.bound)
    logged = re.findall(SUMMARIES[solver], (tmp_path / "log").read_text())[-1]
    objective, bound = (abs(float(told)) / (1000 if solver == "cbc" else 1) for told in logged)
    closeness = 2e-3 if solver == "CPLEX_PY" else 1e-7  # it prints no line when it stops
    assert result.trace[-1][1:] == (pytest.approx(objective), pytest.approx(bound, rel=closeness))

    assert len(result.trace) > 2 and result.trace[0][0] < result.statistics.solve_time / 2
    for before, after in pairwise(result.trace):
        assert 0 <= before[0] <= after[0] and (before[1:] != after[1:] or after == result.trace[-1])
        assert before[1] is None or before[1] <= after[1]
        assert before[2] is None or before[2] >= after[2]


@each_solver
@pytest.mark.sweep
def test_at_the_time_limit_without_a_solution_there_is_still_a_bound(solver, patient):
    result = market_split(need(solver)).solve(solver, time_limit=0.5, threads=1)
    assert (result.status, result.claim.status, result.solution) == ("unknown", "unknown", None)
    assert result.claim.objective is None and BEST <= result.bound <= 1


@each_solver
def test_a_seed_and_a_start_are_taken_or_there_is_a_notice(solver, tmp_path, caplog):
    network = itcp_opt.generate(14, 3, dofs=2, minislots=240)
    model, start = formulate(network, "covering", kind_of(need(solver))), itcp_opt.plan(network)
    result = model.solve(solver, seed=12345, start=start, log=tmp_path / "log")
    seed, begun = {
        "scip": (None, r"(?i)candidate storage|feasible solutions? given"),
        "SCIP_PY": (None, "solution found by completesol"),
        "highs": (None, "MIP start solution is feasible"),
        "HiGHS": (None, "MIP start solution is feasible|feasibility of MIP solution.*: feasible"),
        "COIN_CMD": ("randomCbcSeed.*12345", "MIPStart provided solution"),
        "CPLEX_PY": ("RandomSeed +12345", "MIP start.*defined initial solution"),
        "XPRESS_PY": ("RANDOMSEED = 12345", "Solution loaded"),
        "GUROBI": ("Seed +12345", "Loaded user MIP start"),
        "cpsat": ("random_seed: 12345", "hint is complete and is feasible"),
    }.get(solver, (None, None))
    log = (tmp_path / "log").read_text()
    assert result.objective == start.uplink.min_ratio
    assert ("takes no seed" in caplog.text) == (solver in ("cbc", "GLPK_CMD"))
    assert re.search(seed or "", log)
    assert ("takes no start" in caplog.text) == (begun is None) and re.search(begun or "", log)


@pytest.mark.parametrize("solver", ["scip", "SCIP_PY", "highs", "HiGHS"])
def test_a_seed_that_the_log_does_not_show_changes_the_search(solver, tmp_path):
    model, efforts = knapsack(need(solver), items=20, rows=6), []
    for seed in (1, 1, 2, 3):
        nodes = model.solve(solver, seed=seed, log=tmp_path / "log").statistics.nodes
        efforts.append(
            (nodes, *re.findall(r"LP iterations +(\d+)", (tmp_path / "log").read_text()))
        )
    assert efforts[0] == efforts[1] and len(set(efforts)) > 1


@pytest.mark.parametrize(
    ("solver", "limit"), [("SCIP_PY", "limits/solutions"), ("HiGHS", "mip_max_improving_sols")]
)
def test_at_a_solution_limit_the_solution_and_the_bound_are_kept(solver, limit):
    result = knapsack(need(solver)).solve(solver, options={limit: 2})
    assert result.status == "feasible" and 0 < result.objective < result.bound


@pytest.mark.parametrize("sign", [1, -1])
def test_cpsat_traces_each_improvement_of_a_fractional_objective(sign, tmp_path):
    model = knapsack("cpsat", items=40, rows=5)
    goal = model.model.proto.objective
    variables = map(model.model.get_int_var_from_proto_index, goal.vars)
    worth = sum(-sign * cost / 7 * x for cost, x in zip(list(goal.coeffs), variables, strict=True))
    model.model.maximize(worth) if sign == 1 else model.model.minimize(worth)
    result = model.solve(log=tmp_path / "log")
    logged = re.findall(r"^#\d+ .* best:(\S+)", (tmp_path / "log").read_text(), re.MULTILINE)
    traced = [*dict.fromkeys(round(value, 2) for _, value, _ in result.trace if value is not None)]
    assert len(logged) > 2 and traced == pytest.approx([*map(float, logged)], abs=0.02)


def test_gurobi_is_asked_for_a_gap_of_zero(tmp_path):
    formulate(NETWORK, "covering").solve(need("GUROBI"), log=tmp_path / "log")
    assert re.search(r"MIPGap +0\n", (tmp_path / "log").read_text())


def test_loading_a_solver_counts_toward_no_limit(tmp_path, monkeypatch):
    """The clock jumps by an hour when the solver's process imports its library."""
    loaded = tmp_path / "loaded"
    (tmp_path / "slow_library.py").write_text(f"open({str(loaded)!r}, 'w').close()")
    jumping = SimpleNamespace(perf_counter=lambda: time.perf_counter() + 3600 * loaded.exists())
    monkeypatch.setattr(clock, "time", jumping)
    monkeypatch.setattr(clock._thread, "clock", clock._Clock())
    monkeypatch.setattr(ilp_process, "_LOADING_LIMIT", 7200)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "slow_library", sys)  # only the solver's process loads it

    class Slow(type(pulp.getSolver(need("GLPK_CMD")))):
        name = "SLOW"

        def available(self):
            return bool(__import__("slow_library"))

        def actualSolve(self, model, **keywords):
            return self.available() and super().actualSolve(model, **keywords)

    result = formulate(NETWORK, "covering").solve(Slow(), time_limit=1800)
    assert loaded.exists() and result.objective == BEST and result.runtime < 1800
