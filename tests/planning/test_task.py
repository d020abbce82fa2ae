"""The data of a problem, against brute force on networks with every feature."""

import math
import pickle
import random
from itertools import combinations, permutations, product

import pytest

import itcp_opt
from itcp_opt import InputError, Network, Node
from itcp_opt.minislot import rank
from itcp_opt.verify.tree import itcp_faults
from tests import brute, brute_modes

SEEDS = [*range(30), *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(30, 150))]


def most_sent(network, links):
    """The most transmissions of these links that fit together."""
    pinned = {frozenset(row[:2]): [row[2]] for row in network.link_channels}
    found = [()]
    for link in links:
        for channel in pinned.get(frozenset(link), range(1, network.channels + 1)):
            for backoff in (network.radio or {}).get("backoff_db", [0]):
                larger = [(*sent, itcp_opt.Transmission(*link, channel, backoff)) for sent in found]
                found += [sent for sent in larger if brute_modes.rates(network, sent)]
    return max(map(len, found))


@pytest.mark.parametrize("seed", SEEDS)
def test_conflicts_ranks_and_routes_match_brute_force(seed, monkeypatch):
    network, direction = brute_modes.mixed_network(seed, 7), ("uplink", "downlink")[seed % 2]
    task = itcp_opt.task(network, tree="given", direction=direction)
    links, draws = list(task.loads), random.Random(seed)

    assert list(task.conflicts) == links
    for pair in combinations(links, 2):
        together = any(all(rates) for rates in brute_modes.minislots(network, pair))
        assert task.conflicts.has_edge(*pair) != together

    subsets = [s for size in range(len(links) + 1) for s in combinations(links, size)]
    free = [s for s in subsets if not task.conflicts.subgraph(s).edges]
    at_full_rate = all(
        task.rates(list(order)) == [task.rates([link])[0] for link in order]
        for chosen in free
        for order in permutations(chosen)
    )
    assert task.pairwise == (at_full_rate and all(most_sent(network, [e]) == 1 for e in links))

    ranks = {chosen: most_sent(network, chosen) for chosen in [subsets[-1], draws.choice(subsets)]}
    assert {chosen: task.rank(chosen) for chosen in ranks} == ranks
    monkeypatch.setattr(rank, "_EFFORT", 1e-6)
    assert all(task.rank(chosen) >= most for chosen, most in ranks.items())

    senders, hearers = {tx for tx, _ in links}, {rx for _, rx in links}
    heard = {(tx, rx) for tx in senders for rx in hearers if rx in network.interferers(tx)}
    assert task.null_pairs == heard - set(links)
    assert task.spare_dofs == {node.id: (node.dofs or network.dofs) - 1 for node in network.nodes}
    for link, load in task.loads.items():
        traffic = sum(q for station, q in task.demands.items() if link in task.route(station))
        assert load == math.ceil(traffic / task.rates([link])[0])


def test_pairwise_is_decided_at_full_size_and_a_rank_stays_a_bound():
    tasks = {k: itcp_opt.task(itcp_opt.generate(150, 1, dofs=k)) for k in (1, 2, 150)}
    assert {k: task.pairwise for k, task in tasks.items()} == {1: True, 2: False, 150: True}
    task = pickle.loads(pickle.dumps(tasks[2]))
    found = task.best(dict.fromkeys(task.loads, 1), "greedy").objective
    assert found <= task.rank(task.loads) < len(task.loads) / 2
    assert task.null_pairs == tasks[2].null_pairs


@pytest.mark.parametrize("seed", range(8))
def test_the_parents_give_the_trees_of_the_itcp(seed):
    network = brute_modes.mixed_network(seed, 7)
    task = itcp_opt.task(network, "itcp")
    best = itcp_opt.plan(network, "itcp", "trivial", "uplink").tree
    trees = [dict(zip(task.parents, p, strict=True)) for p in product(*task.parents.values())]
    assert best in trees and not any(itcp_faults(network, tree) for tree in trees)
    for station, parent in best.items():
        by_radio = brute.rates_in(network)[station, parent] < math.inf
        assert task.layers[station] == task.layers[parent] + by_radio


def test_ids_may_be_integers_and_mistakes_are_named():
    nodes = [Node(0), *(Node(i, 1, 2) for i in (1, 2, 3))]
    links = [(1, 0), (2, 1), (3, 2)]
    line = Network(nodes=nodes, gateway=0, dofs=2, frame=(4, 4), links=links, interference=[(0, 3)])
    down = itcp_opt.task(line, direction="downlink")
    assert down.route(2) == [("0", "1"), ("1", "2")] and down.route(0) == []
    assert down.rank([(0, 1), (2, 3), (2, 3)]) == 2 and down.rank([]) == 0

    nulls = itcp_opt.task(line, "dof", links=[(1, 0), (3, 2)])
    assert nulls.links == (("1", "0"), ("3", "2")) and nulls.spare_dofs["3"] == 1
    assert nulls.null_pairs == {("1", "2"), ("3", "0")}

    for mistake, message in [
        (lambda: down.route(9), 'no node "9"'),
        (lambda: down.rank([(1, 0)]), "not a link of the tree in the downlink"),
        (lambda: itcp_opt.task(line, "dof"), "needs them"),
        (lambda: itcp_opt.task(line, "dsp"), "downlink"),
    ]:
        with pytest.raises(InputError, match=message):
            mistake()
