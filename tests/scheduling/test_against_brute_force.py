import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.planning.methods import SCHEDULERS
from itcp_opt.scheduling.special_case import special_case_dofs
from itcp_opt.solvers.choice import SOLVERS
from tests import brute
from tests.runs import planned, quick_and_sweep, scheduled

GENERAL = [name for name, row in SCHEDULERS.items() if row.problem != "special"]


def direction_for(seed):
    return "downlink" if seed % 4 == 3 else "uplink"


@quick_and_sweep(40, 96)
def test_every_exact_scheduler_proves_the_brute_force_optimum(seeds):
    for seed in seeds:
        network, direction = brute.tiny_network(seed), direction_for(seed)
        best, solver = brute.optimum(network, network.tree, direction), SOLVERS[seed // 3 % 3]
        for method in (name for name in GENERAL if SCHEDULERS[name].exact):
            schedule = scheduled(network, method, direction=direction, solver=solver)
            assert (schedule.min_ratio, schedule.status) == (best, "optimal"), (seed, method)
        for method in (name for name in GENERAL if not SCHEDULERS[name].exact):
            schedule = scheduled(network, method, direction=direction)
            assert schedule.min_ratio <= best <= schedule.bound, (seed, method)


def test_exact_is_right_where_secondary_interference_binds_and_its_proofs_verify():
    by_weights = 0
    for seed in range(200):
        network = brute.tiny_network(seed, dofs=1 + seed % 2, most_nodes=9)
        network = replace(network, frame=(2 * len(network.nodes) + seed % 7, 0))
        plan = planned(network)
        assert plan.uplink.min_ratio == plan.uplink.bound == brute.optimum(network, network.tree)
        assert itcp_opt.check(network, plan).bounds == {"uplink": "verified"}
        by_weights += plan.uplink.certificate.kind == "weights"
    assert by_weights > 20


@quick_and_sweep(40, 72)
def test_the_special_case_methods_prove_the_brute_force_optimum(seeds):
    for seed in seeds:
        network, direction = brute.tiny_network(seed, most_nodes=7), direction_for(seed)
        network = replace(network, dofs=special_case_dofs(network))
        best, solver = brute.optimum(network, network.tree, direction), SOLVERS[seed % 3]
        for method in ("special", "special-ilp", "special-cpsat"):
            schedule = scheduled(network, method, direction=direction, solver=solver)
            assert (schedule.min_ratio, schedule.status) == (best, "optimal"), (seed, method)


@pytest.mark.parametrize("method", ["exact", "greedy", "first-fit", "cpsat"])
def test_no_short_station_could_get_one_more_minislot(method):
    for seed in range(60):
        network = brute.tiny_network(seed, most_nodes=6 if method == "cpsat" else 12)
        schedule = scheduled(network, method)
        for station, demand in network.demands("uplink").items():
            if schedule.allocation[station] < demand:
                more = {**schedule.allocation, station: schedule.allocation[station] + 1}
                assert any(
                    load > sum(e.minislots for e in schedule.entries if link in e.links)
                    for link, load in brute.loads_of(network.tree, more).items()
                ), (seed, station)


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_solver_claims_a_false_bound_when_ratios_are_tiny(solver):
    """Neighbouring ratios then differ by less than the solvers' own tolerances."""
    for seed in range(8):
        draws = random.Random(seed)
        demands = [draws.randint(30_000, 10 ** draws.choice((5, 6))) for _ in range(3)]
        network = Network(
            nodes=[Node("g"), *(Node(str(i), q) for i, q in enumerate(demands))],
            gateway="g",
            dofs=3,
            frame=(draws.randint(3, 14), 0),
            links=[("g", str(i)) for i in range(3)],
        )
        best = max(
            min(map(Fraction, shares, demands))
            for shares in product(range(15), repeat=3)
            if sum(shares) == network.frame[0]
        )
        for method in ("ilp", "special-ilp", "special-cpsat", "exact"):
            schedule = scheduled(network, method, "bfs", solver=solver)
            assert schedule.min_ratio <= best <= schedule.bound, (seed, method)
            assert schedule.status == "optimal", (seed, method)
