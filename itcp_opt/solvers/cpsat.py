"""Run CP-SAT so that it is repeatable, stops at Ctrl-C and reports only what it has proven."""

import hashlib
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import ortools
from ortools.sat.python import cp_model

from itcp_opt.core.errors import CheckError, InputError, SolverError
from itcp_opt.core.result import Number, status_of
from itcp_opt.core.trace import Point, trace_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.solvers.choice import CPSAT, options_of
from itcp_opt.solvers.model import Outcome, Probe, Ratio
from itcp_opt.solvers.reply import cuts_off

_LITERALS = ("bool_or", "bool_and", "at_most_one", "exactly_one")


@dataclass(frozen=True)
class CpOutcome:
    """Values exist only where a solution was found."""

    solver: Any
    solved: bool
    infeasible: bool

    def __getitem__(self, variable: Any) -> int:
        return int(self.solver.value(variable))


class _Recorder(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    """Notes each solution and each bound that CP-SAT announces."""

    def __init__(self) -> None:
        super().__init__()
        self.started, self.seen = time.perf_counter(), list[Point]()
        self.bound: Number | None = None

    def on_solution_callback(self) -> None:
        self.seen.append((time.perf_counter() - self.started, _exact(self.objective_value), None))

    def on_bound(self, bound: float) -> None:
        self.bound = _exact(bound)
        self.seen.append((time.perf_counter() - self.started, None, self.bound))


class CpSat:
    """A CP-SAT model, with the same face as an `Ilp`."""

    uses_ratio = False  # its arithmetic is exact, so large demands make nothing unreliable

    def __init__(self, model: Any, ratio: Ratio | None, parameters: Mapping[str, Any]) -> None:
        self._model, self._ratio, self._parameters = model, ratio, parameters
        goal = model.proto.objective if model.proto.has_objective() else None
        self.goal = goal and (list(goal.vars), list(goal.coeffs), goal.offset, goal.scaling_factor)
        self.maximises_ratio = ratio is not None and self.goal == (
            [ratio.variable.index],
            [-1],
            0,
            -1,
        )

    @cached_property
    def size(self) -> tuple[int, int, int]:
        rows = self._model.proto.constraints
        return len(self._model.proto.variables), len(rows), sum(map(_terms, rows))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(str(self._model.proto).encode()).hexdigest()

    def same_as(self, other: "CpSat") -> bool:
        return self.digest == other.digest

    def solver(self, _: Options) -> str:
        return CPSAT

    def attempt(
        self,
        settings: Settings,
        start: Sequence[tuple[Any, float]] = (),
        probe: Probe | None = None,
    ) -> Outcome:
        """Run CP-SAT with the user's parameters. It tests its own solutions against the model.

        Raises:
            SolverError: it refused a parameter or the model.
        """
        model, options = self._model.clone() if start or probe else self._model, settings.solver
        parameters = {**self._parameters, "num_workers": options.threads or 1}
        if start:
            model.clear_hints()
            for variable, value in start:
                model.add_hint(variable, int(value))
        if probe and self._ratio:
            for variable, least in (
                *probe.least,
                (self._ratio.variable, int(probe.ratio * self._ratio.scale)),
            ):
                model.add(variable >= least)
            model.clear_objective()
        given, recorder = options_of(options, CPSAT), _Recorder()
        parameters["max_time_in_seconds"] = min(settings.deadline.remaining, options.time_limit)
        found = solve_cpsat(model, settings, options.log, recorder, **parameters | given)
        seconds, solver = time.perf_counter() - recorder.started, found.solver
        objective, bound = None, None if found.infeasible else recorder.bound
        if found.solved:  # else its final numbers mean nothing
            objective, bound = map(_exact, (solver.objective_value, solver.best_objective_bound))
        maximise = model.proto.has_objective() and model.proto.objective.scaling_factor < 0
        return Outcome(
            value=found.__getitem__ if found.solved else None,
            objective=objective,
            bound=bound,
            infeasible=found.infeasible,
            trusted=not cuts_off(filter(given.get, given)),
            status=status_of(objective, bound, refuted=found.infeasible),
            trace=trace_of(recorder.seen, (seconds, objective, bound), maximise=maximise),
            traced=True,
            nodes=solver.num_branches,
            version=ortools.__version__,
        )

    def adopt(self, values: Mapping[str, float], _: Any) -> Outcome:
        """A point from elsewhere, by the variables' names.

        Raises:
            CheckError: it does not satisfy the model.
        """
        model = self._model.clone()
        for index, name in enumerate(self.names):
            if (value := values.get(name, 0)) != int(value):
                raise CheckError(f"the solution does not satisfy the model: {name} is {value}.")
            model.add(model.get_int_var_from_proto_index(index) == int(value))
        found = solve_cpsat(model, Options().start())
        if not found.solved:
            raise CheckError("the solution does not satisfy the model.")
        return Outcome(found.__getitem__, _exact(found.solver.objective_value))

    @property
    def names(self) -> list[str]:
        return [variable.name or f"#{i}" for i, variable in enumerate(self._model.proto.variables)]

    def relaxation(self, _: Deadline) -> None:
        """CP-SAT builds its LP as it goes, so a model has none of its own."""


def _terms(row: Any) -> int:
    """The variables in a constraint, for the kinds that these formulations use."""
    listed = (getattr(row, kind).literals for kind in _LITERALS if getattr(row, f"has_{kind}")())
    return len(row.enforcement_literal) + len(
        row.linear.vars if row.has_linear() else next(listed, ())
    )


def _exact(number: float) -> Number:
    return round(number) if number == round(number) else Fraction(number).limit_denominator(10**9)


def solve_cpsat(
    model: Any,
    settings: Settings,
    log: Path | None = None,
    recorder: _Recorder | None = None,
    /,
    **parameters: Any,
) -> CpOutcome:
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
        _set(solver.parameters, name, value)
    with ExitStack() as stack:
        if log:
            try:
                file = stack.enter_context(log.open("a", encoding="utf-8", buffering=1))
            except OSError as error:
                raise InputError(f"cannot write {log}: {error.strerror}.") from None
            solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
            solver.log_callback = lambda line: file.write(line + "\n")
        thread = stack.enter_context(ThreadPoolExecutor(1))  # so that the main one hears Ctrl-C
        solver.best_bound_callback = recorder.on_bound if recorder else None
        search = thread.submit(solver.solve, model, recorder)
        try:
            while not search.done() and not settings.deadline.expired:
                wait([search], timeout=0.05)
        finally:
            while not search.done():
                solver.stop_search()
                wait([search], timeout=0.01)
    status = search.result()
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"{CPSAT} failed: {model.validate() or solver.solution_info()}.")
    solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return CpOutcome(solver, solved, status == cp_model.INFEASIBLE)


def _set(parameters: Any, name: str, value: object) -> None:
    """A text may name one of a parameter's choices, as in search_branching=FIXED_SEARCH."""
    try:
        current = getattr(parameters, name)
        if isinstance(value, str) and hasattr(type(current), "__members__"):
            value = type(current).__members__[value]
        if isinstance(value, list):
            current.extend(value)
        else:
            setattr(parameters, name, value)
    except (AttributeError, TypeError, KeyError) as error:
        told = str(error).splitlines()[0]
        raise SolverError(f"{CPSAT} failed: it refuses {name}={value}: {told}") from None
