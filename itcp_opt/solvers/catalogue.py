"""Which ILP solvers there are here, and what to do about one that is missing."""

import difflib
import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache

import pulp

from itcp_opt.core.errors import InputError, SolverError, quoted, require_known
from itcp_opt.solvers.dialects import dialect_of
from itcp_opt.solvers.names import CPSAT, SOLVERS, Solver, solver_name

_MUTING = threading.Lock()  # two threads must not swap standard output across each other


def found(solver: Solver) -> Solver:
    """A solver object as it is, or the name under which a solver is installed.

    Case does not matter, and "gurobi" or "glpk" stands for whichever of its interfaces works.

    Raises:
        InputError: the solver is unknown, or is not installed.
    """
    if isinstance(solver, str):
        return _named(solver)
    if not isinstance(solver, pulp.LpSolver):
        raise InputError(f"a solver is a name or a PuLP solver object, not {quoted(solver)}.")
    _refuse_cpsat(type(solver).__name__)
    with _quietly():
        if type(solver).available is pulp.LpSolver.available or solver.available():
            return solver
    raise _missing(solver)


def pulp_names() -> list[str]:
    """Every ILP solver that PuLP knows."""
    return [name for name in dict.fromkeys(pulp.listSolvers()) if name.lower() != CPSAT]


def class_names(kind: type[object] = pulp.LpSolver) -> Iterator[str]:
    """The name of every class of PuLP solver, a user's own included."""
    for subclass in kind.__subclasses__():
        yield solver_name(subclass)
        yield from class_names(subclass)


def unknown_in_option(key: str, prefix: str) -> InputError:
    """The error for an option such as hihgs:presolve."""
    nearest = difflib.get_close_matches(prefix, [*SOLVERS, CPSAT, *pulp_names()], n=1, cutoff=0.4)
    guess = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
    return InputError(f"the option {quoted(key)} names the unknown solver {quoted(prefix)}.{guess}")


def _refuse_cpsat(name: str) -> None:
    """PuLP 4 would hand it the ILP, with the continuous ratio made a whole number."""
    if name.lower() == CPSAT:
        raise InputError(
            "CP-SAT solves no ILP: it has models of its own. Name the method cpsat, "
            'covering-cpsat, joint-cpsat or the like, or in formulate pass kind="cpsat".'
        )


@cache
def _named(name: str) -> str:
    _refuse_cpsat(name)
    known = pulp_names()
    if name not in known and name.lower() in SOLVERS:
        return name.lower()
    spellings = [f"{name}{end}".lower() for end in ("_py", "", "_cmd")]
    meant = [other for spelling in spellings for other in known if other.lower() == spelling]
    if name in known and name != "XPRESS":  # that is its program, and also its usual name
        meant = [name]
    if not meant:
        require_known("solver", name, [*SOLVERS, *known])
    with _quietly():
        for other in meant:
            with suppress(Exception):  # some cannot even be made without their library
                if pulp.getSolver(other).available():
                    return other
    raise _missing(meant[0])


def _missing(solver: Solver) -> SolverError:
    return SolverError(
        f"the solver {solver_name(solver)} is not available here. "
        f"{dialect_of(solver).install}. itcp-opt solvers lists those that work."
    )


@contextmanager
def _quietly() -> Iterator[None]:
    """Solvers print their licences when they are merely asked about."""
    with _MUTING, warnings.catch_warnings(), redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield
