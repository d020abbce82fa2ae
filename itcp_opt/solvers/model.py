"""A formulation by node index, and what one run of a solver on it gives."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from itcp_opt.core.frozen import Ints
from itcp_opt.core.result import Number, Status
from itcp_opt.core.trace import Trace

Kind: TypeAlias = Literal["ilp", "cpsat"]
#: By family and then by key, a variable each; or, for a point, its value.
Families: TypeAlias = Mapping[str, Mapping[Any, Any]]

KINDS: tuple[Kind, ...] = ("ilp", "cpsat")

T = TypeVar("T")


class Ratio(NamedTuple):
    """The objective of a scheduling model: `variable` is at most `scale`·share_i / q_i, for all i.

    An ILP's is continuous, with a scale of 1, and its rows are called fair_i. CP-SAT's is rounded
    down, with a scale that tells any two ratios apart.
    """

    name: str
    variable: Any
    scale: int
    demand: Ints


@dataclass(frozen=True)
class Model(Generic[T]):
    """What a `build` function returns."""

    kind: Kind
    model: Any  #: a pulp.LpProblem or a CpModel
    families: Families  #: integer variables. A key is a node, or a tuple of keys
    read: Callable[[Families], T]  #: the answer that a point stands for
    ratio: Ratio | None = None
    numbered: Collection[str] = ()  #: families whose keys end in a number that is not a node
    parameters: Mapping[str, Any] = field(default_factory=dict)  #: CP-SAT's, for this model


class Probe(NamedTuple):
    """A question in whole numbers: is there a point with this ratio, and so with these shares?"""

    ratio: Fraction
    least: Sequence[tuple[Any, int]]  #: (share variable, its need)


class Outcome(NamedTuple):
    """A point that satisfies the model, if one was found, and what the solver claims besides."""

    value: Callable[[Any], int] | None = None  #: of an integer variable
    objective: Number | None = None
    bound: Number | None = None  #: loosened by the solver's tolerance, unless it meets `objective`
    infeasible: bool = False
    trusted: bool = True  #: false if a guard has found a reason to doubt those two
    status: Status = "unknown"  #: in the solver's own words, as is the trace
    trace: Trace = ((0.0, None, None),)
    traced: bool = False  #: whether this solver tells anything before it ends
    nodes: int | None = None
    version: str | None = None
    ignored: tuple[str, ...] = ()  #: the settings that the solver cannot take

    @property
    def seconds(self) -> float:
        return self.trace[-1][0]
