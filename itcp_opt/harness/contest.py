"""A table of `compare` as a study of one network in this process: it is run and scored alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TypeVar

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Scope
from itcp_opt.harness.comparison import STOPPED, Row
from itcp_opt.harness.runs.records import Place, PlacedRun, Run, Studied
from itcp_opt.harness.runs.runner import Ran, Runner
from itcp_opt.harness.runs.scores import Score, score
from itcp_opt.planning.methods import SEARCHES
from itcp_opt.runtime import progress
from itcp_opt.runtime.clock import interrupted
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.choice import CPSAT, solver_name
from itcp_opt.solvers.registry import Method, base_of, row_of
from itcp_opt.solvers.user_code import method_name

M = TypeVar("M")

_ALWAYS = ("itcp", "flow", "greedy", "exact")  # quick, so they run even after Ctrl-C
_OWN = "own"  # stands for a user's function, whose name may be that of a built-in method


@dataclass
class Contest:
    """Methods on one problem of one network. Rows have no gaps until they are `judged`."""

    network: Network
    problem: Studied
    solvers: Sequence[Options]
    direction: Direction = "uplink"
    rows: dict[str, Row] = field(default_factory=dict)
    ran: dict[str, Ran] = field(default_factory=dict)  #: by the key of its row
    skipped: dict[str, str] = field(default_factory=dict)

    def hold(
        self,
        methods: Iterable[M],
        table: Mapping[str, Method],
        load: Callable[[M], Runner],
        label: str,
    ) -> None:
        """Run each method of a table, and an ILP once for each solver."""
        for method in methods:
            name, known = method_name(method), row_of(method, table)
            by_ilp = known is not None and known.uses_ilp_solver
            for number, options in enumerate(self.solvers if by_ilp else self.solvers[:1], 1):
                solver = solver_name(options.solver.ilp) if by_ilp else None
                key = f"{name} ({solver})" if by_ilp and len(self.solvers) > 1 else name
                suffix = f" {number}" if key in self.rows else ""
                key += suffix
                progress.report(f"{label} by {key}")
                try:
                    if interrupted() and name not in _ALWAYS:
                        raise Unsuitable("interrupted.")
                    ran = self.ran[key] = load(method)(self.network, options)
                except Unsuitable as reason:
                    self.skipped[name] = str(reason)
                    continue
                built_in = str(base_of(method)) if known else _OWN
                run = self._run(built_in, options)._replace(solver=solver, label=name + suffix)
                by_cpsat = known is not None and known.formulation and not by_ilp
                self.rows[key] = row_of_run(name, run, ran, CPSAT if by_cpsat else solver)

    def _run(self, method: str, options: Options) -> Run:
        if self.problem == "itcp":
            tree, scheduler = method, ""
        elif method in SEARCHES:
            tree, scheduler = method, "exact"
        else:
            tree, scheduler = "given", method
        limit = 0 if interrupted() else options.time_limit  # Ctrl-C brings the deadline forward
        return Run("", self.direction, tree, scheduler, None, limit, problem=self.problem)


def row_of_run(method: str, run: Run, ran: Ran, solver: str | None = None) -> Row:
    """A run's figures, without a gap."""
    outcome, tree, scheduled = ran.outcome, ran.tree, ran.scheduled
    row = Row(
        method,
        outcome.status,
        None if outcome.min_ratio is None else Fraction(outcome.min_ratio),
        None if outcome.bound is None else Fraction(outcome.bound),
        scheduled.runtime if scheduled else outcome.seconds,
        throughput=outcome.throughput,
        solver=solver,
        statistics=ran.solved.statistics if ran.solved else None,
        _run=PlacedRun(Place(), run, outcome),
    )
    if tree and run.problem == "itcp":
        row = replace(row, value=tree.objective, bound=tree.bound)
    if outcome.wrong:
        return replace(row, note=str(outcome.reason))
    return replace(row, note=STOPPED, _stopped=True) if scheduled and scheduled.stopped else row


def renamed(row: Row, name: str) -> Row:
    """A row as another table calls it."""
    place, run, outcome = row._run
    return replace(row, method=name, _run=PlacedRun(place, run._replace(label=name), outcome))


def judged(
    rows: Mapping[str, Row], scope: Scope = "tree"
) -> tuple[FrozenDict[str, Row], tuple[str, ...]]:
    """The rows with their gaps to the best in `scope`, and each failed check or cross-check."""
    scores, failures = score([row._run for row in rows.values()])
    scored = {
        key: _with_score(row, one, scope)
        for (key, row), one in zip(rows.items(), scores, strict=True)
    }
    return FrozenDict(scored), tuple(failure.message for failure in failures)


def _with_score(row: Row, one: Score, scope: Scope) -> Row:
    """A changed model's bound is no evidence, so only the other rows can show it to be optimal."""
    if one.value is not None:
        row = replace(row, gap=one.gaps.get(scope))
    if one.cut_fault:
        return replace(row, status="invalid", note="its cut is not valid")
    if row.value is None or one.outcome.cut_bound != str(row.value):
        return row
    if row.gap and not any(row.gap):
        return replace(row, status="optimal", bound=row.value)
    return replace(row, note="its changed model is solved")
