"""How a search's best objective and its bound moved over time, and what follows from that."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

Value: TypeAlias = Fraction | float | None  #: None while it is not known
Point: TypeAlias = tuple[float, Value, Value]  #: seconds, objective, bound
Trace: TypeAlias = tuple[Point, ...]


def trace_of(seen: Iterable[Point], last: Point) -> Trace:
    """The moments at which a search for a maximum improved, and then its `last` point."""
    return (*improvements(seen, last), last)


def improvements(
    seen: Iterable[Point], last: Point, *, maximise: bool = True, rounding: float = 0
) -> Trace:
    """The moments before the `last` point at which the objective or the bound improved.

    A value that beats the final one did not stand, and is left out. Values that come from a log
    may be off by `rounding`, relative to their size or to 1, and so small a step is none.
    """
    end, final_objective, final_bound = last
    sign = 1 if maximise else -1
    points: list[Point] = []
    moment, objective, bound = 0.0, None, None
    for seconds, seen_objective, seen_bound in seen:
        before = objective, bound
        objective = _better(objective, seen_objective, final_objective, sign, rounding)
        bound = _better(bound, seen_bound, final_bound, -sign, rounding)
        if (objective, bound) != before:
            moment = min(max(seconds, moment), end)
            points.append((moment, objective, bound))
    return tuple(points)


def _better(known: Value, seen: Value, final: Value, sign: int, rounding: float) -> Value:
    """What is known after one more value. With a `sign` of 1, values rise toward the final one."""
    if seen is None or final is None:
        return known
    blur = rounding * max(1, abs(float(seen)))
    if abs(float(seen - final)) <= blur:
        return final
    stands = sign * (final - seen) > 0
    improves = known is None or sign * (seen - known) > blur
    return seen if stands and improves else known


def first_solution_time(trace: Trace) -> float | None:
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
