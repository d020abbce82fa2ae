"""The checker rejects each kind of corrupted plan, and each kind of forged bound."""

import copy
import json

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.formats.writers.plan_file import plan_document
from tests.runs import planned

#   g - a - b - c, g - d, and the unused link d - b; everyone interferes with everyone
NETWORK = Network(
    nodes=[Node("g"), Node("a", 2), Node("b", 2), Node("c", 2), Node("d", 2)],
    gateway="g",
    dofs=2,
    frame=(6, 0),
    links=[("g", "a"), ("a", "b"), ("b", "c"), ("g", "d"), ("d", "b")],
    interference_hops=4,
)
PLAN = {
    "format": "itcp-opt/plan",
    "version": 1,
    "tree": {"a": "g", "b": "a", "c": "b", "d": "g"},
    "uplink": {
        "status": "optimal",
        "min_ratio": "1/2",
        "bound": "1/2",
        "throughput": 4,
        "allocation": {"a": 1, "b": 1, "c": 1, "d": 1},
        "schedule": [
            {"minislots": 3, "links": [["a", "g"], ["c", "b"]], "nulls": [["a", "b"], ["g", "c"]]},
            {"minislots": 2, "links": [["b", "a"], ["d", "g"]], "nulls": [["b", "g"], ["d", "a"]]},
        ],
    },
}


def changed(document, path, value):
    document = holder = copy.deepcopy(document)
    *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        holder = holder[step]
    holder[last] = value
    return itcp_opt.load_plan(document)


def test_a_plan_written_by_hand_passes_and_its_bound_is_proven_without_a_certificate():
    report = itcp_opt.check(NETWORK, itcp_opt.load_plan(PLAN))
    assert report.valid and report.bounds == {"uplink": "verified"}


@pytest.mark.parametrize(
    ("path", "value", "violation"),
    [
        ("tree.c", "g", 'no link from "c" to its parent "g"'),
        ("tree.a", "b", "cycle"),
        ("tree.g", "a", 'the gateway "g" has a parent'),
        ("tree.x", "g", 'no node "x"'),
        ("tree", {"a": "g"}, 'no parent is given for "b", "c", "d"'),
        ("uplink", None, "neither an uplink nor a downlink"),
        ("uplink.schedule.1.links.1", ["a", "g"], 'minislots 4-5: node "a" is in 2 links at once'),
        ("uplink.schedule.1.links.1", ["b", "a"], 'node "b" is in 2 links at once'),
        ("uplink.schedule.0.links.1", ["b", "c"], 'minislots 1-3: "b" to "c" is not a link'),
        ("uplink.schedule.1.links.0", ["b", "d"], '"b" to "d" is not a link of the tree'),
        ("uplink.schedule.1.nulls", [["b", "g"]], 'transmitter "d" interferes with receiver "a"'),
        ("uplink.schedule.1.nulls.0", ["b", "c"], 'transmitter "b" interferes with receiver "g"'),
        ("uplink.schedule.1.nulls.0", ["d", "c"], 'node "d" forms 2 nulls, but K = 2 allows 1'),
        ("uplink.schedule.1.nulls.0", ["b", "x"], 'null from "b" at "x"'),
        ("uplink.schedule.0.minislots", 5, "takes 7 minislots, but the subframe has 6"),
        ("uplink.schedule.0.minislots", 2, '"a" to "g" must carry 3 minislots, but is active in 2'),
        ("uplink.schedule.0.minislots", -1, 'lasts "-1" minislots'),
        ("uplink.allocation.b", 2, '"b" to "a" must carry 3 minislots'),
        ("uplink.allocation.d", 3, "outside 0 to its demand of 2"),
        ("uplink.allocation.d", -1, "outside 0 to its demand of 2"),
        ("uplink.allocation.x", 1, '"x", which is not a station'),
        ("uplink.allocation", {"a": 1, "b": 1, "c": 1}, "but the allocation has 0"),
        ("uplink.min_ratio", "1", "min_ratio is given as 1, but the allocation has 1/2"),
        ("uplink.throughput", 5, "throughput is given as 5"),
        ("uplink.jain_index", 0.5, "jain_index is given as 0.5"),
        ("uplink.bound", "1/3", "the bound 1/3 is below the ratio 1/2"),
        ("uplink.bound", "1", "the status is given as optimal"),
        ("uplink.status", "unknown", "the status is given as unknown"),
        ("joint_bound", "1/2", "has a meaning only with both directions"),
        ("uplink.full_demand_frame", {"minislots": 9, "at_least": 9}, "full demand"),
    ],
)
def test_each_corruption_is_named(path, value, violation):
    report = itcp_opt.check(NETWORK, changed(PLAN, path, value))
    assert not report.valid and violation in "\n".join(report.violations)


def test_whole_numbers_may_have_a_decimal_point():
    assert changed(PLAN, "uplink.schedule.0.minislots", 3.0) == itcp_opt.load_plan(PLAN)


def test_a_false_claim_of_optimality_is_never_called_verified():
    idle = {"min_ratio": "0", "bound": "0", "throughput": 0, "allocation": {}, "schedule": []}
    for certificate, verdict in ((None, "unverified"), ({"kind": "search"}, "search")):
        plan = changed(PLAN, "uplink", PLAN["uplink"] | idle | {"certificate": certificate})
        report = itcp_opt.check(NETWORK, plan)
        assert report.bounds == {"uplink": verdict} and "not verified" in str(report)


@pytest.fixture(scope="module", params=["itcp", "joint"])
def proofs(request):
    """By kind of certificate, a network and the document of its optimal plan."""
    found = {}
    for dofs in (1, 3):
        network = itcp_opt.generate(50, 0, dofs=dofs)
        document = json.loads(json.dumps(plan_document(planned(network, tree=request.param))))
        assert itcp_opt.check(network, itcp_opt.load_plan(document)).bounds["uplink"] == "verified"
        found[document["uplink"]["certificate"]["kind"]] = network, document
    return found


@pytest.mark.parametrize(
    ("kind", "key", "forged", "violation"),
    [
        ("nodes", "nodes", lambda _: ["49"], "proves nothing"),
        ("nodes", "nodes", lambda _: [], "proves nothing"),
        ("nodes", "nodes", lambda _: ["nobody"], "not in the network"),
        ("nodes", "needed", lambda needed: needed + 1, "but it needs"),
        ("nodes", "ratio", lambda _: "1/10", "proves nothing"),
        ("nodes", "ratio", lambda _: "1", "proves a bound of 9/10"),
        ("nodes", "ratio", lambda _: None, "needs a ratio"),
        ("nodes", "kind", lambda _: "demand", "proves a bound of 1"),
        ("weights", "heaviest", lambda w: 2 * w, "proves nothing"),
        ("weights", "heaviest", lambda w: w - 1, "lighter than a single link"),
        ("weights", "weights", lambda rows: rows[:2], "proves nothing"),
        ("weights", "weights", lambda rows: [*rows, ["0", "1", 1]], "bad weight"),
        ("weights", "weights", lambda rows: [*rows, [*rows[0][:2], -1]], "bad weight"),
    ],
)
def test_each_forged_certificate_is_rejected(proofs, kind, key, forged, violation):
    network, document = proofs[kind]
    value = forged(document["uplink"]["certificate"][key])
    report = itcp_opt.check(network, changed(document, f"uplink.certificate.{key}", value))
    assert violation in "\n".join(report.violations)


def test_weights_with_right_sums_but_a_heavier_link_set_are_rejected(proofs):
    """With more DOFs the same plan is valid, but more links fit than its certificate says."""
    network, document = proofs["weights"]
    plan, stronger = itcp_opt.load_plan(document), itcp_opt.load_network(network, dofs=2)
    report = itcp_opt.check(stronger, plan)
    assert report.bounds == {"uplink": "rejected"} and "can be active together" in str(report)
    assert itcp_opt.check(stronger, plan, time_limit=0).bounds == {"uplink": "unverified"}


def test_a_bound_for_one_tree_does_not_pass_for_all_trees():
    network = itcp_opt.load_network(NETWORK, minislots=8)
    document = plan_document(planned(network, tree=lambda _: PLAN["tree"]))
    document["uplink"]["certificate"]["reason"] = ""
    assert itcp_opt.check(network, itcp_opt.load_plan(document)).valid
    assert "proves nothing" in str(itcp_opt.check(network, changed(document, "scope", "joint")))


def test_a_saved_plan_opens_whole(tmp_path):
    network = itcp_opt.generate(30, 0, dofs=1, minislots=100)
    plan = itcp_opt.plan(network)
    itcp_opt.save_plan(plan, tmp_path / "plan.json")
    assert itcp_opt.load_plan(tmp_path / "plan.json") == plan
    assert plan.uplink.any_service_frame and plan.downlink.full_demand_frame


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("version", 5, "newer than version 4"),
        ("format", "itcp-opt/network", "not a plan file"),
        ("uplink.min_ratio", 0.5, "uplink.min_ratio: it must be an exact fraction"),
        ("uplink.bound", "1/0", "uplink.bound"),
        ("uplink.schedule.0.minislots", 1.5, r"uplink.schedule\[0\].minislots"),
        ("uplink.schedule.0.links.0", ["a"], r"links\[0\]"),
        ("uplink.throughput", 10**30, "uplink.throughput"),
        ("uplink.status", "best", "uplink.status"),
    ],
)
def test_a_malformed_plan_file_is_bad_input(path, value, message):
    with pytest.raises(itcp_opt.InputError, match=message):
        changed(PLAN, path, value)
