"""Models as objects: the user's constraints, objectives and cuts."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Network, Node, formulate
from tests import brute
from tests.runs import quick_and_sweep, scheduled

KINDS = ("ilp", "cpsat")
SCHEDULING = ("special", "usp", "covering", "joint", "any")
NETWORK = Network(
    nodes=[Node("g"), Node("mill", 6), Node("ford", 6), Node("idle")],
    gateway="g",
    dofs=3,
    frame=(6, 0),
    links=[("mill", "g"), ("ford", "g"), ("idle", "ford")],
)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("problem", SCHEDULING)
def test_a_plan_from_a_changed_model_never_claims_that_models_bound(problem, kind):
    model = formulate(NETWORK, problem, kind)
    assert model.solve().solution.uplink.bound == Fraction(1, 2)
    model.model.add(model.variables["share"]["mill"] >= 5)
    result = model.solve()
    assert (result.objective, result.bound, result.status) == (Fraction(1, 6),) * 2 + ("optimal",)
    schedule = result.solution.uplink
    assert schedule.allocation == {"mill": 5, "ford": 1, "idle": 0}
    assert schedule.bound >= Fraction(1, 2) and schedule.status == "feasible"
    assert itcp_opt.check(NETWORK, result.solution).verified


def test_a_changed_bound_of_a_variable_is_a_change_too():
    model = formulate(NETWORK, "usp")
    model.variables["share"]["mill"].upBound = 1
    assert model.solve().solution.uplink.bound == Fraction(1, 2)


def test_a_ratio_that_the_user_holds_down_is_the_objective():
    model = formulate(NETWORK, "covering")
    model.model.add(model.variables["ratio"] <= 0.3)
    result = model.solve()
    assert (result.objective, result.status) == (Fraction(3, 10), "optimal")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("demand", [6, 10**6])
def test_another_objective_is_solved_in_its_own_unit(kind, demand):
    network = replace(
        NETWORK, nodes=[replace(n, uplink=demand * (n.uplink > 0)) for n in NETWORK.nodes]
    )
    model = formulate(network, "covering", kind)
    share = model.variables["share"]
    worth = 3 * share["mill"] + share["ford"] + 10
    model.model.setObjective(worth) if kind == "ilp" else model.model.maximize(worth)
    result = model.solve()
    assert (result.objective, result.bound, result.status) == (28, 28, "optimal")
    assert result.solution.uplink.min_ratio == 0 < result.solution.uplink.bound
    assert model.relaxation() == (pytest.approx(28) if kind == "ilp" else None)


@pytest.mark.parametrize("demand", [6, 10**6])
@pytest.mark.parametrize("other_objective", [False, True])
def test_a_users_row_counts_under_a_name_like_ours(demand, other_objective):
    nodes = [replace(node, uplink=demand * (node.uplink > 0)) for node in NETWORK.nodes]
    model = formulate(replace(NETWORK, nodes=nodes), "covering")
    share = model.variables["share"]
    model.model.add(share["mill"] <= 2, "fair_mill")
    if other_objective:
        model.model.setObjective(3 * share["mill"] + share["ford"])
    result = model.solve()
    best = 3 * 2 + 4 if other_objective else Fraction(2, demand)
    assert (result.objective, result.status) == (best, "optimal")


@pytest.mark.parametrize("demand", [6, 10**6])
def test_a_fairness_row_that_the_user_has_changed_counts_as_it_stands(demand):
    nodes = [replace(node, uplink=demand * (node.uplink > 0)) for node in NETWORK.nodes]
    model = formulate(replace(NETWORK, nodes=nodes), "covering")
    model.model.get_constraint_by_name("fair_1").changeRHS(2)
    assert model.solve().objective == Fraction(2, demand)  # the mill takes 4, and leaves 2


@pytest.mark.parametrize("demand", [6, 10**6])
def test_an_ilps_variables_have_their_values_after_a_solve(demand):
    nodes = [replace(node, uplink=demand * (node.uplink > 0)) for node in NETWORK.nodes]
    model = formulate(replace(NETWORK, nodes=nodes), "covering")
    share, spare = model.variables["share"], model.model.add_variable("spare", 0, 10)
    model.model.add(spare == 0.5 * share["mill"])
    model.solve()
    assert (share["mill"].value(), share["ford"].value(), spare.value()) == (3, 3, 1.5)
    assert model.model.objective.value() == pytest.approx(3 / demand)
    model.model.add(spare >= 5)
    assert model.solve().status == "infeasible" and spare.value() is None


def test_the_variables_go_by_family_ids_and_minislots():
    network = itcp_opt.load_network("examples/valley.json")
    usp, tree = formulate(network, "usp"), formulate(network, "itcp")
    assert list(usp.variables) == ["ratio", "share", "load", "traffic", "active", "null"]
    assert ("mill", 17) in usp.variables["active"] and set(usp.variables["share"]) == set(usp.tree)
    assert set(tree.variables["most"]) == {1, 2}
    (child, parent), link = next(iter(tree.variables["link"].items()))
    tree.model.add(link == 1)
    assert tree.solve().solution[child] == parent
    assert all(
        set(links) <= set(usp.tree) for links in formulate(network, "covering").variables["lasts"]
    )


def test_the_covering_lp_is_at_least_as_strong_as_the_slot_by_slot_one():
    stronger = 0
    for seed in range(30):
        network = brute.tiny_network(seed, dofs=1 + seed % 2, most_nodes=7)
        strong, weak = (formulate(network, name).relaxation() for name in ("covering", "usp"))
        assert brute.optimum(network, network.tree) - 1e-6 <= strong <= weak + 1e-6
        stronger += strong < weak - 1e-3
    assert stronger


@quick_and_sweep(25, 55)
def test_the_joint_and_any_models_find_the_best_tree_by_brute_force(seeds):
    detours = 0
    for seed in seeds:
        network, kind = brute.forked_network(seed, 6), KINDS[seed % 2]
        found = {problem: formulate(network, problem, kind).solve() for problem in ("joint", "any")}
        assert {result.status for result in found.values()} == {"optimal"}
        assert found["joint"].objective == scheduled(network, tree="joint").min_ratio, seed
        assert found["joint"].objective == brute.best_over(network, brute.fewest_hop_trees(network))
        assert found["any"].objective == brute.best_over(network, brute.all_trees(network)), seed
        assert itcp_opt.check(network, found["any"].solution).valid
        detours += found["any"].objective > found["joint"].objective
    assert detours


@pytest.mark.parametrize("problem", ["usp", "covering", "joint", "any"])
def test_a_size_that_cannot_be_built_is_refused(problem):
    with pytest.raises(itcp_opt.InputError, match="The scheduler exact"):
        formulate(itcp_opt.generate(150), problem)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("problem", SCHEDULING[1:])
def test_a_start_is_a_point_of_the_model(problem, direction):
    network = itcp_opt.generate(7, 1, dofs=2, minislots=60, uplink_demand=(2, 5))
    start = itcp_opt.plan(network, "itcp", "greedy")
    model = formulate(network, problem, "cpsat", direction=direction)
    result = model.solve(start=start, options={"fix_variables_to_their_hinted_value": True})
    assert result.objective == start.schedules[direction].min_ratio > 0


def test_the_tree_and_dof_models_give_their_own_solutions():
    network, links = itcp_opt.load_network("examples/valley.json"), [("mill", "gateway")]
    for kind in KINDS:
        tree = formulate(network, "itcp", kind).solve(
            start=itcp_opt.plan(network, "itcp", "trivial")
        )
        assert tree.objective == tree.bound == sum(brute.itcp_optimum(network))
        assert formulate(network, "dof", kind, links=links).solve().solution.feasible
        no = formulate(network, "dof", kind, links=[*links, links[0][::-1]]).solve()
        assert no.status == "infeasible" and no.solution.witness


CUTS = """
def through_the_gateway(f):
    f.model.add(sum(f.variables["share"].values()) <= f.network.minislots(f.direction))

def one_short(f):
    f.model.add(sum(f.variables["share"].values()) <= f.network.minislots(f.direction) - 1)

def everything(f):
    f.model.add(sum(f.variables["share"].values()) <= -1)
"""


@pytest.fixture
def cuts(tmp_path, monkeypatch):
    (tmp_path / "my_cuts.py").write_text(CUTS)
    itcp_opt.save_network(NETWORK, tmp_path / "net.json")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("base", ["ilp", "covering-cpsat", "special-ilp"])
def test_compare_holds_a_cuts_bound_against_the_optimum(cli, cuts, base):
    def run(cut):
        return cli(
            "compare", "net.json", "--direction", "uplink", "--scheduler", f"{base}+my_cuts:{cut}"
        )

    assert run("through_the_gateway").code == 0
    for cut, message in (
        ("one_short", "removes the optimum"),
        ("everything", "removes every solution"),
    ):
        outcome = run(cut)
        assert outcome.code == 1 and message in outcome.out


def test_hunt_finds_the_smallest_network_on_which_a_cut_removes_the_optimum(cuts):
    (found,) = itcp_opt.hunt(
        "covering-cpsat+my_cuts:one_short", goal="violation", trials=40
    ).counterexamples
    assert "its cut removes" in found.violation
    assert (len(found.network.nodes), found.network.minislots("uplink")) == (2, 1)
    assert not itcp_opt.hunt(
        "covering-cpsat+my_cuts:through_the_gateway", trials=40
    ).counterexamples


def test_a_plan_with_a_cut_has_the_networks_own_bound():
    def capped(f):
        f.model.add(f.variables["share"]["mill"] <= 1)
        f.model.add(f.variables["share"]["ford"] <= 1)

    plan = itcp_opt.plan(NETWORK, "itcp", ("special-ilp", capped), "uplink")
    assert plan.uplink.bound == Fraction(1, 2) and plan.scheduler == "special-ilp+capped"
    with pytest.raises(itcp_opt.InputError, match="has no model"):
        itcp_opt.plan(NETWORK, "itcp", ("greedy", capped))


def test_compare_runs_each_ilp_on_each_solver_and_gives_its_statistics(cli, cuts):
    options = ("--solver", "scip", "--solver", "highs", "--solver-option", "highs:presolve=off")
    document = json.loads(
        cli("compare", "net.json", "--direction", "uplink", "--json", *options).out
    )
    rows = [row for row in document["problems"]["usp"]["rows"] if row["method"] == "ilp"]
    assert [row["solver"] for row in rows] == ["scip", "highs"]
    assert {row["statistics"]["lp_bound"] for row in rows} == {0.5}
    assert rows[0]["statistics"]["variables"] == len(formulate(NETWORK, "usp").model.variables())
