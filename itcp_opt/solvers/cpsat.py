"""Run CP-SAT so that it is repeatable, stops at Ctrl-C and reports only what it has proven."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from itcp_opt.solvers.settings import Settings


@dataclass(frozen=True)
class CpOutcome:
    """Values and a bound exist only where a solution was found."""

    solver: Any
    solved: bool
    infeasible: bool

    def __getitem__(self, variable: Any) -> int:
        return int(self.solver.value(variable))

    @property
    def bound(self) -> int:
        """The proven bound on an integer objective."""
        return round(float(self.solver.best_objective_bound))


def solve_cpsat(model: Any, settings: Settings, **parameters: float) -> CpOutcome:
    """Solve `model` on one worker, unless CP-SAT's own `parameters` say otherwise."""
    solver = cp_model.CpSolver()
    defaults = {
        "num_workers": 1,  # parallel search is not repeatable
        "random_seed": settings.seed,
        "absolute_gap_limit": 0,
        "max_time_in_seconds": settings.deadline.remaining,
        "catch_sigint_signal": False,  # its handler outlives the solve and kills the process
    }
    for name, value in (defaults | parameters).items():
        setattr(solver.parameters, name, value)
    with ThreadPoolExecutor(1) as thread:  # the main thread stays free to hear Ctrl-C
        search = thread.submit(solver.solve, model)
        try:
            while not search.done() and not settings.deadline.expired:
                wait([search], timeout=0.05)
        finally:
            while not search.done():
                solver.stop_search()
                wait([search], timeout=0.01)
    status = search.result()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.validate()}")
    solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return CpOutcome(solver, solved, status == cp_model.INFEASIBLE)
