"""Diving on the LP over all routes, until no station's traffic splits. See models/joint.md."""

import math

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.flows.target import Target
from itcp_opt.search.horizon import Horizon
from itcp_opt.search.trees.routes import Allowed, Routes

_FIRST_ROUNDS, _ROUNDS = 40, 8  # of column generation for each unit of effort: first, and per step
_FIXED = 1 / 6  # the share of the stations whose traffic splits that a step gives a parent
_CANDIDATES = 3  # links that a station keeps for their price, besides those that it uses
_SPLIT = 1e-4  # the share of a station's traffic that counts as going elsewhere
_MOST_COLUMNS, _KEPT_COLUMNS = 1500, 400  # the LP then begins again, with the newest ones


def dive_to_a_tree(horizon: Horizon, target: Target, effort: int, settings: Settings) -> Ints:
    """Each node's parent. The horizon's `known` link sets are then those of that tree.

    Raises:
        OutOfTime: the deadline passed.
    """
    routes, rounds = horizon.routes, _FIRST_ROUNDS
    allowed, best_steps = routes.everything, routes.slot.table.best
    while True:
        master = horizon.asked(target, allowed, settings)
        relaxed, rounds = master.optimise(0, np.inf, rounds * effort), _ROUNDS
        horizon.known, flow = list(master.shares(relaxed)), master.flow(relaxed)
        if not len(splitting := _splitting(routes, flow)):
            return routes.tree_along(allowed, flow)

        prices = master.weights(relaxed.duals) * best_steps
        promising = allowed & ((flow > 0) | (_ranks(routes, prices) < _CANDIDATES))
        if routes.has_tree(promising):
            allowed = promising
        for station in splitting[: math.ceil(_FIXED * len(splitting))].tolist():
            allowed = _on_busiest_link(routes, allowed, flow, station)
        if len(master.column_of) > _MOST_COLUMNS:
            horizon.known += list(master.column_of)[-_KEPT_COLUMNS:]
            horizon.master = None


def _splitting(routes: Routes, flow: Floats) -> Ints:
    """The stations whose traffic splits: first those that send most, and most of it one way."""
    total, busiest = routes.at_stations(flow)
    stations = np.flatnonzero((total - busiest > _SPLIT * total) & (total > _SPLIT**2))
    return ints(stations[np.argsort(-(busiest[stations] ** 2) / total[stations], kind="stable")])


def _ranks(routes: Routes, prices: Ints) -> Ints:
    """By link, how many of its station's links have a higher price."""
    order, ranks = np.lexsort((-prices, routes.child)), np.empty_like(routes.child)
    ranks[order] = np.arange(len(routes)) - routes.first[routes.child]
    return ranks


def _on_busiest_link(routes: Routes, allowed: Allowed, flow: Floats, station: int) -> Allowed:
    """Keep a station to the link that it uses most, or bar that link if no tree would be left."""
    own = routes.child == station
    busiest = np.arange(len(routes)) == np.argmax(flow * own)
    kept: Allowed = allowed & (busiest | ~own)
    return kept if routes.has_tree(kept) else allowed & ~busiest
