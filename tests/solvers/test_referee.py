"""What a solver said is kept apart from what is true, and the toolkit's own search tests it."""

from dataclasses import astuple, replace
from fractions import Fraction

import pulp
import pytest

import itcp_opt
from itcp_opt import formulate
from tests import brute
from tests.solvers.available import kind_of, need, rogue
from tests.solvers.puzzles import BEST, NETWORK

SMALL = itcp_opt.generate(8, 1, minislots=20)  # its optimum is 1/10
IDLE = rogue(lambda model: model.assignVarsVals({v.name: 0 for v in model.variables()}))
DENYING = rogue(lambda _: None, "Infeasible")


@pytest.mark.parametrize("problem", ["special", "usp", "covering", "joint", "any"])
def test_a_false_infeasible_is_refuted_in_every_scheduling_model(problem, caplog):
    network = replace(brute.forked_network(3, 6), dofs=9)
    best = formulate(network, problem).solve().objective
    result = formulate(network, problem).solve(DENYING)
    assert astuple(result.claim) == ("infeasible", None, None, "refuted")
    assert (result.status, result.objective, result.bound) == ("unknown", None, best)
    assert f"is refuted: a checked plan reaches {best}" in caplog.text
    better = result.evidence
    assert (better.claimed, better.value, better.plan.uplink.min_ratio) == (None, best, best)
    assert itcp_opt.check(network, better.plan).valid


def test_a_false_optimum_keeps_the_solvers_plan_and_gets_a_true_bound():
    result = formulate(NETWORK, "covering").solve(IDLE)
    assert astuple(result.claim) == ("optimal", 0, 0, "refuted")
    assert (result.status, result.objective, result.bound) == ("feasible", 0, BEST)
    assert (result.evidence.claimed, result.evidence.plan.uplink.min_ratio) == (0, BEST)
    assert f"0 cannot be beaten is refuted: a checked plan reaches {BEST}" in str(result)
    schedule = result.solution.uplink
    assert schedule.bound == BEST and itcp_opt.check(NETWORK, result.solution).verified
    assert itcp_opt.plan(NETWORK, "itcp", "covering-ilp", solver=IDLE).uplink.bound == BEST


def test_a_changed_model_is_unchecked():
    model = formulate(NETWORK, "covering")
    model.model.add(model.variables["ratio"] <= 0.25)
    assert astuple(model.solve().claim) == ("optimal", 0.25, 0.25, "unchecked")


def test_cbcs_false_infeasible_on_a_probe_is_refuted(shared):
    network = itcp_opt.load_network(shared / "faults" / "answers" / "cbc-infeasible.json")
    optimum = Fraction(79768, 985787)
    schedule = itcp_opt.plan(network, "any-ilp", direction="uplink", solver="cbc").uplink
    assert schedule.min_ratio <= optimum == schedule.bound
    result = formulate(network, "any").solve("cbc")
    assert result.claim.verdict == ("confirmed" if result.objective == optimum else "refuted")
    changed = formulate(network, "any")
    changed.model.add(changed.variables["ratio"] <= 0.9)
    assert (changed.solve("cbc").bound or 1) >= optimum


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize("beyond", [0.11, 0.5])
@pytest.mark.parametrize(
    ("solver", "option", "sign"),
    [
        ("highs", "objective_bound", -1),
        ("HiGHS", "objective_bound", -1),
        ("COIN_CMD", "cutoff", -1),
        ("GUROBI", "Cutoff", 1),
        ("CPLEX_PY", "mip.tolerances.lowercutoff", 1),
        ("XPRESS_PY", "mipabscutoff", 1),
    ],
)
def test_a_search_with_a_cutoff_proves_nothing_and_is_not_blamed(
    solver, option, sign, beyond, changed
):
    model = formulate(SMALL, "covering", kind_of(need(solver)))
    if changed:
        model.model.add(model.variables["ratio"] <= 0.9)
    result = model.solve(solver, options={option: sign * beyond})
    assert result.status != "infeasible" and result.claim.verdict != "refuted"
    assert result.bound is None or result.bound >= Fraction(1, 10)
    assert not result.solution or result.solution.uplink.bound >= Fraction(1, 10)


def test_a_start_does_not_mislead_the_cbc_program_when_it_maximises():
    network = itcp_opt.generate(8, 1, minislots=40)
    model = formulate(network, "covering")
    model.model.add(model.variables["ratio"] >= 0.1)
    model.model.setObjective(-pulp.lpSum(model.variables["lasts"].values()))
    result = model.solve(need("COIN_CMD"), start=itcp_opt.plan(network, "itcp"))
    assert (result.status, result.objective) == ("optimal", -7)


def test_an_ilp_is_not_handed_to_cpsat():
    for solver in ("cpsat", "CPSAT", *([pulp.CPSAT()] if hasattr(pulp, "CPSAT") else [])):
        with pytest.raises(itcp_opt.InputError, match="models of its own"):
            itcp_opt.plan(NETWORK, "itcp", "ilp", solver=solver)


@pytest.mark.parametrize("problem", ["usp", "covering", "joint"])
def test_the_time_of_a_models_plan_is_never_negative(problem):
    for _ in range(5):
        result = formulate(brute.tiny_network(1), problem).solve("highs")
        assert 0 < result.statistics.solve_time < result.solution.uplink.runtime <= result.runtime


@pytest.mark.sweep
def test_a_wider_search_is_worse_only_where_it_says_that_it_is_unfinished(shared):
    network = itcp_opt.load_network(shared / "faults" / "answers" / "short-limit.json")
    narrow, *wider = (
        itcp_opt.plan(network, tree, direction="uplink", time_limit=0.5).uplink
        for tree in ("itcp", "joint", "any")
    )
    for found in wider:
        assert found.bound >= narrow.min_ratio
        assert found.min_ratio >= narrow.min_ratio or found.status == "feasible"
