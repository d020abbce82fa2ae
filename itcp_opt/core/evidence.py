"""What shows that a solver or a model is wrong. Neither is called so without one of these."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeAlias

from itcp_opt.core.errors import CheckError

if TYPE_CHECKING:
    from itcp_opt.core.plan import Plan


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
    plan: "Plan" = field(repr=False)

    def __str__(self) -> str:
        said = (
            "there is no solution" if self.claimed is None else f"{self.claimed} cannot be beaten"
        )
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
    plan: "Plan | None" = field(default=None, repr=False)
    tree: Mapping[str, str] | None = None
    links: tuple[tuple[str, str], ...] | None = None

    def __str__(self) -> str:
        return f"its model is {self.kind}: {self.reason}"

    def error(self, method: str) -> CheckError:
        """What `plan` and its like raise. It has this as its `evidence`."""
        error = CheckError(f"the model of {method} is {self.kind}: {self.reason}.")
        vars(error)["evidence"] = self
        return error
