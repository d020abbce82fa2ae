"""A user's choice of solver and of its options, and what to do about a solver that is missing.

PuLP is imported late, so that a built-in solver's name loads no library.
"""

import difflib
import io
import math
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO, Any, TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, SolverError, quoted, require_known
from itcp_opt.runtime.settings import DEFAULT_SOLVER, SolverChoice
from itcp_opt.solvers.dialects import dialect_of

SOLVERS = ("scip", "highs", "cbc")  #: the ILP solvers inside OR-Tools
CPSAT = "cpsat"

#: One of `SOLVERS`, a name that PuLP knows, or a PuLP solver object.
Solver: TypeAlias = Any
#: A solver's own options. A key may name its solver first, as in "highs:presolve".
SolverOptions: TypeAlias = Mapping[str, Any]

_MUTING = threading.Lock()  # two threads must not swap standard output across each other


def choose_solver(
    solver: Solver = DEFAULT_SOLVER,
    options: SolverOptions | None = None,
    threads: int | None = None,
    log: Path | None = None,
    time_limit: float = math.inf,
    *,
    lp_bound: bool = False,
) -> SolverChoice:
    """Check what a user asked for. A `log` is begun afresh, and each solve adds to it."""
    solver = found(solver)
    if threads is not None:
        threads = limits.whole(threads, "threads", 1, 1024)
    options = options or {}
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        raise InputError(f"solver options must map names to values, not be {quoted(options)}.")
    for key in options:
        _require_addressee(key, solver)
    if log:
        opened_log(log, "w").close()
    # No solver takes numpy's numbers.
    plain = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in options.items()}
    return SolverChoice(solver, plain, threads, log, lp_bound, time_limit)


def without_ilp(choice: SolverChoice) -> SolverChoice:
    """For a run that uses no ILP solver: options that name no solver are then CP-SAT's."""
    options = {k if ":" in k else f"{CPSAT}:{k}": value for k, value in choice.options.items()}
    return replace(choice, ilp=DEFAULT_SOLVER, options=options)


def options_of(choice: SolverChoice, solver: str) -> dict[str, Any]:
    """The options that name this solver, and for an ILP solver those that name none."""
    own = {}
    for key, value in choice.options.items():
        prefix, _, name = key.rpartition(":")
        if _addresses(prefix, solver) and (prefix or solver != CPSAT):
            own[name] = value
    return own


def threads_of(choice: SolverChoice) -> int | None:
    """The threads of the chosen solver, however the user set them; None if it decides itself."""
    option = dialect_of(choice.ilp).threads
    given = options_of(choice, solver_name(choice.ilp)).get(option or "")
    if str(given).isdecimal():
        return int(str(given))
    usual = 1 if choice.ilp in SOLVERS else getattr(choice.ilp, "threads", None)
    return choice.threads or usual


def solver_name(solver: Solver) -> str:
    """How a solver is called in results."""
    return solver if isinstance(solver, str) else str(getattr(solver, "name", "solver"))


def opened_log(log: Path, mode: str) -> IO[str]:
    """A solver's log file, which is written line by line."""
    try:
        return log.open(mode, encoding="utf-8", buffering=1)
    except OSError as error:
        raise InputError(f"cannot write {log}: {error.strerror}.") from None


def found(solver: Solver) -> Solver:
    """A solver object as it is, or the name under which a solver is installed.

    Case does not matter, and "gurobi" or "glpk" stands for whichever of its interfaces works.
    """
    if isinstance(solver, str):
        return solver if solver in SOLVERS else _named(solver)
    import pulp

    if not isinstance(solver, pulp.LpSolver):
        raise InputError(f"a solver is a name or a PuLP solver object, not {quoted(solver)}.")
    _refuse_cpsat(type(solver).__name__)
    with _quietly():
        if type(solver).available is pulp.LpSolver.available or solver.available():
            return solver
    raise _missing(solver)


def pulp_names() -> list[str]:
    import pulp

    return [name for name in dict.fromkeys(pulp.listSolvers()) if name.lower() != CPSAT]


def _addresses(prefix: str, solver: str) -> bool:
    """The prefix "gurobi" is for GUROBI and GUROBI_CMD alike."""
    return solver.lower().startswith(prefix.lower())


def _require_addressee(key: str, chosen: Solver) -> None:
    """An option may name a solver that this run does not use, but not one that does not exist."""
    prefix = key.rpartition(":")[0]
    if any(_addresses(prefix, name) for name in (*SOLVERS, CPSAT, solver_name(chosen))):
        return
    import pulp

    if any(_addresses(prefix, name) for name in _class_names(pulp.LpSolver)):
        return
    nearest = difflib.get_close_matches(prefix, [*SOLVERS, CPSAT, *pulp_names()], n=1, cutoff=0.4)
    guess = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
    raise InputError(f"the option {quoted(key)} names the unknown solver {quoted(prefix)}.{guess}")


def _class_names(kind: type[object]) -> Iterator[str]:
    """The name of every solver class below this one, a user's own included."""
    for subclass in kind.__subclasses__():
        yield solver_name(subclass)
        yield from _class_names(subclass)


def _refuse_cpsat(name: str) -> None:
    """PuLP 4 would hand it the ILP, with the continuous ratio made a whole number."""
    if name.lower() == CPSAT:
        raise InputError(
            "CP-SAT solves no ILP: it has models of its own. Name the method cpsat, "
            'covering-cpsat, joint-cpsat or the like, or in formulate pass kind="cpsat".'
        )


@cache
def _named(name: str) -> str:
    import pulp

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
