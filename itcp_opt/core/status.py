"""Statuses and gaps. Each is derived here and nowhere else."""

import math
from fractions import Fraction
from typing import Literal, TypeAlias

from itcp_opt.core.trace import Value

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown", "invalid"]
Verdict: TypeAlias = Literal["confirmed", "refuted", "unchecked"]
Number: TypeAlias = Fraction | int

#: With divisible traffic, a plan is optimal if no other beats it by more than this share.
PRECISION = Fraction(1, 10_000)


def status_of(value: Value, bound: Value, *, passed: bool = True, refuted: bool = False) -> Status:
    """The status of a solution's objective under a proven bound. Either is None if there is none.

    `passed` is the checker's verdict, and `refuted` says that no solution can exist.
    """
    if not passed:
        return "invalid"
    if value is None:
        return "infeasible" if refuted else "unknown"
    return "optimal" if value == bound else "feasible"


def status_within(value: Fraction, bound: Fraction, *, nearly: bool) -> Status:
    """A plan's status. In Mbit/s, and for a solver's floats, it may meet its bound `nearly`."""
    if nearly and value <= bound <= value + abs(value) * PRECISION:
        return "optimal"
    return status_of(value, bound)


def gap(value: Number, optimum: Number) -> Fraction:
    """How far `value` is from `optimum`, as a share of `optimum`; 0 when both are 0.

    A user's objective may be negative. The gap is then a share of `value`, and at most 1.
    """
    if value < 0:
        return min(Fraction(1), abs(Fraction(optimum - value) / value))
    return abs(Fraction(optimum - value) / optimum) if optimum else Fraction(0)


def gap_range(value: Number, best_value: Number, best_bound: Number) -> tuple[Fraction, Fraction]:
    """The least and most that the gap can be. They are equal once the optimum is proven."""
    return gap(value, best_value), gap(value, best_bound)


def as_text(number: Number | None) -> str | None:
    """A number as JSON holds it: an exact fraction in a string."""
    return None if number is None else str(number)


def describe_ratio(ratio: Number) -> str:
    """A fraction with its percentage, or that alone where the fraction is too long to read."""
    return f"{ratio} ({percent(ratio)})" if ratio.denominator <= 100 else percent(ratio, 2)


def percent(ratio: Number, digits: int = 1) -> str:
    """Only 1 is shown as 100%, and only 0 as 0%."""
    whole = 100 * 10**digits
    least = 1 if ratio > 0 else 0
    most = whole - 1 if ratio < 1 else whole
    return f"{min(max(round(whole * ratio), least), most) / 10**digits:g}%"


def describe_gap(least: Fraction, most: Fraction) -> str:
    """A gap in percent, as a range where it is one. Only an exact 0 is shown as "0%"."""
    if least != most:  # rounded outward, so that the range stays true and its ends differ
        low = math.floor(round(1000 * least, 10)) / 1000  # a mean of gaps may come as a float
        high = math.ceil(round(1000 * most, 10)) / 1000
        return f"{low:.1%} to {high:.1%}" if least else f"0% to {high:.1%}"
    if not least:
        return "0%"
    return "<0.1%" if least < Fraction(1, 1000) else f"{float(least):.1%}"


def describe_mbps(mbps: float) -> str:
    """To about three digits."""
    return f"{mbps:,.0f}" if mbps >= 100 else f"{mbps:.3g}"
