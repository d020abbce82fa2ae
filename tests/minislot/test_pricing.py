import math

import numpy as np
import pytest

import itcp_opt
from itcp_opt.core.frozen import ints
from itcp_opt.minislot.heaviest import model as pricing_cpsat
from itcp_opt.minislot.heaviest.by_receiver import ByReceiver
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.heaviest.walk import heavy_sets
from itcp_opt.routing import itcp
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.routes import Routes
from itcp_opt.verify.heaviest.search import heavier_set
from itcp_opt.verify.minislot import Rules
from tests import brute

NEVER = Deadline.after(math.inf)


def weighted(network, seed):
    """The ITCP tree's minislot, random weights by link number, and the same by link name."""
    parent = itcp.solve(network, Options().start()).parent
    weights = ints(np.random.default_rng(seed).integers(1, 30, len(parent)) * (parent >= 0))
    ids = [node.id for node in network.nodes]
    names = {i: (ids[i], ids[p]) for i, p in enumerate(parent) if p >= 0}
    return Problem(network, "uplink", parent).slot, weights, names


def search(slot, weights, budget=math.inf, deadline=NEVER):
    return ByReceiver(slot, ints(np.flatnonzero(weights)), weights, deadline, budget)


def test_the_pricer_and_the_checker_find_the_heavy_sets_that_brute_force_finds():
    for seed in range(45):
        network = itcp_opt.generate(
            14, seed, dofs=1 + seed % 3, interference_range=1200 + 400 * (seed % 5)
        )
        slot, weights, names = weighted(network, seed)
        number = {name: i for i, name in names.items()}
        feasible = brute.link_sets(names.values(), brute.heard_in(network), network.dofs)
        weight_of = {
            tuple(map(number.get, s)): sum(weights[number[i]] for i in s) for s in feasible
        }
        pricer, best = search(slot, weights), max(weight_of.values())
        assert pricer.heaviest() == best
        by_name, radio = {name: int(weights[i]) for i, name in names.items()}, Rules.of(network)
        assert heavier_set(radio, by_name, best, NEVER) is None
        assert (
            weight_of[tuple(sorted(map(number.get, heavier_set(radio, by_name, best - 1, NEVER))))]
            == best
        )
        heavy = [links for links, weight in weight_of.items() if weight > best // 2]
        assert sorted(pricer.all_heavier_than(best // 2)) == sorted(heavy)
        walked = heavy_sets(slot, weights, [()], 50, np.random.default_rng(0), NEVER)
        assert set(walked) <= set(weight_of)


@pytest.mark.parametrize(("nodes", "dofs"), [(90, 1), (32, 2), (24, 3), (20, 4)])
def test_the_search_cpsat_and_the_checker_find_the_same_heaviest_set(nodes, dofs):
    network = itcp_opt.generate(nodes, dofs, dofs=dofs, interference_range=2000)
    slot, weights, names = weighted(network, nodes)
    best, settings = search(slot, weights).heaviest(), Options().start()
    chosen, bound = pricing_cpsat.solve("cpsat", slot.table, weights, settings)
    assert weights[list(chosen)].sum() == bound == best
    by_name = {name: int(weights[i]) for i, name in names.items()}
    assert heavier_set(Rules.of(network), by_name, best, NEVER) is None
    assert sum(map(by_name.get, heavier_set(Rules.of(network), by_name, best - 1, NEVER))) == best


def test_sets_larger_than_the_bit_masks_are_priced_right():
    """40 links in a row, each interfering with the next: with K = 2 they all fit."""
    loads = {(f"t{i}", f"r{i}"): 1 for i in range(40)}
    heard = [(f"t{i}", f"r{j}") for i in range(40) for j in (i - 1, i + 1) if 0 <= j < 40]
    network = itcp_opt.Network(
        nodes=[itcp_opt.Node(node) for node in ("g", *(end for link in loads for end in link))],
        gateway="g",
        dofs=2,
        frame=(1, 1),
        links=[*loads, *(("g", rx) for _, rx in loads)],
        interference=heard,
    )
    slot, weights, _ = weighted(network, 0)
    weights[2::2] = 0  # the links from the receivers to the gateway
    assert search(slot, weights).heaviest() == weights.sum()


def test_an_unfinished_search_proves_nothing():
    slot, weights, _ = weighted(itcp_opt.generate(120, 0), 0)
    with pytest.raises(OverBudget):
        search(slot, weights, budget=1000).heaviest()
    with pytest.raises(OutOfTime):
        search(slot, weights, deadline=Deadline.after(0)).heaviest()


def test_links_that_share_their_nodes_are_priced_right():
    for seed in range(60):
        network = brute.tiny_network(seed, most_nodes=8, extra_links=0.5)
        routes, ids = Routes.of(network, "any"), [node.id for node in network.nodes]
        weights = ints(np.random.default_rng(seed).integers(0, 9, len(routes)))
        by_name = {
            (ids[u], ids[v]): int(w) for (u, v), w in zip(routes.pairs, weights, strict=True) if w
        }
        feasible = brute.link_sets(by_name, brute.heard_in(network), network.dofs)
        totals = [sum(map(by_name.get, links)) for links in feasible]
        pricer, best, radio = search(routes.slot, weights), max(totals), Rules.of(network)
        assert pricer.heaviest() == best, seed
        assert len(list(pricer.all_heavier_than(best // 2))) == sum(t > best // 2 for t in totals)
        assert heavier_set(radio, by_name, best, NEVER) is None
        found = heavier_set(radio, by_name, best - 1, NEVER)
        assert sum(map(by_name.get, found)) == best and brute.can_share(
            found, brute.heard_in(network), network.dofs
        )


@pytest.mark.parametrize(("nodes", "share", "top_dofs"), [(14, 0.8, 3), (18, 0.5, 6), (80, 0.9, 2)])
def test_receivers_with_many_links_and_mixed_antennas_are_priced_right(nodes, share, top_dofs):
    """On 80 nodes, a receiver has more links than one mask holds."""
    for seed in range(12):
        random, ids = np.random.default_rng(seed), [f"n{i}" for i in range(nodes)]
        links = [(ids[u], ids[v]) for v in range(5) for u in range(v + 1, nodes)]
        network = itcp_opt.Network(
            nodes=[itcp_opt.Node(i, dofs=int(random.integers(1, top_dofs + 1))) for i in ids],
            gateway=ids[0],
            dofs=1,
            frame=(1, 1),
            links=links,
            interference=[link for link in links if random.random() < share],
        )
        routes = Routes.of(network, "any")
        weights = ints(random.integers(1, 3 + 20 * (seed % 2), len(routes)) * (routes.parent < 5))
        by_name = {
            (ids[u], ids[v]): int(w) for (u, v), w in zip(routes.pairs, weights, strict=True)
        }
        best, radio = search(routes.slot, weights).heaviest(), Rules.of(network)
        assert heavier_set(radio, by_name, best, NEVER) is None, seed
        assert sum(map(by_name.get, heavier_set(radio, by_name, best - 1, NEVER))) == best, seed


def test_a_heavier_link_does_not_stand_in_for_one_whose_antenna_nulls_better():
    """Both of g's stations disturb r. Only the lighter can null it, and so join c."""
    weights = {("plain", "g"): 3, ("smart", "g"): 2, ("c", "r"): 2}
    network = itcp_opt.Network(
        nodes=[*map(itcp_opt.Node, ("g", "r", "c", "plain")), itcp_opt.Node("smart", dofs=2)],
        gateway="g",
        dofs=1,
        frame=(1, 1),
        links=[*weights, ("r", "g")],
        interference=[("plain", "r"), ("smart", "r")],
    )
    assert heavier_set(Rules.of(network), weights, 3, NEVER) == [("smart", "g"), ("c", "r")]
