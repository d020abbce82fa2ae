"""Objectives other than the minimum ratio: throughput, proportional fairness and a user's own.

Each changes a model of that ratio. A planner first makes its fairest plan. An exact method then
solves the changed model, and a heuristic gets the best allocation that its link sets carry.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import pulp

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Certificate
from itcp_opt.core.errors import InputError, NoValue, notice
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Objective, Plan, status_in, with_schedules
from itcp_opt.core.ratios import geometric_mean
from itcp_opt.core.status import PRECISION
from itcp_opt.minislot.entries import as_entries
from itcp_opt.models.formulation import Cut, Formulation, ModelSpec, require_passed, solve_model
from itcp_opt.models.methods import answer_of, require_suitable, routes_spec, tree_spec
from itcp_opt.models.traffic import Modeller
from itcp_opt.routing.checked_tree import named_tree, parent_array
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.clock import Deadline, OutOfTime, Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.checked_schedule import ScheduleRun
from itcp_opt.scheduling.order import in_frame
from itcp_opt.scheduling.problem import FULL_DEMAND, Answer, Bound, Problem
from itcp_opt.scheduling.special_case import lay_intervals
from itcp_opt.scheduling.units import least_needs, schedule_of
from itcp_opt.search.flows.throughput import raised
from itcp_opt.search.planners import Planner, PlanRun, assembled, without_value
from itcp_opt.search.target import Flow, Target, best_flow, capacity_of
from itcp_opt.solvers.choice import CPSAT
from itcp_opt.solvers.model import BuiltModel, Kind
from itcp_opt.solvers.solved import Solved
from itcp_opt.solvers.user_code import calling_user, function_name, user_function
from itcp_opt.verify.schedule import schedule_faults

_FAIR_FIRST, _FAIR_GAP = 0.2, Fraction(1, 20)  # that plan's share of the time, and its gap
_OWN_TREES = 0.7  # of the time: each direction's best tree, before one is chosen for both
_WITH_CUT = 0.6  # of the time: a model with a user's cut, before a bound without it
_SLACK = 1 + Fraction(1, 10**6)  # for an ILP solver's tolerance, where shares are in Mbit/s
_NO_PROOF = "there is no short proof to check."
_SOLVERS_WORD = Certificate("search", f"By a solver's search; {_NO_PROOF}")


def for_throughput(fairness: ModelSpec, floor: Fraction) -> ModelSpec:
    """The same problem with the sum of priority × share as its objective. See models/joint.md."""
    network, direction, graph = fairness.network, fairness.direction, graph_of(fairness.network)
    assert direction

    def build(deadline: Deadline) -> BuiltModel[Any]:
        built, needs = fairness.build(deadline), least_needs(network, direction, floor).tolist()
        model, share = Modeller(built.model, graph.unit), built.families["share"]
        for i in share:
            model.add(share[i] >= model.amount(needs[i]), f"floor_{i}")
        model.maximise(model.total(graph.priority.item(i) * share[i] for i in share))
        if graph.unit and built.kind == CPSAT:  # its shares are in that tiny unit
            return replace(built, objective_unit=graph.unit)
        return built

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        plan = _plan_at(fairness, solved, floor, settings, started)
        if plan is None or solved.as_is:
            return plan
        if plan.schedules[direction].min_ratio < floor:
            notice("There is no plan: the solver met the floor only within its tolerance.")
            return None
        _, run = raised(network, plan, direction, floor, None, _proven(network, solved))
        require_passed(run.faults)
        assert run.schedule
        return with_schedules(plan, {direction: run.schedule})

    def referee(settings: Settings) -> Plan | None:
        assert fairness.referee
        if (fair := fairness.referee(settings.share(budget.FAIRNESS))) is None:
            return None
        if fair.schedules[direction].min_ratio < floor:
            raise Unfinished
        tree, run = raised(network, fair, direction, floor, settings)
        if run.schedule is None:
            return None
        return with_schedules(replace(fair, tree=tree), {direction: run.schedule})

    # In Mbit/s, a solver's sum and the search's are of different roundings, and are not compared.
    tested = referee if graph.unit is None else None
    return fairness._replace(build=build, conclude=conclude, referee=tested)


def with_most_throughput(
    name: str,
    kind: Kind,
    cut: Cut | None,
    network: Network,
    fair: Plan,
    direction: Direction,
    floor: Fraction,
    settings: Settings,
) -> tuple[Plan, Bound | None]:
    """A fair plan with the minislots that a model finds for throughput, and that model's bound.

    The plan stays as it is if the solver finds nothing.
    """
    if name == fair.scope:
        fairness = routes_spec(name, kind, network, direction)
    else:
        on_tree = Problem(network, direction, parent_array(network, fair.tree))
        fairness = tree_spec(name, kind, on_tree)
    same_scope = fairness.tree is None or fair.scope == "tree"
    with suppress(OutOfTime):
        started, before = clock.now(), fair.schedules[direction]
        solved = solve_model(for_throughput(fairness, floor), cut, settings)
        bound = _proven(network, solved) if same_scope else None
        found = _plan_at(fairness, solved, floor, settings, started + solved.aside)
        if found is None or (after := found.schedules[direction]).min_ratio < floor:
            return fair, bound
        runtime = (before.runtime or 0) + (after.runtime or 0)
        after = replace(after, bound=before.bound, certificate=before.certificate, runtime=runtime)
        return with_schedules(replace(fair, tree=found.tree), {direction: after}), bound
    return fair, None


def _plan_at(
    fairness: ModelSpec, solved: Solved, floor: Fraction, settings: Settings, started: float
) -> Plan | None:
    """A checked plan with the point's minislots. The model's numbers say nothing of its ratio."""
    point = replace(solved, bound=None, certificate=None, aside=0.0)
    if isinstance(flow := solved.answer, Flow) and not solved.as_is:
        # A plan keeps only the transmissions that a flow uses, so first fill its minislots.
        routes, demand = flow.routes, flow.routes.graph.demand[flow.routes.direction]
        needs = ratios.needs(demand, ratios.at_least(demand, floor))
        target = Target(needs, demand, routes.graph.priority)
        if found := best_flow(routes, capacity_of(routes, flow.cover), target):
            flow = Flow(routes, flow.cover, *found)
        point = replace(point, answer=flow, as_is=True)
    elif fairness.problem == "special":  # it has no minislots but those laid out for its shares
        point = replace(point, as_is=True)
    plan: Plan | None = fairness.conclude(point, settings, started)
    return plan


def _proven(network: Network, solved: Solved) -> Bound | None:
    """A model's bound in the graph's units, if it is the network's too."""
    if solved.changed or solved.bound is None:
        return None
    value, solver = Fraction(solved.bound), solved.statistics.solver
    if unit := graph_of(network).unit:
        value = Fraction(math.ceil(value * (1 if solver == CPSAT else _SLACK) / unit))
    reason = f"No more throughput is possible, by the search of {solver}; {_NO_PROOF}"
    return Bound(value, solved.certificate or Certificate("search", reason))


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
    answer: Answer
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
        if self.function or fair.schedules[direction].bound:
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
        if answer is None:  # some station must go without, or time ran out
            tree = tree if parent is None else Problem(network, direction, parent)
            is_fair = named_tree(network, tree.parent) == fair.tree
            answer = answer_of(tree, fair) if is_fair else Answer((), 0 * tree.demand)
        assert answer.allocation is not None
        asked = dict(zip(tree.graph.ids, tree.demand.tolist(), strict=True))
        gets = dict(zip(tree.graph.ids, answer.allocation.tolist(), strict=True))
        return _Found(tree, answer, geometric_mean(asked, gets), most)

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
        before = self.fair.schedules[direction]
        entries = before.entries
        if self.model:
            entries = as_entries(problem.slot, problem.names, answer.runs, answer.nulls)
        on_ratio = Bound(before.bound, before.certificate or FULL_DEMAND.certificate)
        assert answer.allocation is not None
        schedule = schedule_of(network, direction, entries, answer.allocation, on_ratio)
        if not self.function:
            value = geometric_mean(network.demands(direction), schedule.allocation)
        objective = Objective(self.name, Fraction(0), value, max(value, bound), _SOLVERS_WORD)
        schedule = replace(
            schedule,
            objective=objective,
            status=status_in(objective, in_mbps=problem.graph.divisible),
            in_frame=in_frame(problem, schedule),
            capacity_rows=answer.capacity_rows,
            cut_short=before.cut_short,
            runtime=(runtime := (before.runtime or 0) + seconds),
        )
        if faults := tuple(schedule_faults(network, tree, direction, schedule, self.fair.scope)):
            return ScheduleRun("invalid", runtime, None, faults)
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
