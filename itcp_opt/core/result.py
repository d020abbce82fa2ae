"""The result of a formulation, and the evidence without which no solver or model is wrong."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Generic, Literal, TypeAlias, TypeVar

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import CheckError
from itcp_opt.core.plan import Plan
from itcp_opt.core.status import Number, Status, Verdict, as_text
from itcp_opt.core.trace import Trace

T = TypeVar("T")


@dataclass(frozen=True)
class BrokenRow:
    """A row of the model, or a variable's bounds or integrality, that a solution does not keep."""

    kind: Literal["row", "bounds", "integrality"]
    name: str  #: of the row or the variable
    value: float  #: what it comes to in the solution
    lower: float
    upper: float

    @property
    def detail(self) -> str:
        """What is broken, and by how much."""
        if self.kind == "integrality":
            allowed = "whole"
        elif self.lower == self.upper:
            allowed = f"{self.lower + 0.0:.10g}"
        elif self.value < self.lower:
            allowed = f"at least {self.lower + 0.0:.10g}"
        else:
            allowed = f"at most {self.upper + 0.0:.10g}"
        broken = "row" if self.kind == "row" else f"{self.kind} of the variable"
        return f"the {broken} {self.name}, which is {self.value:.10g} and must be {allowed}"

    def __str__(self) -> str:
        return f"its solution breaks the model at {self.detail}"


@dataclass(frozen=True)
class BetterPlan:
    """A checked plan that a solver had ruled out."""

    value: Fraction  #: the plan's objective: its minimum ratio, or its throughput
    claimed: Fraction | None  #: the solver's bound; None if it said that there is no solution
    plan: Plan = field(repr=False)

    def __str__(self) -> str:
        bound = self.claimed
        said = "there is no solution" if bound is None else f"{bound} cannot be beaten"
        return f"its claim that {said} is refuted: a checked plan reaches {self.value}"


Evidence: TypeAlias = BrokenRow | BetterPlan


@dataclass(frozen=True)
class WrongModel:
    """A user's model allows what the network does not, or forbids what it does.

    The `plan`, the `tree` or the `links` of one minislot are those that it wrongly allows or
    forbids. The others are None.
    """

    kind: Literal["too loose", "too tight"]
    reason: str
    plan: Plan | None = field(default=None, repr=False)
    tree: Mapping[str, str] | None = None
    links: tuple[tuple[str, str], ...] | None = None

    def __str__(self) -> str:
        return f"its model is {self.kind}: {self.reason}"

    def error(self, method: str) -> CheckError:
        """What `plan` and its like raise. It has this as its `evidence`."""
        error = CheckError(f"the model of {method} is {self.kind}: {self.reason}.")
        vars(error)["evidence"] = self
        return error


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
        header = ("objective", "bound", "status", "time")
        tables: list[TextTable | str] = [TextTable("", header, [row])]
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
