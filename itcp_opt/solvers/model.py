"""A formulation by node index, as a `build` function returns it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints

Kind: TypeAlias = Literal["ilp", "cpsat"]
#: By family and then by key, a variable each; or, for a point, its value.
Families: TypeAlias = Mapping[str, Mapping[Any, Any]]
#: A number for each of some variables, by their `Model.handle`.
Values: TypeAlias = Mapping[Any, float]

KINDS: tuple[Kind, ...] = ("ilp", "cpsat")

T = TypeVar("T")


class Ratio(NamedTuple):
    """The objective of a scheduling model: `variable` is at most `scale`·share_i / q_i, for all i.

    Those rows are the fairness rows. An ILP's variable is continuous, with a scale of 1. CP-SAT's
    is rounded down, with a scale that tells any two ratios apart.
    """

    name: str
    variable: Any
    scale: int
    demand: Ints


@dataclass(frozen=True)
class Model(Generic[T]):
    """A solver's model with its variables. One that has a `ratio` has the family "share"."""

    kind: Kind
    model: Any  #: a pulp.LpProblem or a CpModel
    families: Families  #: integer variables. A key is a node, or a tuple of keys
    read: Callable[[Families], T]  #: the answer that a point stands for
    ratio: Ratio | None = None
    numbered: Collection[str] = ()  #: families whose keys end in a number that is not a node
    parameters: Mapping[str, Any] = field(default_factory=dict)  #: CP-SAT's, for this model

    def handle(self, variable: Any) -> str | int:
        """What tells a variable from the others: in PuLP its name, in CP-SAT its index."""
        return str(variable.name) if self.kind == "ilp" else int(variable.index)

    def family_at(self, point: Values, family: str) -> dict[Any, int]:
        """A family's values at a point. A variable that is in no row has 0."""
        variables = self.families[family].items()
        return {key: round(point.get(self.handle(variable), 0)) for key, variable in variables}

    def answer_at(self, point: Values) -> T:
        return self.read({family: self.family_at(point, family) for family in self.families})

    def ratio_at(self, point: Values) -> Fraction:
        """The minimum ratio of a point's shares, whatever its ratio variable says."""
        assert self.ratio
        shares = self.family_at(point, "share")
        return ratios.min_ratio(self.ratio.demand[list(shares)], ints([*shares.values()]))

    def least_shares(self, ratio: Fraction) -> Values:
        """The whole shares that it takes to reach a ratio."""
        assert self.ratio
        needs = ratios.needs(self.ratio.demand, ratio).tolist()
        return {self.handle(share): needs[i] for i, share in self.families["share"].items()}
