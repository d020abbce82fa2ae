"""What a user has changed in a model decides what its result may say."""

import pickle
import subprocess
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pulp
import pytest
from ortools.sat.python import cp_model

import itcp_opt
from itcp_opt import InputError, Network, Node, formulate
from itcp_opt.solvers.choice import choose_solver
from tests.planning.test_mbps import PRECISION, chain
from tests.solvers.available import EVERY, need
from tests.solvers.puzzles import solved_by

# The gateway has 7 minislots for two stations: 3 each, or 3.5 if minislots could be cut.
FORK = Network(
    nodes=[Node("0"), Node("1", 5), Node("2", 5)],
    gateway="0",
    dofs=1,
    frame=(7, 0),
    links=[("1", "0"), ("2", "0")],
)


def relax(formulation, family=""):
    for variable in formulation.model.variables():
        if variable.name.startswith(family):
            variable.cat = pulp.LpContinuous


def test_another_model_in_the_place_of_ours_is_refused_and_a_copy_is_not():
    ilp, cpsat = (formulate(FORK, "usp", kind) for kind in ("ilp", "cpsat"))
    cpsat.model = cpsat.model.clone()
    assert cpsat.solve().solution.uplink.min_ratio == Fraction(3, 5)

    ilp.model = pulp.LpProblem("mine", pulp.LpMaximize)
    ilp.model += ilp.model.add_variable("ratio", 0, 1)
    cpsat.model = cp_model.CpModel()
    cpsat.model.maximize(cpsat.model.new_int_var(0, 25, "level"))
    other_kind = formulate(FORK, "usp")
    other_kind.model = cpsat.model
    for replaced in (ilp, cpsat, other_kind):
        with pytest.raises(InputError, match="a model of your own"):
            replaced.solve()


@pytest.mark.parametrize("solver", ["scip", "highs", "cbc", "GLPK_CMD", "COIN_CMD"])
def test_a_relaxed_model_has_its_value_and_no_plan(solver, caplog):
    relax(model := formulate(FORK, "covering"))
    result = model.solve(need(solver))
    assert (result.objective, result.bound) == (Fraction(7, 10),) * 2
    assert (result.status, result.solution) == ("optimal", None)
    assert "must be whole" in caplog.text
    assert model.variables["share"]["1"].value() == pytest.approx(3.5)


def test_a_relaxed_model_whose_point_is_whole_has_its_plan():
    relax(model := formulate(FORK, "covering"), "load")
    result = model.solve()
    assert result.objective == result.solution.uplink.min_ratio == Fraction(3, 5)


def test_a_relaxed_model_wins_no_race():
    solved = solved_by(choose_solver("highs"), cut=relax)
    assert solved.objective and not solved.proved and not solved.traced


@pytest.mark.parametrize("solver", EVERY)
def test_an_unbounded_model_is_called_so_by_every_solver(solver):
    model = formulate(FORK, "covering")
    bonus, toll = (model.model.add_variable(name, 0, None, "Integer") for name in ("bonus", "toll"))
    model.model.setObjective(model.variables["ratio"] + 2 * bonus - toll)
    model.model.add(bonus <= toll)
    with pytest.raises(InputError, match=r'unbounded.*"bonus"'):
        model.solve(need(solver))
    model.model.add(toll <= 4)
    assert model.solve(solver).objective == Fraction(23, 5)


def test_a_model_without_a_solution_is_not_unbounded():
    model = formulate(FORK, "covering")
    model.model.setObjective(model.model.add_variable("bonus", 0) + model.variables["ratio"])
    model.model.add(sum(model.variables["share"].values()) >= 8)
    assert model.solve().status == "infeasible" and model.relaxation() is None


def test_numpys_numbers_are_options_and_ids_and_a_formulation_says_that_it_stays_here():
    model = formulate(FORK, "covering", tree={np.int64(1): 0, 2: 0})
    options = {"limits/gap": np.float64(0), "limits/nodes": np.int32(99)}
    assert model.solve("scip", options=options).objective == Fraction(3, 5)
    assert formulate(FORK, "itcp").solve(start={1: 0, 2: 0}).solution == model.tree
    assert formulate(FORK, "dof", links=[(1, 0)]).solve().solution.feasible
    with pytest.raises(InputError, match="call formulate there"):
        pickle.dumps(model)


def test_the_search_for_the_best_floor_takes_a_time_limit(caplog):
    network = itcp_opt.generate(12, 3, dofs=1, minislots=90)
    formulate(network, "any", objective="throughput", time_limit=0)
    assert "within the time limit" in caplog.text


def test_cpsats_throughput_is_in_mbps(tmp_path):
    network, asked = chain((60, 30), (100, 50), 10), {"objective": "throughput", "floor": 0}
    result = formulate(network, "covering", "cpsat", **asked).solve()
    # "a" sends its 60 Mbit/s in 6 minislots. In the other 4, 10 Mbit/s of "b" take 2 + 1.
    assert result.objective == result.bound == result.claim.bound == result.trace[-1][1] == 70
    itcp_opt.export(network, "covering", path := tmp_path / "MODEL.PBTXT", **asked)
    (model := cp_model.CpModel()).proto.parse_text_format(path.read_text())
    (solver := cp_model.CpSolver()).solve(model)
    assert solver.objective_value == pytest.approx(70)


@pytest.mark.parametrize("problem", ["covering", "joint"])
def test_the_digits_that_a_program_does_not_print_are_worked_out_again(problem, tmp_path):
    network = chain((4321.98765, 1234.56789), (7777.7, 2999.9), 37)
    best = itcp_opt.plan(network, "given", direction="uplink").uplink.min_ratio
    model, near = formulate(network, problem), pytest.approx(best, rel=float(PRECISION))
    result = model.solve(need("COIN_CMD"))
    assert result.status == "optimal" and result.objective == near

    need("GLPK_CMD")
    itcp_opt.export(network, problem, path := tmp_path / "model.lp")
    command = ["glpsol", "--lp", path, "-o", tmp_path / "model.sol"]
    subprocess.run(command, check=True, capture_output=True)
    assert itcp_opt.read_solution(model, command[-1]).objective == near


def point(ratio, share):
    names = ("share_1", "share_2", "load_1", "load_2", "lasts_0", "lasts_1")
    return f"ratio {ratio}\n" + "".join(f"{name} {share}\n" for name in names)


@pytest.mark.parametrize("header", ["Objective {}\n# Columns 7", "objective value: {}", "=obj= {}"])
@pytest.mark.parametrize("shares", [(1, 2, 3), (3, 1), (2, 3, 1)])
def test_of_several_solutions_in_a_file_the_best_is_read(header, shares, tmp_path):
    parts = (f"{header.format(share / 5)}\n{point(share / 5, share)}" for share in shares)
    (path := tmp_path / "all.sol").write_text("".join(parts))
    assert itcp_opt.read_solution(formulate(FORK, "covering"), path).objective == Fraction(3, 5)


def test_sparse_solutions_are_not_blended(tmp_path):
    alone = "Objective 0\nshare_1 5\nload_1 5\nlasts_0 5\n"
    (path := tmp_path / "all.sol").write_text(f"{alone}Objective 0.4\n{point(0.4, 2)}")
    read = itcp_opt.read_solution(formulate(FORK, "covering"), path)
    assert read.solution.uplink.allocation == {"1": 2, "2": 2}


@pytest.mark.parametrize(
    "header",
    [
        "Status:     INTEGER UNDEFINED",
        "Stopped on time (no integer solution - continuous used) - objective value 0",
        "Model status\nTime limit reached\n\n# Primal solution values\nNone",
        "Unbounded - objective value 0",
    ],
)
def test_a_file_without_a_solution_is_not_one_of_zeros(header, tmp_path):
    (path := tmp_path / "none.sol").write_text(f"{header}\n{point(0, 0)}")
    with pytest.raises(InputError, match="it holds no solution"):
        itcp_opt.read_solution(formulate(FORK, "covering"), path)


@pytest.mark.parametrize("kind", ["ilp", "cpsat"])
def test_a_model_is_refused_by_its_rows_too_though_nothing_interferes(kind):
    ids = [str(number) for number in range(40)]
    links = [(station, "0") for station in ids[1:]]
    nodes = [Node("0"), *(Node(station, 100) for station in ids[1:])]
    star = replace(FORK, nodes=nodes, links=links, interference=[], interference_hops=None, dofs=2)
    with pytest.raises(InputError, match="variables and rows"):
        formulate(replace(star, frame=(2000, 0), conflicts=[*combinations(links, 2)]), "usp", kind)
    crowded = replace(star, channels=1024, conflicts=[*combinations(links, 2)], interference=None)
    with pytest.raises(InputError, match='The method "search"'):
        itcp_opt.best_minislot(
            replace(crowded, interference_hops=2),
            dict.fromkeys([*links, *(link[::-1] for link in links)], 1),
            kind,
        )


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_start_may_lie_outside_the_bounds_of_a_changed_model(solver):
    network = itcp_opt.generate(4, seed=1, minislots=12)
    f, start = formulate(network, "usp"), itcp_opt.plan(network, "itcp", direction="uplink")
    f.model.setObjective(f.model.add_variable("mine", 1, 2) + 0)
    assert f.solve(solver, start=start).objective == 2
