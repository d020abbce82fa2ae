"""What happens to the minislots that the minimum ratio leaves over."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling import fill
from itcp_opt.scheduling.problem import Problem
from tests import brute
from tests.runs import scheduled


def test_no_station_could_get_more_from_exact_at_no_cost_to_another():
    short = 0
    for seed in range(400):
        network = brute.tiny_network(seed, most_nodes=7)
        allocation = scheduled(network).allocation
        for station, demand in network.demands("uplink").items():
            if allocation[station] < demand:
                short += 1
                more = {**allocation, station: allocation[station] + 1}
                assert not brute.carries(network, network.tree, more), (seed, station)
    assert short > 200


@pytest.mark.parametrize("method", ["exact", "special", "trivial"])
def test_on_a_tie_the_minislot_goes_to_the_station_that_it_lifts_highest(method):
    network = Network(
        nodes=[Node("g"), Node("large", 6), Node("small", 2)],
        gateway="g",
        dofs=3,
        frame=(5, 0),
        links=[("g", "large"), ("g", "small")],
    )
    assert scheduled(network, method, "bfs").allocation == {"large": 3, "small": 2}


def one_at_a_time(network):
    """The rule itself, under primary interference."""
    demands, tree = network.demands("uplink"), network.tree
    got, waiting = dict.fromkeys(demands, 0), [s for s in demands if demands[s]]
    while waiting:
        station = min(waiting, key=lambda s: (Fraction(got[s], demands[s]), demands[s]))
        loads = brute.loads_of(tree, {**got, station: got[station] + 1})
        busy = max(sum(n for link, n in loads.items() if node in link) for node in ("0", *tree))
        if busy > network.frame[0] or got[station] == demands[station]:
            waiting.remove(station)
        else:
            got[station] += 1
    return list(got.values())


def test_leaps_share_out_exactly_as_single_minislots_would(monkeypatch):
    serve = fill._one_by_one
    monkeypatch.setattr(fill, "WORK_PER_CALL", 1)
    for seed in range(60):
        network = replace(
            brute.lopsided_network(seed), frame=(random.Random(seed).randint(3, 200), 0)
        )
        problem = Problem(network, "uplink", parent_array(network, network.tree))
        for kernel in (serve, serve.source):  # the second leaps again after every minislot
            monkeypatch.setattr(fill, "_one_by_one", kernel)
            shares = fill.fill_nodes(problem, Fraction(1), Deadline.after(60))
            assert shares.tolist()[1:] == one_at_a_time(network), seed


def test_what_one_branch_cannot_use_goes_to_the_other_in_large_steps():
    """With K = 1 the chain's links take turns, so packing fails and the timetable is filled."""
    tree = {"a": "g", "b": "a", "c": "b", "d": "c", "free": "g"}
    network = Network(
        nodes=[Node("g"), *(Node(n, 10**6 * (n in ("d", "free"))) for n in tree)],
        gateway="g",
        dofs=1,
        frame=(90_000, 0),
        links=list(tree.items()),
        interference=[("a", "d")],
        tree=tree,
    )
    plan = itcp_opt.plan(network, "given", direction="uplink")
    assert plan.uplink.allocation["d"] == 30_000 and plan.uplink.throughput == 90_000
