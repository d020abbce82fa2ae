"""Proportional fairness and a user's own objective: functions that change an ILP.

A planner first makes its fairest plan. An exact method then solves the changed model, and a
heuristic gets the best allocation that its link sets carry.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import pulp

from itcp_opt.core.certificate import Certificate
from itcp_opt.core.errors import InputError, NoValue
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Objective, Plan, status_in
from itcp_opt.core.ratios import geometric_mean
from itcp_opt.core.status import PRECISION
from itcp_opt.minislot.entries import as_entries
from itcp_opt.models.formulation import Cut, Formulation, solve_model
from itcp_opt.models.methods import require_suitable, routes_spec, tree_spec
from itcp_opt.routing.checked_tree import named_tree, parent_array
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.checked_schedule import ScheduleRun
from itcp_opt.scheduling.order import in_frame
from itcp_opt.scheduling.problem import FULL_DEMAND, Answer, Bound, Problem
from itcp_opt.scheduling.special_case import lay_intervals
from itcp_opt.scheduling.units import as_stated, schedule_of
from itcp_opt.search.planners import Planner, PlanRun, assembled, without_value
from itcp_opt.solvers.ilp import graced
from itcp_opt.solvers.model import Solved
from itcp_opt.solvers.user_code import calling_user, function_name, user_function
from itcp_opt.verify.schedule import objective_faults, schedule_faults
from itcp_opt.verify.traffic import Traffic

_FAIR_FIRST, _FAIR_GAP = 0.2, Fraction(1, 20)  # that plan's share of the time, and its gap
_OWN_TREES = 0.7  # of the time: each direction's best tree, before one is chosen for both
_WITH_CUT = 0.6  # of the time: a model with a user's cut, before a bound without it
_SOLVERS_WORD = Certificate("search", "By a solver's search; there is no short proof to check.")


def proportional(f: Formulation, precision: float = float(PRECISION)) -> None:
    """Maximise the sum of the logarithms of the ratios, or a little more: half `precision` each.

    The logarithm is concave, so a share fills the pieces between some points from the lowest up.
    """
    assert f.direction
    asking = {station: q for station, q in f.network.demands(f.direction).items() if q}
    growth, terms = 1 + 2 * math.sqrt(precision), []
    # Mbit/s have no least share. This one lies far below what proportional fairness would give.
    least = f.unit and (f.relaxation() or 1e-6) / (10 * max(1, len(asking)))
    for number, (station, demand) in enumerate(asking.items()):
        points = [least * demand if least else 1]
        while points[-1] < demand:
            following = points[-1] * growth
            points.append(min(demand, following if least else max(points[-1] + 1, int(following))))
        pieces = [(b - a, math.log(b / a)) for a, b in pairwise(points)]
        start, utility = points[0], math.log(points[0] / demand)
        if least:  # below the first point, its tangent
            pieces, start, utility = [(points[0], 1.0), *pieces], 0, utility - 1
        if least or len(points) < demand:  # a chord lies below the curve by no more than this
            utility += precision / 2
        # Whole pieces make a capacity row a knapsack, which solvers close many times as fast.
        kind = "Integer" if not least and len(points) == demand else "Continuous"
        used = [f.model.add_variable(f"piece_{number}_{k}", 0, 1, kind) for k in range(len(pieces))]
        filled = pulp.lpSum(length * x for (length, _), x in zip(pieces, used, strict=True))
        f.model += f.variables["share"][station] >= start + filled, f"pieces_{number}"
        terms += [utility, *(gain * x for (_, gain), x in zip(pieces, used, strict=True))]
    f.model.setObjective(pulp.lpSum(terms))


class _Found(NamedTuple):
    """One direction's result, not yet checked."""

    tree: Problem
    answer: Answer | None  #: None if the fair schedule stays as it is
    value: float
    bound: float

    @property
    def share_of_bound(self) -> float:
        return self.value / (abs(self.bound) or 1)


_ByDirection: TypeAlias = Mapping[Direction, _Found]


def with_objective(
    planner: Planner, objective: str | Cut, model: str | None, cut: Cut | None
) -> Planner:
    """A planner for an objective, by the ILP of the problem `model`, or within its link sets."""
    function = None if objective == "proportional" else user_function(objective)
    name = function_name(objective)
    if function and name in ("proportional", "throughput"):  # the checker knows those by name
        name = f"{function.__module__}:{name}"

    def planned(network: Network, directions: Sequence[Direction], settings: Settings) -> PlanRun:
        first = settings.share(_FAIR_FIRST if model else budget.FAIRNESS)
        if model and not cut:  # a search makes it, and can stop at a gap
            first = first.with_gap(_FAIR_GAP)
        run, started = planner(network, directions, first), clock.now()
        if (fair := run.plan) is None:
            return run
        solver = _Solver(network, fair, name, function, model, cut)
        try:
            for one in run.schedules.values():
                if one.solved and (why := one.solved.dead_end):
                    raise NoValue(f"the model of {fair.scheduler} {why}.", proven=True)
            found = solver.best(settings.share(_WITH_CUT if cut else budget.RATIO_SEARCH))
            if cut:  # the bound of a model with a cut need not be the network's
                uncut = solver._replace(model="capacity", cut=None)
                bounds = uncut.best(settings.share(budget.RATIO_SEARCH))
                found = {d: one._replace(bound=bounds[d].bound) for d, one in found.items()}
        except NoValue as error:
            return without_value(run, error, clock.now() - started)
        tree = named_tree(network, found[directions[0]].tree.parent)
        seconds = (clock.now() - started) / len(found)
        runs = {d: solver.checked(tree, one, seconds) for d, one in found.items()}
        names = str(fair.tree_method), str(fair.scheduler)
        return assembled(replace(fair, tree=tree), names, replace(run.tree, tree=tree), runs)

    return planned


class _Solver(NamedTuple):
    network: Network
    fair: Plan
    name: str  #: of the objective
    function: Cut | None  #: a user's; None for proportional fairness
    model: str | None
    cut: Cut | None

    def best(self, settings: Settings) -> _ByDirection:
        """Each direction on its own. If they then have two trees, the best of three for both."""
        directions, fair = list(self.fair.schedules), self.fair
        graph, parent = graph_of(self.network), parent_array(self.network, fair.tree)
        busy = [d for d in directions if graph.demand[d].any()] or directions[:1]
        free = busy if fair.scope != "tree" and self.model == "capacity" else []
        choosing = settings.share(_OWN_TREES if len(free) < len(directions) or free[1:] else 1)
        own = {d: self.solve(d, None, share) for d, share in choosing.shared_among(free)}
        trees = {p.tobytes(): p for p in [*(one.tree.parent for one in own.values()), parent]}
        candidates = list(trees.values())[: 1 if len(own) < 2 or len(trees) < 2 else None]

        results, failure = [], None
        for tree, share in settings.shared_among(candidates):
            try:
                results.append(self.all_on(tree, own, share))
            except NoValue as error:
                failure = failure or error
                continue
            if all(one.value >= own[d].value for d, one in results[-1].items() if d in own):
                break
        if failure and not results:
            raise failure
        return max(results, key=lambda found: sum(one.share_of_bound for one in found.values()))

    def all_on(self, parent: Ints, own: _ByDirection, settings: Settings) -> _ByDirection:
        """Every direction on one tree. Those that have had their `own` tree keep that bound."""
        found = {d: one for d, one in own.items() if (one.tree.parent == parent).all()}
        for d, share in settings.shared_among([d for d in self.fair.schedules if d not in found]):
            found[d] = self.solve(d, parent, share)
            if d in own:
                found[d] = found[d]._replace(bound=max(found[d].value, own[d].bound))
        return {d: found[d] for d in self.fair.schedules}

    def solve(self, direction: Direction, parent: Ints | None, settings: Settings) -> _Found:
        """On a tree, or with None on any of the plan's scope. The bound is for that scope."""
        network, fair = self.network, self.fair
        progress.report(f"Solving the {direction} for {self.name}")
        tree = Problem(network, direction, parent_array(network, fair.tree))
        if fair.scope == "tree":
            require_suitable(name := self.model or "capacity", tree)
            spec = tree_spec(name, "ilp", tree)
        else:
            spec = routes_spec("capacity", "ilp", network, direction, fair.scope)
        gap = max(settings.options.gap, PRECISION)
        stations = max(1, int(graph_of(network).demand[direction].astype(bool).sum()))
        if spec.decomposition:
            tolerance = partial(_tolerance, float(gap), None if self.function else stations)
            how = spec.decomposition._replace(tolerance=tolerance, keeps_start=not self.model)
            spec = spec._replace(decomposition=how._replace(only_tree=parent))

        solved = Solved()
        # Building a model takes longer than checking a plan, and may not fit in even the grace.
        has_time = graced(settings).deadline.remaining > budget.checking(len(tree.parent))
        if has_time and (self.function or fair.schedules[direction].bound):
            with suppress(OutOfTime):
                solved = solve_model(spec, partial(self.change, float(gap)), settings, fair)
        answer, bound = solved.answer, None if solved.bound is None else float(solved.bound)
        if isinstance(answer, tuple):
            tree, answer = Problem(network, direction, answer[0]), answer[1]
        elif answer and self.model == "special":  # it has no minislots of its own
            runs = lay_intervals(tree, answer.allocation, settings.unhurried().deadline)
            answer = replace(answer, runs=runs)
        if self.function:
            if answer is None or solved.objective is None or bound is None:
                raise NoValue(self.why_none(direction, solved), proven=solved.infeasible)
            return _Found(tree, answer, float(solved.objective), bound)

        most = 1.0 if bound is None else min(1.0, math.exp(bound / stations))
        if not fair.schedules[direction].bound or (solved.infeasible and self.model):
            most = 0.0
        if answer is None and parent is not None and (parent != tree.parent).any():
            tree, answer = Problem(network, direction, parent), Answer((), 0 * tree.demand)
        # Without an answer, some station must go without, or time ran out.
        gets = fair.schedules[direction].allocation
        if answer:
            assert answer.allocation is not None
            units = map(partial(as_stated, network), answer.allocation.tolist())
            gets = dict(zip(tree.graph.ids, units, strict=True))
        return _Found(tree, answer, geometric_mean(network.demands(direction), gets), most)

    def change(self, gap: float, f: Formulation) -> None:
        for function in filter(None, (self.cut, self.function)):
            with calling_user(function, 0):
                function(f)
        if not self.function:
            proportional(f, max(float(PRECISION), gap / 4))
        elif f.model.sense != pulp.LpMaximize:
            raise InputError(f"{self.name} must maximise. To minimise, maximise the negative.")

    def checked(self, tree: Mapping[str, str], found: _Found, seconds: float) -> ScheduleRun:
        """The schedule keeps the fair one's bound on the ratio, and a heuristic's its entries."""
        problem, answer, value, bound = found
        network, direction = problem.network, problem.direction
        schedule = before = self.fair.schedules[direction]
        if answer:
            entries = before.entries
            if self.model:
                entries = as_entries(problem.slot, problem.names, answer.runs, answer.nulls)
            on_ratio = Bound(before.bound, before.certificate or FULL_DEMAND.certificate)
            assert answer.allocation is not None
            schedule = schedule_of(network, direction, entries, answer.allocation, on_ratio)
            share = in_frame(problem, schedule)
            schedule = replace(schedule, in_frame=share, capacity_rows=answer.capacity_rows)
        if not self.function:
            value = geometric_mean(network.demands(direction), schedule.allocation)
        objective = Objective(self.name, Fraction(0), value, max(value, bound), _SOLVERS_WORD)
        schedule = replace(
            schedule,
            objective=objective,
            status=status_in(objective, in_mbps=problem.graph.divisible),
            trace=(),
            cut_short=before.cut_short,
            runtime=(runtime := (before.runtime or 0) + seconds),
        )
        if answer:
            faults = schedule_faults(network, tree, direction, schedule, self.fair.scope)
        else:  # all else has passed the checker before
            faults = [*objective_faults(Traffic(network, direction), schedule, objective)]
        if faults:
            return ScheduleRun("invalid", runtime, None, tuple(faults))
        return ScheduleRun(schedule.status, runtime, schedule)

    def why_none(self, direction: Direction, solved: Solved) -> str:
        rows = f"the rows of {self.name} in the {direction}"
        if solved.infeasible and not self.model:
            return f"no allocation within the link sets of {self.fair.scheduler} satisfies {rows}."
        if solved.dead_end:
            return f"the model with {rows} {solved.dead_end}."
        return f"no plan with a bound was found in time for {rows}. Raise --time-limit."


def _tolerance(gap: float, logarithms: int | None, value: float) -> float:
    """Part of the gap is left for what the pieces of a logarithm overstate, and for rounding."""
    if logarithms:
        return logarithms * (0.95 * gap - max(float(PRECISION), gap / 4) / 2)
    return 0.95 * gap * abs(value) / (1 + gap * (value < 0))
