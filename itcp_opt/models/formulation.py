"""`Formulation`: a model that a user can change and solve. The built-in methods use it too."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeAlias

from itcp_opt.core.errors import CheckError, InputError, counted, notice, quoted, some
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import BetterPlan, Result
from itcp_opt.models.benders import Benders, Decomposition
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, Deadline, OutOfTime, Unfinished
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings
from itcp_opt.solvers.arrays import TOLERANCE
from itcp_opt.solvers.choice import CPSAT, Solver, choose_solver, solver_name, without_ilp
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.ilp import Ilp, graced
from itcp_opt.solvers.model import BuiltModel, Numeral, Solved, Values, refereed
from itcp_opt.solvers.optimise import Backend, in_ratios, optimise
from itcp_opt.solvers.own_model import OwnModel
from itcp_opt.solvers.user_code import calling_user, function_name

#: A user's function that changes the `Formulation` that it is given.
Cut: TypeAlias = Callable[[Any], object]

_FOREIGN_MODEL = (
    "another model has taken the place of the formulation's, and nothing says what its "
    "solution means. Change the model in place. For a model of your own, write a function "
    "that returns an itcp_opt.Model, and pass it as build=, or name it ilp=module:function."
)


class ModelSpec(NamedTuple):
    """A problem on one network: how to model it, and how to get in and out of its model."""

    network: Network
    problem: str
    build: Callable[[Deadline], BuiltModel[Any]]
    #: The checked solution, if there is one. The float is the moment at which the run began.
    conclude: Callable[[Solved, Settings, float], Any]
    encode: Callable[[Any], Any]  #: a user's solution, checked, as `BuiltModel.write` takes it
    tree: Mapping[str, str] | None = None
    direction: Direction | None = None
    #: The toolkit's own search: a plan for that direction, or None if it failed the checker.
    #: It raises `Unfinished` if it has nothing to test a claim with.
    referee: Callable[[Settings], Plan | None] | None = None
    decomposition: Decomposition | None = None  #: for the capacity formulation
    #: For a user's own model, in place of the referee: it reads the answer, and tests the model.
    judge: Callable[[OwnModel, Solved, Settings], Solved] | None = None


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
        unit: on a network in Mbit/s, the Mbit/s that a 1 in `share`, `traffic` or `flow` stands
            for. It is 1 in an ILP, and tiny in CP-SAT, which has only whole numbers.
    """

    def __init__(
        self, spec: ModelSpec, deadline: Deadline | None = None, *, may_change: bool = True
    ) -> None:
        started, deadline = clock.now(), deadline or Deadline.after(math.inf)
        self._spec, self._built = spec, spec.build(deadline)
        self._build_time = clock.now() - started
        self.network, self.problem, self.kind = spec.network, spec.problem, self._built.kind
        self.model, self.tree, self.direction = self._built.model, spec.tree, spec.direction
        self.unit: Fraction | None = None
        if continuous := self._built.continuous:
            self.unit = continuous.unit if self.kind == CPSAT else Fraction(1)
        self._original: Any = None  # the backend of the model as it was built
        if may_change:
            self._original = self._backend(deadline)

    @cached_property
    def variables(self) -> Mapping[str, Any]:
        ids, built = graph_of(self.network).ids, self._built

        def by_id(key: Any) -> Any:
            if isinstance(key, tuple):
                return tuple(map(by_id, key))
            return int(key) if isinstance(key, Numeral) else ids[key]

        families = {built.ratio.variable.name: built.ratio.variable} if built.ratio else {}
        for name, family in built.families.items():
            families[name] = FrozenDict({by_id(key): value for key, value in family.items()})
        return FrozenDict(families)

    def relaxation(self, *, time_limit: float = DEFAULT_TIME_LIMIT) -> float | None:
        """The LP bound: the optimum without integrality, in the objective's own unit.

        None for a CP-SAT model, if the LP has no solution, or if time ran out.
        """
        with clock.interruptible(), suppress(OutOfTime):
            settings = Options(time_limit).start()
            return self._relaxation(self._backend(settings.deadline), settings)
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
        If a change leaves a point with no meaning, as half a minislot has none, there is only a
        value and no solution. Afterwards each variable of an ILP has its `value()`, or None.

        Args:
            solver: for an ILP: "scip", "highs", "cbc", a name that PuLP knows or a solver object.
            options: the solver's own options, or CP-SAT's parameters.
            log: a file for all that the solver prints.
            start: a solution to begin from: a `Plan`, a tree, or a `DofResult`.

        Raises:
            InputError: the solver is missing or failed, `start` does not fit this model, or the
                model is unbounded or was replaced.
            CheckError: your model, or your change, allowed a solution that the network does not.
        """
        if self.kind == CPSAT and solver not in (None, CPSAT):
            raise InputError(f'CP-SAT solves this model. For {quoted(solver)}, ask for kind="ilp".')
        if solver is None or self.kind == CPSAT:
            solver = DEFAULT_SOLVER
        log = None if log is None else Path(log)
        choice = choose_solver(solver, options, threads, log, lp_bound=True)
        if self.kind == CPSAT:
            choice = without_ilp(choice)
        chosen = Options(time_limit, seed, solver=choice)
        point = None if start is None else values_at(self, start)
        with clock.interruptible():
            settings, started = chosen.start(), clock.now()
            solved = self._run(settings, point)
            result = self._result(replace(solved, as_is=solved.changed), settings, started)
        evidence = solved.fault or solved.evidence
        return replace(result, claim=solved.claim, trace=solved.trace, evidence=evidence)

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "a Formulation cannot be pickled or copied. "
            "Give each worker the network, and call formulate there."
        )

    def __repr__(self) -> str:
        size = self._backend().size
        families = f" in {', '.join(self.variables)}" if self.variables else ""
        return (
            f"Formulation {self.problem} ({self.kind}): {counted(size.variables, 'variable')}"
            f"{families}; {counted(size.constraints, 'constraint')}"
        )

    def _backend(self, deadline: Deadline | None = None) -> Backend:
        built = replace(self._built, model=self.model)
        replaced = self.model is not self._built.model
        if not isinstance(self.model, type(self._built.model)):
            raise InputError(_FOREIGN_MODEL)
        deadline = deadline or Deadline.after(math.inf)
        backend: Backend = (CpSat if self.kind == CPSAT else Ilp)(built, deadline)
        if self._original is None:
            return backend
        if replaced and backend.lost(self._original):
            raise InputError(_FOREIGN_MODEL)
        if backend.retyped(self._original):  # then a ratio can be any number
            backend.maximises_ratio = False
        return backend

    def _run(
        self, settings: Settings, start: Values | None = None, copying: Deadline | None = None
    ) -> Solved:
        """Solve and test the claim.

        Raises:
            OutOfTime: the model was not copied for the solver by the deadline `copying`.
        """
        began = clock.now()
        backend = self._backend(copying)
        build_time = self._build_time + clock.now() - began
        changed = self._differs(backend)
        solver = CPSAT if self.kind == CPSAT else solver_name(settings.solver.ilp)

        relaxing, lp_bound = clock.now(), None
        if settings.solver.lp_bound:
            seconds = min(settings.deadline.remaining, settings.options.solver_limit)
            deadline = Deadline.after(budget.RELAXATION * seconds)
            lp_bound = self._relaxation(backend, replace(settings, deadline=deadline))
        solving, decomposition = clock.now(), self._spec.decomposition
        solve = Benders(decomposition, backend).solve if decomposition else backend.solve
        claimed, referee = Solved(), None
        with suppress(OutOfTime):
            claimed = optimise(backend, solve, settings, start, changed)
            referee = None if changed else self._spec.referee
        testing, solved = clock.now(), claimed.untested()
        if referee:
            with suppress(Unfinished):
                solved = refereed(claimed, referee(refereeing(settings)))
        if isinstance(solved.evidence, BetterPlan):  # a discarded solution has had its notice
            notice(f"The solver {solver} is wrong: {solved.evidence}.")
        for setting in solved.reply.ignored:
            notice(f"The solver {solver} takes no {setting}, so it runs without.")
        if settings.options.gap and self.direction and not decomposition:
            notice(f"The solver {solver} takes no gap but by its own option, so it runs without.")

        statistics = replace(
            backend.size,
            nodes=solved.reply.nodes,
            build_time=build_time,
            solve_time=solved.reply.seconds,
            solver=solver,
            version=solved.reply.version,
            lp_bound=lp_bound,
            capacity_rows=len(decomposition.capacity.rows) if decomposition else None,
        )
        solved = self._read(replace(solved, statistics=statistics), backend, changed, settings)
        return replace(solved, aside=(solving - relaxing) + (clock.now() - testing))

    def _relaxation(self, backend: Backend, settings: Settings) -> float | None:
        bound = None
        with suppress(OutOfTime):
            bound = backend.relaxation(settings)
        if isinstance(self._built, OwnModel) and self._has_its_goal(backend):
            converted = self._built.converted(bound)
            return None if converted is None else float(converted)
        return bound

    def _has_its_goal(self, backend: Backend) -> bool:
        return self._original is None or backend.goal == self._original.goal

    def _differs(self, backend: Backend) -> bool:
        return self._original is not None and not backend.same_as(self._original)

    def _read(self, solved: Solved, backend: Backend, changed: bool, settings: Settings) -> Solved:
        """With the answer that its point stands for, and what a user has changed."""
        same_goal, built = self._has_its_goal(backend), self._built
        solved = replace(solved, changed=changed, same_goal=same_goal)
        if self._spec.judge and isinstance(built, OwnModel):
            solved = built.in_problems_terms(solved, backend) if same_goal else solved
            return self._spec.judge(built, solved, settings)
        if same_goal and built.objective_unit != 1:
            solved = solved.with_values(lambda value: value * built.objective_unit)
        if solved.point is None:
            return solved
        if changed and (reason := self._without_meaning(solved.point, backend)):
            notice(f"There is no solution for the network, only the model's value: {reason}.")
            return replace(solved, meaningless=True)
        return replace(solved, answer=built.read(built.families_at(solved.point)))

    def _without_meaning(self, point: Values, backend: Backend) -> str | None:
        """Why a point of the changed model stands for nothing in the network, if that is so."""
        if lost := backend.lost(self._original):
            return f"the model no longer has {some(lost, 3)}"
        for name in backend.retyped(self._original):
            if abs(point[name] - round(point[name])) > TOLERANCE:
                return f"{name} is {point[name]:.6g}, and must be whole"
        return None

    def _result(self, solved: Solved, settings: Settings, started: float) -> Result[Any]:
        """Check the answer. The run time includes building the model."""
        started += solved.aside - self._build_time
        if (fault := solved.fault) and isinstance(self._built, OwnModel):
            error = fault.error(function_name(self._built.function))
            if fault.kind == "too loose":
                raise error
            notice(f"T{str(error)[1:]}")
        solution = self._spec.conclude(replace(solved, aside=0.0, fault=None), settings, started)
        runtime = clock.now() - started
        if self.kind != CPSAT:
            self._set_values(solved, solution)
        return Result(
            solved.objective, solved.bound, solved.status, runtime, solution, solved.statistics
        )

    def _set_values(self, solved: Solved, solution: Any) -> None:
        """Give PuLP's variables their `value()`."""
        point, built = solved.point, self._built
        if point is not None and built.ratio and not solved.changed:
            # The last probe may have asked for less than its point can carry.
            if built.continuous and solution is not None:
                point = values_at(self, solution)
            point = {**point, built.ratio.variable.name: float(built.ratio_at(point))}
        for variable in self.model.variables():
            variable.varValue = None if point is None else point.get(variable.name)


# These are functions, so that they stay out of the public class.


def solve_model(
    spec: ModelSpec, cut: Cut | None, settings: Settings, start: object = None
) -> Solved:
    """How a method uses a formulation: build it, let a user's `cut` change it, and solve it.

    Raises:
        OutOfTime: the deadline passed before the model was built.
    """
    began, has_own_limit = clock.now(), settings.solver.has_own_limit
    settings = settings.unhurried() if has_own_limit else settings
    building = (settings if start is None else graced(settings)).deadline
    formulation = Formulation(spec, building, may_change=cut is not None)
    if cut:
        started = clock.now()
        with calling_user(cut, settings.seed):
            cut(formulation)
        formulation._build_time += clock.now() - started
    point = None if start is None else values_at(formulation, start)
    solved = formulation._run(settings, point, copying=building)
    if has_own_limit:  # the run's own limit is for its other steps
        clock.extend_limits(clock.now() - began)
    return solved


def require_passed(faults: Sequence[str]) -> None:
    """Raise CheckError if the checker found faults in what a model's solution stands for."""
    if faults:
        raise CheckError(f"the solution of the model failed the checker: {faults[0]}")


def backend_of(formulation: Formulation) -> Backend:
    """The model as it now stands."""
    return formulation._backend()


def values_at(formulation: Formulation, solution: Any) -> Values:
    """A solution as a value for each variable that the model was built with."""
    return formulation._built.point_of(formulation._spec.encode(solution))


def adopt(formulation: Formulation, values: Mapping[str, float]) -> Result[Any]:
    """Check a point that another program found, given by the variables' names. It has no bound."""
    started, backend, settings = clock.now(), backend_of(formulation), Options().start()
    solved = backend.adopt(values)
    if backend.maximises_ratio:
        solved = in_ratios(backend.built, solved, changed=False)
    solved = formulation._read(solved, backend, formulation._differs(backend), settings)
    solved = replace(solved, statistics=backend.size, as_is=True)
    return formulation._result(solved, settings, started)


def refereeing(settings: Settings) -> Settings:
    """For the search that tests a claim, after the solver has had its time."""
    return Options(budget.refereeing(settings.options.solver_limit)).start()
