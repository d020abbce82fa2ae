"""The best tree and its schedules together: `joint` and `any`. See models/joint.md."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count
from typing import TypeAlias

from itcp_opt.core import budget
from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Scope
from itcp_opt.core.trace import Point
from itcp_opt.planning.found import Found
from itcp_opt.planning.search.climb import Climb
from itcp_opt.planning.search.count import counting_bound
from itcp_opt.planning.search.incumbent import Scheduled, Standing, worth
from itcp_opt.planning.search.relaxation import Relaxations
from itcp_opt.planning.search.routes import Routes
from itcp_opt.routing import itcp
from itcp_opt.scheduling.exact.search import RatioSearch
from itcp_opt.scheduling.problem import Problem
from itcp_opt.solvers.settings import Settings

_Way: TypeAlias = Callable[[RatioSearch, Settings, Fraction], None]  # raises a ratio, up to a most


def joint(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """The best fewest-hop tree for the worse direction, or the best so far at the deadline.

    It begins with the ITCP tree, so it is no worse than that.
    """
    start = _itcp_tree(network, directions, settings)
    before = {d: search.progress for d, search in start.items()}
    standing = _search(network, "joint", start, before, _searching(start, settings))
    return _found("joint", standing, settings)


def any_tree(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """The best of all trees. It begins with `joint`'s, and takes longer routes only if they pay."""
    start = _itcp_tree(network, directions, settings)
    searching = _searching(start, settings)
    before = {d: search.progress for d, search in start.items()}
    short = _search(network, "joint", start, before, searching.share(budget.FEWEST_HOP_FIRST))
    return _found("any", _search(network, "any", short.best, short.progress, searching), settings)


def _itcp_tree(network: Network, directions: Sequence[Direction], settings: Settings) -> Scheduled:
    parent, tree = itcp.solve(network, settings.share(budget.TREE)).parent, {}
    assert parent is not None
    for direction, share in settings.shared_among(directions):
        tree[direction] = RatioSearch(Problem(network, direction, parent))
        tree[direction].begin(share)
    return tree


def _searching(tree: Scheduled, settings: Settings) -> Settings:
    return settings.less(sum(s.finishing_time for s in tree.values())).share(budget.RATIO_SEARCH)


def _search(
    network: Network,
    scope: Scope,
    start: Scheduled,
    before: Mapping[Direction, list[Point]],
    settings: Settings,
) -> Standing:
    """The ratios found `before` count in this scope too, but not the bounds."""
    progress: dict[Direction, list[Point]] = {
        d: [(moment, ratio, None) for moment, ratio, _ in points] for d, points in before.items()
    }
    routes, directions = Routes.of(network, scope), list(start)
    bounds = {d: counting_bound(routes, d, settings.deadline) for d in directions}
    standing, relaxations = (
        Standing(network, start, bounds, progress),
        Relaxations(routes, settings),
    )
    standing.note()
    with suppress(OutOfTime):
        worse = Climb(standing, relaxations, directions, {})
        for effort in (2**number for number in count()):
            _round(worse, standing, start, effort, settings)
            if worse.closed:
                break

        # The other direction gets one round, and so does its own bound.
        for direction in directions if len(directions) > 1 else ():
            floors = {d: standing.best[d].ratio for d in directions if d != direction}
            _round(
                Climb(standing, relaxations, [direction], floors),
                standing,
                standing.best,
                1,
                settings,
            )
            Climb(standing, relaxations, [direction], {}).by_counting(1, settings)
    return standing


def _round(
    climb: Climb, standing: Standing, start: Scheduled, effort: int, settings: Settings
) -> None:
    """The cheap ways first. Each bound and each tree is kept as it is found.

    Raises:
        OutOfTime: the deadline passed.
    """

    def on_start(way: _Way, *, when: bool) -> None:
        if when:
            _raise(standing, start, way, settings.share(budget.STEP))

    steps: list[Callable[[], None]] = [
        lambda: on_start(_by_packing, when=effort == 1),
        lambda: climb.by_counting(effort, settings),
        lambda: on_start(partial(RatioSearch.climb, prove=False), when=effort == 1),
        lambda: climb.at_the_bound(effort, settings),
        lambda: climb.bound_by_lp(effort, settings),
        lambda: climb.by_steering(effort, settings),
        lambda: climb.by_weighed_cases(effort, settings.share(budget.STEP)),
        lambda: on_start(RatioSearch.settle, when=effort > 1),
    ]
    for step in steps:
        if not climb.closed:
            settings.deadline.check()
            step()


def _by_packing(search: RatioSearch, settings: Settings, most: Fraction) -> None:
    search.by_packing(settings.deadline, most)


def _raise(standing: Standing, tree: Scheduled, way: _Way, settings: Settings) -> None:
    """Schedule a tree better, if it could be the best."""
    for (direction, search), share in settings.shared_among([*tree.items()]):
        most = standing.bounds[direction].value
        if sorted(min(s.bound.value, standing.bounds[d].value) for d, s in tree.items()) > worth(
            standing.best
        ):
            with suppress(OutOfTime):
                way(search, share, most)
    standing.offer(tree)


def _found(scope: Scope, standing: Standing, settings: Settings) -> Found:
    finishing = settings.shared_among([*standing.best.items()])
    answers = {
        d: replace(search.finish(share), progress=standing.progress[d])
        for (d, search), share in finishing
    }
    both = standing.bound if len(answers) > 1 else None
    return Found(scope, standing.parent, answers, standing.bounds, both)
