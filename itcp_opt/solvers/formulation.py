"""`Formulation`: a model that a user can change and solve. The built-in methods use it too."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Schedule
from itcp_opt.core.result import Result, SolverClaim, Statistics, status_of
from itcp_opt.core.trace import Value
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, Deadline, OutOfTime, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings
from itcp_opt.solvers.choice import CPSAT, Solver, choose_solver, without_ilp
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.ilp import Ilp
from itcp_opt.solvers.ilp_process import solver_process
from itcp_opt.solvers.model import Families, Model, Outcome
from itcp_opt.solvers.optimise import Backend, Start, as_ratio, optimise, ratio_at
from itcp_opt.solvers.referee import Ruling, ruling, unchecked
from itcp_opt.solvers.registry import Cut
from itcp_opt.solvers.solved import Solved
from itcp_opt.solvers.user_code import calling_user

_NEVER = Deadline(float("inf"))


class Posed(NamedTuple):
    """A problem on one network: how to model it, and how to get in and out of its model."""

    network: Network
    problem: str
    build: Callable[[Deadline], Model[Any]]
    #: The checked solution, if there is one. The float is the moment at which the run began.
    conclude: Callable[[Solved, Settings, float], Any]
    encode: Callable[[Any, Families], Families]  #: from a solution and the variables, their values
    tree: Mapping[str, str] | None = None
    direction: Direction | None = None
    referee: Callable[[Settings], Schedule | None] | None = None  #: the toolkit's own search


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
        started = clock.now()
        self._posed, self._built = posed, posed.build(deadline)
        self._build_time = clock.now() - started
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
        of the network, and never carries the bound of a changed model. `claim` and `trace` are the
        solver's own words. On an unchanged scheduling model, the toolkit's search tests them.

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
        choice = choose_solver(solver, options, threads, log=_emptied(log), lp_bound=True)
        choice = without_ilp(choice) if self.kind == CPSAT else choice
        chosen = Options(time_limit, seed, solver=choice)
        hint = () if start is None else self._start(self._posed.encode(start, self._built.families))
        self._prepare()
        with interruptible():
            settings = chosen.start()
            started = clock.now()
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
        started, backend = clock.now(), self._backend(copying)
        build_time, lp_bound = self._build_time + clock.now() - started, None
        changed, options, outcome = self._differs(backend), settings.options, None
        limit = options.solver_limit
        solver, before = backend.solver(options), clock.now()
        with suppress(OutOfTime):
            if options.solver.lp_bound:
                seconds = budget.RELAXATION * min(settings.deadline.remaining, limit)
                lp_bound = backend.relaxation(Deadline.after(seconds))
        solving = clock.now()
        with suppress(OutOfTime):
            outcome = optimise(self._built, backend, settings, start, changed)
        solved = clock.now()

        if outcome and self._posed.referee and not changed:
            ours = self._posed.referee(Options(budget.refereeing(limit)).start())
            ruled = ruling(outcome, ours, solver)
        else:
            ruled = unchecked(outcome := outcome or Outcome())
        for setting in (*outcome.ignored, *["gap but by its own option"] * bool(options.gap)):
            notice(f"The solver {solver} takes no {setting}, so it runs without.")
        figures = replace(
            Statistics(*backend.size),
            nodes=outcome.nodes,
            build_time=build_time,
            solve_time=outcome.seconds,
            solver=solver,
            version=outcome.version,
            lp_bound=lp_bound,
        )
        trace = tuple((t, _float(value), _float(bound)) for t, value, bound in outcome.trace)
        return self._solved(outcome, ruled, backend, figures)._replace(
            claim=SolverClaim(outcome.status, *trace[-1][1:], ruled.verdict),
            trace=trace,
            traced=outcome.traced,
            aside=solving - before + clock.now() - solved,
        )

    def _differs(self, backend: Backend) -> bool:
        return self._original is not None and not backend.same_as(self._original)  # type: ignore[arg-type]

    def _solved(
        self, outcome: Outcome, ruled: Ruling, backend: Backend, figures: Statistics
    ) -> Solved:
        answer, value = None, outcome.value
        if value:
            families = self._built.families.items()
            answer = self._built.read({n: {k: value(v) for k, v in f.items()} for n, f in families})
        status = status_of(outcome.objective, ruled.bound, refuted=ruled.infeasible)
        return Solved(
            *(answer, outcome.objective, ruled.bound, status, figures),
            changed=self._differs(backend),
            same_goal=self._original is None or backend.goal == self._original.goal,
            certificate=ruled.certificate,
            optimum=outcome.objective if status == "optimal" else ruled.optimum,
        )

    def _concluded(self, solved: Solved, settings: Settings, started: float) -> Result[Any]:
        started += solved.aside - self._build_time
        solution = self._posed.conclude(solved._replace(aside=0.0), settings, started)
        figures = solved.objective, solved.bound, solved.status, clock.now() - started
        return Result(*figures, solution, solved.statistics, solved.claim, solved.trace)


def solve_posed(posed: Posed, cut: Cut | None, settings: Settings) -> Solved:
    """How a method uses a formulation: build it, let a user's `cut` change it, and solve it.

    Raises:
        OutOfTime: the deadline passed before the model was built.
    """
    if settings.solver.has_own_limit:  # the solver's clock is then the only one
        settings = settings.unhurried()
    formulation = Formulation(posed, settings.deadline, open_=cut is not None)
    if cut:
        started = clock.now()
        with calling_user(cut, settings.seed):
            cut(formulation)
        formulation._build_time += clock.now() - started
    return formulation._run(settings, (), settings.deadline)


def backend_of(formulation: Formulation) -> Backend:
    """The model as it now stands. A function, so that it stays out of the public class."""
    return formulation._backend(_NEVER)


def values_at(formulation: Formulation, solution: Any) -> dict[str, float]:
    """A solution as the value of each variable, by name."""
    point = formulation._posed.encode(solution, formulation._built.families)
    return {variable.name: value for variable, value in formulation._start(point)}


def adopt(formulation: Formulation, values: Mapping[str, float]) -> Result[Any]:
    """Check a point that another program found, given by the variables' names. It has no bound."""
    started, backend, built = clock.now(), backend_of(formulation), formulation._built
    outcome = backend.adopt(values, lambda value: ratio_at(built, value))
    outcome = as_ratio(built, outcome, False) if backend.maximises_ratio else outcome
    solved = formulation._solved(outcome, unchecked(outcome), backend, Statistics(*backend.size))
    return formulation._concluded(solved._replace(as_is=True), Options().start(), started)


def _float(number: Value) -> float | None:
    return None if number is None else float(number)


def _emptied(log: str | os.PathLike[str] | None) -> Path | None:
    if log is None:
        return None
    try:
        Path(log).write_bytes(b"")
    except OSError as error:
        raise InputError(f"cannot write {log}: {error.strerror}.") from None
    return Path(log)
