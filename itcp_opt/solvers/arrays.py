"""An ILP as plain arrays: what crosses to a solver, and what its points are tested against."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.result import BrokenRow
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.processes import no_garbage_collection
from itcp_opt.solvers.model import Row, Values

#: How far a solver's numbers may be off. Bounds are loosened by it before they are rounded.
TOLERANCE = 1e-6
_LAST_DIGIT = 5e-6  # the most that rounding to six digits changes a number by, as a share of it
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9]*_[A-Za-z0-9_]{0,80}|ratio|frame")


@dataclass(frozen=True, eq=False)
class Arrays:
    """Cell i of the matrix is `coefficient[i]`, at `row[i]` and `column[i]`, sorted by both."""

    names: list[Any]  #: PuLP's, or CP-SAT's indices
    maximise: bool
    cost: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    row_names: list[str]
    row_lower: Floats
    row_upper: Floats
    row: Ints
    column: Ints
    coefficient: Floats
    constant: float = 0.0  #: of the objective; no solver is told of it

    @classmethod
    def of(
        cls, maximise: bool, columns: Mapping[Any, Any], rows: Sequence[Any], cells: ArrayLike
    ) -> "Arrays":
        """Columns are (cost, lower, upper, integer) by name, and rows (name, lower, upper).

        The `cells` are (row, column, coefficient), in any order.
        """
        cost, lower, upper, integer = np.array([*columns.values()], dtype=float).reshape(-1, 4).T
        sides = np.array([row[1:] for row in rows], dtype=float).reshape(-1, 2).T
        row, column, coefficient = np.array(cells, dtype=float).reshape(-1, 3).T
        order = np.argsort(row * len(columns) + column, kind="stable")
        return cls(
            names=list(columns),
            maximise=maximise,
            cost=cost,
            lower=lower,
            upper=upper,
            integer=integer.astype(bool),
            row_names=[row[0] for row in rows],
            row_lower=sides[0],
            row_upper=sides[1],
            row=ints(row[order]),
            column=ints(column[order]),
            coefficient=coefficient[order],
        )

    @cached_property
    def column_of(self) -> dict[Any, int]:
        return {name: column for column, name in enumerate(self.names)}

    @property
    def may_be_unbounded(self) -> bool:
        """Whether a variable can improve the objective without ever meeting a bound of its own."""
        toward = np.where((self.cost > 0) == self.maximise, self.upper, self.lower)
        return bool(np.isinf(toward[self.cost != 0]).any())

    @property
    def has_whole_objective(self) -> bool:
        """Whether the objective is a whole number at every solution."""
        costs = np.append(self.cost, self.constant)
        return bool((costs == np.round(costs)).all() and self.integer[self.cost != 0].all())

    def terms_of(self, row: int) -> dict[str, float]:
        """A row's coefficients, by the names of their variables."""
        first, end = np.searchsorted(self.row, [row, row + 1])
        return {self.names[self.column[i]]: self.coefficient.item(i) for i in range(first, end)}

    def times(self, factor: float) -> "Arrays":
        """The same model with its objective multiplied. A negative factor turns its sense."""
        return replace(self, cost=self.cost * factor + 0.0, maximise=self.maximise == (factor >= 0))

    def without_rows(self, dropped: NDArray[np.bool_]) -> "Arrays":
        kept, number = ~dropped[self.row], np.cumsum(~dropped) - 1
        return replace(
            self,
            row_names=list(compress(self.row_names, ~dropped)),
            row_lower=self.row_lower[~dropped],
            row_upper=self.row_upper[~dropped],
            row=number[self.row[kept]],
            column=self.column[kept],
            coefficient=self.coefficient[kept],
        )

    def with_rows(self, rows: Sequence[Row]) -> "Arrays":
        """The model with more rows, and with their new variables as its last columns."""
        if not rows:
            return self
        own = np.column_stack([self.cost, self.lower, self.upper, self.integer]).tolist()
        columns = dict(zip(self.names, own, strict=True))
        sides = list(zip(self.row_names, self.row_lower, self.row_upper, strict=True))
        number, cells = dict(self.column_of), []
        for terms, most, new_most in rows:
            columns |= {x: (0, 0, new_most, True) for x in terms if x not in columns}
            cells += [(len(sides), number.setdefault(x, len(number)), n) for x, n in terms.items()]
            sides.append((f"added__{len(sides)}", -math.inf, most))
        before = np.column_stack([self.row, self.column, self.coefficient])
        matrix = np.append(before, cells)
        return replace(Arrays.of(self.maximise, columns, sides, matrix), constant=self.constant)

    def fixing(self, values: Values) -> "Arrays":
        lower, upper = self.lower.copy(), self.upper.copy()
        columns = [self.column_of[name] for name in values]
        lower[columns] = upper[columns] = list(values.values())
        return replace(self, lower=lower, upper=upper)

    def without(self, names: Iterable[Any]) -> "Arrays":
        """The model without any row that has one of these variables. They are then held at 0."""
        gone = dict.fromkeys((name for name in names if name in self.column_of), 0)
        touched = np.isin(self.column, [self.column_of[name] for name in gone])
        return self.fixing(gone).without_rows(self._by_row(touched.astype(float)) > 0)

    def rays(self) -> "Arrays":
        """An LP of the directions in which a solution can go on for ever, each at most 1 long."""
        lower, upper = -1.0 * np.isinf(self.lower), 1.0 * np.isinf(self.upper)
        cost = np.where(lower < upper, self.cost, 0)
        return replace(
            self,
            cost=cost / np.abs(cost).max(),
            constant=0.0,
            lower=lower,
            upper=upper,
            integer=np.zeros_like(self.integer),
            row_lower=np.where(np.isinf(self.row_lower), -math.inf, 0),
            row_upper=np.where(np.isinf(self.row_upper), math.inf, 0),
        )

    def around(self, point: Floats) -> "Arrays":
        """The model on the points that look like this one when they are printed to six digits."""
        play = _LAST_DIGIT * np.abs(point) + TOLERANCE
        play[self.integer & (np.abs(point) < 10**6)] = 0
        lower, upper = np.maximum(self.lower, point - play), np.minimum(self.upper, point + play)
        return replace(self, lower=lower, upper=upper)

    def rounded(self, point: Floats) -> Floats:
        """The point with each integer variable that is nearly whole made whole."""
        near = self.integer & (np.abs(point - np.round(point)) <= 10 * TOLERANCE)
        return np.where(near, np.round(point), point)

    def broken_by(self, point: Floats) -> BrokenRow | None:
        """The first bound, integrality condition or row that a `rounded` point breaks."""
        continuous = np.abs(self.coefficient) * ~self.integer[self.column]
        row_slack = TOLERANCE * (1 + 10 * self._by_row(continuous))
        return self._first_broken(point, TOLERANCE, 0, row_slack)

    def clearly_broken_by(self, point: Floats, slack: float) -> BrokenRow | None:
        """What a point breaks by more than `slack`, relative to the size of its numbers."""
        size = np.maximum(1, np.abs(np.nan_to_num(point, posinf=0, neginf=0)))
        row_size = 1 + self._by_row(np.abs(self.coefficient) * size[self.column])
        return self._first_broken(point, slack * size, slack * size, slack * row_size)

    def _first_broken(
        self, point: Floats, slack: Floats | float, off_whole: Floats | float, row_slack: Floats
    ) -> BrokenRow | None:
        inside = (self.lower - slack <= point) & (point <= self.upper + slack) & np.isfinite(point)
        if not inside.all():
            return self._variable("bounds", int(inside.argmin()), point)
        fractional = self.integer & (np.abs(point - np.round(point)) > off_whole)
        if fractional.any():
            return self._variable("integrality", int(fractional.argmax()), point)
        activity = self._by_row(self.coefficient * point[self.column])
        kept = (self.row_lower - row_slack <= activity) & (activity <= self.row_upper + row_slack)
        if kept.all():
            return None
        i = int(kept.argmin())
        lower, upper = self.row_lower.item(i), self.row_upper.item(i)
        return BrokenRow("row", self.row_names[i], activity.item(i), lower, upper)

    def _variable(self, kind: Literal["bounds", "integrality"], i: int, point: Floats) -> BrokenRow:
        return BrokenRow(kind, self.names[i], point.item(i), self.lower.item(i), self.upper.item(i))

    def _by_row(self, cells: Floats) -> Floats:
        return np.bincount(self.row, cells, len(self.row_names)).astype(float)


@no_garbage_collection()
def arrays_of(model: Any, deadline: Deadline) -> Arrays:
    """Copy a PuLP model, through calls that PuLP 3.3 and 4 have in common."""
    import pulp  # which a search that needs no ILP should not wait for

    has_sos = model.has_sos() if hasattr(model, "has_sos") else model.sos1 or model.sos2
    if has_sos:
        raise InputError("special ordered sets are not supported. Write them as rows.")
    goal, rows = pulp.lpSum([] if model.objective is None else [model.objective]), []
    # Variables go by their hashes, which are their identities, and are numbered as they first come.
    variables = [variable for variable, _ in goal.items()]
    column_of, cells = {hash(variable): i for i, variable in enumerate(variables)}, list[float]()
    for row, constraint in enumerate(deadline.each(model.constraints(), stride=10)):
        for variable, value in constraint.items():
            if value:
                if (column := column_of.get(identity := hash(variable))) is None:
                    column = column_of[identity] = len(variables)
                    variables.append(variable)
                cells += row, column, value
        side, sense = -constraint.constant, constraint.sense
        lower, upper = side if sense >= 0 else -math.inf, side if sense <= 0 else math.inf
        rows.append((constraint.name or f"row_{row}", lower, upper))

    columns: dict[str, tuple[float, float, float, bool]] = {}
    costs = (cost for _, cost in goal.items())  # of the first variables
    for variable in deadline.each(variables, stride=100):
        name, lower, upper = variable.name, variable.lowBound, variable.upBound
        if name in columns:
            raise InputError(f"two variables of the model are called {quoted(name)}.")
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        columns[name] = next(costs, 0), lower, upper, variable.cat != pulp.LpContinuous
    arrays = Arrays.of(model.sense == pulp.LpMaximize, columns, rows, cells)
    return replace(arrays, constant=float(goal.constant))


def plain_names(names: list[str], kind: str) -> list[str]:
    """A user's names need not suit every solver's files, so odd ones give way to a number."""
    return [name if _PLAIN.fullmatch(name) else f"{kind}__{i}" for i, name in enumerate(names)]
