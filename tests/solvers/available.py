"""The solvers to test with. One that is not installed is skipped, with the reason."""

import time

import pulp
import pytest

from itcp_opt.core.errors import SolverError
from itcp_opt.solvers.choice import SOLVERS, found

OUTSIDE = ("GLPK_CMD", "SCIP_PY", "CPLEX_PY", "XPRESS_PY", "GUROBI", "HiGHS", "COIN_CMD")
EVERY = (*SOLVERS, *OUTSIDE)


def need(solver):
    try:
        return solver if solver == "cpsat" else found(solver)
    except SolverError as reason:
        pytest.skip(str(reason))


def kind_of(solver):
    return "cpsat" if solver == "cpsat" else "ilp"


def rogue(behaviour, status="Optimal"):
    """A solver that does something to the model, and then reports this status."""

    class Rogue(pulp.LpSolver):
        name = "ROGUE"

        def actualSolve(self, model, **_):
            start = (time.time(), time.process_time())
            behaviour(model)
            if hasattr(pulp, "LpSolveStats"):
                told = getattr(pulp.LpSolveStatus, status)
                return self.buildStats(model, told, status == "Optimal", start=start)
            model.assignStatus(told := getattr(pulp, f"LpStatus{status}"))
            return told

    return Rogue()
