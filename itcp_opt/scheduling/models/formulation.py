"""The scheduling models as formulations, whose solution is a plan, and as schedulers."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from itcp_opt.core import ratios
from itcp_opt.core.errors import CheckError, InputError, notice
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Direction, Network, graph_of, tree_faults
from itcp_opt.core.plan import Plan, Schedule
from itcp_opt.minislot.rows import limiting
from itcp_opt.routing.run import named_tree
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import search_bound
from itcp_opt.scheduling.exact.search import exact
from itcp_opt.scheduling.models.slot_sets import spill_of
from itcp_opt.scheduling.problem import Answer, Bound, Problem
from itcp_opt.scheduling.run import run_scheduler
from itcp_opt.scheduling.special.repaired import (
    at_ratio,
    in_special_case,
    is_special_case,
    lay_intervals,
    require_nulls_alone,
    require_special_case,
    special,
)
from itcp_opt.solvers.choice import CPSAT
from itcp_opt.solvers.formulation import Posed, solve_posed
from itcp_opt.solvers.model import Families
from itcp_opt.solvers.registry import Cut, Method
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.schedule import schedule_faults


def posed(row: Method, problem: Problem, names: tuple[str, str] = ("", "")) -> Posed:
    """The problem for the model of this row. `names` are its plan's tree method and scheduler."""
    network, tree = problem.network, named_tree(problem.network, problem.parent)
    if row.special_case:
        require_nulls_alone(network)

    def conclude(solved: Solved, settings: Settings, started: float) -> Plan | None:
        if solved.answer is None:
            return None
        run = run_scheduler(
            partial(_answer, row, solved), problem, settings.unhurried(), started=started
        )
        if run.faults and row.special_case and not is_special_case(network):
            notice("There is no plan: this model counts primary interference only, and K is small.")
            return None
        for fault in run.faults:
            raise CheckError(f"the solution of the model failed the checker: {fault}")
        return plan_of(run.schedule, names[1])

    def encode(start: object, families: Families) -> Families:
        if (plan := valid_start(network, start, problem.direction)).tree != tree:
            raise InputError("the start has another tree than the model. Pass tree= to formulate.")
        return point_of(problem, plan.schedules[problem.direction], families)

    def referee(settings: Settings) -> Plan | None:
        if row.special_case:
            unhindered = replace(problem, network=in_special_case(network))
            schedule = run_scheduler(special, unhindered, settings).schedule
        else:
            schedule = run_scheduler(exact, problem, settings).schedule
        searcher = "special" if row.special_case else "exact"
        return plan_of(schedule, searcher) if schedule else None

    def plan_of(schedule: Schedule | None, scheduler: str) -> Plan:
        plan = Plan(tree, tree_method=names[0], scheduler=scheduler)
        if problem.direction == "uplink":
            return replace(plan, uplink=schedule)
        return replace(plan, downlink=schedule)

    assert row.formulation
    name, build = row.formulation[0], partial(row.code().build, problem)
    return Posed(network, name, build, conclude, encode, tree, problem.direction, referee)


def solve(row: Method, cut: Cut | None, problem: Problem, settings: Settings) -> Answer:
    """The model as a scheduler."""
    if row.special_case:
        require_special_case(problem.network)
    solved = solve_posed(posed(row, problem), cut, settings)
    # The solver may have overrun the limit, so the graces for laying out its answer begin now.
    seconds = math.inf if settings.solver.has_own_limit else settings.deadline.remaining
    return _answer(row, solved, problem, replace(settings, deadline=Deadline.after(seconds)))


def network_bound(solved: Solved) -> Bound | None:
    """A model's bound, if it is the network's too."""
    if solved.changed or solved.bound is None:
        return None
    if solved.certificate:
        return Bound(Fraction(solved.bound), solved.certificate)
    solver = solved.statistics.solver
    searcher = "CP-SAT" if solver == CPSAT else f"the ILP solver {solver}"
    return search_bound(Fraction(solved.bound), f"the search of {searcher}")


def valid_start(network: Network, start: object, direction: Direction) -> Plan:
    """A plan to begin from, or the reason why it cannot be one."""
    if not isinstance(start, Plan) or direction not in start.schedules:
        raise InputError(f"the start must be a Plan with a schedule for the {direction}.")
    schedule = replace(start.schedules[direction], certificate=None)
    for fault in tree_faults(network, start.tree) or schedule_faults(
        network, start.tree, direction, schedule, "tree"
    ):
        raise InputError(f"the start is not a valid plan for this network: {fault}.")
    return start


def point_of(
    problem: Problem, schedule: Schedule, families: Families
) -> dict[str, dict[object, int]]:
    """A valid schedule as the values of whichever of these families a model has."""
    graph, sender = graph_of(problem.network), int(problem.direction == "downlink")
    shares = ints([schedule.allocation.get(node, 0) for node in graph.ids])
    point: dict[str, dict[object, int]] = {
        name: {} for name in ("active", "hears", "null", "spill", "lasts")
    }
    point["share"] = dict(enumerate(shares.tolist()))
    point["load"] = dict(enumerate(problem.loads(shares).tolist()))
    point["traffic"] = dict(enumerate(problem.traffic(shares).tolist()))
    t, loaded = 0, set(problem.links)
    limits = limiting(problem.slot.table, ints(problem.links)) if "spill" in families else {}
    leaks = {link: row for (link, _), row in limits.items()}
    for entry in schedule.entries:
        links = {graph.index[link[sender]] for link in entry.links} & loaded
        for holder in filter(links.issubset, families.get("lasts", ())):
            point["lasts"][holder] = point["lasts"].get(holder, 0) + entry.minislots
            break
        for _ in range(entry.minislots if links and "active" in families else 0):
            point["active"] |= {(i, t): 1 for i in links}
            point["hears"] |= {(problem.parents[i], t): 1 for i in links}
            point["null"] |= {(graph.index[u], graph.index[v], t): 1 for u, v, *_ in entry.nulls}
            point["spill"] |= {(i, t): spill_of(leaks[i].get(j, 0) for j in links) for i in leaks}
            t += 1
    return point


def _answer(row: Method, solved: Solved, problem: Problem, settings: Settings) -> Answer:
    """A model leaves the minislots beyond its ratio to chance, so they are handed out fairly."""
    answer: Answer | None = solved.answer
    if answer is None or (shares := answer.allocation) is None:
        return Answer((), bound=network_bound(solved), solved=solved)
    if row.special_case and solved.as_is:
        answer = replace(answer, runs=lay_intervals(problem, shares, settings.deadline))
    elif row.special_case:
        ratio = ratios.min_ratio(problem.demand, shares)
        if solved.in_mbps:  # its loads may carry more than its shares
            ratio = max(ratio, Fraction(solved.objective or 0))
        answer = at_ratio(problem, ratio, settings.deadline)
    elif not solved.as_is:
        answer = replace(answer, allocation=None)
    return replace(answer, bound=network_bound(solved), solved=solved)
