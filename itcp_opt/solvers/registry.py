"""A row of a method table. Tables load no library, so that the commands' help can list them."""

from typing import Any, NamedTuple

from itcp_opt.core.late import load


class Method(NamedTuple):
    """Where a method lives, and what the harness must know about it."""

    path: str  #: "module:function" inside the package
    exact: bool = False  #: it claims proven optima
    uses_ilp_solver: bool = False
    special_case: bool = False  #: it needs so many DOFs that only primary interference counts
    too_slow: str | None = None  #: a function that says why `compare` should skip it, if it should

    def load(self) -> Any:
        """Import the method and start what it needs, so that neither counts as its time."""
        if self.uses_ilp_solver:
            load("solvers.ilp_process:solver_process")()
        return load(self.path)
