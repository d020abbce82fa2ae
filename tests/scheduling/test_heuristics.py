from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt import Network, Node
from tests import brute
from tests.runs import planned, scheduled


def link_sets(schedule):
    return [(entry.minislots, entry.links) for entry in schedule.entries]


def test_the_literal_and_the_incremental_algorithm_5_give_the_same_link_sets():
    networks = [brute.tiny_network(seed, most_nodes=12) for seed in range(60)]
    networks += [itcp_opt.generate(30, dofs, dofs=dofs, minislots=90) for dofs in (1, 2, 3)]
    for network in networks:
        literal, incremental = (scheduled(network, m, "itcp") for m in ("greedy-flow", "greedy"))
        assert link_sets(literal) == link_sets(incremental)
        assert literal.allocation == incremental.allocation


def chain(demands, minislots, dofs=1):
    ids = "gabcd"[: len(demands) + 1]
    tree = dict(zip(ids[1:], ids, strict=False))
    nodes = [Node(node, q, q) for node, q in zip(ids, [0, *demands], strict=True)]
    frame = (minislots, minislots)
    return Network(
        nodes=nodes, gateway="g", dofs=dofs, frame=frame, links=[*tree.items()], tree=tree
    )


def test_first_fit_serves_the_top_first_and_trivial_never_reuses_a_minislot():
    network = chain([2, 2], minislots=5)
    first_fit = scheduled(network, "first-fit")
    assert link_sets(first_fit) == [(4, (("a", "g"),)), (1, (("b", "a"),))]
    assert first_fit.allocation == {"a": 2, "b": 1}
    trivial = scheduled(chain([1, 1, 1, 1], minislots=6, dofs=3), "trivial")
    assert trivial.allocation == {"a": 1, "b": 1, "c": 1, "d": 0}  # 1 + 2 + 3 hops
    assert all(len(entry.links) == 1 for entry in trivial.entries)


def test_the_downlink_is_the_uplink_with_its_links_reversed():
    plan = itcp_opt.plan(chain([3, 1, 2, 2], minislots=9, dofs=2), "given", "greedy")
    assert plan.uplink.allocation == plan.downlink.allocation
    for up, down in zip(plan.uplink.entries, plan.downlink.entries, strict=True):
        assert [link[::-1] for link in up.links] == list(down.links)


def test_special_names_the_k_that_it_needs():
    network = itcp_opt.generate(20, 0)
    needed = -(-max(len(network.interferers(n.id)) for n in network.nodes) // 2) + 1
    with pytest.raises(itcp_opt.InputError, match=f"K >= {needed},"):
        itcp_opt.plan(network, "itcp", "special")


@pytest.mark.parametrize("method", ["ilp", "cpsat"])
def test_the_slot_models_refuse_a_size_that_they_cannot_build(method):
    with pytest.raises(itcp_opt.InputError, match="The scheduler exact solves the same"):
        itcp_opt.plan(itcp_opt.generate(150, 0), "itcp", method)


def test_gamma_and_lambda_hold_what_the_entries_hold():
    network = itcp_opt.generate(12, 0, dofs=2, minislots=60)
    plan = planned(network, "greedy", "itcp")
    gamma, nulling = plan.uplink.matrices(network)
    assert gamma.shape == nulling.shape == (network.minislots("uplink"), 12, 12)
    assert nulling.any() and nulling.sum(axis=2).max() == 1
    for (tx, rx), load in brute.loads_of(plan.tree, plan.uplink.allocation).items():
        assert gamma[:, int(tx), int(rx)].sum() >= load


def algorithm_5(task):
    served = dict.fromkeys(task.loads, 0)
    for _ in range(task.minislots):
        links = []
        for link in sorted(served, key=lambda link: Fraction(served[link], task.loads[link])):
            if served[link] < task.loads[link] and task.fits([*links, link]):
                links.append(link)
                served[link] += 1
        yield links


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_users_own_algorithm_5_gets_our_result(direction):
    network = itcp_opt.generate(25, 2, dofs=2, minislots=200)
    theirs, ours = (scheduled(network, m, "itcp", direction) for m in (algorithm_5, "greedy"))
    assert theirs == ours


@pytest.mark.parametrize(
    ("scheduler", "message"),
    [
        (lambda task: [list(task.loads)], "is in 2 links at once"),
        (lambda task: [[("g", "a")]], "not a link of the tree in the uplink"),
        (lambda task: iter(list, 0), "more link sets than the 5 minislots"),
        (lambda task: None, "expected a link set for each minislot"),
        (lambda task: list(task.loads), "expected a .transmitter, receiver. pair"),
    ],
)
def test_a_users_bad_answer_fails_the_checker(scheduler, message):
    with pytest.raises(itcp_opt.CheckError, match=message):
        itcp_opt.plan(chain([2, 2], minislots=5), "given", scheduler, "uplink")


def test_a_users_exception_is_reported_with_its_line():
    with pytest.raises(itcp_opt.InputError, match=r"ZeroDivisionError.*test_heuristics.py, line"):
        itcp_opt.plan(chain([1], minislots=1), "given", lambda task: 1 / 0)
