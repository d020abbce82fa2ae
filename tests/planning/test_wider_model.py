"""Several gateways, wires, rates and mixed antennas, held to brute force."""

from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Entry, InputError, Network, Node
from tests import brute
from tests.runs import planned, quick_and_sweep, scheduled


@quick_and_sweep(40, 64)
def test_schedulers_agree_with_brute_force(seeds):
    for seed in seeds:
        network, direction = brute.wide_network(seed), ("uplink", "downlink")[seed % 3 == 0]
        best = brute.optimum(network, network.tree, direction)
        for method in ("exact", "ilp", "cpsat", ("covering-ilp", "covering-cpsat")[seed % 2]):
            schedule = scheduled(network, method, direction=direction)
            assert (schedule.min_ratio, schedule.status) == (best, "optimal"), (seed, method)
        greedy, by_flow = (scheduled(network, method) for method in ("greedy", "greedy-flow"))
        assert [e.links for e in greedy.entries] == [e.links for e in by_flow.entries]
        for method in ("first-fit", "trivial"):
            assert scheduled(network, method, direction=direction).min_ratio <= best


@quick_and_sweep(40, 64)
def test_tree_searches_agree_with_brute_force(seeds):
    for seed in seeds:
        network = brute.wide_network(seed)
        for scope, trees in (("joint", brute.fewest_hop_trees), ("any", brute.all_trees)):
            directions = ("uplink", "downlink")[: 1 + (seed % 4 == 0)]
            best = brute.best_over(network, trees(network), directions)
            plan = itcp_opt.plan(network, scope, direction=("uplink", "both")[seed % 4 == 0])
            assert min(s.min_ratio for s in plan.schedules.values()) == best, (seed, scope)
            assert (plan.uplink.bound if seed % 4 else plan.joint_bound) == best, (seed, scope)
            assert itcp_opt.check(network, plan).valid
            if seed % 4:
                model = itcp_opt.formulate(network, scope, ("ilp", "cpsat")[seed % 2])
                assert model.solve(start=plan if seed % 3 else None).objective == best


def test_no_station_could_have_more_for_free():
    for seed in range(80):
        network = brute.wide_network(seed)
        got = scheduled(network, "exact").allocation
        for station, demand in network.demands("uplink").items():
            more = {**got, station: got[station] + 1}
            assert got[station] == demand or not brute.carries(network, network.tree, more), seed


@quick_and_sweep(3, 6)
def test_huge_rates_beside_huge_demands(seeds):
    for seed in seeds:
        network = brute.wide_network(seed, most_nodes=5, top_rate=10**6, top_demand=10**6)
        best = scheduled(network, "exact")
        assert brute.carries(network, network.tree, best.allocation)
        more = {s: int(best.min_ratio * q) + 1 for s, q in network.demands("uplink").items() if q}
        assert best.min_ratio == 1 or not brute.carries(network, network.tree, more)
        for method in ("ilp", "cpsat", "covering-ilp"):
            assert scheduled(network, method).bound == best.min_ratio, (seed, method)
        plan = planned(network, tree="any")
        assert plan.uplink.min_ratio == plan.uplink.bound >= best.min_ratio


@pytest.mark.sweep
def test_the_special_case_and_the_itcp_carry_over():
    for seed in range(100):
        network = brute.wide_network(seed)
        rich = replace(network, dofs=9, nodes=[replace(node, dofs=None) for node in network.nodes])
        best = brute.optimum(rich, rich.tree)
        for method in ("special", ("special-ilp", "special-cpsat")[seed % 2]):
            assert scheduled(rich, method).min_ratio == best, (seed, method)
        for method in ("itcp", "itcp-ilp", "itcp-cpsat"):
            tree = planned(network, "trivial", method).tree
            assert brute.most_children(network, tree) == brute.itcp_optimum(network), seed
        assert dict(planned(network, "trivial", "bfs").tree) in brute.fewest_hop_trees(network)


@pytest.fixture(scope="module")
def farm():
    """Each feature matters: the plan is the only way to meet all demand."""
    network = Network(
        nodes=[Node("north"), Node("south"), Node("mill", 3), Node("barn", 9), Node("pond", 4)],
        gateways=["north", "south"],
        dofs=2,
        frame=(4, 0),
        links=[("mill", "north"), ("mill", "south"), ("pond", "north")],
        wired=[("barn", "mill")],
        rates=[("mill", "south", 3)],
    )
    plan = planned(network, tree="joint")
    assert plan.uplink.min_ratio == 1
    assert plan.tree == {"mill": "south", "barn": "mill", "pond": "north"}
    return network, plan


def without_dofs(network):
    return replace(network, nodes=[replace(node, dofs=1) for node in network.nodes])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda n: replace(n, rates=[("mill", "south", 2)]), "must carry 6 minislots"),
        (lambda n: replace(n, wired=[], links=[*n.links, *n.wired]), "must carry 9 minislots"),
        (lambda n: replace(n, gateway="south"), 'no parent is given for "north"'),
        (lambda n: replace(n, gateways=["north", "south", "pond"]), '"pond" has a parent'),
        (without_dofs, "but K = 1 allows 0"),
    ],
)
def test_the_checker_knows_each_feature(farm, change, fault):
    network, plan = farm
    assert fault in str(itcp_opt.check(change(network), plan))


def test_a_wire_is_never_scheduled(farm):
    network, plan = farm
    wrong = replace(plan.uplink, entries=(Entry(1, (("barn", "mill"),), ()), *plan.uplink.entries))
    assert "that takes minislots" in str(itcp_opt.check(network, replace(plan, uplink=wrong)))
    tasks = []
    itcp_opt.plan(network, lambda _: plan.tree, lambda task: tasks.append(task) or [], "uplink")
    assert tasks[0].loads == {("mill", "south"): 4, ("pond", "north"): 4}


def test_the_printed_algorithms_refuse_what_the_paper_does_not_cover(farm):
    with pytest.raises(InputError, match="does not cover several gateways"):
        itcp_opt.plan(farm[0], "itcp", "special-printed")


def test_a_copy_follows_whichever_gateway_field_changed(farm):
    network = farm[0]
    assert (network.gateway, replace(network, dofs=1).gateways) == ("north", ("north", "south"))
    assert replace(network, gateways=["pond", "mill"]).gateway == "pond"
    assert replace(network, gateway="mill").gateways == ("mill",)


def test_parts_rings_and_linked_gateways_are_valid():
    network = Network(
        nodes=[Node(name, 4) for name in "ghabcd"],
        gateways=["g", "h"],
        dofs=1,
        frame=(6, 0),
        links=[("a", "g"), ("d", "h")],
        wired=[("a", "b"), ("b", "c"), ("c", "a")],
    )
    for changed in (network, replace(network, links=[*network.links, ("g", "h")])):
        assert planned(changed, tree="any").uplink.min_ratio == Fraction(1, 2)
        assert itcp_opt.compare(changed).consistent
