"""The best minislot, against every set of transmissions that brute force lists."""

import json
import pickle
import random
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import itcp_opt
from itcp_opt import InputError, best_minislot
from tests import brute_modes
from tests.planning.test_mbps import chain
from tests.runs import quick_and_sweep

EXACT = ("search", "ilp", "cpsat")


def drawn(seed, weight):
    network, draws = brute_modes.mixed_network(seed), random.Random(seed)
    arcs = [*network.links, *(link[::-1] for link in network.links)]
    return network, {arc: weight(draws) for arc in draws.sample(arcs, min(len(arcs), 6))}


def by_brute_force(network, weights):
    exact = [Fraction(repr(weight)) for weight in weights.values()]
    made = brute_modes.minislots(network, list(weights))
    return max(sum(map(Fraction.__mul__, exact, carried)) for carried in made)


@quick_and_sweep(30, 78)
def test_the_exact_methods_agree_with_brute_force_and_greedy_claims_no_more(seeds):
    worse = 0
    for seed in seeds:
        network, weights = drawn(seed, lambda draws: draws.randint(0, 99) / 10)
        best = by_brute_force(network, weights)
        for method in EXACT:
            found = best_minislot(network, weights, method)
            assert (found.objective, found.bound, found.status) == (best, best, "optimal"), seed
        greedy = best_minislot(network, weights, "greedy")
        assert greedy.objective <= best <= greedy.bound
        worse += greedy.objective < best
    assert worse


def test_the_search_is_exact_for_weights_that_differ_in_their_last_digits():
    for seed in range(20):
        network, weights = drawn(seed, lambda draws: 1 + draws.randint(0, 9) * 2**-52)
        best = by_brute_force(network, weights)
        found = best_minislot(network, weights)
        assert (found.objective, found.status) == (best, "optimal"), seed
        found = best_minislot(network, weights, EXACT[1 + seed % 2])
        assert found.objective <= best <= found.bound < best * (1 + Fraction(1, 10**5))


def test_rates_in_mbps_are_the_capacities_as_written():
    network = chain((10, 10), (43.3, 28.9), 1024)
    found = best_minislot(network, {("a", "g"): np.int64(2), ("b", "a"): np.float32(3)})
    assert (found.objective, found.solution.links) == (Fraction(867, 10), (("b", "a"),))


@pytest.mark.parametrize("method", [*EXACT, "greedy"])
def test_without_a_positive_weight_the_minislot_is_empty(method):
    for weights in ({}, {("a", "g"): 0, ("b", "a"): -3}):
        found = best_minislot(chain((1, 1), (5, 5), 8), weights, method)
        assert (found.objective, found.status, found.solution.links) == (0, "optimal", ())


@pytest.mark.parametrize("method", EXACT)
def test_with_no_time_there_is_still_a_true_bound(method):
    network = itcp_opt.generate(20, 1, dofs=2)
    weights = {(n.id, other): 1 for n in network.nodes for other in network.neighbours(n.id)[:2]}
    hurried = best_minislot(network, weights, method, time_limit=0)
    best = best_minislot(network, weights).objective
    assert hurried.objective <= best <= hurried.bound


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({("b", "g"): 1}, 'no radio link from "b" to "g"'),
        ({("x", "g"): 1}, 'no radio link from "x"'),
        ({("a", "g"): float("nan")}, "no number"),
        ({("a", "g"): "3"}, "no number"),
        ([("a", "g")], "must map links"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(InputError, match=message):
        best_minislot(chain((1, 1), (5, 5), 8), weights)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_scheduler_gets_the_same_and_may_yield_it(direction):
    def scheduler(task):
        best = pickle.loads(pickle.dumps(task)).best(task.loads)
        assert best.objective == by_brute_force(task.network, dict(task.loads))
        weighed = zip(best.solution.links, task.rates(best), strict=True)
        assert sum(task.loads[link] * rate for link, rate in weighed) == best.objective
        entries.append(best.solution)
        yield best
        yield best.solution

    for seed in range(12):
        entries, network = [], brute_modes.mixed_network(seed)
        schedule = itcp_opt.plan(network, "given", scheduler, direction).schedules[direction]
        sent = [(entry.minislots, entry.links, entry.channels) for entry in schedule.entries]
        assert sent == [(2, entry.links, entry.channels) for entry in entries if entry.links]


def test_the_reference_values(shared):
    for name, known in json.loads((shared / "modes" / "expected.json").read_text()).items():
        network = itcp_opt.load_network(shared / "modes" / f"{name}.json")
        demand, wires = network.demands("uplink"), set(map(frozenset, network.wired))
        weights = {e: demand[e[0]] for e in network.tree.items() if frozenset(e) not in wires}
        for method in EXACT if "best_minislot" in known else ():
            found = best_minislot(network, weights, method)
            assert (str(found.objective), found.status) == (known["best_minislot"], "optimal"), name


def test_floats_on_a_long_chain_of_conflicts_are_proved_and_ids_may_be_integers():
    links, draws = [(i + 1, 1000 + i) for i in range(70)], random.Random(3)
    graph = nx.Graph([*links, *((0, tx) for tx, _ in links)], conflicts=list(pairwise(links)))
    network = itcp_opt.load_network(graph, gateway=0, interference="none")
    weights = {link: draws.random() for link in links}
    without, best = 0, 0  # by dynamic programming: the best without the newest link, and at all
    for weight in weights.values():
        without, best = best, max(best, without + Fraction(repr(weight)))
    result = best_minislot(network, weights)
    assert (result.objective, result.bound, result.status) == (best, best, "optimal")
    assert itcp_opt.assign_dofs(network, links[:4:2]).feasible
    with pytest.raises(InputError, match="two weights"):
        best_minislot(network, {(1, 0): 1, ("1", "0"): 2})
