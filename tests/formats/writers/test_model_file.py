"""Exported models, read back by another solver, and the tiny ones kept in models/."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pulp
import pytest
from ortools.sat.python import cp_model

import itcp_opt
from itcp_opt import Node
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.ilp import Ilp
from itcp_opt.solvers.model import BuiltModel
from tests import brute
from tests.solvers.available import need
from tests.solvers.readers import READERS

MODELS = Path(__file__).parents[3] / "models"
TINY = itcp_opt.load_network(MODELS / "tiny.json")
LINKS = [("c", "a"), ("b", "g")]

# HiGHS in a process of its own, as its library can clash with the one inside OR-Tools.
READ_BACK = """
import sys, highspy
for path in sys.argv[1:]:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(path) != highspy.HighsStatus.kError, path
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    print(highs.getObjectiveValue() if solved else highs.getModelStatus().name)
"""


def read_back(paths):
    command = [sys.executable, "-c", READ_BACK, *paths]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return [
        word if word.startswith("k") else pytest.approx(float(word), abs=1e-6) for word in words
    ]


def test_the_kept_models_are_what_export_writes_and_have_the_optima_on_their_pages(tmp_path):
    optima = {"itcp": 1, "dof": 4, "special": 0.5, "usp": 0.5, "covering": 0.5, "joint": 0.5}
    for problem in optima:
        fresh, links = tmp_path / f"{problem}.lp", LINKS if problem == "dof" else ()
        itcp_opt.export(TINY, problem, fresh, links=links)
        kept = MODELS / fresh.name
        # PuLP's versions order and wrap the terms differently.
        assert sorted(fresh.read_text().split()) == sorted(kept.read_text().split())
    for folder in (MODELS, tmp_path):
        assert read_back([folder / f"{problem}.lp" for problem in optima]) == list(optima.values())


def by_glpk(path):
    flag, report = "--lp" if path.suffix == ".lp" else "--freemps", path.with_suffix(".glpk")
    subprocess.run(["glpsol", flag, path, "-o", report], check=True, capture_output=True)
    text = report.read_text()
    return float(re.search(r"Objective:.*= (\S+)", text)[1]) if "OPTIMAL" in text else None, report


def by_cbc(path):
    solution = path.with_suffix(".cbc")
    subprocess.run(["cbc", path, "solve", "solution", solution], check=True, capture_output=True)
    words = solution.read_text().splitlines()[0].split()
    return float(words[-1]) if words[0] == "Optimal" else None, solution


def by_pulps_reader(path):
    model = pulp.LpProblem.fromMPS(str(path))[1]
    outcome = Ilp(BuiltModel("ilp", model, {}, dict), Deadline.after(60)).solve(Options().start())
    return None if outcome.objective is None else float(outcome.objective), None


def exported(folder, suffix, seeds, **options):
    """Each file with its model and brute force's optimum; for dof, whether there is one."""
    for seed in seeds:
        network, direction = brute.tiny_network(seed), ("uplink", "downlink")[seed % 2]
        links = list(network.tree.items())[::2]
        for problem, optimum in {
            "itcp": sum(brute.itcp_optimum(network)),
            "usp": brute.optimum(network, network.tree, direction),
            "covering": brute.optimum(network, network.tree, direction),
            "special": brute.optimum(replace(network, dofs=9), network.tree, direction),
            "joint": brute.best_over(network, brute.fewest_hop_trees(network), [direction]),
            "any": brute.best_over(network, brute.all_trees(network), [direction]),
            "dof": brute.can_share(links, brute.heard_in(network), network.dofs),
        }.items():
            asked = {"direction": direction, "links": links * (problem == "dof")}
            itcp_opt.export(
                network, problem, path := folder / f"{seed}-{problem}.{suffix}", **asked, **options
            )
            kind = "cpsat" if "pb" in suffix else "ilp"
            yield path, itcp_opt.formulate(network, problem, kind, **asked), optimum


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_highs_finds_the_brute_force_optimum_in_an_exported_model(tmp_path, suffix):
    expected = {path: optimum for path, _, optimum in exported(tmp_path, suffix, range(18))}
    for (path, optimum), found in zip(expected.items(), read_back(expected), strict=True):
        assert (found != "kInfeasible" if "dof" in path.name else found) == float(optimum), (
            path.name
        )


@pytest.mark.parametrize(
    ("reader", "suffix", "minimise"),
    [
        *((reader, "lp", False) for reader in (by_glpk, by_cbc)),
        *((reader, "mps", True) for reader in (by_glpk, by_cbc, by_pulps_reader)),
    ],
)
def test_other_readers_find_it_too_and_their_solutions_are_read_back(
    tmp_path, reader, suffix, minimise
):
    need({by_glpk: "GLPK_CMD", by_cbc: "COIN_CMD"}.get(reader, "scip"))
    for path, model, optimum in exported(tmp_path, suffix, range(10), minimise=minimise):
        found, solution = reader(path)
        if model.problem == "dof":
            assert (found is not None) == optimum, path.name
        else:
            sign = -1 if minimise and model.problem != "itcp" else 1
            assert sign * found == pytest.approx(float(optimum), abs=1e-6), path.name
        if solution and found is None:
            with pytest.raises(itcp_opt.InputError, match="holds no solution"):
                itcp_opt.read_solution(model, solution)
        elif solution and (optimum or reader is by_glpk):
            result = itcp_opt.read_solution(model, solution)
            assert result.status == "feasible" and (
                model.problem == "dof" or result.objective == optimum
            )


def test_cpsat_reads_its_exported_model_and_its_response_is_read_back(tmp_path):
    for path, model, optimum in exported(tmp_path, "pbtxt", range(4)):
        loaded, solver = cp_model.CpModel(), cp_model.CpSolver()
        loaded.proto.parse_text_format(path.read_text())
        solver.parameters.num_workers = 1
        solved = solver.solve(loaded) == cp_model.OPTIMAL
        assert solved == (optimum if model.problem == "dof" else True)
        if model.problem != "dof":
            path.write_text(str(solver.response_proto))
            assert itcp_opt.read_solution(model, path).objective == optimum


_HIGHS = "import highspy; h = highspy.Highs(); h.readModel(m); h.run()"
_GUROBI = "import gurobipy; h = gurobipy.read(m); h.optimize()"
WRITERS = {
    "HiGHS": f"{_HIGHS}; h.writeSolution(s, 0)",
    "HiGHS pretty": f"{_HIGHS}; h.writeSolution(s, 1)",
    "GUROBI": f"{_GUROBI}; h.write(s)",
    "GUROBI json": f"{_GUROBI}; h.write(s)",
    "SCIP_PY": "import pyscipopt; h = pyscipopt.Model(); h.readProblem(m); h.optimize(); "
    "h.writeBestSol(s)",
    "CPLEX_PY": "import cplex; h = cplex.Cplex(m); h.solve(); h.solution.write(s)",
    "XPRESS_PY": "import xpress; h = xpress.problem(); h.read(m); h.optimize(); h.writeslxsol(s)",
}


@pytest.mark.parametrize("solver", WRITERS)
def test_a_solvers_own_solution_file_becomes_a_checked_plan(cli, tmp_path, solver):
    model, solution, plan = (tmp_path / name for name in ("usp.lp", "found.slx", "plan.json"))
    need(solver.split()[0])
    solution = solution.with_suffix(
        {"XPRESS_PY": ".slx", "GUROBI json": ".json"}.get(solver, ".sol")
    )
    cli("export", MODELS / "tiny.json", "--problem", "usp", "-o", model)
    program = f"import sys; m, s = sys.argv[1:]; {WRITERS[solver]}"
    subprocess.run(
        [sys.executable, "-c", program, model, solution], check=True, capture_output=True
    )
    outcome = cli("solution", MODELS / "tiny.json", solution, "--problem", "usp", "-o", plan)
    assert (
        "with objective 1/2" in outcome.out and cli("check", MODELS / "tiny.json", plan).code == 0
    )


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("share_1 1\n", 1, "breaks the row relay_1"),
        ("share_1 0.5\n", 1, "share_1, which is 0.5 and must be whole"),
        ("share_99 1\n", 2, 'no variable "share_99"'),
        ("s mip 3 4 o 1\nj 1 0\n", 2, "file of -o"),
    ],
)
def test_a_wrong_solution_file_is_refused(cli, tmp_path, text, code, message):
    (tmp_path / "x.sol").write_text(text)
    outcome = cli("solution", MODELS / "tiny.json", tmp_path / "x.sol", "--problem", "usp")
    assert outcome.code == code and message in outcome.err


def test_scips_file_of_a_point_that_is_all_zero_is_read(tmp_path):
    (tmp_path / "x.sol").write_text("solution status: optimal\nobjective value:        0\n")
    assert (
        itcp_opt.read_solution(itcp_opt.formulate(TINY, "usp"), tmp_path / "x.sol").objective == 0
    )


@pytest.mark.parametrize("solver", ["SCIP_PY", "CPLEX_PY", "GUROBI", "XPRESS_PY"])
def test_an_mps_file_that_maximises_is_read_as_such(tmp_path, solver):
    itcp_opt.export(TINY, "usp", tmp_path / "usp.mps")
    assert READERS[need(solver)]([tmp_path / "usp.mps"]) == [pytest.approx(0.5)]


def test_an_mps_file_that_maximises_comes_with_the_offer_to_minimise(cli, tmp_path):
    command = ("export", MODELS / "tiny.json", "--problem", "usp", "-o", tmp_path / "usp.mps")
    assert "--minimise" in cli(*command).err and "--minimise" not in cli(*command, "--minimise").err


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_ids_stay_text_in_model_files(cli, tmp_path, suffix):
    ids = ["a-b", "a_b", "x\nEnd\nENDATA", "*\\ 1e5: é" + "long" * 200]
    network = replace(
        TINY,
        nodes=[Node("g"), *(Node(name, 2) for name in ids)],
        links=[("g", name) for name in ids],
        frame=(4, 0),
    )
    itcp_opt.save_network(network, tmp_path / "odd.json")
    model = tmp_path / f"odd.{suffix}"
    assert cli("export", tmp_path / "odd.json", "--problem", "usp", "-o", model).code == 0
    assert read_back([model]) == [0.5]
