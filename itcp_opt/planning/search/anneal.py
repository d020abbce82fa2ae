"""Trees on which no node is too busy, by simulated annealing.

A move hangs one station, with all below it, on another parent.
"""

import math
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from itcp_opt.core.clock import Deadline
from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.rng import RNG_RANGE, Rng, random_below, seeded_rng
from itcp_opt.dof.node_sets import INTS
from itcp_opt.planning.search.routes import Routes, Targets
from itcp_opt.scheduling.problem import Problem

_MOVES_PER_LINK = 600  # for each unit of effort
_HOPS_PER_CALL = 5_000_000
_HEAT = 0.6  # of a typical need, at the start of each cooling
_COOLINGS = 3
_LOAD_PRICE = 0.03  # of a minislot on any link, beside one by which a node is too busy
_FORBIDDEN = 1e9


class _Tree(NamedTuple):
    """The first four are those of the `Routes`. Tables have a row for each direction."""

    first: Ints
    child: Ints
    parent: Ints
    rate: Ints
    minislots: Ints  #: by direction
    link: Ints  #: by node: the link to its parent, -1 for a gateway
    traffic: Ints  #: [direction, node]: what its link carries
    busy: Ints  #: [direction, node]
    excess: Ints  #: two numbers: the minislots by which nodes are too busy, and those of all links
    rng: Rng


def balanced(
    routes: Routes, parent: Ints, targets: Targets, effort: int, seed: int, deadline: Deadline
) -> Ints | None:
    """A tree near `parent` on which primary interference allows the targets, if one is found."""
    tree, heat = _tree(routes, parent, targets, seed)
    moves = _MOVES_PER_LINK * effort * len(routes) // _COOLINGS
    for _ in range(_COOLINGS):
        _cool(tree, moves, heat, 1.0, deadline)
    if tree.excess[0]:
        return None
    if routes.scope == "any" or routes.rate.min(initial=1) != routes.rate.max(initial=1):
        shorter = deepcopy(tree)  # now prefer short routes
        _cool(shorter, moves, heat * _LOAD_PRICE, _FORBIDDEN, deadline)
        tree = min(shorter, tree, key=lambda found: found.excess[1])
    return np.where(tree.link < 0, -1, routes.parent[tree.link])


def _tree(routes: Routes, parent: Ints, targets: Targets, seed: int) -> tuple[_Tree, float]:
    problems = [Problem(routes.network, direction, parent) for direction in targets]
    needs = [routes.needs(*target) for target in targets.items()]
    loads = [problem.loads(need) for problem, need in zip(problems, needs, strict=True)]
    traffic = [problem.traffic(need) for problem, need in zip(problems, needs, strict=True)]
    busy = ints([problem.busy(load) for problem, load in zip(problems, loads, strict=True)])
    minislots = ints([problem.minislots for problem in problems])
    excess = ints([(busy - minislots[:, None]).clip(0).sum(), np.sum(loads)])
    links = routes.first, routes.child, routes.parent, routes.rate
    tree = _Tree(
        *links,
        minislots,
        ints(routes.links_of(parent)),
        ints(traffic),
        busy,
        excess,
        seeded_rng(seed),
    )
    typical = (
        int(np.sum(needs))
        / max(1, int(np.count_nonzero(needs)))
        / max(1, float(routes.rate.mean()))
    )
    return tree, _HEAT * max(1, typical)


def _cool(tree: _Tree, moves: int, heat: float, excess_price: float, deadline: Deadline) -> None:
    """Let the heat fall to 0 over so many moves. Unless excess is forbidden, stop without any."""
    done = 0
    while done < moves and (tree.excess[0] or excess_price == _FORBIDDEN) and not deadline.expired:
        done = _moves(tree, done, moves, heat, excess_price)


@inner
def _load(tree: _Tree, d: int, link: int, before: int, after: int) -> None:
    """Book a change in a link's traffic at both its ends."""
    rate, more = tree.rate[link], after - before
    if rate != 1:
        more = (after + rate - 1) // rate - (before + rate - 1) // rate if rate else 0
    tree.excess[1] += more
    for node in (tree.child[link], tree.parent[link]):
        over = tree.busy[d, node] - tree.minislots[d]
        tree.busy[d, node] += more
        tree.excess[0] += max(over + more, 0) - max(over, 0)


@inner
def _rehang(tree: _Tree, station: int, link: int) -> None:
    for d in range(len(tree.minislots)):
        moved = tree.traffic[d, station]
        for step, way in ((-moved, tree.link[station]), (moved, link)):
            _load(tree, d, way, max(-step, 0), max(step, 0))
            node = tree.parent[way]
            while tree.link[node] >= 0:
                _load(tree, d, tree.link[node], tree.traffic[d, node], tree.traffic[d, node] + step)
                tree.traffic[d, node] += step
                node = tree.parent[tree.link[node]]
    tree.link[station] = link


@kernel(_Tree._make([*[INTS] * 6, INTS[None], INTS[None], INTS, seeded_rng(0)]), 0, 0, 0.0, 0.0)
def _moves(tree: _Tree, done: int, moves: int, heat: float, excess_price: float) -> int:
    """Go on from move number `done` for one call's work, and return the number reached."""
    hops = 0
    while done < moves and hops < _HOPS_PER_CALL and (tree.excess[0] or excess_price == _FORBIDDEN):
        done += 1
        link = random_below(tree.rng, len(tree.child))
        station, node = tree.child[link], tree.parent[link]
        old = tree.link[station]
        while link != old and node != station and tree.link[node] >= 0:
            node = tree.parent[tree.link[node]]
            hops += 1
        hops += 1
        if link == old or node == station:  # no change, or a cycle
            continue
        excess, loads = tree.excess[0], tree.excess[1]
        _rehang(tree, station, link)
        worse = excess_price * (tree.excess[0] - excess) + _LOAD_PRICE * (tree.excess[1] - loads)
        if worse > 0 and worse > -heat * (1 - done / moves) * math.log(
            (random_below(tree.rng, RNG_RANGE) + 1) / RNG_RANGE
        ):
            _rehang(tree, station, old)
    return done
