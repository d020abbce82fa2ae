"""What solvers are called, and which options are addressed to each. It loads no library."""

from typing import Any, TypeAlias

from itcp_opt.runtime.settings import SolverChoice

SOLVERS = ("scip", "highs", "cbc")  #: the ILP solvers inside OR-Tools
CPSAT = "cpsat"

#: One of `SOLVERS`, a name that PuLP knows, or a PuLP solver object.
Solver: TypeAlias = Any


def options_of(choice: SolverChoice, solver: str) -> dict[str, Any]:
    """The options that name this solver, and for an ILP solver those that name none."""
    own = {}
    for key, value in choice.options.items():
        prefix, _, name = key.rpartition(":")
        if addresses(prefix, solver) and (prefix or solver != CPSAT):
            own[name] = value
    return own


def is_built_in(solver: Solver) -> bool:
    """Whether it is one of the ILP solvers inside OR-Tools."""
    return isinstance(solver, str) and solver in SOLVERS


def solver_name(solver: Solver) -> str:
    """How a solver is called in results."""
    return solver if isinstance(solver, str) else str(getattr(solver, "name", "solver"))


def addresses(prefix: str, solver: str) -> bool:
    """The prefix "gurobi" is for GUROBI and GUROBI_CMD alike."""
    return solver.lower().startswith(prefix.lower())
