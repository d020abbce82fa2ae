"""A row of a method table: where the method lives, loaded only when it is asked for."""

import importlib
from typing import Any, NamedTuple


class Method(NamedTuple):
    """`path` is "module:function" inside the package; `exact` methods claim proven optima."""

    path: str
    exact: bool = False
    uses_ilp_solver: bool = False

    def load(self) -> Any:
        """Import the method and start what it needs, so that neither counts as its time."""
        module, function = self.path.split(":")
        if self.uses_ilp_solver:
            importlib.import_module("itcp_opt.solvers.ilp_process").solver_process()
        return getattr(importlib.import_module(f"itcp_opt.{module}"), function)
