"""A solver is wrong only on evidence, and has proved only what it finished within its limit."""

import sys
import time
from dataclasses import replace

import pulp
import pytest

import itcp_opt
from itcp_opt import formulate
from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.choice import SOLVERS, choose_solver
from tests.solvers.available import need, rogue
from tests.solvers.puzzles import BEST, NETWORK, solved_by


def answering(value=0, after=0.0, status="Optimal", **named):
    """A solver that gives each variable a value, `after` so many seconds."""

    def behaviour(model):
        time.sleep(after)
        model.assignVarsVals({v.name: named.get(v.name, value) for v in model.variables()})

    return rogue(behaviour, status)


@pytest.mark.parametrize(
    ("liar", "evidence"),
    [
        (answering(share_1=1), ("row", "relay_1", -1, 0, 0)),
        (answering(ratio=2), ("bounds", "ratio", 2, 0, 1)),
        (answering(share_1=0.5), ("integrality", "share_1", 0.5, 0, NETWORK.nodes[1].uplink)),
    ],
)
def test_a_point_that_breaks_the_model_is_discarded_and_the_broken_row_is_named(
    liar, evidence, caplog
):
    result = formulate(NETWORK, "covering").solve(liar)
    assert (result.status, result.bound, result.solution) == ("unknown", None, None)
    broken = result.evidence
    assert (broken.kind, broken.name, broken.value, broken.lower, broken.upper) == evidence
    assert result.claim.verdict == "refuted" and evidence[1] in str(result)
    assert "ROGUE is discarded" in caplog.text


def test_a_point_that_is_no_number_is_discarded():
    result = formulate(NETWORK, "covering").solve(answering(ratio=float("nan")))
    assert (result.status, result.solution) == ("unknown", None)


def test_a_point_that_only_our_rounding_breaks_accuses_nobody():
    model = formulate(NETWORK, "covering")
    switch = model.model.add_variable("big_switch", 0, 1, "Integer")
    model.model.add(model.model.add_variable("big_flow", 0, 9, "Integer") <= 10**6 * switch)
    result = model.solve(answering(big_switch=1e-6, big_flow=1))
    assert (result.status, result.claim.verdict, result.evidence) == ("unknown", "unchecked", None)


def test_a_broken_point_is_caught_among_the_probes_for_large_demands():
    nodes = [replace(node, uplink=1000 * node.uplink) for node in NETWORK.nodes]
    result = formulate(replace(NETWORK, nodes=nodes), "covering").solve(answering())
    assert (result.objective, result.bound, result.claim.verdict) == (0, None, "refuted")
    assert result.evidence.kind == "bounds"


@pytest.mark.parametrize(
    ("solver", "status"),
    [
        (answering(after=0.1), "feasible"),
        (answering(0.5, after=0.1), "unknown"),
        (answering(after=0.1, status="Infeasible"), "unknown"),
    ],
)
def test_what_pulp_says_of_a_solver_at_its_limit_is_no_claim(solver, status, patient):
    solved = solved_by(choose_solver(solver, time_limit=0.1))
    assert (solved.status, solved.claim.status, solved.bound) == (status, status, None)
    assert solved.verdict == "unchecked" and not solved.proved


def test_a_proof_after_the_limit_is_none(patient):
    class Tardy(type(pulp.getSolver(need("GLPK_CMD")))):
        def actualSolve(self, model, **keywords):
            returned = super().actualSolve(model, **keywords)
            time.sleep(0.2)
            return returned

    late, in_time = (solved_by(choose_solver(Tardy(), time_limit=limit)) for limit in (0.1, 60))
    assert late.claim == in_time.claim and late.claim.status == "optimal"
    assert (late.objective, late.verdict) == (BEST, "confirmed")
    assert in_time.proved and not late.proved


def test_a_false_optimum_is_no_proof():
    solved = solved_by(choose_solver(answering()))
    assert solved.claim.status == "optimal" and solved.evidence and not solved.proved


@pytest.mark.parametrize(
    ("tree", "scheduler"), [("joint-ilp", "exact"), ("given", "ilp"), ("given", "special-ilp")]
)
def test_a_solution_is_kept_though_no_time_is_left_after_the_solver(tree, scheduler, patient):
    network = itcp_opt.Network(
        nodes=[itcp_opt.Node("g"), itcp_opt.Node("a", 2)],
        gateway="g",
        dofs=9,
        frame=(2, 0),
        links=[("a", "g")],
        tree={"a": "g"},
    )
    idle = answering(after=0.5, parent_1_0=1, depth_1=1)
    options = Options(0.05, solver=choose_solver(idle, time_limit=0.5))
    run = load_planner(tree, scheduler)(network, ["uplink"], options.start())
    assert run.schedules["uplink"].status in ("feasible", "optimal")


def test_a_solver_with_a_limit_of_its_own_leaves_the_runs_time_to_the_scheduler():
    def slowly(_):
        time.sleep(1)

    def scheduler(_):
        left.append(settings.deadline.remaining)
        return []

    planner, left = load_planner(("itcp-cpsat", slowly), scheduler), []
    settings = Options(1, solver=choose_solver(time_limit=60)).start()
    planner(NETWORK, ["uplink"], settings)
    assert left[0] > 0


@pytest.mark.parametrize("solver", [*SOLVERS, "COIN_CMD", "GLPK_CMD"])
@pytest.mark.parametrize("steps", [3, pytest.param(6, marks=pytest.mark.sweep)])
def test_no_real_solver_is_accused_at_a_very_short_limit(solver, steps):
    network = itcp_opt.instances()["joint-n12-k2-rates"].network
    for step in range(1, steps + 1):
        limit = 0.1 * step / steps
        options = Options(limit, solver=choose_solver(need(solver), time_limit=limit))
        run = load_planner("joint-ilp", "exact")(network, ["uplink"], options.start())
        solved = run.tree.solved
        assert solved.evidence is None and not run.faults
        assert solved.point is None or run.plan.uplink.status in ("feasible", "optimal")


GUROBI_CL = """#!{python}
import re, sys
if arguments := sys.argv[1:]:
    print({log!r})
    if {solution}:
        model = open(arguments[-1]).read()
        names = set(re.findall(r"\\b(?:ratio|(?:share|load|lasts)_\\w+)", model))
        path = next(word[11:] for word in arguments if word.startswith("ResultFile="))
        open(path, "w").write("# Objective value = 0\\n" + "".join(f"{{n}} 0\\n" for n in names))
"""
_EXPLORED = "Gurobi Optimizer version 12.0.1 build v12.0.1rc0\nExplored 7 nodes (9 simplex) in 1s\n"
_BEST = "\nBest objective -0.000000000000e+00, best bound {:.12e}, gap -"


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a script")
@pytest.mark.parametrize(
    ("log", "solution", "claim"),
    [
        (f"{_EXPLORED}Time limit reached{_BEST.format(1)}", True, ("feasible", 1, "confirmed")),
        (f"{_EXPLORED}Optimal solution found{_BEST.format(0)}", True, ("optimal", 0, "refuted")),
        (f"{_EXPLORED}Solution count 0\nTime limit reached", False, ("unknown", None, "unchecked")),
        (f"{_EXPLORED}Model is infeasible", False, ("infeasible", None, "refuted")),
        ("", True, ("feasible", None, "unchecked")),
    ],
)
def test_gurobis_program_claims_what_its_log_says(tmp_path, log, solution, claim):
    program = tmp_path / "gurobi_cl"
    program.write_text(GUROBI_CL.format(python=sys.executable, log=log, solution=solution))
    program.chmod(0o755)
    said = formulate(NETWORK, "covering").solve(pulp.GUROBI_CMD(path=str(program))).claim
    assert (said.status, said.bound, said.verdict) == claim
