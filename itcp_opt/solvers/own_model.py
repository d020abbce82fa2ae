"""A user's `Model` on its way to a solver, and its solution and numbers on their way back."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import pulp
from ortools.sat.python import cp_model, cp_model_helper

from itcp_opt.core.errors import CheckError, InputError, quoted
from itcp_opt.core.status import Number
from itcp_opt.core.trace import Value
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import BuiltModel, Kind, Solved, Values
from itcp_opt.solvers.optimise import Backend
from itcp_opt.solvers.user_code import Model, UserCodeError, calling_user, function_name

#: A user's function from a task to its model.
Builder: TypeAlias = Callable[[Any], Model]

T = TypeVar("T")

_CLASSES = {"ilp": pulp.LpProblem, "cpsat": cp_model.CpModel}


@dataclass(frozen=True, kw_only=True)
class OwnModel(BuiltModel[Any]):
    """What a user's function has built. It has no families, and only `decode` can read it."""

    function: Builder
    seed: int
    returned: Model
    maximises: bool | None  #: the sense of the problem, if it has one

    @property
    def tolerance(self) -> Fraction:
        """An ILP's objective may be off by what its rows may miss, and CP-SAT's by a float."""
        return Fraction(2, 10**5) if self.kind == "ilp" else Fraction(1, 10**9)

    def decoded(self, point: Values, understood: Callable[[Any], T]) -> T:
        """What `decode` returns for a point, once that is `understood`; else a UserCodeError."""
        if self.kind == "ilp":  # so that PuLP's own `value` works too
            for variable in self.model.variables():
                variable.varValue = _value_in_pulp(point, variable)
        value = _value_in_pulp if self.kind == "ilp" else _value_in_cpsat
        with _calling(self.function, self.seed, "the decode of "):
            return understood(self.returned.decode(lambda term: value(point, term)))

    def converted(self, number: Value) -> Number | None:
        """A value of the model's objective as the problem's; None where `objective` has none."""
        with suppress(UserCodeError):
            return None if number is None else self._converted(number)
        return None

    def in_problems_terms(self, solved: Solved, backend: Backend) -> Solved:
        """With its values, and the solver's, as the problem's."""
        if not self.returned.objective:
            if backend.has_objective and self.maximises not in (None, backend.maximises):
                sense = "maximise" if self.maximises else "minimise"
                raise UserCodeError(
                    f"the model of {function_name(self.function)} must {sense}, as the problem "
                    "does, unless its Model has an objective that turns one into the other."
                )
            return solved
        next_level = None
        if backend.has_whole_objective and solved.bound is not None:
            next_level = self.converted(solved.bound + (1 if backend.maximises else -1))
        objective = None if solved.objective is None else self._converted(solved.objective)
        solved = solved.with_values(self.converted)
        return replace(solved, objective=objective, next_level=next_level)

    def _converted(self, number: Fraction | float) -> Number:
        with calling_user(self.function, self.seed):
            if objective := self.returned.objective:
                number = objective(int(number) if number == int(number) else float(number))
            if not isinstance(number, Real) or not math.isfinite(number):
                name = function_name(self.function)
                raise UserCodeError(f"the objective of {name} gave {quoted(number)}, no number.")
        exact = Fraction(float(number)).limit_denominator(10**9)
        return int(exact) if exact.denominator == 1 else exact


def built_by(
    function: Builder, kind: Kind, task: object, seed: int, _: Deadline, *, maximises: bool | None
) -> OwnModel:
    """Call a user's function, which no deadline can stop."""
    name = function_name(function)
    with _calling(function, seed):
        made = function(task)
    if not isinstance(made, Model):
        given = _described(made)
        raise UserCodeError(f"{name} must return itcp_opt.Model(model, decode), not {given}.")
    actual = next((key for key, of in _CLASSES.items() if isinstance(made.model, of)), None)
    if actual is None:
        raise UserCodeError(
            f"the Model of {name} must hold a PuLP problem or a CpModel, not "
            f"{_described(made.model)}."
        )
    if actual != kind:
        raise InputError(
            f"{name} builds a model of the kind {actual}, and one of the kind {kind} was asked "
            f'for. Pass kind="{actual}", or name the method {actual}=module:{name}.'
        )
    if not callable(made.decode) or not (made.objective is None or callable(made.objective)):
        raise UserCodeError(f"decode and objective in the Model of {name} must be functions.")
    return OwnModel(
        kind, made.model, {}, dict, function=function, seed=seed, returned=made, maximises=maximises
    )


@contextmanager
def _calling(function: Builder, seed: int, part: str = "") -> Iterator[None]:
    """The toolkit's own refusals do not say whose call they refuse."""
    try:
        with calling_user(function, seed):
            yield
    except UserCodeError:
        raise
    except (CheckError, InputError) as error:
        culprit = f"{part}{function_name(function)}"
        raise UserCodeError(f"{culprit} failed: {str(error).rstrip('.')}.") from error


def _described(value: object) -> str:
    return "None" if value is None else f"a value of the type {type(value).__name__}"


def _value_in_pulp(point: Values, term: Any) -> float:
    """That of a variable or an expression. One that is in no row takes the bound nearest to 0."""
    if not isinstance(term, pulp.LpVariable):
        total = pulp.lpSum([term])
        value = total.constant + sum(c * _value_in_pulp(point, x) for x, c in total.items())
        return int(value) if value == int(value) else float(value)
    if (value := point.get(term.name)) is None:
        value = max(0, -math.inf if term.lowBound is None else term.lowBound)
        value = min(value, math.inf if term.upBound is None else term.upBound)
    return float(value) if term.cat == pulp.LpContinuous else round(value)


def _value_in_cpsat(point: Values, term: Any) -> int:
    """That of a variable, a negated one or an expression."""
    if isinstance(term, cp_model.IntVar):
        return int(point[term.index])
    if not isinstance(term, cp_model.LinearExpr):
        return int(term)
    flat = cp_model_helper.FlatIntExpr(term)
    terms = zip(flat.vars, flat.coeffs, strict=True)
    return int(flat.offset + sum(c * point[x.index] for x, c in terms))
