"""Simulated annealing on the tree, for where radios and wires are the limit. See models/joint.md.

A *row* is something that traffic uses up in one direction: a node's airtime, a wire's capacity, or
the subframe under the LP's weights. Its *use* is 1 when it is full. A move gives one station
another parent, and is judged by the sum of a high power of each row's use.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import UNLIMITED, WIRED
from itcp_opt.core.network import Direction
from itcp_opt.minislot.slot import WORK_PER_CALL
from itcp_opt.runtime.compiled import FLOATS, INTS, inner, kernel
from itcp_opt.runtime.rng import RNG_RANGE, Rng, random_below, seeded_rng
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.master import WeightProof
from itcp_opt.search.routes import Routes, Targets

_STAGES = 24  # for each unit of effort
_MOVES_PER_LINK = 20  # in each stage
_FIRST_SQUARINGS, _LAST_SQUARINGS = 3, 7  # of a row's use, so that ever more only the fullest count
_FIRST_HEAT, _LAST_HEAT = 0.3, 0.02  # the share by which a move may well raise the sum
_DETOUR = 1e-4  # what any use adds to the sum, which keeps routes short where rows have room
_MOST_USE = 1.2  # beyond this, a power of it would swamp the sum


class _Tree(NamedTuple):
    """A tree, and a sparse matrix of what a unit of traffic on each link uses."""

    child: Ints  #: by link
    parent: Ints  #: by link
    first: Ints  #: by link: its cells are those from here up to the next link's
    row: Ints  #: by cell
    amount: Floats  #: by cell
    direction: Ints  #: by row
    use: Floats  #: by row
    link: Ints  #: by node: the one to its parent, or -1
    traffic: Floats  #: [node, direction]


def annealed(
    routes: Routes,
    parent: Ints,
    targets: Targets,
    proofs: Mapping[Direction, WeightProof | None],
    effort: int,
    settings: Settings,
) -> Ints:
    """The tree whose fullest row was emptiest, on a walk from this one. It ends at the deadline."""
    blocks = [_rows(routes, d, proofs[d]) for d in targets]
    cells = sparse.csr_array(sparse.hstack(blocks))
    direction = ints(np.arange(len(blocks)).repeat([block.shape[1] for block in blocks]))
    problem, link = Problem(routes.network, routes.direction, parent), routes.links_of(parent)
    traffic = np.column_stack([problem.traffic(routes.needs(*t)) for t in targets.items()])
    carried = cells[link[link >= 0]].T @ traffic[link >= 0].astype(float)
    tree = _Tree(
        child=routes.child,
        parent=routes.parent,
        first=ints(cells.indptr),
        row=ints(cells.indices),
        amount=cells.data,
        direction=direction,
        use=carried[np.arange(len(direction)), direction],
        link=link,
        traffic=traffic.astype(float),
    )

    best, least, rng = parent, 1.0, seeded_rng(settings.seed + effort)
    fullest = float(tree.use.max())
    for done in np.linspace(0, 1, _STAGES * effort).tolist():
        if settings.deadline.expired or fullest <= 0:
            break
        tree.amount[:] /= fullest
        tree.use[:] /= fullest
        squarings = round(_FIRST_SQUARINGS + done * (_LAST_SQUARINGS - _FIRST_SQUARINGS))
        heat = _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** done
        _walk(tree, squarings, heat, _MOVES_PER_LINK * len(routes), rng)
        _walk(tree, squarings, 0.0, len(routes), rng)
        if (fullest := float(tree.use.max())) < least:
            best, least = np.where(link < 0, -1, routes.parent[link]), fullest
        least /= fullest or 1
    return best


def _rows(routes: Routes, direction: Direction, proof: WeightProof | None) -> sparse.coo_array:
    """[link, row]: a row for each node, one for each link that is a wire, and one for the proof."""
    minislots, links = max(routes.network.minislots(direction), 1), np.arange(len(routes))
    rate, radios = routes.at_best_rates(direction).rate, routes.graph.radios
    airtime = (rate != WIRED) / np.maximum(rate, 1) / minislots
    weighed = np.zeros(len(routes))
    if proof:
        carried = proof.heaviest * minislots + routes.on_wires(proof.weights)
        weighed = proof.weights / np.maximum(routes.step, 1) / max(carried, 1)
    rows = routes.child, routes.parent, routes.nodes + links, np.full_like(links, -1)
    amounts = (
        airtime / radios[routes.child],
        airtime / radios[routes.parent],
        (routes.limit < UNLIMITED) / routes.limit,
        weighed,
    )
    size = routes.nodes + len(routes) + 1
    places = np.tile(links, len(rows)), np.concatenate(rows) % size
    cells = sparse.coo_array((np.concatenate(amounts), places), shape=(len(routes), size))
    cells.eliminate_zeros()
    return cells


@inner
def _penalty(use: float, squarings: int) -> float:
    power = min(use, _MOST_USE)
    for _ in range(squarings):
        power *= power
    return power * max(use - _MOST_USE + 1, 1) + _DETOUR * use


@inner
def _route(tree: _Tree, link: int, times: int, squarings: int) -> float:
    """Send a station's traffic by this link, or with -1 take it back. Returns the sum's change."""
    station, change = tree.child[link], 0.0
    while link >= 0:
        for cell in range(tree.first[link], tree.first[link + 1]):
            row = tree.row[cell]
            before = tree.use[row]
            tree.use[row] += times * tree.amount[cell] * tree.traffic[station, tree.direction[row]]
            change += _penalty(tree.use[row], squarings) - _penalty(before, squarings)
        for direction in range(tree.traffic.shape[1]):
            tree.traffic[tree.parent[link], direction] += times * tree.traffic[station, direction]
        link = tree.link[tree.parent[link]]
    return change


_TABLE = np.zeros((1, 1))


@kernel(_Tree(INTS, INTS, INTS, INTS, FLOATS, INTS, FLOATS, INTS, _TABLE), 0, 0.0, 0, seeded_rng(0))
def _walk(tree: _Tree, squarings: int, heat: float, moves: int, rng: Rng) -> None:
    """Offer random stations another parent, by Metropolis' rule."""
    total, work = 0.0, 0
    for use in tree.use:
        total += _penalty(use, squarings)
    while moves and work < WORK_PER_CALL:
        moves -= 1
        new = random_below(rng, len(tree.child))
        station, above = tree.child[new], tree.parent[new]
        while above != station and tree.link[above] >= 0:
            above, work = tree.parent[tree.link[above]], work + 20
        old = tree.link[station]
        if above == station or new == old:  # a cycle, or no move
            continue
        change = _route(tree, old, -1, squarings) + _route(tree, new, 1, squarings)
        if change < -heat * total * math.log((1 + random_below(rng, RNG_RANGE)) / RNG_RANGE):
            tree.link[station], total = new, total + change
        else:
            _route(tree, new, -1, 0)
            _route(tree, old, 1, 0)
