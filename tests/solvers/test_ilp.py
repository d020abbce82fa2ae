"""Solver objects, solvers that fail, and numbers that strain a solver."""

import os
import signal
import tempfile
import threading
import time
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import psutil
import pulp
import pytest

import itcp_opt
from itcp_opt import formulate
from itcp_opt.runtime import clock
from itcp_opt.solvers import ilp_process
from itcp_opt.solvers.choice import choose_solver
from itcp_opt.solvers.lp import GrowingLp, NumericalTrouble
from tests import brute
from tests.runs import quick_and_sweep
from tests.solvers.available import EVERY, kind_of, need, rogue
from tests.solvers.puzzles import BEST, NETWORK, knapsack, solved_by


def test_highs_restarts_only_for_another_number_of_threads_and_outside_its_limit(monkeypatch):
    model = formulate(NETWORK, "covering")
    assert model.solve("highs").objective == BEST
    start, starts = ilp_process.SolverProcess, []

    def start_for_a_minute(*arguments, **streams):
        starts.append(now := time.perf_counter)
        monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now() + 60))
        return start(*arguments, **streams)

    monkeypatch.setattr(ilp_process, "SolverProcess", start_for_a_minute)
    monkeypatch.setattr(clock._thread, "clock", clock._Clock())
    for _ in range(2):
        result = model.solve("highs", threads=2, time_limit=30)
        assert (result.objective, result.status) == (BEST, "optimal")
        assert result.statistics.lp_bound and result.runtime < 30
    assert len(starts) == 1


def test_a_solver_object_is_used_with_its_settings_and_left_as_it_was(tmp_path):
    need("COIN_CMD")
    solver = pulp.COIN_CMD(msg=False, logPath=str(tmp_path / "cbc.log"), presolve=False)
    before = repr(vars(solver))
    plan = itcp_opt.plan(NETWORK, "itcp", "covering-ilp", "uplink", solver=solver)
    assert plan.uplink.min_ratio == plan.uplink.bound == BEST and repr(vars(solver)) == before
    assert "-presolve off" in (tmp_path / "cbc.log").read_text()


@pytest.mark.parametrize("solver", ["COIN_CMD", "GLPK_CMD"])
def test_a_program_works_in_a_temporary_folder_with_a_space(solver, tmp_path, monkeypatch):
    (folder := tmp_path / "my files").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert formulate(NETWORK, "covering").solve(need(solver)).objective == BEST
    assert not list(folder.iterdir())


def test_an_option_for_a_solver_that_does_not_exist_is_an_error():
    with pytest.raises(itcp_opt.InputError, match=r'"hihgs:presolve".*Did you mean "highs"'):
        itcp_opt.plan(NETWORK, "itcp", "ilp", solver="highs", solver_options={"hihgs:presolve": 0})
    with pytest.raises(itcp_opt.InputError, match="unknown solver"):
        itcp_opt.study({"nodes": 5, "solver_options": {"hihgs:presolve": "off"}}, "never.sqlite")
    for_others = {"gurobi:Presolve": 0, "HiGHS:presolve": "off", "cpsat:use_lns": False}
    assert formulate(NETWORK, "covering").solve(options=for_others).objective == BEST


def test_scip_with_threads_answers_at_its_limit_and_gives_no_trace_to_integrate():
    def replace_the_model(formulation):
        formulation.model = knapsack("scip").model

    for threads, options in ((2, {}), (None, {"parallel/maxnthreads": 2})):
        choice = choose_solver("scip", options | {"limits/nodes": 2}, threads)
        solved = solved_by(choice, cut=replace_the_model)
        assert solved.status == "feasible" and not solved.traced
    assert solved_by(choose_solver("scip", threads=1)).traced


def test_a_crash_is_a_clear_error_and_a_hang_is_ended_and_the_next_solve_works():
    model = formulate(NETWORK, "covering")
    with pytest.raises(itcp_opt.InputError, match="ROGUE failed: its process crashed"):
        model.solve(rogue(lambda _: os.kill(os.getpid(), signal.SIGKILL)))
    process = ilp_process.solver_process()
    assert model.solve(rogue(lambda _: time.sleep(600)), time_limit=0.5).status == "unknown"
    assert not process.alive and model.solve().objective == BEST


def test_ctrl_c_ends_a_solver_that_ignores_it():
    parent, before = os.getpid(), signal.signal(signal.SIGINT, signal.default_int_handler)
    deaf = rogue(lambda _: (os.kill(parent, signal.SIGINT), time.sleep(600)))
    result = formulate(NETWORK, "covering").solve(deaf, time_limit=600)
    signal.signal(signal.SIGINT, before)
    assert result.status == "unknown"


def test_an_object_that_cannot_be_pickled_runs_here():
    solver = pulp.getSolver(need("GLPK_CMD"))
    solver.lock = threading.Lock()
    assert formulate(NETWORK, "covering").solve(solver).objective == BEST


def test_a_model_beyond_a_community_editions_size_is_a_clear_error():
    with pytest.raises(itcp_opt.InputError, match=r"CPLEX_PY failed: .*(1016|limits)"):
        formulate(itcp_opt.generate(12, minislots=150), "usp").solve(need("CPLEX_PY"))


def test_an_lp_that_glop_cannot_solve_is_not_said_to_be_out_of_time(caplog):
    program = GrowingLp(1)
    program.set_needs(np.array([1]))  # and no column meets it
    with pytest.raises(NumericalTrouble) as raised:
        program.solve(clock.Deadline.after(60))
    assert not isinstance(raised.value, clock.OutOfTime) and "numerical trouble" in caplog.text


def test_a_thread_that_ends_leaves_no_solver_process():
    children = []

    def work():
        formulate(NETWORK, "special").solve()
        children.append(psutil.Process(ilp_process.solver_process().pid))

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert not psutil.wait_procs(children, timeout=30)[1]


def test_solvers_lists_what_works_and_a_missing_one_says_how_to_install_it(cli):
    listed = cli("solvers").out
    assert all(f"\n{name} " in listed for name in ("scip", "highs", "cbc", "cpsat"))
    if not pulp.GUROBI().available():
        with pytest.raises(itcp_opt.InputError, match="pip install gurobipy"):
            itcp_opt.plan(NETWORK, solver="gurobi")
    with pytest.raises(itcp_opt.InputError, match='Did you mean "highs"'):
        itcp_opt.plan(NETWORK, solver="hihgs")


@quick_and_sweep(2, 4)
@pytest.mark.parametrize("solver", [*EVERY, "cpsat"])
def test_tiny_beside_huge_demands_are_solved_by_every_formulation(solver, seeds):
    tiny = 0
    for seed in seeds:
        for problem, dofs in (
            ("special", 9),
            ("usp", None),
            ("covering", None),
            ("joint", None),
            ("any", 1),
        ):
            network = brute.lopsided_network(seed + 20 * len(solver), dofs)
            result = formulate(network, problem, kind_of(solver)).solve(need(solver))
            best = brute.optimum(network, network.tree)
            assert (result.objective, result.bound) == (best, best), (seed, problem)
            assert result.solution.uplink.min_ratio == result.solution.uplink.bound == best
            tiny += 0 < best < Fraction(1, 10_000)
    assert tiny


@pytest.mark.parametrize(
    "scheduler", ["special-ilp", "special-cpsat", "covering-ilp", "covering-cpsat"]
)
def test_huge_demands_in_the_longest_frame(scheduler):
    demands = {"a": 1, "b": 350_003, "c": 10**6}
    network = itcp_opt.Network(
        nodes=[itcp_opt.Node("g"), *(itcp_opt.Node(*item) for item in demands.items())],
        gateway="g",
        dofs=9,
        frame=(100_000, 0),
        links=[("a", "g"), ("b", "a"), ("c", "b")],
    )
    ours, theirs = (
        itcp_opt.plan(network, "bfs", m, "uplink").uplink for m in ("special", scheduler)
    )
    assert theirs.min_ratio == theirs.bound == ours.min_ratio
