import pulp
import pytest

from itcp_opt.core.clock import Deadline
from itcp_opt.solvers import ilp, ilp_process
from itcp_opt.solvers.settings import SOLVERS, Options, Settings


def knapsack(capacity):
    model = pulp.LpProblem("knapsack", pulp.LpMaximize)
    take = [model.add_variable(f"take_{i}", cat="Binary") for i in range(3)]
    model += 60 * take[0] + 100 * take[1] + 120 * take[2]
    model += 10 * take[0] + 20 * take[1] + 30 * take[2] <= capacity
    return model, take


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_proves_an_optimum_and_an_infeasibility(solver):
    model, take = knapsack(50)
    outcome = ilp.solve_ilp(model, Options(solver=solver).start())
    assert [outcome[item] for item in take] == [0, 1, 1] and outcome.bound == pytest.approx(220)
    assert ilp.solve_ilp(knapsack(-1)[0], Options(solver=solver).start()).infeasible


@pytest.mark.parametrize("point", [[1, 1, 1], [1, 1, 2 / 3], [2, 1, 0]])
def test_a_point_that_breaks_the_model_is_discarded_with_its_bound(monkeypatch, point):
    monkeypatch.setattr(ilp_process.SolverProcess, "solve", lambda *_: (point, 240.0, False))
    assert ilp.solve_ilp(knapsack(50)[0], Options().start()) == ilp.IlpOutcome()


def test_a_solver_that_overruns_is_killed_and_the_next_solve_works():
    process, model = ilp_process.solver_process(), knapsack(50)[0]
    job = ilp._arrays(model, Deadline.after(60))[1] | {"solver": "scip", "seed": 0}
    assert process.solve(job, Deadline(end=0)) is None and not process.alive
    assert ilp.solve_ilp(model, Settings(Deadline.after(60))).solved
