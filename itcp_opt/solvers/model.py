"""A formulation by node index, what a solver says of it, and what holds once that is tested.

A backend (`ilp.py`, `cpsat.py`) tests the point and makes the numbers exact, `optimise.py` turns
them into ratios, `refereed` tests the bound, and `models/formulation.py` reads the answer.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar, final

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Certificate
from itcp_opt.core.errors import CheckError
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import BetterPlan, Evidence, SolverClaim, Statistics, WrongModel
from itcp_opt.core.status import Number, Status, Verdict, status_of
from itcp_opt.core.trace import Point, Trace, Value, improvements

Kind: TypeAlias = Literal["ilp", "cpsat"]
#: By family and then by key, a variable each; or, for a point, its value.
Families: TypeAlias = Mapping[str, Mapping[Any, Any]]
#: A number for each of some variables, by their `BuiltModel.handle`.
Values: TypeAlias = Mapping[Any, float]

KINDS: tuple[Kind, ...] = ("ilp", "cpsat")

T = TypeVar("T")

_TRAFFIC = ("share", "traffic", "flow")  # the families that an ILP may have as continuous variables
_JUST_BELOW = 1 - 1e-9  # so that no error of a float can rule out a share that fits exactly

Convert: TypeAlias = Callable[[Any], Any]

# The solvers' names for a cutoff, for a least improvement, and for fixing variables to a hint.
_CUTS_OFF = re.compile(
    r"cuto(ff?)?\b|cutup|cutlo|objective_bound|objdifference|\bobj[lu]l|\binc(r\w*)?\b|fix_variables",
    re.IGNORECASE,
)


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


class Reply(NamedTuple):
    """A solver's own words. What it did not say is None."""

    point: Sequence[float] | None = None  #: a value for each variable, in the model's order
    objective: Value = None
    bound: Value = None
    bound_error: float = 0.0  #: how far `bound` may be off, if it was read from a log
    closed: bool = False  #: its bound meets its objective
    infeasible: bool = False  #: it says that there is no solution
    #: It had a cutoff, or says that it finished just as its time ran out, which some say for that
    #: reason alone. Such a claim proves nothing by itself, and is not held against the solver.
    doubtful: bool = False

    seconds: float = 0.0  #: in the solver, without the model's way there
    allowed: float = 0.0  #: its time limit
    progress: Trace = ()  #: what it told before the end
    traced: bool = False  #: whether that can be relied on to date each solution
    nodes: int | None = None
    version: str | None = None
    ignored: tuple[str, ...] = ()  #: the settings that it cannot take

    @property
    def status(self) -> Status:
        proven = self.objective if self.closed else None
        return status_of(self.objective, proven, refuted=self.infeasible)

    @property
    def trace(self) -> Trace:
        return (*self.progress, (self.seconds, self.objective, self.bound))

    def with_values(self, convert: Convert, for_bounds: Convert | None = None) -> "Reply":
        """With its objectives and bounds in another unit."""
        *progress, (_, objective, bound) = (
            (seconds, _converted(convert, value), _converted(for_bounds or convert, bound))
            for seconds, value, bound in self.trace
        )
        return self._replace(objective=objective, bound=bound, progress=tuple(progress))


@final
@dataclass(frozen=True)
class Solved:
    """All but `answer` speak of the model as it was solved, with any changes of a user's."""

    reply: Reply = field(default_factory=Reply)
    point: Values | None = None  #: it satisfies the model
    objective: Number | None = None
    bound: Number | None = None  #: loosened by the solver's tolerance, unless it meets `objective`
    infeasible: bool = False
    precision: Fraction = Fraction(0)  #: a bound that is no more than this share above it meets it
    #: If a user's objective is a whole number, what the one just beyond `bound` would be worth
    next_level: Number | None = None

    evidence: Evidence | None = None  #: that the solver was wrong
    fault: WrongModel | None = None  #: of a user's own model
    certificate: Certificate | None = None  #: for the bound, unless it rests on the solver
    referees_optimum: Number | None = None  #: if the test of the bound has proven the optimum

    answer: Any = None  #: what the point stands for
    statistics: Statistics = field(default=Statistics(0, 0, 0))
    changed: bool = False  #: then its bound says nothing about the network
    meaningless: bool = False  #: a user's changes left its point with no meaning for the network
    same_goal: bool = True  #: whether it still has the problem's objective
    as_is: bool = False  #: whether to keep the point's shares, though more might fit
    aside: float = 0.0  #: seconds spent on statistics and on the verdict, and not the method's

    @property
    def status(self) -> Status:
        value, bound = self.objective, self.bound
        if self.fault:
            return status_of(value, bound, passed=False)
        if value is not None and bound is not None and 0 <= bound - value <= value * self.precision:
            return status_of(bound, bound)
        return status_of(value, bound, refuted=self.infeasible)

    @property
    def verdict(self) -> Verdict:
        if self.evidence:
            return "refuted"
        return "confirmed" if self.certificate else "unchecked"

    @property
    def dead_end(self) -> str | None:
        """Why more time would bring no answer, if so. It completes "the model ..."."""
        if self.meaningless:
            return "was changed so that it has a value, but no solution for the network"
        return "has no solution" if self.status == "infeasible" else None

    @property
    def proved(self) -> bool:
        """Whether the solver itself finished its search, within its limit, and that stands."""
        finished = self.status == self.reply.status and self.status in ("optimal", "infeasible")
        in_time = self.reply.seconds <= self.reply.allowed
        return finished and in_time and not self.evidence and not self.meaningless

    @property
    def optimum(self) -> Number | None:
        """The model's optimum, if anyone has proven it."""
        return self.objective if self.status == "optimal" else self.referees_optimum

    @property
    def claim(self) -> SolverClaim:
        objective, bound = (_converted(float, x) for x in (self.reply.objective, self.reply.bound))
        return SolverClaim(self.reply.status, objective, bound, self.verdict)

    @property
    def trace(self) -> Trace:
        return self.reply.with_values(float).trace

    @property
    def traced(self) -> bool:
        """Whether the trace dates each solution, and so gives a primal integral."""
        discarded = self.reply.objective is not None and self.point is None
        return self.reply.traced and not discarded and not self.meaningless

    def with_values(self, convert: Convert) -> "Solved":
        """With its values, and the solver's, in another unit."""
        objective, bound = _converted(convert, self.objective), _converted(convert, self.bound)
        reply = self.reply.with_values(convert)
        return replace(self, reply=reply, objective=objective, bound=bound)

    def of_wrong_model(self, fault: WrongModel) -> "Solved":
        """The solver is not to blame, so its claim is neither refuted nor confirmed."""
        return replace(self, fault=fault, infeasible=False)

    def without_bound(self) -> "Solved":
        """The solution alone, for when the solver's proof cannot be relied on."""
        return replace(self, bound=None, infeasible=False)

    def untested(self) -> "Solved":
        """With no test, a solver's bound stands unless there is a reason to doubt it."""
        return self.without_bound() if self.reply.doubtful else self


def cuts_off(options: Iterable[str]) -> bool:
    """Whether one of these options hides solutions from a search, which then proves nothing."""
    return any(map(_CUTS_OFF.search, options))


def as_one(
    replies: Sequence[Reply], solved: Solved, seen: list[Point], seconds: float, maximise: bool
) -> Reply:
    """The replies in a search that has `seen` these values, as if one solve had ended so."""
    nodes = [reply.nodes for reply in replies if reply.nodes is not None]
    return (replies[0] if replies else Reply())._replace(
        point=None,
        objective=solved.objective,
        bound=solved.bound,
        closed=solved.status == "optimal",
        infeasible=solved.infeasible,
        doubtful=False,
        seconds=seconds,
        progress=improvements(seen, (seconds, solved.objective, solved.bound), maximise=maximise),
        traced=True,
        nodes=sum(nodes) if nodes else None,
    )


def refereed(solved: Solved, ours: Plan | None) -> Solved:
    """Confirm or refute the bound on an unchanged model, by a checked plan for the same problem.

    The solver's solution stays as it is.
    """
    if ours is None:
        raise CheckError("the plan that was to test a solver's claim failed the checker.")
    (schedule,) = ours.schedules.values()
    value, bound, certificate = schedule.min_ratio, schedule.bound, schedule.certificate
    if goal := schedule.objective:  # the throughput
        value, bound, certificate = Fraction(goal.value), Fraction(goal.bound), goal.certificate
    claimed, reached = solved.bound, max(value, solved.objective or 0)
    if reached == bound or schedule.status == "optimal":
        solved = replace(solved, referees_optimum=reached)

    if solved.infeasible or (claimed is not None and value > claimed):
        if solved.reply.doubtful:
            return solved.without_bound()
        evidence = BetterPlan(value, None if claimed is None else Fraction(claimed), ours)
        return replace(
            solved, bound=bound, infeasible=False, certificate=certificate, evidence=evidence
        )
    if claimed is None or reached > claimed:
        return solved.without_bound()
    if bound <= claimed and certificate and certificate.kind != "search":
        return replace(solved, certificate=certificate)
    return solved.untested()


def _converted(convert: Convert, number: Value) -> Any:
    return None if number is None else convert(number)
