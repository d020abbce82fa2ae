"""The best tree and its schedules together: `joint` and `any`. See models/joint.md.

It maximises the *ratio*: the part of its demand that the worst-served station gets, in the worse
direction. So every bound here is an upper one.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Scope
from itcp_opt.routing import itcp
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.exact import RatioSearch
from itcp_opt.search.feasibility import efforts
from itcp_opt.search.levels import within_precision
from itcp_opt.search.planners import Found
from itcp_opt.search.trees.count import counting_bound
from itcp_opt.search.trees.relaxation import relaxations_of
from itcp_opt.search.trees.routes import Routes
from itcp_opt.search.trees.steps import Incumbent, TreeSearch


def joint(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """The best fewest-hop tree for the worse direction, or the best so far at the deadline."""
    return _best_tree(network, directions, ["joint"], settings)


def any_tree(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """The best of all trees. It begins with `joint`'s, and takes longer routes only if they pay."""
    return _best_tree(network, directions, ["joint", "any"], settings)


def branch_and_price(search: TreeSearch, rounds: Iterable[int], settings: Settings) -> None:
    """Go round with ever more effort, until the incumbent meets the bound.

    Raises:
        OutOfTime: the deadline passed. Each tree and bound was kept as it was found.
    """
    for effort in rounds:
        for step in (
            search.try_the_bound,  # 1. Look for a tree at the bound, by the Lagrangian heuristic.
            search.lower_the_bound,  # 2. Solve the LP by column generation.
            search.try_lower_ratios,  # 3. Look for trees below the bound.
            search.branch,  # 4. Branch and bound on the links of the tree.
            search.reschedule,  # 5. Schedule the incumbent's tree better.
        ):
            if settings.close_enough(search.value, search.bound):
                return
            settings.deadline.check()
            step(effort, settings)


def _best_tree(
    network: Network, directions: Sequence[Direction], scopes: Sequence[Scope], settings: Settings
) -> Found:
    """Begin with the ITCP tree, and search each scope in turn from the best tree so far."""
    parent = itcp.solve(network, settings.share(budget.TREE)).parent
    assert parent is not None
    first = {d: RatioSearch(Problem(network, d, parent)) for d in directions}
    for direction, share in settings.shared_among(directions):
        first[direction].begin(share)
    incumbent = Incumbent(first, {}, {d: list(first[d].progress) for d in directions})

    searching = settings.less(sum(search.finishing_time for search in first.values()))
    searching = within_precision(graph_of(network), searching.share(budget.RATIO_SEARCH))
    for scope in scopes:
        routes, rounds, share = Routes.of(network, scope), efforts(), searching
        if scope != scopes[-1] and routes.is_fine:  # its gap would seldom close
            rounds, share = islice(rounds, 1), searching.share(budget.FEWEST_HOPS_BRIEFLY)
        elif scope != scopes[-1]:
            share = searching.share(budget.FEWEST_HOPS)
        bounds = {d: counting_bound(routes, d, share.deadline) for d in directions}
        # The ratios that were found so far count in this scope too, but not the bounds.
        traces = {d: [(t, r, None) for t, r, _ in incumbent.traces[d]] for d in directions}
        incumbent = Incumbent(incumbent.schedules, bounds, {d: [*traces[d]] for d in directions})
        incumbent.offer(incumbent.schedules)
        with suppress(Unfinished):
            _search(incumbent, routes, rounds, share)

    answers = {
        d: replace(incumbent.schedules[d].finish(share), progress=incumbent.traces[d])
        for d, share in settings.shared_among(directions)
    }
    both = incumbent.bound if len(directions) > 1 else None
    return Found(scopes[-1], incumbent.parent, answers, incumbent.bounds, both)


def _search(
    incumbent: Incumbent, routes: Routes, rounds: Iterable[int], settings: Settings
) -> None:
    """The worse direction to the end. Then the better one gets a round, as a tie-break."""
    directions = list(incumbent.schedules)
    relaxations = relaxations_of(routes, directions)
    worse = TreeSearch(incumbent, relaxations, directions, {})
    if len(directions) == 1:
        branch_and_price(worse, rounds, settings)
        return
    with suppress(Unfinished):
        branch_and_price(worse, rounds, settings.share(budget.WORSE_DIRECTION))
    for direction in directions:
        floors = {d: search.ratio for d, search in incumbent.schedules.items() if d != direction}
        if incumbent.schedules[direction].ratio >= min(floors.values()):
            tie_break = TreeSearch(incumbent, relaxations, [direction], floors)
            tie_break.schedule(incumbent.schedules, 1, settings)  # so far only up to the worse one
            branch_and_price(tie_break, [1], settings)
