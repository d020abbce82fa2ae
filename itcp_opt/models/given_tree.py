"""A model of the schedule on a given tree: the ways between it and a checked plan."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from itcp_opt.core import ratios
from itcp_opt.core.errors import InputError, notice
from itcp_opt.core.network import Direction, Network, tree_faults
from itcp_opt.core.plan import Plan, Schedule, transmissions_of
from itcp_opt.minislot.entries import number_of
from itcp_opt.models.formulation import Cut, ModelSpec, require_passed, solve_model
from itcp_opt.models.traffic import allocation_of
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import search_bound
from itcp_opt.scheduling.checked_schedule import run_scheduler
from itcp_opt.scheduling.problem import Answer, Bound, Problem
from itcp_opt.scheduling.special.repaired import (
    at_ratio,
    in_special_case,
    is_special_case,
    lay_intervals,
    require_nulls_alone,
    require_special_case,
    special,
)
from itcp_opt.search.exact import exact
from itcp_opt.solvers.choice import CPSAT
from itcp_opt.solvers.model import BuiltModel
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.schedule import schedule_faults

Build: TypeAlias = Callable[[Problem, Deadline], BuiltModel[Answer]]


def spec(name: str, build: Build, problem: Problem, names: tuple[str, str] = ("", "")) -> ModelSpec:
    """The problem `name` on a tree. `names` are its plan's tree method and scheduler."""
    network, tree = problem.network, named_tree(problem.network, problem.parent)
    if name == "special":
        require_nulls_alone(network)

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        if solved.answer is None:
            return None
        run = run_scheduler(
            partial(_answer, name, solved), problem, settings.unhurried(), started=started
        )
        if run.faults and name == "special" and not is_special_case(network):
            notice("There is no plan: this model counts primary interference only, and K is small.")
            return None
        require_passed(run.faults)
        return plan_of(run.schedule, names[1])

    def encode(start: object) -> Answer:
        if (plan := valid_start(network, start, problem.direction)).tree != tree:
            raise InputError("the start has another tree than the model. Pass tree= to formulate.")
        return answer_of(problem, plan)

    def referee(settings: Settings) -> Plan | None:
        if name == "special":
            unhindered = replace(problem, network=in_special_case(network))
            schedule = run_scheduler(special, unhindered, settings).schedule
        else:
            schedule = run_scheduler(exact, problem, settings).schedule
        searcher = "special" if name == "special" else "exact"
        return plan_of(schedule, searcher) if schedule else None

    def plan_of(schedule: Schedule | None, scheduler: str) -> Plan:
        plan = Plan(tree, tree_method=names[0], scheduler=scheduler)
        if problem.direction == "uplink":
            return replace(plan, uplink=schedule)
        return replace(plan, downlink=schedule)

    on_tree = partial(build, problem)
    return ModelSpec(network, name, on_tree, conclude, encode, tree, problem.direction, referee)


def solve(name: str, build: Build, cut: Cut | None, problem: Problem, settings: Settings) -> Answer:
    """The model as a scheduler."""
    if name == "special":
        require_special_case(problem.network)
    return answered(spec(name, build, problem), cut, problem, settings)


def answered(spec: ModelSpec, cut: Cut | None, problem: Problem, settings: Settings) -> Answer:
    """What a scheduler makes of a model's solution."""
    solved = solve_model(spec, cut, settings)
    # The solver may have overrun the limit, so the graces for laying out its answer begin now.
    seconds = math.inf if settings.solver.has_own_limit else settings.deadline.remaining
    settings = replace(settings, deadline=Deadline.after(seconds))
    return _answer(spec.problem, solved, problem, settings)


def network_bound(solved: Solved) -> Bound | None:
    """A model's bound, if it is the network's too."""
    if solved.changed or solved.fault or solved.bound is None:
        return None
    if solved.certificate:
        return Bound(Fraction(solved.bound), solved.certificate)
    solver = solved.statistics.solver
    searcher = "CP-SAT" if solver == CPSAT else f"the ILP solver {solver}"
    return search_bound(Fraction(solved.bound), f"the search of {searcher}")


def valid_start(
    network: Network, start: object, direction: Direction, *, may_split: bool = False
) -> Plan:
    """A plan to begin from, or the reason why it cannot be one."""
    if not isinstance(start, Plan) or direction not in start.schedules:
        raise InputError(f"the start must be a Plan with a schedule for the {direction}.")
    if start.scope == "multipath" and not may_split:
        raise InputError("the start splits its traffic, and this model needs a tree.")
    schedule = replace(start.schedules[direction], certificate=None)
    faults = [] if start.scope == "multipath" else tree_faults(network, start.tree)
    if faults := faults or schedule_faults(network, start.tree, direction, schedule, start.scope):
        raise InputError(f"the start is not a valid plan for this network: {faults[0]}.")
    return start


def answer_of(problem: Problem, plan: Plan) -> Answer:
    """A valid plan's schedule by index, without the links that have nothing to carry."""
    index, table, names = problem.graph.index, problem.slot.table, problem.names
    loaded = {names.links[link]: link for link in problem.links}
    runs, nulls = [], {}
    for entry in plan.schedules[problem.direction].entries:
        numbers = (
            number_of(table, names, loaded[tx, rx], channel, backoff)
            for tx, rx, channel, backoff in transmissions_of(entry)
            if (tx, rx) in loaded
        )
        link_set = tuple(sorted(number for number in numbers if number is not None))
        runs.append((link_set, entry.minislots))
        nulls[link_set] = [
            (index[node], index[target], channel[0] - 1 if channel else 0)
            for node, target, *channel in entry.nulls
        ]
    return Answer(runs, allocation_of(problem.network, problem.direction, plan), nulls)


def _answer(name: str, solved: Solved, problem: Problem, settings: Settings) -> Answer:
    """A model leaves the minislots beyond its ratio to chance, so they are handed out fairly."""
    answer: Answer | None = solved.answer
    if answer is None or (shares := answer.allocation) is None:
        return replace(answer or Answer(()), bound=network_bound(solved), solved=solved)
    if name == "special" and solved.as_is:
        answer = replace(answer, runs=lay_intervals(problem, shares, settings.deadline))
    elif name == "special":
        ratio = ratios.min_ratio(problem.demand, shares)
        if problem.graph.divisible:  # its loads may carry more than its shares
            ratio = max(ratio, Fraction(solved.objective or 0))
        answer = at_ratio(problem, ratio, settings.deadline)
    elif not solved.as_is:
        answer = replace(answer, allocation=None)
    return replace(answer, bound=network_bound(solved), solved=solved)
