"""What a study keeps about a run. The fields of these records are the store's columns."""

import hashlib
import json
from typing import Literal, NamedTuple, TypeAlias

from itcp_opt.core.network import Direction
from itcp_opt.core.result import Status
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.scheduling.methods import SCHEDULERS

#: Why a run ended without an answer. The first three are seen from outside its process.
Stop: TypeAlias = Literal["hang", "crash", "memory", "error", "skipped"]


class Methods(NamedTuple):
    """A tree method and a scheduler, with the ILP solver if either uses one."""

    tree: str
    scheduler: str
    solver: str | None

    def __str__(self) -> str:
        return f"{self.tree} + {self.scheduler}" + (f" ({self.solver})" if self.solver else "")

    @property
    def exact_tree(self) -> bool:
        """Whether the tree method sets out to prove an optimum of the ITCP."""
        return self.tree in TREE_METHODS and TREE_METHODS[self.tree].exact

    @property
    def exact(self) -> bool:
        """Whether the scheduler sets out to prove an optimum."""
        return self.scheduler in SCHEDULERS and SCHEDULERS[self.scheduler].exact


class Run(NamedTuple):
    """Everything that an outcome depends on."""

    network: str  #: the digest of its content
    direction: Direction
    tree: str
    scheduler: str
    solver: str | None
    time_limit: float
    memory_limit: int  #: MB
    method_seed: int
    code: str  #: the digest of the package, its libraries and the user's functions

    @property
    def key(self) -> str:
        return digest(self)

    @property
    def methods(self) -> Methods:
        return Methods(self.tree, self.scheduler, self.solver)


class Outcome(NamedTuple):
    """What came of a run. Ratios are exact fractions as text; times are seconds."""

    status: Status
    stop: Stop | None = None
    reason: str | None = None
    min_ratio: str | None = None
    bound: str | None = None  #: for this tree; with the tree "joint", for every fewest-hop tree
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

    @property
    def seconds(self) -> float:
        return self.build_time + self.solve_time


class Place(NamedTuple):
    """Where a run stands in the study. Scenarios that ask for the same run share its row."""

    scenario: str
    network_name: str
    nodes: int
    dofs: str  #: K as the study gave it: a number, "special", or "own" for a file's own
    placement: str  #: "file" if the network was not generated


class Row(NamedTuple):
    """A finished run in its place."""

    place: Place
    run: Run
    outcome: Outcome


def digest(content: object) -> str:
    """A name for JSON content that no other content has."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def is_users(method: str) -> bool:
    """Whether a method is a user's "module:function"."""
    return ":" in method


def uses_ilp_solver(tree: str, scheduler: str) -> bool:
    """Whether the choice of ILP solver matters to these two."""
    rows = TREE_METHODS.get(tree), SCHEDULERS.get(scheduler)
    return any(row.uses_ilp_solver for row in rows if row)
