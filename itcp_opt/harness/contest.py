"""What the sections of `compare` share: each method on each solver, and a verdict on them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.harness.comparison import Row, with_gaps
from itcp_opt.harness.cross_check import best_of, contradictions, cut_fault
from itcp_opt.runtime import progress
from itcp_opt.runtime.clock import interrupted
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.choice import CPSAT, solver_name
from itcp_opt.solvers.registry import Method, row_of
from itcp_opt.solvers.solved import Solved
from itcp_opt.solvers.user_code import method_name

M = TypeVar("M")
R = TypeVar("R")

_ALWAYS = ("itcp", "flow", "greedy", "exact")  # quick, so they run even after Ctrl-C


@dataclass
class Contest(Generic[R]):
    """The runs of several methods on one problem, by the key of their row."""

    runs: dict[str, R] = field(default_factory=dict)
    names: dict[str, tuple[str, str | None]] = field(default_factory=dict)  #: method and solver
    skipped: dict[str, str] = field(default_factory=dict)

    def row(self, key: str, row: Row, solved: Solved | None = None) -> Row:
        """A run's row, with its names and statistics."""
        method, solver = self.names[key]
        row = replace(row, method=method, solver=solver, statistics=solved and solved.statistics)
        return replace(row, note=solved.refutation) if solved and solved.refutation else row


def hold(
    methods: Iterable[M],
    table: Mapping[str, Method],
    solvers: Sequence[Options],
    run: Callable[[M, Options], R],
    label: str,
) -> Contest[R]:
    """Run each method, and an ILP once for each of the `solvers`."""
    contest = Contest[R]()
    for method in methods:
        name, row = method_name(method), row_of(method, table)
        by_ilp = row is not None and row.uses_ilp_solver
        for number, options in enumerate(solvers if by_ilp else solvers[:1]):
            solver = (
                solver_name(options.solver.ilp) if by_ilp else row and row.formulation and CPSAT
            )
            key = f"{name} ({solver})" if by_ilp and len(solvers) > 1 else name
            key += f" {number + 1}" * (key in contest.runs)
            progress.report(f"{label} by {key}")
            try:
                if interrupted() and name not in _ALWAYS:
                    raise Unsuitable("interrupted.")
                contest.runs[key], contest.names[key] = run(method, options), (name, solver or None)
            except Unsuitable as reason:
                contest.skipped[name] = str(reason)
    return contest


def judged(
    rows: Mapping[str, Row], models: Mapping[str, Solved | None], *, maximise: bool = True
) -> tuple[FrozenDict[str, Row], list[str]]:
    """The rows with their gaps, and each contradiction among them.

    A changed model's bound is a claim on trial. It is no evidence for any row, its own included.
    """
    claims = [row.claim for row in rows.values()]
    best, failures = best_of(claims, maximise=maximise), contradictions(claims, maximise=maximise)
    measured = dict(with_gaps(rows, maximise=maximise))
    for key, solved in models.items():
        if fault := cut_fault(solved, best.value, maximise=maximise):
            failures.append(f"{key}: {fault}")
            measured[key] = replace(measured[key], status="invalid", note="its cut is not valid")
        elif solved and solved.changed and solved.status == "optimal":
            if measured[key].value == best.bound:
                measured[key] = replace(measured[key], status="optimal", bound=best.bound)
            else:
                measured[key] = replace(measured[key], note="its changed model is solved")
    return FrozenDict(measured), failures
