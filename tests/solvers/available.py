"""The solvers to test with. One that is not installed is skipped, with the reason."""

import pytest

from itcp_opt.core.errors import SolverError
from itcp_opt.solvers.catalogue import found
from itcp_opt.solvers.settings import SOLVERS

OUTSIDE = ("GLPK_CMD", "SCIP_PY", "CPLEX_PY", "XPRESS_PY", "HiGHS", "COIN_CMD")
EVERY = (*SOLVERS, *OUTSIDE)


def need(solver):
    try:
        return solver if solver == "cpsat" else found(solver)
    except SolverError as reason:
        pytest.skip(str(reason))


def kind_of(solver):
    return "cpsat" if solver == "cpsat" else "ilp"
