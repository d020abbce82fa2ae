"""What a run is asked to do, and the one record of what came of it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Final, Literal, NamedTuple, TypeAlias, TypeVar

from itcp_opt.core.certificate import Scope
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import Statistics, WrongModel
from itcp_opt.core.status import Status, Verdict
from itcp_opt.core.trace import Trace
from itcp_opt.dof.problem import DofResult
from itcp_opt.planning.methods import Method, ObjectiveName, needs_an_ilp
from itcp_opt.routing.checked_tree import TreeRun
from itcp_opt.runtime import budget

#: Why a run ended without an answer. The first three are seen from outside its process.
Stop: TypeAlias = Literal["hang", "crash", "memory", "error", "skipped"]
#: What is studied: a tree with its schedule, the tree alone, or DOF feasibility.
Studied: TypeAlias = Literal["schedule", "itcp", "dof"]
#: The least and the most that a gap can be. They are equal once the optimum is proven.
GapRange: TypeAlias = tuple[Fraction, Fraction]

K = TypeVar("K")
T = TypeVar("T")

NO_SOLUTION: Final = "infeasible"
NO_METHOD = Method("", "", "heuristic")
_NOTHING: FrozenDict[Any, Any] = FrozenDict()


@dataclass(frozen=True)
class MethodOptions:
    """The options that reach a run's methods."""

    tree: Mapping[str, Any] = field(default=_NOTHING, hash=False)  #: keywords of a user's function
    scheduler: Mapping[str, Any] = field(default=_NOTHING, hash=False)  #: likewise
    solver_options: Mapping[str, Any] = field(default=_NOTHING, hash=False)
    threads: int | None = None
    gap: float = 0
    order: bool = False
    throughput_gap: bool = False
    objective: ObjectiveName = "fairness"
    floor: str = ""  #: of the throughput, unless it is 0

    @property
    def has_objective(self) -> bool:
        """Whether that is another than the minimum ratio."""
        return self.objective != "fairness"


class Pairing(NamedTuple):
    """A tree method and a scheduler, with the ILP solver if either uses one.

    The ITCP has no scheduler. DOF feasibility has no tree, and its method stands as the scheduler.
    """

    tree: Method = NO_METHOD
    scheduler: Method = NO_METHOD
    solver: str | None = None
    options: MethodOptions = MethodOptions()
    label: str = ""  #: its name in place of those of the two methods

    def __str__(self) -> str:
        name = self.label or " + ".join(filter(None, (self.tree.name, self.scheduler.name)))
        return f"{name} ({self.solver})" if self.solver else name

    @property
    def problem(self) -> Studied:
        if not self.scheduler.name:
            return "itcp"
        return "schedule" if self.tree.name else "dof"

    @property
    def model(self) -> Method | None:
        """Its last formulation, if it has any."""
        return next((one for one in (self.scheduler, self.tree) if one.is_formulation), None)

    @property
    def has_users_model(self) -> bool:
        return self.tree.builds or self.scheduler.builds

    @property
    def uses_ilp_solver(self) -> bool:
        """Whether it is run on each solver. A heuristic's allocation is the same on any."""
        exact_by_ilp = self.exact and needs_an_ilp(self.options.objective)
        return exact_by_ilp or "ilp" in (self.tree.kind, self.scheduler.kind)

    @property
    def exact_tree(self) -> bool:
        """Whether the tree method sets out to prove an optimum of the ITCP."""
        return self.tree.exact and not self.tree.searches_routes

    @property
    def exact(self) -> bool:
        """Whether it sets out to prove the answer to its problem."""
        return self.scheduler.exact if self.scheduler.name else self.tree.exact


class Run(NamedTuple):
    """Everything that a record depends on. Only a study needs more than the first three."""

    methods: Pairing
    direction: Direction
    time_limit: float
    network: str = ""  #: the digest of its content
    memory_limit: int = 0  #: MB
    method_seed: int = 0
    code: str = ""  #: the digest of the package, its libraries and the user's functions
    solver_time_limit: float | None = None
    keep_plan: bool = False
    keep_log: bool = False
    metrics: tuple[str, ...] = ()  #: the user's functions that measure its plan

    @property
    def limit(self) -> float:
        """Whichever of the two time limits holds."""
        return self.time_limit if self.solver_time_limit is None else self.solver_time_limit


class Place(NamedTuple):
    """Where a run stands in a study. Scenarios that ask for the same run share its answer."""

    scenario: str = ""
    network_name: str = ""
    nodes: int = 0
    dofs: str = "own"  #: K as the study gave it: a number, "special", or "own" for a file's own
    placement: str = "file"  #: "file" or "library" if the network was not generated
    network_seed: int | None = None  #: of a generated network
    #: Its values of the settings that the scenario has several of
    variant: tuple[tuple[str, Any], ...] = ()
    caveats: tuple[str, ...] = ()  #: what every figure about its network must be read with
    known_tree: str | None = None  #: the digest of the tree that the library's values are for
    known_ratio: Fraction | None = None
    known_bound: Fraction | None = None


class TreeFigures(NamedTuple):
    """A run's tree in brief. All are None if it has no tree."""

    tree_digest: str | None = None
    fewest_hop: bool | None = None  #: whether every station takes a fewest-hop route
    itcp_objective: int | None = None  #: None if the tree is outside the rules of the ITCP
    itcp_bound: int | None = None


class ModelFigures(NamedTuple):
    """A run's formulations and their solver. All are None if it has none."""

    variables: int | None = None
    constraints: int | None = None
    nonzeros: int | None = None
    search_nodes: int | None = None
    lp_bound: float | None = None
    solver_version: str | None = None
    solver_time: float | None = None  #: on the solver's own clock
    solver_status: Status | None = None  #: this and the next are the solver's own words
    solver_bound: float | None = None
    verdict: Verdict | None = None
    solver_proved: bool | None = None  #: whether its own proof stands, and came within its limit
    cut_bound: Fraction | Literal["infeasible"] | None = None  #: of a model with a user's cut


class Frontier(NamedTuple):
    """A plan's throughput, and the most on its tree. Each station counts by its priority."""

    own: float
    points: Sequence[Sequence[float]]  #: each a floor, the most that was found, and its bound


@dataclass(frozen=True, slots=True)
class Record:
    """A checked run. Times are in seconds."""

    run: Run
    status: Status
    stop: Stop | None = None
    reason: str | None = None
    #: A schedule's objective, the ITCP's sum, or the feasible link sets
    value: Fraction | None = None
    bound: Fraction | None = None  #: on a schedule's objective, in the scope of its tree method
    min_ratio: Fraction | None = None  #: of a schedule that has another objective
    cut_short: bool = False  #: as in `Schedule`
    tree: TreeFigures = field(default_factory=TreeFigures)
    model: ModelFigures = field(default_factory=ModelFigures)
    schedule_digest: str | None = None  #: equal for equal link sets
    dof_answers: str | None = None  #: whether each drawn link set fits: "y", "n" or "?"
    measures: Mapping[str, float] = _NOTHING  #: by the key of a `Measure`
    metric_errors: Mapping[str, str] = _NOTHING  #: by name, why a user's metric has no value
    frontier: Frontier | None = None
    trace: Trace = ()
    first_solution_time: float | None = None
    primal_integral: float | None = None
    build_time: float = 0.0  #: of the solvers' models
    solve_time: float = 0.0  #: all the rest, the check included
    tree_time: float = 0.0  #: the part of both that the tree took

    # The answers themselves. A store keeps the last three where they are wanted.
    checked_tree: TreeRun | None = None
    dof_results: Sequence[DofResult] = ()
    fault: WrongModel | None = None  #: of a user's own model; `reason` states it
    statistics: Statistics | None = None  #: of the formulation whose claim `model` holds
    plan: Plan | None = None
    evidence: Plan | None = None  #: the plan that refutes a solver's bound, or a model's
    log: bytes | None = None

    # What a study adds
    place: Place = field(default_factory=Place)
    peak_memory: float = 0.0  #: MB
    versions: str = ""
    machine: str = ""
    notices: tuple[str, ...] = ()

    # What `score` adds. A run without a valid answer has lost everything; a skip has no gap.
    gaps: Mapping[Scope, GapRange] = _NOTHING  #: to the best on its tree, and in each wider scope
    zero: frozenset[Scope] = frozenset()  #: the scopes in which the optimum is proven to be 0
    finished: bool = False  #: it gave an answer and, if it is exact, a proof within its limit
    lp_gap: float | None = None  #: of its model's LP bound, from the best value known
    cut_fault: str | None = None  #: what the user's cut has wrongly removed

    @property
    def methods(self) -> Pairing:
        return self.run.methods

    @property
    def total_time(self) -> float:
        return self.build_time + self.solve_time

    @property
    def seconds(self) -> float:
        """On the clock that its limit is on: the solver's own, or that of the whole run."""
        own = None if self.run.solver_time_limit is None else self.model.solver_time
        return self.total_time if own is None else own

    @property
    def near_its_limit(self) -> bool:
        """Whether it took so long that it may merely have run out of time."""
        return self.seconds >= budget.EARLY * self.run.limit

    @property
    def wrong(self) -> bool:
        """Whether a solver's claim was refuted. The `reason` then states the evidence."""
        return self.model.verdict == "refuted"

    @property
    def is_finding(self) -> bool:
        """Whether it shows a fault of an algorithm as the paper prints it."""
        invalid = self.status == "invalid" and self.tree.tree_digest is not None
        return invalid and self.methods.scheduler.as_printed

    @property
    def proved(self) -> bool:
        """Whether the answer was proven in time: the tree too if its method is exact."""
        settled = self.status == "optimal" or (self.has_no_value and self.methods.exact)
        return self.finished and (settled or self.model.cut_bound is not None)

    @property
    def is_approximate(self) -> bool:
        """Whether a value within `PRECISION` of its bound is optimal: in Mbit/s, or a solver's."""
        return needs_an_ilp(self.methods.options.objective) or "throughput_mbps" in self.measures

    @property
    def has_no_value(self) -> bool:
        """Whether it is proven that none of its allocations is one that its objective allows."""
        return self.status == "infeasible" and self.methods.options.has_objective

    @property
    def beats_the_library(self) -> bool:
        """Whether it beats the best known value, on the tree that this is for."""
        known = self.place.known_ratio
        if known is None or self.value is None or self.methods.problem != "schedule":
            return False
        return self.place.known_tree == self.tree.tree_digest and self.value > known

    def gap_in(self, scope: Scope) -> GapRange | None:
        """None where the optimum is 0, since nothing can fall short of that."""
        return None if scope in self.zero else self.gaps.get(scope)

    @property
    def gap(self) -> GapRange | None:
        return self.gap_in("tree")


def grouped(items: Iterable[T], key: Callable[[T], K]) -> defaultdict[K, list[T]]:
    """The items by their key, each group and the groups in the order in which they came."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def digest(content: object) -> str:
    """A name for JSON content that no other content has."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def tree_digest(tree: Mapping[str, str]) -> str:
    return digest(sorted(tree.items()))
