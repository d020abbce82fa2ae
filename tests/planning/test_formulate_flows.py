"""The formulations of split traffic and of throughput, against a model over all minislots."""

import subprocess
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import InputError, formulate
from itcp_opt.models.formulation import adopt, values_at
from tests import brute, brute_modes
from tests.planning.test_mbps import PRECISION, drawn
from tests.runs import quick_and_sweep
from tests.search.test_flows import all_arcs, most_throughput, with_priorities
from tests.solvers.available import kind_of, need, rogue

SOLVERS = ("highs", "cpsat", "scip")
LITTLE_WORK = {
    "highs:mip_max_nodes": 300,
    "scip:limits/nodes": 300,
    "cpsat:max_deterministic_time": 0.2,
}
DIRECTIONS = ("uplink", "downlink")


def network_of(seed):
    return with_priorities(brute_modes.mixed_network(seed, most_nodes=5), seed)


def best_throughput(network, problem, direction, floor):
    trees = {"joint": brute.fewest_hop_trees, "any": brute.all_trees}
    choices = [tree.items() for tree in trees.get(problem, lambda n: [n.tree])(network)]
    choices = [all_arcs(network)] if problem == "multipath" else choices
    values = (most_throughput(network, list(arcs), direction, floor) for arcs in choices)
    return max(value for value in values if value is not None)


@quick_and_sweep(9, 19)
def test_the_multipath_models_find_the_best_ratio_of_all_flows(seeds):
    for seed in seeds:
        network, direction, solver = network_of(seed), DIRECTIONS[seed % 2], SOLVERS[seed % 3]
        model = formulate(network, "multipath", kind_of(solver), direction=direction)
        result = model.solve(solver)
        ratio, arcs = result.objective, all_arcs(network)
        assert result.status == result.solution.schedules[direction].status == "optimal", seed
        assert most_throughput(network, arcs, direction, ratio) is not None
        higher = ratio + Fraction(1, 10**6)
        assert ratio == 1 or most_throughput(network, arcs, direction, higher) is None
        assert result.evidence is None and itcp_opt.check(network, result.solution).valid
        if solver != "cpsat":  # a plan of either kind is a point of the model
            for start in (result.solution, itcp_opt.plan(network, "given", "greedy")):
                point = adopt(model, values_at(model, start))
                assert point.objective == start.schedules[direction].min_ratio


def test_splitting_gains_where_the_reference_says_so(shared):
    network = itcp_opt.load_network(shared / "modes" / "paths-0.json")
    plan = itcp_opt.plan(network, "multipath-ilp", solver="highs")
    assert (plan.scope, set(plan.schedules)) == ("multipath", set(DIRECTIONS))
    searched = (itcp_opt.plan(network, t, direction="uplink").uplink for t in ("multipath", "any"))
    assert plan.uplink.bound == plan.uplink.min_ratio == next(searched).bound > next(searched).bound


@quick_and_sweep(6, 13)
@pytest.mark.parametrize("problem", ["usp", "covering", "joint", "any", "multipath"])
def test_each_model_finds_the_most_throughput_above_a_floor(problem, seeds):
    for seed in seeds:
        network, direction, solver = network_of(seed), DIRECTIONS[seed % 2], SOLVERS[seed % 3]
        asked = {
            "direction": direction,
            "objective": "throughput",
            "floor": ("best", 0)[seed // 3 % 2],
        }
        result = formulate(network, problem, kind_of(solver), **asked).solve(solver)
        found = result.solution.schedules[direction]
        best = best_throughput(network, problem, direction, found.objective.floor)
        assert (result.objective, result.bound, result.evidence) == (best, best, None), seed
        assert (found.objective.value, found.objective.bound) == (best, best), seed
        assert itcp_opt.check(network, result.solution).valid


@pytest.mark.parametrize(
    ("tree", "scheduler", "problem"),
    [
        ("given", "ilp", "usp"),
        ("given", "covering-cpsat", "covering"),
        ("any-ilp", "exact", "any"),
        ("multipath-cpsat", "exact", "multipath"),
    ],
)
def test_a_plan_for_throughput_comes_from_its_methods_model(tree, scheduler, problem):
    goals = []

    def note_the_goal(model):
        goals.append("floor" if model.solve().solution.uplink.objective else "ratio")

    for seed in range(5):
        network, floor = network_of(seed), ("best", 0)[seed % 2]
        made = itcp_opt.plan(
            network, tree, scheduler, "uplink", objective="throughput", floor=floor
        )
        goal = made.uplink.objective
        assert goal.value == goal.bound == best_throughput(network, problem, "uplink", goal.floor)
        assert itcp_opt.check(network, made).valid
    watched = (tree, (scheduler, note_the_goal)) if tree == "given" else ((tree, note_the_goal),)
    itcp_opt.plan(network, *watched, direction="uplink", objective="throughput")
    assert goals == ["ratio", "floor"]


@pytest.mark.parametrize("tree", ["given", "joint"])
def test_a_scheduler_that_is_a_model_raises_both_directions_under_true_bounds(tree):
    for seed in range(4):
        network = network_of(seed)
        plan = itcp_opt.plan(network, tree, "covering-ilp", objective="throughput", floor=0)
        for direction, found in plan.schedules.items():
            assert found.objective.value == most_throughput(
                network, [*plan.tree.items()], direction, 0
            )
            assert found.objective.bound >= best_throughput(network, tree, direction, 0)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_the_special_case_has_its_throughput_too(solver):
    network = replace(brute.tiny_network(3), dofs=9)
    model = formulate(network, "special", kind_of(solver), objective="throughput", floor=0)
    goal = model.solve(solver).solution.uplink.objective
    assert 0 < goal.value == goal.bound == best_throughput(network, "special", "uplink", 0)


def test_a_false_bound_on_the_throughput_is_refuted_and_a_floor_too_high_is_infeasible():
    network = brute.tiny_network(3)
    idle = rogue(lambda model: model.assignVarsVals({v.name: 0 for v in model.variables()}))
    result = formulate(network, "covering", objective="throughput", floor=0).solve(idle)
    best = best_throughput(network, "covering", "uplink", 0)
    assert (result.claim.verdict, result.evidence.value, result.bound) == ("refuted", best, best)
    assert brute.optimum(network, network.tree) < 1
    result = formulate(network, "covering", objective="throughput", floor=1).solve()
    assert (result.status, result.evidence) == ("infeasible", None)
    for problem, asked in (("itcp", {"objective": "throughput"}), ("usp", {"floor": 0})):
        with pytest.raises(InputError, match="throughput"):
            formulate(network, problem, **asked)


@quick_and_sweep(1, 3)
def test_in_mbps_the_models_agree_with_the_searches(seeds):
    for seed in seeds:
        network, solver = drawn(seed), SOLVERS[seed % 3]
        network = replace(network, frame=(min(network.frame[0], 1024), 0))
        ours = itcp_opt.plan(network, "multipath", direction="uplink", time_limit=2).uplink
        split = formulate(network, "multipath", kind_of(solver)).solve(solver, options=LITTLE_WORK)
        assert split.objective <= ours.bound and ours.min_ratio <= (split.bound or 1), seed
        assert split.evidence is None and itcp_opt.check(network, split.solution).valid

        asked = {"objective": "throughput", "floor": ("best", 0)[seed % 2]}
        ours = itcp_opt.plan(network, "given", direction="uplink", **asked).uplink.objective
        by_cpsat = formulate(network, "covering", "cpsat", **asked).solve(time_limit=0.3).solution
        assert by_cpsat is None or ours.value <= by_cpsat.uplink.objective.bound, seed
        solver = ("highs", "scip")[seed // 2 % 2]
        plan = formulate(network, "covering", **asked).solve(solver).solution
        goal = plan.uplink.objective
        assert goal.value <= ours.bound and ours.value <= goal.bound, seed
        assert goal.bound <= goal.value * (1 + PRECISION) and itcp_opt.check(network, plan).valid
        asked["floor"] = goal.floor
        plan = formulate(network, "multipath", **asked).solve(solver).solution
        assert plan.uplink.objective.value >= goal.value * (1 - PRECISION), seed


def test_the_commands_export_such_a_model_and_read_its_solution(cli, tmp_path):
    need("COIN_CMD")
    itcp_opt.save_network(network := network_of(1), saved := tmp_path / "network.json")
    asked = ("--problem", "multipath", "--objective", "throughput", "--floor", "0")
    model = tmp_path / "model.lp"
    assert cli("export", saved, *asked, "-o", model).code == 0
    command = ["cbc", model, "solve", "solution", tmp_path / "model.sol"]
    subprocess.run(command, check=True, capture_output=True)
    best = best_throughput(network, "multipath", "uplink", 0)
    assert f"objective {best}." in cli("solution", saved, command[-1], *asked).out
