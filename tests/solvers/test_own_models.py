"""A user's own formulations, right and wrong, on every way into the toolkit."""

import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pulp
import pytest
from ortools.sat.python import cp_model

import itcp_opt
from itcp_opt import CheckError, InputError, Model, Network, Node
from itcp_opt.models import methods
from itcp_opt.scheduling.problem import Answer
from tests import brute_modes
from tests.solvers import own_models

HOME = "tests.solvers.own_models"
KINDS, FAULTS, PROBLEMS = ("ilp", "cpsat"), ("loose", "tight"), ("usp", "itcp", "dof")

# Three arms of two hops from the gateway 0. All hear each other, and 1 is everyone's first parent.
NETWORK = Network(
    nodes=[Node(0), *(Node(i, 0, 0) for i in (1, 2, 3)), *(Node(i, 3, 2) for i in (4, 5, 6))],
    gateway=0,
    dofs=2,
    frame=(7, 6),
    links=[(1, 0), (2, 0), (3, 0), (4, 1), (5, 1), (5, 2), (6, 1), (6, 3)],
    interference=[(u, v) for u in range(7) for v in range(u)],
    tree={1: 0, 2: 0, 3: 0, 4: 1, 5: 2, 6: 3},
)
# With K = 1 at the inner nodes, only the outer ones can form nulls.
UNEVEN = replace(NETWORK, nodes=[replace(n, dofs=1) if n.id < "4" else n for n in NETWORK.nodes])
TWO, THREE = [(4, 1), (5, 2)], [(4, 1), (5, 2), (6, 3)]
CROWDED = replace(NETWORK, dofs=1)
FORKED = replace(NETWORK, links=[(1, 0), (2, 0), (3, 0), (4, 1), (5, 1), (6, 1)], tree=None)
#: For each wrong model, a question on which that shows.
CASES = {
    ("usp", "loose"): (CROWDED, []),
    ("usp", "tight"): (NETWORK, []),
    ("itcp", "loose"): (FORKED, []),
    ("itcp", "tight"): (NETWORK, []),
    ("dof", "loose"): (UNEVEN, THREE),
    ("dof", "tight"): (UNEVEN, TWO),
}


def function(*words):
    return getattr(own_models, "_".join(words))


def method(problem, kind, *fault):
    return f"{kind}={HOME}:{'_'.join((problem, kind, *fault))}"


def answered(network, problem, name, links):
    if problem == "dof":
        return itcp_opt.assign_dofs(network, links, name)
    if problem == "itcp":
        return itcp_opt.plan(network, name, "trivial", "uplink")
    return itcp_opt.plan(network, "given", name, "uplink")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_right_schedule_model_gets_all_that_ours_get(kind, direction):
    best = brute_modes.optimum(NETWORK, NETWORK.tree, direction)
    f = itcp_opt.formulate(NETWORK, "usp", kind, direction=direction, build=function("usp", kind))
    result = f.solve()
    assert (result.objective, result.bound, result.status) == (best, best, "optimal")
    assert result.claim.verdict == "confirmed" and result.statistics.nodes is not None
    assert result.trace[-1][1] == pytest.approx(best, abs=1e-3)
    assert itcp_opt.check(NETWORK, result.solution).verified
    if kind == "ilp":
        assert best - 1e-6 <= result.statistics.lp_bound == f.relaxation() <= 1


@pytest.mark.parametrize("kind", KINDS)
def test_right_models_of_trees_and_nulls_agree_with_the_papers_algorithms(kind):
    result = itcp_opt.formulate(NETWORK, "itcp", kind, build=function("itcp", kind)).solve()
    assert (result.objective, result.status, result.solution) == (1, "optimal", NETWORK.tree)
    star = Network(nodes=[Node(0), Node(1)], gateway=0, dofs=1, frame=(1, 1), links=[(1, 0)])
    assert answered(star, "itcp", method("itcp", kind), []).tree == {"1": "0"}
    for links, feasible in [
        (TWO[:1], True),
        (TWO, True),
        (THREE, False),
        ([(4, 1), (5, 1)], False),
    ]:
        assert answered(UNEVEN, "dof", method("dof", kind), links).feasible is feasible
    no = itcp_opt.formulate(UNEVEN, "dof", kind, links=THREE, build=function("dof", kind)).solve()
    assert no.status == "infeasible" and no.solution.witness


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("problem", "fault"), CASES)
def test_a_wrong_model_fails_with_its_evidence_and_the_solver_is_not_blamed(problem, kind, fault):
    network, links = CASES[problem, fault]
    name, build = method(problem, kind, fault), function(problem, kind, fault)
    with pytest.raises(CheckError, match=f"{name} is too {fault}") as raised:
        answered(network, problem, name, links)
    evidence, f = (
        raised.value.evidence,
        itcp_opt.formulate(network, problem, kind, links=links, build=build),
    )
    if problem == "itcp":
        assert (evidence.tree == NETWORK.tree) == (fault == "tight")
    elif evidence.links:
        assert itcp_opt.assign_dofs(network, evidence.links).feasible == (fault == "tight")
    else:
        assert itcp_opt.check(network, evidence.plan).valid and fault == "tight"
        assert evidence.plan.uplink.min_ratio == brute_modes.optimum(network, network.tree)

    if fault == "loose":
        with pytest.raises(CheckError, match=f"{build.__name__} is too loose"):
            f.solve()
    else:
        result = f.solve()
        assert (result.status, result.claim.verdict) == ("invalid", "unchecked")
        assert result.evidence.kind == "too tight" and "too tight" in str(result)


def test_a_solution_that_is_worth_less_than_its_objective_is_too_loose():
    def boastful(task):
        return replace(own_models.usp_cpsat(task), objective=lambda level: level / 900)

    with pytest.raises(CheckError, match=r'too loose.* worth only 2/3.* as "4" gets 2 of 3'):
        itcp_opt.plan(NETWORK, "given", ("cpsat=", boastful), "uplink")


def test_a_level_that_was_not_converted_is_not_shown_as_a_percentage():
    def forgetful(task):
        return replace(own_models.usp_cpsat(task), objective=None)

    with pytest.raises(CheckError, match=r"objective 666, but .* Model\(objective=\.\.\.\)\.$"):
        itcp_opt.plan(NETWORK, "given", ("cpsat=", forgetful), "uplink")


def test_a_fractional_objective_that_the_user_replaces_is_not_held_against_the_model():
    def fractional(task):
        made = own_models.usp_cpsat(task)
        level = made.model.get_int_var_from_proto_index(made.model.proto.objective.vars[0])
        made.model.maximize(level * 0.001)
        return replace(made, objective=None)

    f = itcp_opt.formulate(NETWORK, "usp", "cpsat", build=fractional)
    f.model.maximize(2.5 * f.model.new_bool_var("bonus"))
    assert f.solve().objective == Fraction(5, 2)


def test_a_bound_that_cannot_be_confirmed_does_not_reach_the_plan(monkeypatch):
    monkeypatch.setattr(methods, "exact", lambda *_: Answer(()))
    result = itcp_opt.formulate(NETWORK, "usp", "cpsat", build=own_models.usp_cpsat_tight).solve()
    schedule = result.solution.uplink
    assert result.claim.verdict == "unchecked" and schedule.status == "feasible"
    assert result.bound < Fraction(2, 3) <= schedule.bound


def test_a_model_in_mbps_is_proven_and_must_keep_to_a_wires_capacity():
    network = Network(
        nodes=[Node(0), *(Node(i, uplink_mbps=7.3 * i) for i in (1, 2, 3))],
        gateway=0,
        dofs=1,
        frame=(6, 1),
        links=[(1, 0), (2, 1)],
        capacities=[(1, 0, 21.7), (2, 1, 33.1)],
        wired=[(3, 1)],
        wire_capacities=[(3, 1, 4.1)],
    )
    best = itcp_opt.plan(network, "itcp", "exact", "uplink").uplink
    own = itcp_opt.plan(network, "itcp", ("ilp=", own_models.in_mbps), "uplink")
    assert own.uplink.status == "optimal" and itcp_opt.check(network, own).verified
    assert own.uplink.min_ratio == pytest.approx(4.1 / 21.9, rel=1e-4) == best.min_ratio
    with pytest.raises(CheckError, match=r"too loose.*worth only"):
        itcp_opt.formulate(network, "usp", build=lambda t: own_models.in_mbps(t, False)).solve()


def test_decode_gets_whole_values_of_variables_and_expressions():
    seen = []

    def in_pulp(task):
        model = pulp.LpProblem("values")
        x, unused = model.add_variable("x", 0, 5, "Integer"), model.add_variable("unused", 2, 3)
        model += x == 3
        return Model(model, lambda v: seen.extend([v(x), v(2 * x + 1), v(unused), x.value()]) or [])

    def in_cpsat(task):
        model = cp_model.CpModel()
        x = model.new_bool_var("x")
        model.add(x == 1)
        return Model(model, lambda v: seen.extend([v(x), v(~x), v(2 * x + 1), v(0)]) or [])

    for kind, build in zip(KINDS, (in_pulp, in_cpsat), strict=True):
        assert itcp_opt.assign_dofs(NETWORK, TWO[:1], (f"{kind}=", build)).feasible
    assert seen == [3, 7, 2, 3, 1, 0, 3, 0] and type(seen[0]) is type(seen[4]) is int


def with_decode(problem, decode):
    def mine(task):
        return replace(function(problem, "cpsat")(task), decode=decode)

    return mine


def minimising(task):
    made = own_models.usp_cpsat(task)
    made.model.minimize(made.model.new_bool_var("") + 0)
    return Model(made.model, made.decode)


@pytest.mark.parametrize(
    ("problem", "build", "message"),
    [
        ("usp", own_models.raises, r"raises raised TypeError.*own_models.py, line"),
        ("usp", lambda task: None, "<lambda> must return itcp_opt.Model.*not None"),
        ("usp", lambda task: Model({}, list), "must hold a PuLP problem or a CpModel"),
        ("usp", lambda task: task.rank([(0, 1)]), "<lambda> failed: rank:.*not a link"),
        ("usp", own_models.usp_ilp, 'usp_ilp builds .* Pass kind="ilp"'),
        ("usp", minimising, "minimising must maximise"),
        ("usp", with_decode("usp", lambda value: 1 / 0), "mine raised ZeroDivisionError"),
        ("usp", with_decode("usp", lambda value: 7), "decode of mine failed: expected a link set"),
        ("usp", with_decode("usp", lambda value: [[(9, 0)]]), "decode of mine.*not a link"),
        ("itcp", with_decode("itcp", lambda value: [1]), "decode of mine.*each station's parent"),
        ("itcp", with_decode("itcp", lambda value: {1: 9}), 'decode of mine.*no node "9"'),
        ("dof", with_decode("dof", lambda value: None), "decode of mine.*a list of nulls"),
        ("dof", with_decode("dof", lambda value: [1]), "decode of mine.*a pair of node ids"),
    ],
)
def test_a_broken_function_gets_an_error_that_names_it(problem, build, message):
    with pytest.raises(InputError, match=message):
        answered(NETWORK, problem, ("cpsat=", build), TWO)


def test_a_misnamed_model_is_told_its_right_name():
    for call, message in [
        (lambda: answered(NETWORK, "usp", own_models.usp_ilp, []), "name it ilp=module:usp_ilp"),
        (lambda: answered(NETWORK, "dof", f"{HOME}:dof_ilp", TWO), "name it ilp="),
        (lambda: answered(NETWORK, "usp", f"mip={HOME}:usp_ilp", []), 'Did you mean "ilp"'),
        (lambda: itcp_opt.formulate(NETWORK, "joint", build=len), "usp, itcp or dof"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_its_file_has_its_optimum_and_a_solution_is_read_back(problem, cli, tmp_path):
    itcp_opt.save_network(NETWORK, network := tmp_path / "network.json")
    links = TWO if problem == "dof" else []
    options = [network, "--problem", problem, *(w for link in links for w in ("--link", *link))]
    for kind, file in (("cpsat", "own.pbtxt"), ("ilp", "own.lp"), ("ilp", "own.mps")):
        build = ["--build", f"{HOME}:{problem}_{kind}"]
        assert cli("export", *options, *build, "-o", tmp_path / file).code == 0
    f = itcp_opt.formulate(NETWORK, problem, links=links, build=function(problem, "ilp"))
    result, values = f.solve(), f.model.variables()
    assert all(v.name in (tmp_path / "own.mps").read_text() for v in values)
    (tmp_path / "own.sol").write_text("".join(f"{v.name} {v.value()}\n" for v in values))
    read = cli("solution", options[0], tmp_path / "own.sol", *options[1:], *build, "--json")
    assert json.loads(read.out)["objective"] == str(result.objective)

    exported = cp_model.CpModel()
    exported.proto.parse_text_format((tmp_path / "own.pbtxt").read_text())
    assert (solver := cp_model.CpSolver()).solve(exported) == cp_model.OPTIMAL
    assert solver.objective_value == {"usp": 666, "itcp": 1, "dof": 0}[problem]


@pytest.mark.sweep
@pytest.mark.parametrize(("problem", "fault"), CASES)
def test_compare_lists_a_wrong_model_and_no_right_one(problem, fault):
    network, _ = CASES[problem, fault]
    network = CROWDED if (problem, fault) == ("dof", "loose") else network
    names = [method(problem, kind, *words) for words in ([], [fault]) for kind in KINDS]
    if problem == "itcp":
        found = [itcp_opt.compare(network, tree=name, direction="uplink") for name in names[1:]]
    else:
        given = {"schedulers" if problem == "usp" else "dof_methods": names}
        found = [itcp_opt.compare(network, direction="uplink", **given)]
    failures = [text for one in found for text in one.failures if "disagree" not in text]
    assert len(failures) == 2 and all(f"too {fault}" in text for text in failures)
    assert all(name in text for name, text in zip(names[2:], failures, strict=True))
    rows = [row for one in found for row in one.sections[problem].rows.values()]
    assert {row.status for row in rows if row.method in names[:2]} <= {
        "optimal",
        "feasible",
        "infeasible",
    }
    assert {row.note for row in rows if row.status == "invalid"} == {f"its model is too {fault}"}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_hunt_shrinks_a_wrong_model_to_a_few_nodes_and_draws_it(problem, kind, cli, tmp_path):
    option = {"usp": "--scheduler", "itcp": "--tree", "dof": "--dof-method"}[problem]
    hunt = ["hunt", "--goal", "violation", "--nodes", 6, "--json", "-o", tmp_path / "found.json"]
    right = cli(*hunt, option, method(problem, kind), "--trials", 5)
    assert json.loads(right.out)["counterexamples"] == []
    for fault in FAULTS:
        picture = tmp_path / f"{fault}.svg"
        wrong = cli(*hunt, option, method(problem, kind, fault), "--plot", picture)
        (found,) = json.loads(wrong.out)["counterexamples"]
        assert f"too {fault}" in found["violation"] and found["minimal"]
        assert len(found["network"]["nodes"]) <= 6 and f"too {fault}" in picture.read_text()


@pytest.mark.sweep
def test_a_study_on_two_workers_loses_only_the_rows_of_wrong_models(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    keys = {"usp": "schedulers", "itcp": "trees", "dof": "dof_methods"}
    scenarios = []
    for (problem, fault), (network, _) in CASES.items():
        network = CROWDED if (problem, fault) == ("dof", "loose") else network
        itcp_opt.save_network(network, file := tmp_path / f"{problem}-{fault}.json")
        names = [method(problem, kind, *words) for words in ([], [fault]) for kind in KINDS]
        scenario = {"name": file.stem, "files": str(file), keys[problem]: names}
        scenarios.append(
            scenario | ({"trees": "given"} if problem == "usp" else {"problem": problem})
        )
    scenarios[0]["schedulers"].append(f"ilp={HOME}:raises")

    result = itcp_opt.study({"scenario": scenarios}, tmp_path / "own.sqlite", workers=2)
    rows = itcp_opt.load_results(result.store)
    assert not result.wrong_answers and len(rows) == 25
    assert rows["status"].value_counts().to_dict() == {"optimal": 12, "invalid": 12, "unknown": 1}
    assert sum("its model is too" in text for text in result.failures) == 12
    forbidden = [itcp_opt.load_plan(path).uplink.min_ratio for path in result.plans]
    assert forbidden == [Fraction(2, 3)] * 2
    page = itcp_opt.report(result.store, tmp_path / "report").read_text()
    assert "too tight" in page and "LP gap" in page
