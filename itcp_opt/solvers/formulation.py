"""`Formulation`: a model that a user can change and solve. The built-in methods use it too."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from itcp_opt.core import budget
from itcp_opt.core.clock import DEFAULT_TIME_LIMIT, Deadline, OutOfTime, interruptible
from itcp_opt.core.errors import InputError, counted, quoted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.result import Result, Statistics, status_of
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.ilp import Ilp
from itcp_opt.solvers.ilp_process import solver_process
from itcp_opt.solvers.model import Families, Model, Outcome
from itcp_opt.solvers.optimise import Backend, Start, as_ratio, optimise, ratio_at
from itcp_opt.solvers.registry import Cut, Solved
from itcp_opt.solvers.settings import CPSAT, DEFAULT_SOLVER, Options, Settings, Solver
from itcp_opt.solvers.user_code import blaming_user

_NEVER = Deadline(float("inf"))


class Posed(NamedTuple):
    """A problem on one network: how to model it, and how to get in and out of its model."""

    network: Network
    problem: str
    build: Callable[[Deadline], Model[Any]]
    conclude: Callable[[Solved, Settings], Any]  #: the checked solution, if there is one
    encode: Callable[[Any, Families], Families]  #: from a solution and the variables, their values
    tree: Mapping[str, str] | None = None
    direction: Direction | None = None


class Formulation:
    """A problem's model, as `formulate` returns it. Change `model` as you like, then `solve`.

    Attributes:
        model: the `pulp.LpProblem` or the `CpModel`.
        variables: by the family's name on the model's page, then by node ids and minislots.
        network: the network that it is about.
        problem: the name that it was asked for by.
        kind: "ilp" or "cpsat".
        tree: each station's parent, where the tree is given.
        direction: "uplink" or "downlink", for the scheduling problems.
    """

    def __init__(self, posed: Posed, deadline: Deadline = _NEVER, *, open_: bool = True) -> None:
        started = time.perf_counter()
        self._posed, self._built = posed, posed.build(deadline)
        self._build_time = time.perf_counter() - started
        self.network, self.problem, self.kind = posed.network, posed.problem, self._built.kind
        self.model, self.tree, self.direction = self._built.model, posed.tree, posed.direction
        # What it was before a user could change it; None if no user will get to see it.
        self._original = self._backend(deadline) if open_ else None
        if isinstance(self._original, CpSat):
            self._original.digest  # noqa: B018 (taken now, as the model itself is not copied)

    @cached_property
    def variables(self) -> Mapping[str, Any]:
        ids, built = graph_of(self.network).ids, self._built

        def named(key: Any, numbered: bool = False) -> Any:
            if isinstance(key, tuple):
                return (*map(named, key[:-1]), *(named(last, numbered) for last in key[-1:]))
            return key if numbered else ids[key]

        families: dict[str, Any] = {built.ratio.name: built.ratio.variable} if built.ratio else {}
        for name, family in built.families.items():
            families[name] = FrozenDict(
                {named(k, name in built.numbered): v for k, v in family.items()}
            )
        return FrozenDict(families)

    def relaxation(self, *, time_limit: float = DEFAULT_TIME_LIMIT) -> float | None:
        """The LP bound: the optimum without integrality, in the objective's own unit.

        None for a CP-SAT model, if the LP has no solution, or if time ran out.
        """
        self._prepare()
        with interruptible(), suppress(OutOfTime):
            deadline = Deadline.after(time_limit)
            return self._backend(deadline).relaxation(deadline)
        return None

    def solve(
        self,
        solver: Solver = None,
        *,
        time_limit: float = DEFAULT_TIME_LIMIT,
        options: Mapping[str, Any] | None = None,
        threads: int | None = None,
        seed: int = 0,
        log: str | os.PathLike[str] | None = None,
        start: Any = None,
    ) -> Result[Any]:
        """Solve the model as it now stands, and check the solution against the network.

        The objective, bound and status speak of the model, with your changes. The solution speaks
        of the network, and never carries the bound of a changed model.

        Args:
            solver: for an ILP: "scip", "highs", "cbc", a name that PuLP knows or a solver object.
            options: the solver's own options, or CP-SAT's parameters.
            log: a file for all that the solver prints.
            start: a solution to begin from: a `Plan`, a tree, or a `DofResult`.

        Raises:
            InputError: the solver is missing or failed, or `start` does not fit this model.
            CheckError: the changed model allowed a solution that the network does not.
        """
        if self.kind == CPSAT and solver not in (None, CPSAT):
            raise InputError(f'CP-SAT solves this model. For {quoted(solver)}, ask for kind="ilp".')
        solver = DEFAULT_SOLVER if solver is None or self.kind == CPSAT else solver
        chosen = Options(time_limit, solver, seed, options, threads, _emptied(log), lp_bound=True)
        hint = () if start is None else self._start(self._posed.encode(start, self._built.families))
        self._prepare()
        with interruptible():
            started = time.perf_counter()
            settings = (chosen.without_ilp() if self.kind == CPSAT else chosen).start()
            solved = self._run(settings, hint, _NEVER)
            return self._concluded(solved._replace(as_is=solved.changed), settings, started)

    def __repr__(self) -> str:
        variables, constraints, _ = self._backend(_NEVER).size
        return (
            f"Formulation {self.problem} ({self.kind}): {counted(variables, 'variable')} in "
            f"{', '.join(self.variables)}; {counted(constraints, 'constraint')}"
        )

    def _prepare(self) -> None:
        if self.kind != CPSAT:
            solver_process()

    def _backend(self, deadline: Deadline) -> Backend:
        if self.kind == CPSAT:
            return CpSat(self.model, self._built.ratio, self._built.parameters)
        return Ilp(self.model, self._built.ratio, deadline)

    def _start(self, point: Families) -> Start:
        built = self._built
        values = {
            id(variable): (variable, point.get(name, {}).get(key, 0))
            for name, family in built.families.items()
            for key, variable in family.items()
        }
        if not built.ratio:
            return [*values.values()]
        level = ratio_at(built, lambda variable: values[id(variable)][1]) * built.ratio.scale
        return [
            *values.values(),
            (built.ratio.variable, float(level) if self.kind != CPSAT else int(level)),
        ]

    def _run(self, settings: Settings, start: Start, copying: Deadline) -> Solved:
        started, backend = time.perf_counter(), self._backend(copying)
        build_time, lp_bound = self._build_time + time.perf_counter() - started, None
        changed, outcome, before = self._differs(backend), Outcome(), time.perf_counter()
        with suppress(OutOfTime):
            if settings.options.lp_bound:
                lp_bound = backend.relaxation(settings.deadline.share(budget.RELAXATION))
        aside = time.perf_counter() - before
        with suppress(OutOfTime):
            outcome = optimise(self._built, backend, settings, start, changed)
        solver = backend.solver(settings.options)
        figures = Statistics(
            *backend.size,
            outcome.nodes,
            build_time,
            outcome.seconds,
            solver,
            outcome.version,
            lp_bound,
        )
        return self._solved(outcome, backend, changed, figures)._replace(aside=aside)

    def _differs(self, backend: Backend) -> bool:
        return self._original is not None and not backend.same_as(self._original)  # type: ignore[arg-type]

    def _solved(
        self, outcome: Outcome, backend: Backend, changed: bool, figures: Statistics
    ) -> Solved:
        answer, value = None, outcome.value
        if value:
            families = self._built.families.items()
            answer = self._built.read({n: {k: value(v) for k, v in f.items()} for n, f in families})
        status = status_of(outcome.objective, outcome.bound, refuted=outcome.infeasible)
        same_goal = self._original is None or backend.goal == self._original.goal
        return Solved(answer, outcome.objective, outcome.bound, status, figures, changed, same_goal)

    def _concluded(self, solved: Solved, settings: Settings, started: float) -> Result[Any]:
        solution = self._posed.conclude(solved, settings)
        seconds = time.perf_counter() - started - solved.aside + self._build_time
        return Result(
            solved.objective, solved.bound, solved.status, seconds, solution, solved.statistics
        )


def solve_posed(posed: Posed, cut: Cut | None, settings: Settings) -> Solved:
    """How a method uses a formulation: build it, let a user's `cut` change it, and solve it.

    Raises:
        OutOfTime: the deadline passed before the model was built.
    """
    formulation = Formulation(posed, settings.deadline, open_=cut is not None)
    if cut:
        started = time.perf_counter()
        with blaming_user(cut):
            cut(formulation)
        formulation._build_time += time.perf_counter() - started
    return formulation._run(settings, (), settings.deadline)


def backend_of(formulation: Formulation) -> Backend:
    """The model as it now stands. A function, so that it stays out of the public class."""
    return formulation._backend(_NEVER)


def adopt(formulation: Formulation, values: Mapping[str, float]) -> Result[Any]:
    """Check a point that another program found, given by the variables' names. It has no bound."""
    started, backend, built = time.perf_counter(), backend_of(formulation), formulation._built
    changed = formulation._differs(backend)
    outcome = backend.adopt(values, lambda value: ratio_at(built, value))
    outcome = as_ratio(built, outcome, False) if backend.maximises_ratio else outcome
    solved = formulation._solved(outcome, backend, changed, Statistics(*backend.size))
    return formulation._concluded(solved._replace(as_is=True), Options().start(), started)


def _emptied(log: str | os.PathLike[str] | None) -> Path | None:
    if log is None:
        return None
    try:
        Path(log).write_bytes(b"")
    except OSError as error:
        raise InputError(f"cannot write {log}: {error.strerror}.") from None
    return Path(log)
