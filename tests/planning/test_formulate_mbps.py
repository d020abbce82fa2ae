"""The formulations on networks in Mbit/s, against exact arithmetic on the written numbers."""

import subprocess
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice

import pytest

import itcp_opt
from itcp_opt import formulate
from tests import brute
from tests.brute_mbps import Drawn
from tests.planning.test_mbps import PRECISION, assert_true, chain, drawn, is_perfect, true_optimum
from tests.runs import quick_and_sweep
from tests.solvers.available import EVERY, kind_of, need, rogue

SOLVERS = ("scip", "highs", "cbc", "cpsat")
CHAIN = chain((60, 30), (100, 50), 1000)  # the ratio r takes 900 r + 600 r minislots of "a"


def solved(network, problem, solver, **more):
    return formulate(network, problem, kind_of(need(solver))).solve(solver, **more)


def assert_optimal(network, result, optimum):
    assert result.objective <= optimum <= result.bound <= result.objective * (1 + PRECISION)
    assert result.status == result.claim.status == result.solution.uplink.status == "optimal"
    assert result.evidence is None and result.objective <= result.solution.uplink.min_ratio
    assert_true(network, result.solution, optimum)


@quick_and_sweep(8, 17)
def test_each_model_on_a_given_tree_finds_the_optimum_and_accuses_nobody(seeds):
    for seed in seeds:
        if is_perfect(network := drawn(seed), network.tree):
            short, solver = replace(network, frame=(6, 0)), SOLVERS[seed % 4]
            for asked, problem in ((network, "covering"), (short, "usp")):
                result = solved(asked, problem, solver)
                assert_optimal(asked, result, true_optimum(asked, asked.tree))
            free = replace(network, dofs=9)
            reached = itcp_opt.plan(free, "given", "special", "uplink").uplink
            result = solved(free, "special", solver)
            assert result.status == "optimal" and result.bound >= reached.min_ratio


@quick_and_sweep(4, 7)
@pytest.mark.parametrize(
    ("scope", "trees_of"), [("joint", brute.fewest_hop_trees), ("any", brute.all_trees)]
)
def test_so_does_each_model_over_all_trees(scope, trees_of, seeds):
    for seed in seeds:
        trees = trees_of(network := drawn(seed))
        if all(is_perfect(network, tree) for tree in trees):
            optimum = max(true_optimum(network, tree) for tree in trees)
            assert_optimal(network, solved(network, scope, SOLVERS[seed % 4]), optimum)


@pytest.mark.parametrize("solver", EVERY[3:])
def test_so_do_the_outside_solvers(solver):
    network = chain((1000, 10), (28.9, 433.3), 65536)
    assert_optimal(network, solved(network, "joint", solver), true_optimum(network, network.tree))


def test_a_share_too_small_for_glpk_accuses_nobody():
    network = chain((1000, 0.001), (28.9, 433.3), 65536)
    result = solved(network, "joint", "GLPK_CMD")
    assert result.evidence is None and result.bound >= true_optimum(network, network.tree)


@pytest.mark.parametrize("solver", ["scip", "cpsat"])
@pytest.mark.parametrize("problem", ["covering", "joint"])
@pytest.mark.parametrize(
    "network",
    [
        chain((40, 10), (100, 20), 1000),  # full demand fits exactly
        chain((1000, 10), (43.3, 28.9), 1),  # and here nothing does
        chain((1e6, 1e-6), (43.3, 28.9), 1000),  # too far apart for whole numbers
        chain((1e-5, 2e-5), (1e6, 1e6), 3),  # demands of a few units
    ],
)
def test_at_the_edges_no_bound_is_too_low(network, problem, solver):
    result, optimum = solved(network, problem, solver), true_optimum(network, network.tree)
    assert result.objective <= optimum <= result.bound and result.evidence is None
    assert result.status != "optimal" or optimum <= result.objective * (1 + PRECISION)
    assert optimum < 1 or result.objective == 1
    assert_true(network, result.solution, optimum)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize("problem", ["special", "covering", "joint"])
def test_a_users_row_and_objective_are_in_mbps(problem, solver):
    network = replace(CHAIN, dofs=9)
    model = formulate(network, problem, kind_of(solver))
    share = model.variables["share"]
    model.model.add(share["a"] >= int(55 / model.unit))  # 550 minislots; 30 for each of b's Mbit/s
    result = model.solve(solver)
    assert result.status == "optimal" and result.objective == pytest.approx(15 / 30, rel=1e-4)
    gets = result.solution.uplink.allocation_mbps
    assert gets == {"a": pytest.approx(55, rel=1e-4), "b": pytest.approx(15, rel=1e-4)}
    assert result.solution.uplink.bound >= Fraction(2, 3)

    total = share["a"] + share["b"]
    model.model.maximize(total) if solver == "cpsat" else model.model.setObjective(total)
    result = model.solve(solver)
    assert float(result.objective * model.unit) == pytest.approx(60 + 13.3)
    assert result.solution.uplink.throughput_mbps == pytest.approx(60 + 13.3)


def test_an_ilps_values_are_its_plans_mbps():
    model = formulate(CHAIN, "covering")
    schedule = model.solve(start=itcp_opt.plan(CHAIN, "given", "greedy")).solution.uplink
    values = {station: share.value() for station, share in model.variables["share"].items()}
    assert values == pytest.approx(schedule.allocation_mbps)
    assert model.variables["ratio"].value() == pytest.approx(2 / 3, rel=2e-3)
    assert model.relaxation() == pytest.approx(2 / 3)


def test_a_solver_that_denies_a_ratio_that_fits_is_refuted():
    def deny_all_but_nothing(model):
        model.assignVarsVals({variable.name: 0 for variable in model.variables()})

    class Denying(type(rogue(deny_all_but_nothing))):
        def actualSolve(self, model, **keywords):
            if any(variable.lowBound for variable in model.variables()):
                return rogue(lambda _: None, "Infeasible").actualSolve(model)
            return super().actualSolve(model, **keywords)

    result = formulate(CHAIN, "covering").solve(Denying())
    assert result.claim.verdict == "refuted" and itcp_opt.check(CHAIN, result.evidence.plan).valid
    assert result.objective == 0 and result.bound >= true_optimum(CHAIN, CHAIN.tree)


@pytest.mark.parametrize("problem", ["covering", "joint"])
def test_an_exported_model_is_solved_outside_and_read_back(problem, tmp_path):
    need("COIN_CMD")
    network = chain((1000, 10), (43.3, 28.9), 16384)
    itcp_opt.export(network, problem, path := tmp_path / "model.lp")
    command = ["cbc", path, "solve", "solution", tmp_path / "model.sol"]
    subprocess.run(command, check=True, capture_output=True)
    result = itcp_opt.read_solution(formulate(network, problem), tmp_path / "model.sol")
    optimum = true_optimum(network, network.tree)
    assert result.objective == pytest.approx(optimum, rel=1e-4) and result.objective <= optimum
    assert_true(network, result.solution, optimum)


def test_a_wire_carries_any_mbps():
    network = replace(CHAIN, links=[("a", "b")], wired=[("g", "a")], capacities=[("a", "b", 20)])
    for problem, solver in (("covering", "scip"), ("joint", "highs"), ("any", "cpsat")):
        assert_optimal(network, solved(network, problem, solver), Fraction(2, 3))


@quick_and_sweep(2, 24)
@pytest.mark.parametrize("problem", ["usp", "covering", "joint", "any", "multipath"])
def test_each_model_keeps_to_the_wires_capacities(problem, seeds):
    wired = (mixed for mixed in map(Drawn, count()) if mixed.network.wire_capacities)
    scope = "given" if problem in ("usp", "covering") else problem
    for seed, mixed in zip(seeds, islice(wired, seeds[0], None), strict=False):
        network, direction = mixed.network, ("uplink", "downlink")[seed // 2 % 2]
        solver = SOLVERS[-seed % 4]
        best, most = mixed.optima(scope, direction)
        fair = formulate(network, problem, kind_of(solver), direction=direction).solve(solver)
        assert fair.objective <= best <= fair.bound and fair.status == "optimal", seed
        assert fair.evidence is None and itcp_opt.check(network, fair.solution).valid, seed
        asked = {"direction": direction, "objective": "throughput", "floor": 0}
        full = formulate(network, problem, kind_of(solver), **asked).solve(solver)
        goal = full.solution.schedules[direction].objective
        assert goal.value <= float(most) <= goal.bound, seed
        assert goal.value == pytest.approx(most, rel=1e-4) == full.objective, seed


@pytest.mark.parametrize("solver", ["scip", "cpsat"])
@pytest.mark.parametrize("problem", ["special", "usp", "covering", "joint", "any", "multipath"])
def test_a_wire_of_45_mbps_gives_half_of_90(problem, solver):
    radio = {"links": [("a", "b")], "capacities": [("a", "b", 100)], "frame": (4, 0), "dofs": 9}
    network = replace(CHAIN, wired=[("g", "a")], wire_capacities=[("g", "a", 45)], **radio)
    result = solved(network, problem, solver)
    assert result.status == "optimal" and result.objective == pytest.approx(0.5, rel=1e-4)
    assert solved(network, problem, solver, start=result.solution).status == "optimal"
    model = formulate(network, problem, kind_of(solver), objective="throughput", floor=0)
    assert model.solve(solver).objective == 45
