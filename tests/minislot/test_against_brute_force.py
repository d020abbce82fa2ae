"""Networks that mix all the features of a minislot, against a list of all their minislots."""

import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import itcp_opt
from itcp_opt.core.frozen import ints
from itcp_opt.minislot.heaviest import model
from itcp_opt.minislot.heaviest.exact import search_among
from itcp_opt.minislot.sets import weights_of
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options
from itcp_opt.search.routes import Routes
from itcp_opt.verify.heaviest.search import heavier_set
from itcp_opt.verify.minislot import Rules
from tests import brute, brute_modes
from tests.runs import quick_and_sweep

NEVER = Deadline.after(math.inf)
DIRECTIONS = ("uplink", "downlink")


@quick_and_sweep(30, 66)
def test_pricing_and_the_checker_find_the_heaviest_minislot(seeds):
    for seed in seeds:
        network, direction = brute_modes.mixed_network(seed), DIRECTIONS[seed % 2]
        routes, draws = Routes.of(network, "any", direction), random.Random(seed)
        slot, ids, downward = routes.slot, [n.id for n in network.nodes], direction == "downlink"
        weights, named = np.zeros_like(routes.child), {}
        for link in draws.sample(routes.radio.tolist(), min(5, len(routes.radio))):
            weights[link] = named[ids[routes.child[link]], ids[routes.parent[link]]] = (
                draws.randint(1, 9)
            )
        steps = [brute.rates_in(network)[link] for link in named]
        best = max(
            sum(
                w * rate // step for w, rate, step in zip(named.values(), rates, steps, strict=True)
            )
            for rates in brute_modes.minislots(network, [e[::-1] if downward else e for e in named])
        )

        weighted = transmissions_of(slot.table, ints(np.flatnonzero(weights)))
        assert search_among(slot, weighted, weights, NEVER, math.inf).heaviest() == best, seed
        if best:
            by_cpsat, _ = model.solve("cpsat", slot.table, weights, Options().start())
            assert weights_of(slot, [by_cpsat], weights) == [best], seed
            assert heavier_set(Rules.of(network), named, best - 1, NEVER, downward), seed
        assert heavier_set(Rules.of(network), named, best, NEVER, downward) is None, seed


@quick_and_sweep(30, 78)
def test_exact_proves_the_optimum_on_a_tree_and_no_heuristic_beats_it(seeds):
    for seed in seeds:
        network, direction = brute_modes.mixed_network(seed), DIRECTIONS[seed % 2]
        best = brute_modes.optimum(network, network.tree, direction)
        plan = itcp_opt.plan(network, "given", direction=direction)
        found = plan.schedules[direction]
        assert found.min_ratio == found.bound == best, seed
        assert itcp_opt.check(network, plan).bounds[direction] in ("verified", "search"), seed
        plans = {
            method: itcp_opt.plan(network, "given", method, direction).schedules[direction]
            for method in ("greedy", "greedy-flow", "first-fit", "trivial")
        }
        assert all(s.min_ratio <= best <= s.bound for s in plans.values()), seed
        assert plans["greedy"].allocation == plans["greedy-flow"].allocation, seed


@quick_and_sweep(10, 22)
@pytest.mark.parametrize(
    ("scope", "trees_of"), [("joint", brute.fewest_hop_trees), ("any", brute.all_trees)]
)
def test_the_searches_over_trees_prove_the_best_tree(scope, trees_of, seeds):
    for seed in seeds:
        network, direction = brute_modes.mixed_network(seed, most_nodes=5), DIRECTIONS[seed % 2]
        best = max(brute_modes.optimum(network, tree, direction) for tree in trees_of(network))
        plan = itcp_opt.plan(network, scope, direction=direction)
        assert plan.schedules[direction].min_ratio == plan.schedules[direction].bound == best, seed
        assert itcp_opt.check(network, plan).bounds[direction] in ("verified", "search"), seed


@pytest.mark.sweep
def test_the_reference_networks_get_their_optima(shared):
    expected = json.loads((shared / "modes" / "expected.json").read_text())
    for name, known in expected.items():
        network = itcp_opt.load_network(shared / "modes" / f"{name}.json")
        for key in known.keys() & {"given", "given_downlink", "joint", "any"}:
            tree, _, direction = key.partition("_")
            plan = itcp_opt.plan(network, tree, direction=direction or "uplink")
            (schedule,) = plan.schedules.values()
            assert schedule.min_ratio == schedule.bound == Fraction(known[key]), (name, key)
            (verdict,) = itcp_opt.check(network, plan).bounds.values()
            may_need_a_search = "mcs" in (network.radio or {})
            assert verdict == "verified" or (verdict == "search" and may_need_a_search), (name, key)
