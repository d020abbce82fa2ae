from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.planning.methods import SCHEDULERS
from itcp_opt.search.trees import loop
from tests import brute
from tests.runs import planned, quick_and_sweep, scheduled


def meshed(seed):
    """A tiny network with several fewest-hop trees, and a frame that is neither ample nor empty."""
    network = itcp_opt.generate(
        8,
        seed,
        dofs=1 + seed % 3,
        width=1800,
        height=1800,
        interference_range=1000 + 100 * (seed % 5),
        uplink_demand=(1, 3),
        downlink_demand=(1, 3),
    )
    return replace(network, frame=(11 + seed % 7, 11 + seed % 5))


@pytest.mark.parametrize("direction", ["uplink", "both"])
@quick_and_sweep(15, 45)
def test_joint_proves_the_best_of_all_fewest_hop_trees(direction, seeds):
    improved = 0
    for seed in seeds:
        network = meshed(seed)
        plan = itcp_opt.plan(network, direction=direction)
        trees = brute.fewest_hop_trees(network)
        optima = [{d: brute.optimum(network, tree, d) for d in plan.schedules} for tree in trees]
        worse = min(schedule.min_ratio for schedule in plan.schedules.values())
        assert plan.tree in trees
        assert worse == max(min(optimum.values()) for optimum in optima), seed
        assert worse == (plan.uplink.bound if direction == "uplink" else plan.joint_bound), seed
        for d, schedule in plan.schedules.items():
            assert schedule.bound >= max(optimum[d] for optimum in optima), seed
        assert itcp_opt.check(network, plan).verified, seed
        improved += worse > min(optimum["uplink"] for optimum in optima)
    assert improved >= 3


@pytest.mark.parametrize(("nodes", "dofs", "seed"), [(150, 3, 0), (60, 1, 1), (50, 2, 2)])
def test_joint_is_no_worse_than_itcp_and_its_certificate_verifies(nodes, dofs, seed):
    network = itcp_opt.generate(nodes, seed, dofs=dofs)
    plan = planned(network, tree="joint")
    assert plan.uplink.min_ratio >= scheduled(network, tree="itcp").min_ratio
    assert plan.uplink.status == "optimal"
    assert itcp_opt.check(network, plan).bounds == {"uplink": "verified"}


def test_another_scheduler_on_the_joint_tree_is_held_to_the_joint_bound():
    network = itcp_opt.generate(60, 4)
    best, heuristic = (planned(network, method, "joint") for method in ("exact", "trivial"))
    assert (heuristic.tree, heuristic.scope) == (best.tree, "joint")
    assert heuristic.uplink.min_ratio < heuristic.uplink.bound == best.uplink.bound


def test_the_frames_for_full_demand_and_for_any_service_match_brute_force():
    starved = 0
    for seed in range(40):
        network = replace(brute.tiny_network(seed), frame=(4, 0))
        schedule = itcp_opt.plan(network, "given", direction="uplink").uplink
        demands = network.demands("uplink")
        for need, wanted, given in (
            (schedule.full_demand_frame, demands, schedule.min_ratio < 1),
            (
                schedule.any_service_frame,
                {s: min(q, 1) for s, q in demands.items()},
                not schedule.min_ratio,
            ),
        ):
            loads = brute.loads_of(network.tree, wanted)
            length = brute.shortest_frame(loads, brute.heard_in(network), network.dofs)
            assert need == ((length, length) if given else None)
        starved += "One minislot for each station needs" in str(schedule)
    assert starved > 5


def test_the_same_seed_gives_the_same_plan():
    network = itcp_opt.generate(60, 2, dofs=2)
    assert itcp_opt.plan(network, "itcp", seed=5) == itcp_opt.plan(network, "itcp", seed=5)


def at_one_position(demands, frame):
    nodes = [Node(str(i), demand, demand, 0, 0) for i, demand in enumerate([0, *demands])]
    return Network(nodes=nodes, gateway="0", dofs=3, frame=frame, transmission_range=0)


EDGE_CASES = {
    "lone gateway": (at_one_position([], (4, 4)), 1),
    "no demand": (at_one_position([0, 0], (4, 4)), 1),
    "empty subframe": (at_one_position([1, 2], (0, 0)), 0),
    "one position": (at_one_position([2, 2], (3, 3)), Fraction(1, 2)),
    "huge demand": (at_one_position([999_999, 10**6], (5, 5)), Fraction(2, 999_999)),
}


@pytest.mark.parametrize("case", EDGE_CASES)
def test_edge_cases_work_with_every_method(case):
    network, ratio = EDGE_CASES[case]
    trees = ("joint", "any", "itcp", "itcp-ilp", "itcp-cpsat", "bfs")
    for tree, scheduler in [*((t, "exact") for t in trees), *(("itcp", s) for s in SCHEDULERS)]:
        plan = itcp_opt.plan(network, tree, scheduler)
        assert plan.uplink.bound == plan.downlink.bound == ratio, (tree, scheduler)
        assert plan.uplink.min_ratio == ratio or not SCHEDULERS[scheduler].exact, (tree, scheduler)
        assert itcp_opt.check(network, plan).valid
    assert itcp_opt.compare(network).consistent


def test_a_direction_without_any_service_does_not_spoil_the_other():
    for seed in range(25):
        network = replace(meshed(seed), frame=(14, 1))
        best, paper = (itcp_opt.plan(network, tree) for tree in ("joint", "itcp"))
        assert best.downlink.min_ratio == 0 and best.uplink.min_ratio >= paper.uplink.min_ratio


@pytest.mark.parametrize("scheduler", ["ilp", "special"])
def test_a_scheduler_that_will_refuse_does_so_before_the_tree_search(monkeypatch, scheduler):
    monkeypatch.setattr(loop, "joint", lambda *_: pytest.fail("the search was started"))
    with pytest.raises(itcp_opt.InputError, match="exact"):
        itcp_opt.plan(itcp_opt.generate(150, dofs=2), scheduler=scheduler)


def test_a_file_name_in_place_of_a_network_or_plan_is_explained():
    for call in (itcp_opt.plan, itcp_opt.compare, lambda name: itcp_opt.assign_dofs(name, [])):
        with pytest.raises(itcp_opt.InputError, match="load_network"):
            call("net.json")
    with pytest.raises(itcp_opt.InputError, match="load_plan"):
        itcp_opt.check(meshed(0), "plan.json")
