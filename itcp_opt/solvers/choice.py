"""A user's choice of solver and of its options. A built-in solver's name loads no library."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.runtime.settings import DEFAULT_SOLVER, SolverChoice
from itcp_opt.solvers.names import CPSAT as CPSAT
from itcp_opt.solvers.names import SOLVERS as SOLVERS
from itcp_opt.solvers.names import Solver as Solver
from itcp_opt.solvers.names import addresses, is_built_in
from itcp_opt.solvers.names import options_of as options_of
from itcp_opt.solvers.names import solver_name as solver_name

#: A solver's own options. A key may name its solver first, as in "highs:presolve".
SolverOptions: TypeAlias = Mapping[str, Any]


def choose_solver(
    solver: Solver = DEFAULT_SOLVER,
    options: SolverOptions | None = None,
    threads: int | None = None,
    *,
    log: Path | None = None,
    lp_bound: bool = False,
    time_limit: float = math.inf,
) -> SolverChoice:
    """Check what a user asked for.

    Raises:
        InputError: the solver, or one that an option names, is unknown; or it is not installed.
    """
    if not is_built_in(solver):
        from itcp_opt.solvers.catalogue import found

        solver = found(solver)
    if threads is not None:
        threads = limits.whole(threads, "threads", 1, 1024)
    options = options or {}
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        raise InputError(f"solver options must map names to values, not be {quoted(options)}.")
    for key in options:
        _require_addressee(key, solver)
    # No solver takes numpy's numbers.
    plain = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in options.items()}
    return SolverChoice(solver, plain, threads, log, lp_bound, time_limit)


def emptied_log(log: str | os.PathLike[str] | None) -> Path | None:
    """The file for a solver's log, made empty, as each solve adds to it."""
    if log is None:
        return None
    try:
        Path(log).write_bytes(b"")
    except OSError as error:
        raise InputError(f"cannot write {log}: {error.strerror}.") from None
    return Path(log)


def _require_addressee(key: str, chosen: Solver) -> None:
    """An option may name a solver that this run does not use, but not one that does not exist."""
    prefix = key.rpartition(":")[0]
    if any(addresses(prefix, name) for name in (*SOLVERS, CPSAT, solver_name(chosen))):
        return
    from itcp_opt.solvers.catalogue import class_names, unknown_in_option

    if not any(addresses(prefix, name) for name in class_names()):
        raise unknown_in_option(key, prefix)


def without_ilp(choice: SolverChoice) -> SolverChoice:
    """For a run that uses no ILP solver: options that name no solver are then CP-SAT's."""
    options = {
        key if ":" in key else f"{CPSAT}:{key}": value for key, value in choice.options.items()
    }
    return replace(choice, ilp=DEFAULT_SOLVER, options=options)
