"""What is kept about a run. The fields of these records are the columns of a study's store."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from itcp_opt.core.network import Direction
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import Status, Verdict
from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.planning.methods import SEARCHES
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.runtime import budget
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.solvers.registry import row_of

#: Why a run ended without an answer. The first three are seen from outside its process.
Stop: TypeAlias = Literal["hang", "crash", "memory", "error", "skipped"]


#: What a scenario studies: a tree with its schedule, the tree alone, or DOF feasibility.
Studied: TypeAlias = Literal["schedule", "itcp", "dof"]


NO_SOLUTION = "infeasible"
UNDECIDED = (
    "?"  #: in the `schedule_digest` of DOF feasibility, which has a letter for each link set
)
_LONGEST_REASON = 1000


class Methods(NamedTuple):
    """A tree method and a scheduler, with the ILP solver if either uses one.

    The ITCP has no scheduler. DOF feasibility has no tree, and its method stands as the scheduler.
    """

    tree: str
    scheduler: str
    solver: str | None
    problem: Studied = "schedule"
    options: str = ""  #: JSON: the solver's options and threads, the gap, and any parameters
    label: str = ""  #: the user's name for it

    def __str__(self) -> str:
        name = self.label or " + ".join(filter(None, self[:2]))
        return name + (f" ({self.solver})" if self.solver else "")

    @property
    def given(self) -> dict[str, Any]:
        """`options`, parsed."""
        return dict(json.loads(self.options or "{}"))

    @property
    def model(self) -> tuple[str, str] | None:
        """The problem and the kind of its last formulation, if it has any."""
        second = DOF_METHODS if self.problem == "dof" else SCHEDULERS
        rows = row_of(self.scheduler, second), row_of(self.tree, SEARCHES | TREE_METHODS)
        return next((row.formulation for row in rows if row and row.formulation), None)

    @property
    def exact_tree(self) -> bool:
        """Whether the tree method sets out to prove an optimum of the ITCP."""
        row = row_of(self.tree, TREE_METHODS)
        return bool(row and row.exact)

    @property
    def exact(self) -> bool:
        """Whether it sets out to prove the answer to its problem."""
        if self.problem != "schedule":
            return self.problem == "dof" or self.exact_tree
        row = row_of(self.scheduler, SCHEDULERS)
        return bool(row and row.exact)


class Run(NamedTuple):
    """Everything that an outcome depends on."""

    network: str  #: the digest of its content
    direction: Direction
    tree: str
    scheduler: str
    solver: str | None
    time_limit: float
    memory_limit: int = 0  #: MB
    method_seed: int = 0
    code: str = ""  #: the digest of the package, its libraries and the user's functions
    problem: Studied = "schedule"
    options: str = ""
    label: str = ""
    keep_plan: int = 0
    solver_time_limit: float | None = None
    keep_log: int = 0
    metrics: str = ""  #: the user's functions that measure its plan, with spaces between them

    @property
    def limit(self) -> float:
        """Whichever of the two time limits holds."""
        return self.time_limit if self.solver_time_limit is None else self.solver_time_limit

    @property
    def functions(self) -> tuple[str, ...]:
        """Each "module:function" of the user's that it calls."""
        names = self.tree, self.scheduler, *self.metrics.split()
        return tuple(filter(None, map(users_function, names)))

    @property
    def key(self) -> str:
        return digest(self)

    @property
    def methods(self) -> Methods:
        return Methods(
            self.tree, self.scheduler, self.solver, self.problem, self.options, self.label
        )


class Outcome(NamedTuple):
    """What came of a run. Ratios are exact fractions as text; times are seconds."""

    status: Status
    stop: Stop | None = None
    reason: str | None = None
    min_ratio: str | None = None
    bound: str | None = None  #: for this tree, or for all those that a search over trees looks at
    throughput: int | None = None
    jain_index: float | None = None
    tree_digest: str | None = None
    schedule_digest: str | None = None
    fewest_hop: int | None = None  #: 1 if every station takes a fewest-hop route, else 0
    itcp_objective: int | None = None  #: None if the tree is outside the rules of the ITCP
    itcp_bound: int | None = None
    build_time: float = 0.0  #: of the solvers' models
    solve_time: float = 0.0  #: all the rest, the check included
    tree_time: float = 0.0  #: the part of both that the tree took
    peak_memory: float = 0.0  #: MB
    versions: str = ""
    machine: str = ""
    feasible_sets: int | None = None  #: of the link sets of DOF feasibility
    infeasible_sets: int | None = None
    cut_bound: str | None = None  #: the bound of a model with a user's cut, or `NO_SOLUTION`
    variables: int | None = None  #: this and the next five are of a formulation
    constraints: int | None = None
    nonzeros: int | None = None
    search_nodes: int | None = None
    lp_bound: float | None = None
    solver_version: str | None = None
    solver_status: Status | None = None  #: this and the next are the solver's own words
    solver_bound: float | None = None
    verdict: Verdict | None = None
    solver_time: float | None = None  #: this and the next three are on the solver's own clock
    first_solution_time: float | None = None
    primal_integral: float | None = None
    trace: str | None = None  #: JSON
    solver_proved: int | None = None  #: 1 if its own proof stands and came within its limit, else 0
    throughput_mbps: float | None = None
    measures: str | None = None  #: JSON: by key, the measures that have no column of their own
    metric_errors: str | None = None  #: JSON: by name, why a user's metric has no value
    plan: bytes | None = None  #: a plan file, packed like a network. From here on, none is a column
    evidence: bytes | None = None  #: likewise, the plan that refutes a solver's bound
    log: bytes | None = None  #: compressed
    notices: tuple[str, ...] = ()
    to_measure: Plan | None = None  #: for the user's metrics

    @property
    def wrong(self) -> bool:
        """Whether a solver's claim was refuted. The `reason` then states the evidence."""
        return self.verdict == "refuted"

    @property
    def seconds(self) -> float:
        return self.build_time + self.solve_time


OUTCOME_COLUMNS = Outcome._fields[: Outcome._fields.index("plan")]


class Place(NamedTuple):
    """Where a run stands in the study. Scenarios that ask for the same run share its row."""

    scenario: str = ""
    network_name: str = ""
    nodes: int = 0
    dofs: str = "own"  #: K as the study gave it: a number, "special", or "own" for a file's own
    placement: str = "file"  #: "file" or "library" if the network was not generated
    variant: str = ""  #: JSON: its values of the settings that the scenario has several of
    known_tree: str | None = None  #: the digest of the tree that the library's values are for
    known_ratio: str | None = None
    known_bound: str | None = None
    network_seed: int | None = None  #: of a generated network


class PlacedRun(NamedTuple):
    """A finished run in its place."""

    place: Place
    run: Run
    outcome: Outcome


def near_its_limit(run: Run, seconds: float) -> bool:
    """Whether a run that took so long may have been cut short."""
    return seconds >= budget.EARLY * run.limit


def storable(reason: str) -> str:
    """Any text as a column can hold it."""
    return reason[:_LONGEST_REASON].encode(errors="backslashreplace").decode()


def digest(content: object) -> str:
    """A name for JSON content that no other content has."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def tree_digest(tree: Mapping[str, str]) -> str:
    """The same for equal trees."""
    return digest(sorted(tree.items()))


def pack(document: object) -> bytes:
    """A network or plan file as the store holds it."""
    return zlib.compress(json.dumps(document).encode())


def users_function(method: str) -> str | None:
    """The "module:function" that a method is, or has as its cut."""
    return method.rpartition("+")[2] if ":" in method else None
