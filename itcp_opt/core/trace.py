"""How a search's best objective and its bound moved over time, and what follows from that."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

Value: TypeAlias = Fraction | float | None  #: None while it is not known
Point: TypeAlias = tuple[float, Value, Value]  #: seconds, objective, bound
Trace: TypeAlias = tuple[Point, ...]


def trace_of(
    seen: Iterable[Point], last: Point, *, maximise: bool = True, rounding: float = 0
) -> Trace:
    """The moments at which something improved, and then the `last` point.

    A value that beats the final one did not stand, and is left out. Values that come from a log
    may be off by `rounding`, relative to their size or to 1, and so small a step is none.
    """
    (end, *final), signs = last, (1, -1) if maximise else (-1, 1)
    points: list[Point] = [(0.0, None, None)]
    for seconds, *values in seen:
        before, *best = points[-1]
        for i, (value, goal, sign) in enumerate(zip(values, final, signs, strict=True)):
            if value is None or goal is None:
                continue
            blur, known = rounding * max(1, abs(float(value))), best[i]
            if abs(float(value - goal)) <= blur:
                best[i] = goal
            elif sign * (goal - value) > 0 and (known is None or sign * (value - known) > blur):
                best[i] = value
        if tuple(best) != points[-1][1:]:
            points.append((min(max(seconds, before), end), best[0], best[1]))
    return (*points[1:], last)


def first_solution_time(trace: Trace) -> float | None:
    """The seconds until there was any solution."""
    return next((seconds for seconds, objective, _ in trace if objective is not None), None)


def primal_integral(trace: Trace, optimum: Fraction | float, limit: float) -> float:
    """Berthold's primal integral: the area under the primal gap, from 0 to `limit` seconds.

    >>> primal_integral(((1.0, 1, None), (3.0, 2, 2)), optimum=2, limit=10)
    2.0
    """
    steps = [(0.0, None), *((min(point[0], limit), point[1]) for point in trace), (limit, None)]
    return sum((end - start) * _gap(value, optimum) for (start, value), (end, _) in pairwise(steps))


def _gap(value: Value, optimum: Fraction | float) -> float:
    if value is None:
        return 1.0
    best, found = float(optimum), float(value)
    return min(1.0, abs(best - found) / (max(abs(best), abs(found)) or 1))
