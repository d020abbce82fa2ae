"""The formulations with channels, radios, conflicts, adaptive rates and powers."""

import subprocess
from dataclasses import replace

import pytest

import itcp_opt
from itcp_opt import formulate
from itcp_opt.models.formulation import adopt, values_at
from tests import brute, brute_modes
from tests.runs import quick_and_sweep
from tests.solvers.available import kind_of, need

SOLVERS = ("highs", "cpsat", "scip")
DIRECTIONS = ("uplink", "downlink")


@quick_and_sweep(24, 50)
def test_the_models_on_a_tree_agree_with_brute_force(seeds):
    for seed in seeds:
        network, direction = brute_modes.mixed_network(seed), DIRECTIONS[seed % 2]
        tree, solver = network.tree, SOLVERS[seed % 3]
        best = brute_modes.optimum(network, tree, direction)
        for problem in ("usp", "covering"):
            model = formulate(network, problem, kind_of(solver), tree=tree, direction=direction)
            result = model.solve(solver)
            assert (result.objective, result.bound) == (best, best), (seed, problem)
            assert result.evidence is None and itcp_opt.check(network, result.solution).valid


@quick_and_sweep(12, 23)
def test_the_models_over_trees_agree_with_brute_force(seeds):
    for seed in seeds:
        network, direction = brute_modes.mixed_network(seed, 5), DIRECTIONS[seed % 2]
        solver = SOLVERS[seed % 3]
        for scope, trees_of in (("joint", brute.fewest_hop_trees), ("any", brute.all_trees)):
            best = max(brute_modes.optimum(network, tree, direction) for tree in trees_of(network))
            result = formulate(network, scope, kind_of(solver), direction=direction).solve(solver)
            assert (result.objective, result.bound) == (best, best), (seed, scope)
            assert result.evidence is None and itcp_opt.check(network, result.solution).valid


@pytest.mark.parametrize("problem", ["usp", "covering", "joint"])
def test_a_start_is_a_point_of_the_model(problem):
    served = 0
    for seed in range(16):
        network, direction = brute_modes.mixed_network(seed, 5), DIRECTIONS[seed % 2]
        start = itcp_opt.plan(network, "bfs", "greedy", direction)
        tree = None if problem == "joint" else start.tree
        fixed = formulate(network, problem, "cpsat", tree=tree, direction=direction).solve(
            start=start, options={"fix_variables_to_their_hinted_value": True}
        )
        model = formulate(network, problem, tree=tree, direction=direction)
        adopted = adopt(model, values_at(model, start))
        assert fixed.objective == adopted.objective == start.schedules[direction].min_ratio, seed
        served += fixed.objective > 0
    assert served > 4


def test_an_exported_model_is_solved_outside_and_read_back(tmp_path):
    need("COIN_CMD")
    for seed in range(8):
        network, problem = brute_modes.mixed_network(seed, 5), ("usp", "covering")[seed % 2]
        tree, path = network.tree, tmp_path / "model.lp"
        itcp_opt.export(network, problem, path, tree=tree)
        command = ["cbc", path, "solve", "solution", tmp_path / "model.sol"]
        subprocess.run(command, check=True, capture_output=True)
        read = itcp_opt.read_solution(formulate(network, problem, tree=tree), command[-1])
        assert read.objective == brute_modes.optimum(network, tree), seed


def test_keys_name_the_channel_and_the_special_case_refuses_several_radios():
    nodes = [itcp_opt.Node("g"), itcp_opt.Node("a", 4), itcp_opt.Node("b", 4)]
    links = [("a", "g"), ("b", "g")]
    network = itcp_opt.Network(nodes=nodes, gateway="g", dofs=2, frame=(2, 0), links=links)
    network = replace(network, channels=2, radios=2)
    model = formulate(network, "usp")
    model.model.add(model.variables["active"]["a", 2, 0, 1] == 1)
    entry = model.solve().solution.uplink.entries[-1]
    assert (("a", "g"), 2) in zip(entry.links, entry.channels, strict=True)
    assert (("a", 1, 0), ("b", 2, 0)) in formulate(network, "covering").variables["lasts"]
    with pytest.raises(itcp_opt.InputError, match="several radios"):
        formulate(network, "special")
    one_radio = formulate(replace(network, radios=1), "special").solve()
    assert one_radio.solution.uplink.min_ratio == one_radio.objective == 1 / 4
