"""The best fewest-hop tree and its schedules together. See models/joint.md."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from itcp_opt.core import budget, progress, ratios
from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.planning.balance import Balancer
from itcp_opt.planning.first_hop import counting_bound
from itcp_opt.planning.found import Found
from itcp_opt.planning.route_lp import RouteLp
from itcp_opt.planning.standing import Standing
from itcp_opt.routing import itcp
from itcp_opt.routing.problem import parent_choices
from itcp_opt.scheduling.adapter import finishing_time, tree_minislot
from itcp_opt.scheduling.bounds import search_bound
from itcp_opt.solvers.settings import Settings

_CPSAT_WORK = 1.0  # deterministic seconds for each question, for each unit of effort
_MOST_ROUTE_LINKS = 3000  # beyond this the LP over all fewest-hop links is too slow to help
_MOST_TREES = 100_000  # up to this many trees are tried one by one
_TREES_PER_ROUND, _DIVES_PER_ROUND, _MUTANTS_PER_ROUND = 200, 4, 10


def optimise(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """Search until the worse direction's ratio is proven best, or until the deadline.

    The ITCP tree is scheduled first, so the result is no worse than that.
    """
    start = itcp.solve(network, settings.share(budget.TREE)).parent
    assert start is not None
    standing = Standing(network, {d: counting_bound(network, d) for d in directions}, start)
    start_bound = standing.consider(start, settings, proving=budget.FIRST_PROOF)
    slot = tree_minislot(standing.problems(start)[0])
    settings = settings.less(sum(finishing_time(slot, a.cover) for a in standing.answers.values()))
    balancer = Balancer(standing, start)
    if any(standing.reached[d] < standing.bounds[d].value for d in directions):
        _rebalance(standing, balancer, settings, effort=1)
    if start_bound > standing.value and not settings.deadline.expired:
        standing.consider(start, settings, proving=budget.LATER_PROOF)
    with suppress(OutOfTime):
        for _ in _steps(standing, balancer, settings):
            progress.report(f"Searching trees: ratio {standing.value}, bound {standing.bound}")
            if standing.proven or settings.deadline.expired:
                break
    joint = search_bound(standing.bound, "") if len(directions) > 1 else None
    return Found("joint", standing.parent, standing.answers, standing.bounds, joint)


def _steps(standing: Standing, balancer: Balancer, settings: Settings) -> Iterator[None]:
    """Ways to close the gap, with ever more effort. The caller stops as soon as it is closed."""
    yield
    choices = parent_choices(graph_of(standing.network))
    trees = math.prod(map(len, choices.values()))
    census = _census(standing, choices, settings) if trees <= _MOST_TREES else iter(())
    routes, random = None, np.random.default_rng(settings.seed)
    if sum(map(len, choices.values())) <= _MOST_ROUTE_LINKS:
        routes = RouteLp(standing.network, settings)
        for answer in standing.answers.values():
            routes.learn([(i, int(standing.parent[i])) for i in links] for links in answer.cover)

    for effort in (3**round_ for round_ in itertools.count()):
        if routes:
            yield from _refute(standing, routes, effort)
        if not balancer.settled:
            _rebalance(standing, balancer, settings, 3 * effort)
            yield
        yield from itertools.islice(census, _TREES_PER_ROUND * effort)
        if routes:
            yield from _dives(standing, routes, effort, random, settings)
        for _ in range(_MUTANTS_PER_ROUND * effort):
            _adopt(standing, _mutant(standing.parent, choices, random), settings)
            yield


def _rebalance(standing: Standing, balancer: Balancer, settings: Settings, effort: int) -> None:
    """Schedule the tree that is best under primary interference, if it is a new one."""
    before = balancer.parent
    balancer.run(settings.share(budget.BALANCING), _CPSAT_WORK * effort)
    if balancer.parent is not before and not settings.deadline.expired:
        standing.consider(balancer.parent, settings)


def _adopt(standing: Standing, parent: Ints, settings: Settings, *, insist: bool = False) -> bool:
    """Schedule a tree exactly if it can beat the best one."""
    beaten = not standing.proven and standing.is_beaten_by(parent, settings, insist=insist)
    if beaten:
        standing.consider(parent, settings)
    return beaten


def _refute(standing: Standing, routes: RouteLp, effort: int) -> Iterator[None]:
    """Lower each direction's bound as far as the LP over all routes allows."""
    for problem in standing.problems(standing.parent):
        direction, demand, low = (
            problem.direction,
            problem.demand,
            standing.reached[problem.direction],
        )
        ratio = ratios.above(demand, low)
        while low < standing.bounds[direction].value:
            if bound := routes.refute(direction, ratio, effort):
                standing.tighten(direction, bound)
            else:
                low = ratio
            ratio = ratios.between(demand, low, standing.bounds[direction].value)
    yield


def _census(
    standing: Standing, choices: dict[int, list[int]], settings: Settings
) -> Iterator[None]:
    """Every fewest-hop tree in turn. When the last is done, the best one is proven."""
    for parents in itertools.product(*choices.values()):
        parent = standing.parent.copy()
        parent[list(choices)] = parents
        while _adopt(standing, parent, settings, insist=True):
            yield
        yield
    standing.lower_bound_to(standing.value, "an exact schedule for each fewest-hop tree")
    yield


def _dives(
    standing: Standing,
    routes: RouteLp,
    effort: int,
    random: np.random.Generator,
    settings: Settings,
) -> Iterator[None]:
    """Trees from the LP, for the hardest direction or for the sum of the two."""
    for _ in range(_DIVES_PER_ROUND * effort):
        problems = standing.problems(standing.parent)[: random.integers(1, 3)]
        needs = np.sum([ratios.needs(p.demand, standing.target) for p in problems], axis=0)
        parent = routes.dive(needs, sum(problem.minislots for problem in problems))
        if parent is not None and _adopt(standing, parent, settings):
            yield
            yield from _refute(standing, routes, effort)


def _mutant(parent: Ints, choices: dict[int, list[int]], random: np.random.Generator) -> Ints:
    """The tree with a few stations moved, more often ones near the gateway."""
    mutant, movable = parent.copy(), [node for node in choices if len(choices[node]) > 1]
    for _ in range(random.integers(1, 4) if movable else 0):
        station = movable[int(len(movable) * random.random() ** 2)]
        mutant[station] = random.choice([p for p in choices[station] if p != mutant[station]])
    return mutant
