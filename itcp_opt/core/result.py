"""Statuses, gaps and the result of a method. Each is derived here and nowhere else."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, Literal, TypeAlias, TypeVar

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.evidence import Evidence, WrongModel
from itcp_opt.core.trace import Trace, Value

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown", "invalid"]
Verdict: TypeAlias = Literal["confirmed", "refuted", "unchecked"]
Number: TypeAlias = Fraction | int

T = TypeVar("T")


def status_of(value: Value, bound: Value, *, passed: bool = True, refuted: bool = False) -> Status:
    """The status of an answer.

    Args:
        value: the objective of the solution, None if there is no solution.
        bound: a proven bound on the optimum, None if there is none.
        passed: whether the checker accepted the answer.
        refuted: whether there is a proof that no solution exists.
    """
    if not passed:
        return "invalid"
    if value is None:
        return "infeasible" if refuted else "unknown"
    return "optimal" if value == bound else "feasible"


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


@dataclass(frozen=True)
class Statistics:
    """A model's size and a solver's effort. What the solver does not tell is None."""

    variables: int
    constraints: int
    nonzeros: int
    nodes: int | None = None  #: of branch and bound; for CP-SAT, its branches
    build_time: float = 0.0
    solve_time: float = 0.0
    solver: str | None = None
    version: str | None = None
    lp_bound: float | None = None  #: the optimum of an ILP without its integrality
    capacity_rows: int | None = None  #: that a capacity formulation has gathered so far


@dataclass(frozen=True)
class SolverClaim:
    """What a solver reported, in the objective's own unit, and what a test of that found.

    Its status is "optimal" only if its own bound meets its own objective.
    """

    status: Status
    objective: float | None
    bound: float | None
    verdict: Verdict = "unchecked"


@dataclass(frozen=True, repr=False)
class Result(Displayed, Generic[T]):
    """A checked solution, its objective, a proven bound on the optimum and the seconds taken.

    A formulation's result may lack a solution or a bound. It has `statistics`, the solver's own
    `claim`, and a `trace` of (seconds, objective, bound) on the solver's clock. If the claim is
    refuted, `evidence` is the row that the solution breaks or the plan that beats the bound.
    If a model of your own is too tight, the status is "invalid", and `evidence` shows why.
    """

    objective: Number | None
    bound: Number | None
    status: Status
    runtime: float
    solution: T
    statistics: Statistics | None = None
    claim: SolverClaim | None = None
    trace: Trace = ()
    evidence: Evidence | WrongModel | None = None

    def _blocks(self) -> list[TextTable | str]:
        numbers = (as_text(number) or "-" for number in (self.objective, self.bound))
        row: tuple[str, ...] = (*numbers, self.status, f"{self.runtime:.3f} s")
        tables: list[TextTable | str] = [
            TextTable("", ("objective", "bound", "status", "time"), [row])
        ]
        if figures := self.statistics:
            cells = describe_statistics(figures)
            tables.append(TextTable("", list(cells), [list(cells.values())]))
        if claim := self.claim:
            told = (f"{x:.6g}" if x is not None else "-" for x in (claim.objective, claim.bound))
            row = (claim.status, *told, claim.verdict)
            tables.append(TextTable("", ("it claims", "objective", "bound", "verdict"), [row]))
        if isinstance(self.evidence, WrongModel):
            tables.append(f"The model is {self.evidence.kind}: {self.evidence.reason}.")
        elif self.evidence:
            tables.append(f"The solver is wrong: {self.evidence}.")
        return tables


def describe_statistics(figures: Statistics) -> dict[str, str]:
    """The cells of a table, by their heading."""
    counts = ("variables", "constraints", "nonzeros", "nodes")
    return {
        "solver": " ".join(filter(None, (figures.solver, figures.version))) or "-",
        **{n: "-" if getattr(figures, n) is None else f"{getattr(figures, n):,}" for n in counts},
        "LP bound": "-" if figures.lp_bound is None else f"{figures.lp_bound:.4g}",
        "build": f"{figures.build_time:.3f} s",
        "solve": f"{figures.solve_time:.3f} s",
    }
