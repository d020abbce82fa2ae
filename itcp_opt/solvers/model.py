"""A formulation by node index, as a `build` function returns it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints

Kind: TypeAlias = Literal["ilp", "cpsat"]
#: By family and then by key, a variable each; or, for a point, its value.
Families: TypeAlias = Mapping[str, Mapping[Any, Any]]
#: A number for each of some variables, by their `BuiltModel.handle`.
Values: TypeAlias = Mapping[Any, float]

KINDS: tuple[Kind, ...] = ("ilp", "cpsat")

T = TypeVar("T")

_TRAFFIC = ("share", "traffic", "flow")  # the families that an ILP may have as continuous variables
_JUST_BELOW = 1 - 1e-9  # so that no error of a float can rule out a share that fits exactly


class Numeral(int):
    """In a variable's key, a number that is not a node: a minislot, a layer or a channel."""


class Row(NamedTuple):
    """A row for one solve: Σ coefficient·variable ≤ `most`."""

    terms: Mapping[Any, int]  #: by `handle`
    most: int
    new_most: int = 1  #: a variable that is first named here is whole, from 0 to this


class Ratio(NamedTuple):
    """The objective of a scheduling model: `variable` is at most `scale`·share_i / q_i, for all i.

    Those rows are the fairness rows. An ILP's variable is continuous, with a scale of 1. CP-SAT's
    is rounded down, with a scale that tells any two ratios apart.
    """

    variable: Any
    scale: int
    demand: Ints


class Continuous(NamedTuple):
    """What a scheduling model needs if traffic divides at will. `models/special.py` makes one."""

    unit: Fraction  #: one unit of `Ratio.demand`, as the user counts
    carried: Callable[[Families], Fraction]  #: the ratio that a point's minislots truly allow
    widened: Callable[[Fraction], Fraction]  #: a bound on the model, as one on the user's numbers
    loads_at: Callable[[Fraction], Ints] | None = None  #: the least "load" of each link, if known


@dataclass(frozen=True)
class BuiltModel(Generic[T]):
    """A solver's model with its variables. One that has a `ratio` has the family "share"."""

    kind: Kind
    model: Any  #: a pulp.LpProblem or a CpModel
    families: Families  #: a key is a node, a `Numeral`, or a tuple of keys
    read: Callable[[Families], T]  #: the answer that a point stands for
    ratio: Ratio | None = None
    #: The reverse of `read`. Without one, a start is given as the families' values.
    write: Callable[[Any], Families] = dict
    parameters: Mapping[str, Any] = field(default_factory=dict)  #: CP-SAT's, for this model
    #: More of them, for as long as its objective is the minimum ratio
    ratio_parameters: Mapping[str, Any] = field(default_factory=dict)
    continuous: Continuous | None = None
    by_probes: bool = False  #: its minimum ratio is found by probes, however small the demands
    objective_unit: Fraction = Fraction(1)  #: a 1 in the objective as built, as the user counts

    def handle(self, variable: Any) -> str | int:
        """What tells a variable from the others: in PuLP its name, in CP-SAT its index."""
        return str(variable.name) if self.kind == "ilp" else int(variable.index)

    def stated(self, family: str, whole: int) -> float:
        """A whole number of ours, as a variable of this family states it."""
        unit = self._unit_of(family)
        return whole if unit is None else float(whole * unit)

    def family_at(self, point: Values, family: str) -> dict[Any, int]:
        """A family's values at a point, in whole numbers. A variable that is in no row has 0."""
        unit, variables = float(self._unit_of(family) or 1), self.families[family].items()
        return {key: round(point.get(self.handle(v), 0) / unit) for key, v in variables}

    def _unit_of(self, family: str) -> Fraction | None:
        if self.continuous and self.kind == "ilp" and family in _TRAFFIC:
            return self.continuous.unit
        return None

    def families_at(self, point: Values) -> Families:
        return {family: self.family_at(point, family) for family in self.families}

    def point_of(self, answer: Any) -> Values:
        """The value of each variable at an answer: the reverse of `read` at `families_at`."""
        given, point = self.write(answer), dict[str | int, float]()
        for name, family in self.families.items():
            for key, variable in family.items():
                point[self.handle(variable)] = self.stated(name, given.get(name, {}).get(key, 0))
        if self.ratio:
            level = self.ratio_at(point) * self.ratio.scale
            whole = self.kind == "cpsat"
            point[self.handle(self.ratio.variable)] = int(level) if whole else float(level)
        return point

    def ratio_at(self, point: Values) -> Fraction:
        """The minimum ratio of a point's shares, whatever its ratio variable says."""
        assert self.ratio
        shares = self.family_at(point, "share")
        return ratios.min_ratio(self.ratio.demand[list(shares)], ints([*shares.values()]))

    def least_values(self, ratio: Fraction) -> Values:
        """Lower bounds on variables, which together say that a point reaches this ratio."""
        assert self.ratio
        needs, least = ratios.needs(self.ratio.demand, ratio).tolist(), {}
        margin = _JUST_BELOW if self._unit_of("share") else 1
        for i, share in self.families["share"].items():
            least[self.handle(share)] = self.stated("share", needs[i]) * margin
        if self.continuous and self.continuous.loads_at:
            loads = self.continuous.loads_at(ratio).tolist()
            least |= {self.handle(load): loads[i] for i, load in self.families["load"].items()}
        return least
