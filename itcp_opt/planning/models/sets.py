"""What the two models of tree and schedule share: their index sets, and the way back to a tree."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction
from itcp_opt.planning.search.routes import Routes
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models.listing import maximal_sets, too_many
from itcp_opt.scheduling.models.traffic import allocation_at, mbps_of, ratio_within
from itcp_opt.scheduling.problem import Answer, Problem, Runs, capacities, cover_of
from itcp_opt.solvers.model import Families, Mbps

Link: TypeAlias = tuple[int, int]  #: (child, parent)


class RouteSets(NamedTuple):
    """The index sets of a model."""

    link_sets: list[tuple[Link, ...]]  #: the maximal sets that can be active together
    holding: dict[Link, list[tuple[Link, ...]]]  #: by link, the sets that hold it
    leaving: dict[int, list[Link]]  #: by station
    entering: dict[int, list[Link]]  #: by node
    may_circle: bool  #: whether one parent for each station could make a cycle


def route_sets(routes: Routes, deadline: Deadline) -> RouteSets:
    """The index sets, or a refusal if the model would be too large to build."""
    numbered = maximal_sets(routes.slot, routes.radio, deadline)
    link_sets = [tuple(routes.pairs[e] for e in links) for links in numbered]
    sets = RouteSets(link_sets, defaultdict(list), defaultdict(list), defaultdict(list), False)
    for links in link_sets:
        for link in links:
            sets.holding[link].append(links)
    for link in routes.pairs:
        sets.leaving[link[0]].append(link)
        sets.entering[link[1]].append(link)
    layer = routes.graph.layer
    return sets._replace(may_circle=bool((layer[routes.parent] >= layer[routes.child]).any()))


def link_limits(routes: Routes, direction: Direction) -> tuple[dict[Link, int], dict[Link, int]]:
    """Each link's rate, cut to what it could use, and the most that it can carry."""
    total, frame = int(routes.graph.demand[direction].sum()), routes.network.minislots(direction)
    rate = dict(zip(routes.pairs, routes.rate.clip(max=max(1, total)).tolist(), strict=True))
    return rate, {e: total if r == WIRED else min(total, r * frame) for e, r in rate.items()}


def too_slow(routes: Routes) -> str | None:
    """Why `compare` skips these models, if it does."""
    return too_many(routes.slot, routes.radio)


def read_plan(routes: Routes, direction: Direction, point: Families) -> tuple[Ints, Answer]:
    """Each node's parent and the schedule, at a point of either model."""
    problem, runs, loads = _on_its_tree(routes, direction, point)
    return problem.parent, Answer(runs, allocation_at(problem, point, loads))


def mbps_over_trees(routes: Routes, direction: Direction) -> Mbps | None:
    """What either model needs in Mbit/s."""

    def carried(point: Families) -> Fraction:
        problem, _, loads = _on_its_tree(routes, direction, point)
        return ratio_within(problem, loads)

    return mbps_of(routes.network, direction, carried)


def _on_its_tree(
    routes: Routes, direction: Direction, point: Families
) -> tuple[Problem, Runs, Ints]:
    """A point's tree, what that has of each link set, and so the minislots of each link."""
    chosen = dict(link for link, used in point["parent"].items() if used)
    runs = []
    for links, lasts in point["lasts"].items():
        if lasts and (kept := tuple(u for u, v in links if chosen.get(u) == v)):
            runs.append((kept, lasts))
    parent = ints([chosen.get(node, -1) for node in range(routes.nodes)])
    loads = capacities(cover_of(runs), routes.nodes)
    return Problem(routes.network, direction, parent), runs, loads
