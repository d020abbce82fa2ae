"""The capacity formulation and users' objectives, against every allocation of tiny networks."""

import json
import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from types import SimpleNamespace

import networkx as nx
import pulp
import pytest

import itcp_opt
from itcp_opt import InputError, Network, Node
from itcp_opt.models import objectives
from itcp_opt.search import capacity
from tests import brute, brute_modes
from tests.brute_mbps import Drawn
from tests.runs import quick_and_sweep


def allocations(network, trees, direction="uplink"):
    """Each allocation that some schedule on one of the trees carries."""
    demands, found = network.demands(direction), set()
    for tree in trees:
        rooms = brute_modes.tree_capacities(network, tree, direction)
        for shares in product(*(range(q + 1) for q in demands.values())):
            loads = brute.loads_of(tree, dict(zip(demands, shares, strict=True)), direction)
            if any(all(loads[link] <= room[link] for link in room) for room in rooms):
                found.add(shares)
    return found


def small(seed):
    """A network with every feature by chance, and few enough allocations to list."""
    network = brute_modes.mixed_network(seed, most_nodes=5)
    nodes = [
        replace(n, uplink=min(n.uplink, 7), downlink=min(n.downlink, 7)) for n in network.nodes
    ]
    return replace(network, nodes=nodes)


def trees_of(network, scope):
    return {"joint": brute.fewest_hop_trees, "any": brute.all_trees}.get(scope, lambda n: [n.tree])(
        network
    )


def change(f, costs, rows):
    shares = list(f.variables["share"].values())
    for factors, most in rows:
        row = sum(k * x for k, x in zip(factors, shares, strict=True)) <= most
        f.model.add(row)
    goal = sum(k * x for k, x in zip(costs, shares, strict=True))
    (f.model.maximize if f.kind == "cpsat" else f.model.setObjective)(goal)


def dot(first, second):
    return sum(map(math.prod, zip(first, second, strict=True)))


@quick_and_sweep(9, 75)
@pytest.mark.parametrize("kind", ["ilp", "cpsat"])
def test_random_objectives_and_rows_have_the_optimum_of_brute_force(kind, seeds):
    for seed in seeds:
        network, scope = small(seed), ("given", "joint", "any")[seed % 3]
        draws, direction = random.Random(seed), ("uplink", "downlink")[seed % 2]
        possible = allocations(network, trees_of(network, scope), direction)
        f = itcp_opt.formulate(network, "capacity", kind, tree=scope, direction=direction)
        stations, rows = list(f.variables["share"]), []
        for _ in range(2):  # the second solve has the rows of the first
            costs = [draws.choice((-1, 1, 2, 3, 7)) for _ in stations]
            rows.append(([draws.choice((-2, -1, 1)) for _ in stations], draws.randint(-3, 4)))
            change(f, costs, rows[-1:])
            allowed = [x for x in possible if all(dot(k, x) <= most for k, most in rows)]
            result = f.solve()
            if not allowed:
                assert (result.status, result.solution) == ("infeasible", None), seed
                break
            best = max(dot(costs, x) for x in allowed)
            assert (result.objective, result.bound, result.status) == (best, best, "optimal"), seed
            shares = tuple(result.solution.schedules[direction].allocation[s] for s in stations)
            assert shares in allowed and dot(costs, shares) == best, seed
            report = itcp_opt.check(network, result.solution)
            assert (
                report.valid
                and report.bounds.get(f"{direction}.capacity_rows", "verified") == "verified"
            )


@quick_and_sweep(6, 45)
def test_proportional_fairness_has_the_optimum_of_brute_force(seeds):
    for seed in seeds:
        network, scope = small(seed), ("given", "joint", "any")[seed % 3]
        demands = list(network.demands("uplink").values())
        products = (
            math.prod(Fraction(x, q) for x, q in zip(shares, demands, strict=True) if q)
            for shares in allocations(network, trees_of(network, scope))
        )
        best = max(products) ** (1 / max(1, sum(map(bool, demands))))
        plan = itcp_opt.plan(network, scope, direction="uplink", objective="proportional")
        objective = plan.uplink.objective
        assert objective.value == pytest.approx(best, rel=1e-4) and plan.uplink.status == "optimal"
        assert best <= objective.bound * (1 + 1e-12) and itcp_opt.check(network, plan).valid, seed


@quick_and_sweep(4, 30)
def test_in_mbps_with_wires_it_has_the_ratio_and_the_throughput_of_brute_force(seeds):
    for seed in seeds:
        drawn, scope = Drawn(seed), ("given", "any")[seed % 2]
        ratio, most = drawn.optima(scope, "uplink")
        f = itcp_opt.formulate(drawn.network, "capacity", tree=scope)
        fair = f.solve()
        assert fair.objective <= ratio <= fair.bound and fair.status == "optimal", seed
        priority = {n.id: 1 if n.priority is None else n.priority for n in drawn.network.nodes}
        f.model.setObjective(pulp.lpSum(priority[s] * x for s, x in f.variables["share"].items()))
        result = f.solve()
        assert float(result.objective) == pytest.approx(float(most), rel=1e-5, abs=1e-5), seed
        assert itcp_opt.check(drawn.network, result.solution).valid, seed


def petersen():
    """Links that conflict as the edges of the Petersen graph do: 4 minislots, and 3 for the LP."""
    edges = list(nx.petersen_graph().edges)
    links = [(f"s{i}", f"g{i}") for i in range(len(edges))]
    meeting = [(a, b) for a in range(15) for b in range(a) if {*edges[a]} & {*edges[b]}]
    return Network(
        nodes=[node for s, g in links for node in (Node(s, uplink=1), Node(g))],
        gateways=[g for _, g in links],
        dofs=1,
        frame=(3, 0),
        links=links,
        interference="none",
        conflicts=[(links[a], links[b]) for a, b in meeting],
    )


@pytest.mark.parametrize("few_sets", [capacity._FEW_SETS, 0], ids=["listed", "excluded"])
def test_where_the_lp_is_weak_it_still_finds_the_optimum(monkeypatch, few_sets):
    monkeypatch.setattr(capacity, "_FEW_SETS", few_sets)
    f = itcp_opt.formulate(petersen(), "capacity")
    f.model.setObjective(pulp.lpSum(f.variables["share"].values()))
    result = f.solve()
    assert (result.objective, result.status) == (13, "optimal")  # three colours leave out two edges


def line(demand=6, minislots=12):
    """Three links in a row, no two of which fit together. The busy rows see only pairs."""
    ids = ["top", "near", "mid", "far"]
    return Network(
        nodes=[Node("top"), *(Node(station, uplink=demand) for station in ids[1:])],
        gateway="top",
        dofs=1,
        frame=(minislots, 0),
        links=list(pairwise(ids)),
    )


def most_for_far(f):
    f.model.setObjective(f.variables["share"]["far"])


def test_a_row_on_a_load_makes_no_false_capacity_row_and_rows_are_reused():
    network = replace(line(), rates=[("top", "near", 2)])
    f = itcp_opt.formulate(network, "capacity")
    most_for_far(f)
    f.variables["load"]["near"].lowBound = 6  # reserved, and more than its traffic needs
    reserved = f.solve()
    active = [e.minislots for e in reserved.solution.uplink.entries if ("near", "top") in e.links]
    assert (reserved.objective, reserved.status) == (3, "optimal") and sum(active) >= 6
    f.variables["load"]["near"].lowBound = 0
    free = f.solve()
    assert (free.objective, free.status) == (4, "optimal")  # 4 + 4 + 2 minislots, and 5 need 13
    assert free.statistics.capacity_rows == reserved.statistics.capacity_rows == 1


def test_check_verifies_each_row_and_rejects_a_false_one(tmp_path):
    plan = itcp_opt.plan(network := line(), "itcp", direction="uplink", objective=most_for_far)
    objective = plan.uplink.objective
    assert (objective.name, objective.value, objective.bound) == ("most_for_far", 4, 4)
    itcp_opt.save_plan(plan, tmp_path / "plan.json")
    report = itcp_opt.check(network, itcp_opt.load_plan(tmp_path / "plan.json"))
    assert report.bounds["uplink.capacity_rows"] == "verified"
    assert report.bounds["uplink.objective"] == "search" and "a solver's word" in str(report)
    assert "can be active together" in str(itcp_opt.check(replace(network, dofs=2), plan))

    fair = itcp_opt.plan(network, "itcp", direction="uplink", objective="proportional")
    itcp_opt.save_plan(fair, tmp_path / "plan.json")
    forged = json.loads((tmp_path / "plan.json").read_text())
    forged["uplink"]["objective"] |= {"value": 0.9, "bound": 0.9}
    assert "value is given as 0.9" in str(itcp_opt.check(network, itcp_opt.load_plan(forged)))


def test_an_infeasible_and_an_unbounded_model_are_called_so():
    f = itcp_opt.formulate(line(), "capacity")
    f.model += f.variables["share"]["far"] >= 5  # the busy rows allow 6
    assert f.solve().status == "infeasible"
    f = itcp_opt.formulate(line(), "capacity", tree="any")
    f.model.setObjective(f.model.add_variable("bonus", 0) + f.variables["share"]["far"])
    with pytest.raises(InputError, match="unbounded"):
        f.solve()


def test_a_heuristic_keeps_its_link_sets_or_has_no_value():
    greedy = itcp_opt.plan(line(), "itcp", "greedy", "uplink")
    plan = itcp_opt.plan(line(), "itcp", "greedy", "uplink", objective=most_for_far)
    far = sum(e.minislots for e in greedy.uplink.entries if ("far", "mid") in e.links)
    assert plan.uplink.entries == greedy.uplink.entries
    assert plan.uplink.objective.value == far < 4 <= plan.uplink.objective.bound

    def demanding(f):
        f.model += f.variables["share"]["far"] >= 4

    with pytest.raises(InputError, match="no allocation within the link sets of greedy"):
        itcp_opt.plan(line(), "itcp", "greedy", "uplink", objective=demanding)


def test_proportional_fairness_is_0_if_a_station_must_go_without():
    plan = itcp_opt.plan(line(minislots=5), objective="proportional")
    assert (plan.uplink.objective.value, plan.uplink.objective.bound) == (0, 0)
    assert (plan.uplink.status, plan.downlink.objective.value) == ("optimal", 1)


@pytest.mark.parametrize("scheduler", ["special-ilp", "covering-ilp", "ilp+rank"])
@pytest.mark.parametrize("objective", ["proportional", most_for_far])
def test_another_ilp_solves_its_own_model_for_an_objective(scheduler, objective, caplog):
    network = replace(line(), dofs=9)
    ours, theirs = (
        itcp_opt.plan(network, "itcp-ilp", method, "uplink", objective=objective).uplink
        for method in ("exact", scheduler)
    )
    assert theirs.objective.value == pytest.approx(ours.objective.value) and theirs.entries
    assert theirs.status == "optimal" and "takes no gap" not in caplog.text


def test_with_an_objective_an_ilp_keeps_its_name_its_refusals_and_its_cut():
    def impossible(f):
        f.model += f.variables["ratio"] >= 2

    assert itcp_opt.plan(line(), "itcp", "ilp", objective="proportional").scheduler == "ilp"
    crowded = itcp_opt.generate(12, 3, dofs=1, minislots=90)
    with pytest.raises(InputError, match="the special case needs K"):
        itcp_opt.plan(crowded, "itcp", "special-ilp", objective="proportional")
    with pytest.raises(InputError, match="has no solution"):
        itcp_opt.plan(line(), "itcp", ("covering-ilp", impossible), objective="proportional")


@pytest.mark.parametrize("objective", ["proportional", most_for_far])
def test_a_cut_that_removes_an_objectives_optimum_does_not_lower_its_bound(objective):
    def stingy(f):
        f.model += f.variables["share"]["far"] <= 0

    best, cut = (
        itcp_opt.plan(line(), "itcp", method, "uplink", objective=objective).uplink
        for method in ("exact", ("covering-ilp", stingy))
    )
    assert cut.objective.value < best.objective.value <= cut.objective.bound
    assert (cut.status, cut.allocation["far"]) == ("feasible", 0)


def test_one_free_tree_serves_both_directions_within_true_bounds():
    for seed in (1, 4, 7):
        network = small(seed)
        both = itcp_opt.plan(network, "any", objective="proportional")
        for direction, schedule in both.schedules.items():
            alone = itcp_opt.plan(network, "any", direction=direction, objective="proportional")
            best = alone.schedules[direction].objective.value
            assert schedule.objective.value <= best * 1.0001 <= schedule.objective.bound * 1.0002
        assert itcp_opt.check(network, both).valid


def with_prices(f):
    shares = f.variables["share"]
    return shares, [1 + i % 4 for i in range(len(shares))]


def revenue(f):
    _, prices = with_prices(f)
    cheap = [3 * (price == 1) for price in prices]
    each = [([-(i == k) for i in range(len(prices))], -1) for k in range(len(prices))]
    change(f, prices, [*each, ([1 - k for k in cheap], 0)])


def admitted(f):
    (shares, prices), demands, goal = with_prices(f), f.network.demands("uplink"), 0
    for i, (station, share) in enumerate(shares.items()):
        if f.kind == "cpsat":
            chosen = f.model.new_bool_var(f"admit_{i}")
        else:
            chosen = f.model.add_variable(f"admit_{i}", cat="Binary")
        f.model.add(share == demands[station] * chosen)
        goal += prices[i] * chosen
    (f.model.maximize if f.kind == "cpsat" else f.model.setObjective)(goal)


@pytest.mark.sweep
def test_the_reference_optima_are_met_and_proved(shared):
    for name, known in json.loads((shared / "modes" / "expected.json").read_text()).items():
        network = itcp_opt.load_network(shared / "modes" / f"{name}.json")
        for objective, kind in product((revenue, admitted), ("ilp", "cpsat")):
            objective(f := itcp_opt.formulate(network, "capacity", kind))
            result = f.solve()
            assert (str(result.objective), result.status) == (known[objective.__name__], "optimal")
        for tree, key in (("given", "proportional"), ("joint", "proportional_joint")):
            uplink = itcp_opt.plan(
                network, tree, direction="uplink", objective="proportional"
            ).uplink
            assert uplink.objective.value == pytest.approx(float(known[key]), rel=1e-4), name
            assert uplink.status == "optimal" and uplink.objective.bound > float(known[key]) - 1e-6


def test_a_fair_plan_that_there_was_no_time_to_improve_is_checked_once(monkeypatch):
    network = itcp_opt.generate(9, 31, dofs=1, minislots=150)
    fair = itcp_opt.plan(network, "itcp", "greedy", "uplink").uplink
    monkeypatch.setattr(objectives, "budget", SimpleNamespace(**vars(objectives.budget)))
    objectives.budget.checking = lambda _: 1e9
    monkeypatch.setattr(objectives, "schedule_faults", None)
    plan = itcp_opt.plan(network, "itcp", "greedy", "uplink", objective="proportional")
    ratios = [fair.allocation[station] / q for station, q in network.demands("uplink").items()]
    assert plan.uplink.entries == fair.entries and itcp_opt.check(network, plan).valid
    assert 0 < plan.uplink.objective.value == pytest.approx(math.prod(ratios) ** (1 / 8))
    assert (plan.uplink.objective.bound, plan.uplink.status) == (1, "feasible")
