"""Run CP-SAT so that it is repeatable, stops at Ctrl-C and reports only what it has proven."""

import math
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any

import ortools
from ortools.sat.python import cp_model

from itcp_opt.core.errors import CheckError, SolverError
from itcp_opt.core.result import Statistics
from itcp_opt.core.status import Number
from itcp_opt.core.trace import Point, improvements
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.solvers.arrays import Arrays
from itcp_opt.solvers.choice import CPSAT, opened_log, options_of
from itcp_opt.solvers.model import BuiltModel, Reply, Row, Solved, Values, cuts_off

#: What begins the line of a constraint's variable in a model's text, for the kinds that we use.
_TERMS = "\n  enforcement_literal: ", "\n    literals: ", "\n    vars: "
# Where traffic is in tiny units, its usual search raises the objective by one of them at a time.
_BY_THE_LP = {"linearization_level": 2, "search_branching": "LP_SEARCH"}
_OVERRUN_PER_TERM = 1e-6  # seconds: CP-SAT does not look at the clock within a pass over the model


class CpSat:
    """A copy of a CP-SAT model as it stands, with the attributes and methods of an `Ilp`."""

    needs_fairness_rows = False  # its arithmetic is exact, so large demands do no harm

    def __init__(self, built: BuiltModel[Any], deadline: Deadline) -> None:
        self.built, self._model = built, built.model.clone()
        proto = self._model.proto
        deadline.check()
        text = str(proto)  # which is far quicker to go through than the model itself
        terms, self._digest = sum(map(text.count, _TERMS)), hash(text)
        self.size = Statistics(len(proto.variables), len(proto.constraints), terms)
        self.goal, self.has_whole_objective = _goal_of(proto), proto.has_objective()
        self.maximises, self.has_objective = self.goal[0], bool(self.goal[1])
        ratio_alone = built.ratio and (True, {built.ratio.variable.index: -1}, 0, -1)
        self.maximises_ratio = self.goal == ratio_alone

    @cached_property
    def names(self) -> list[str]:
        return [variable.name or f"#{i}" for i, variable in enumerate(self._model.proto.variables)]

    @cached_property
    def arrays(self) -> Arrays:
        """Its objective and the linear rows that always hold: a relaxation."""
        proto, (maximise, cost, _, factor) = self._model.proto, self.goal
        columns = {i: (cost.get(i, 0), *_ends(x), True) for i, x in enumerate(proto.variables)}
        rows = [r.linear for r in proto.constraints if r.has_linear() and not r.enforcement_literal]
        cells = [
            (number, column, coefficient)
            for number, row in enumerate(rows)
            for column, coefficient in zip(row.vars, row.coeffs, strict=True)
        ]
        return Arrays.of(maximise and factor > 0, columns, [("", *_ends(r)) for r in rows], cells)

    def same_as(self, original: "CpSat") -> bool:
        return self._digest == original._digest

    def lost(self, original: "CpSat") -> list[str]:
        """The variables of the model as it was built that are no longer in their place."""
        pairs = zip_longest(original.names, self.names)
        return [then for then, now in pairs if then and then != now]

    def retyped(self, _: "CpSat") -> list[str]:
        """All its variables are whole, whatever a user does."""
        return []

    def solve(
        self,
        settings: Settings,
        start: Values | None = None,
        at_least: Fraction | None = None,
        rows: Sequence[Row] = (),
    ) -> Solved:
        """As `Ilp.solve`, but CP-SAT tests its own solutions against the model."""
        last = settings.deadline.extended(budget.SOLVER_GRACE)
        if (affordable := last.remaining - _OVERRUN_PER_TERM * self.size.nonzeros) <= 0:
            raise OutOfTime  # it could not even load so large a model in time
        as_it_is = start is None and at_least is None and not rows
        model = self._model if as_it_is else self._model.clone()
        variable = model.get_int_var_from_proto_index
        _add_rows(model, rows)
        if start is not None:
            model.clear_hints()
            for index, value in start.items():
                model.add_hint(variable(index), int(value))
        if at_least is not None and (ratio := self.built.ratio):
            for index, need in self.built.least_values(at_least).items():
                model.add(variable(index) >= need)
            model.add(ratio.variable >= int(at_least * ratio.scale))
            model.clear_objective()

        choice, given = settings.solver, options_of(settings.solver, CPSAT)
        ours = {
            **self.built.parameters,
            **(self.built.ratio_parameters if self.maximises_ratio else {}),
            **(_BY_THE_LP if self.built.continuous and at_least is None else {}),
            "num_workers": choice.threads or 1,
            "max_time_in_seconds": min(settings.deadline.remaining, affordable, choice.time_limit),
        }
        reply = solve_cpsat(model, settings, choice.log, **(ours | given))
        doubtful = cuts_off(name for name, value in given.items() if value)
        return _as_solved(reply._replace(doubtful=doubtful))

    def adopt(self, values: Mapping[str, float]) -> Solved:
        """A point from elsewhere, by the variables' names."""
        model = self._model.clone()
        for index, name in enumerate(self.names):
            if (value := values.get(name, 0)) != int(value):
                raise CheckError(f"the solution does not satisfy the model: {name} is {value}.")
            model.add(model.get_int_var_from_proto_index(index) == int(value))
        solved = _as_solved(solve_cpsat(model, Options().start()))
        if solved.point is None:
            raise CheckError("the solution does not satisfy the model.")
        return Solved(point=solved.point, objective=solved.objective)

    def relaxation(self, _: Settings, rows: Sequence[Row] = ()) -> None:
        """CP-SAT builds its LP as it goes, so a model has none of its own."""


def _add_rows(model: Any, rows: Sequence[Row]) -> None:
    new: dict[str, Any] = {}
    for terms, most, new_most in rows:
        unknown = (x for x in terms if isinstance(x, str) and x not in new)
        new |= {name: model.new_int_var(0, new_most, name) for name in unknown}
        variables = [new[x] if x in new else model.get_int_var_from_proto_index(x) for x in terms]
        model.add(cp_model.LinearExpr.weighted_sum(variables, list(terms.values())) <= most)


def _as_solved(reply: Reply) -> Solved:
    point = None if reply.point is None else dict(enumerate(reply.point))
    objective, bound = (x if x is None else _exact(x) for x in (reply.objective, reply.bound))
    return Solved(reply, point, objective, bound, reply.infeasible)


def _ends(owner: Any) -> list[float]:
    """The least and the greatest value of a variable or a linear row."""
    ends = min(owner.domain), max(owner.domain)
    return [end if abs(end) < 2**62 else end * math.inf for end in ends]


def _exact(number: Fraction | float) -> Number:
    return round(number) if number == round(number) else Fraction(number).limit_denominator(10**9)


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


def solve_cpsat(
    model: Any, settings: Settings, log: Path | None = None, /, **parameters: Any
) -> Reply:
    """Solve `model` on one worker, unless CP-SAT's own `parameters` say otherwise.

    A variable's value is `reply.point[variable.index]`.
    """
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
    recorder = _Recorder()
    status = _search(solver, model, settings, log, recorder)
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"{CPSAT} failed: {model.validate() or solver.solution_info()}.")

    reply = Reply(
        infeasible=status == cp_model.INFEASIBLE,
        seconds=time.perf_counter() - recorder.started,
        traced=True,
        allowed=solver.parameters.max_time_in_seconds,
        nodes=solver.num_branches,
        version=ortools.__version__,
    )
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):  # else its final numbers mean nothing
        objective, bound = _exact(solver.objective_value), _exact(solver.best_objective_bound)
        point, closed = list(solver.response_proto.solution), objective == bound
        reply = reply._replace(point=point, objective=objective, bound=bound, closed=closed)
    elif not reply.infeasible:
        reply = reply._replace(bound=recorder.bound)
    maximise = _goal_of(model.proto)[0]
    return reply._replace(progress=improvements(recorder.seen, reply.trace[-1], maximise=maximise))


def _search(
    solver: Any, model: Any, settings: Settings, log: Path | None, recorder: _Recorder
) -> Any:
    """Solve in another thread, so that the main one hears Ctrl-C. Returns CP-SAT's status."""
    with ExitStack() as stack:
        if log:
            file = stack.enter_context(opened_log(log, "a"))
            solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
            solver.log_callback = lambda line: file.write(line + "\n")
        thread = stack.enter_context(ThreadPoolExecutor(1))
        solver.best_bound_callback = recorder.on_bound
        search = thread.submit(solver.solve, model, recorder)
        try:
            while not search.done() and not settings.deadline.expired:
                wait([search], timeout=0.05)
        finally:
            while not search.done():
                solver.stop_search()
                wait([search], timeout=0.01)
    return search.result()


def _goal_of(proto: Any) -> tuple[bool, dict[int, float], float, float]:
    """Whether the objective is maximised; its terms, its constant, and the factor on them all.

    One with fractions is kept apart. A maximum in whole numbers is the minimum of its negative.
    """
    if proto.has_floating_point_objective():
        goal = proto.floating_point_objective
        maximise, factor = goal.maximize, 1
    elif proto.has_objective():
        goal = proto.objective
        maximise, factor = goal.scaling_factor < 0, goal.scaling_factor
    else:
        return False, {}, 0, 1
    return maximise, dict(zip(goal.vars, goal.coeffs, strict=True)), goal.offset, factor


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
