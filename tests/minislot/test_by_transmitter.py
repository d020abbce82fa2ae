"""Pricing by transmitters, and the checker's twin of it, beside the search by links."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import itcp_opt
from benchmarks.measure import MCS
from itcp_opt.core.frozen import ints
from itcp_opt.minislot.heaviest import search as common
from itcp_opt.minislot.heaviest.by_link import ByLink
from itcp_opt.minislot.heaviest.by_transmitter import ByTransmitter
from itcp_opt.minislot.sets import fits, weights_of
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.search.routes import Routes
from itcp_opt.verify.heaviest import by_link, by_transmitter
from itcp_opt.verify.heaviest.search import heavier_set
from itcp_opt.verify.minislot import Rules
from tests.runs import quick_and_sweep

NEVER = Deadline.after(math.inf)


def with_rates(seed):
    """Mixed DOFs, and by turns powers, conflicts, or linked nodes that need no null."""
    draws = random.Random(seed)
    radio = {"mcs": MCS[: draws.randint(2, 6)], "backoff_db": [0, 6][: 1 + (seed % 3 == 0)]}
    shape = {"dofs": draws.randint(2, 4), "plain_share": 0.2, "width": 2500, "height": 2500}
    reach = draws.choice([1000, 1000, 1400])
    network = itcp_opt.generate(13, seed, radio=radio, interference_range=reach, **shape)
    links = [(node.id, other) for node in network.nodes for other in network.neighbours(node.id)]
    return replace(network, conflicts=[draws.sample(links, 2) for _ in range(40 * (seed % 4 == 1))])


@quick_and_sweep(16, 200)
def test_it_lists_the_same_sets_as_the_search_by_links(seeds, monkeypatch):
    monkeypatch.setattr(common, "WORK_PER_CALL", 500)
    for seed in seeds:
        network, downward, draws = with_rates(seed), seed % 2 == 1, np.random.default_rng(seed)
        routes = Routes.of(network, "any", "downlink" if downward else "uplink")
        slot, links = routes.slot, ints(draws.permutation(len(routes))[:40])
        weights = ints(draws.integers(1, 9, len(routes)) ** (1 + seed % 3))
        asked = slot, transmissions_of(slot.table, links), weights, NEVER, math.inf
        ours, theirs = ByTransmitter(*asked), ByLink(*asked)
        *_, last = sorted(ours.heavy(0), key=lambda s: weights_of(slot, [s], weights))
        best = theirs.heaviest()
        assert fits(slot, last) and [ours.heaviest()] == weights_of(slot, [last], weights) == [best]
        floor = int(best * 0.85)
        assert sorted(ours.all_heavier_than(floor)) == sorted(theirs.all_heavier_than(floor)), seed

        ids, rules = routes.graph.ids, Rules.of(network)
        named = {(ids[routes.child[e]], ids[routes.parent[e]]): int(weights[e]) for e in links}
        sent = {link[::-1] if downward else link: weight for link, weight in named.items()}
        asked = *by_link.modes_of(rules, sent), best, lambda *_: True, NEVER
        found, heaviest = by_transmitter.heavier_set(*asked)
        assert (len(found), heaviest) == (0, best), seed
        assert heavier_set(rules, named, best - 1, NEVER, downward, in_order=seed % 3 > 0), seed


@pytest.mark.parametrize("links", [15, 40])  # few at a node are searched by link
def test_the_checker_goes_on_past_sets_that_only_its_floats_allow(links, monkeypatch):
    monkeypatch.setattr(by_link, "_NEARLY", 1.5)  # far more of them than rounding lets through
    for seed in range(6):
        network, draws = with_rates(seed), np.random.default_rng(seed)
        routes, rules = Routes.of(network, "any"), Rules.of(network)
        chosen, weights = draws.permutation(len(routes))[:links], draws.integers(1, 9, len(routes))
        row = transmissions_of(routes.slot.table, ints(chosen))
        best = ByLink(routes.slot, row, weights, NEVER, math.inf).heaviest()
        named = {routes.named(link): int(weights[link]) for link in chosen}
        assert heavier_set(rules, named, best, NEVER) is None, seed
        assert heavier_set(rules, named, best - 1, NEVER), seed
