import random
from itertools import combinations

import pytest

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import graph_of
from itcp_opt.dof import flow
from itcp_opt.dof.problem import DofAnswer
from itcp_opt.minislot.sets import fits
from itcp_opt.minislot.slot import minislot_for
from itcp_opt.minislot.table import Medium, table_of
from tests import brute


def question(seed):
    """Up to six links that are nearly a matching, among nodes that mostly interfere."""
    draws, dofs = random.Random(seed), 1 + seed % 3
    ids = [str(i) for i in range(2 * draws.randint(2, min(6, 2 * dofs + 1)))]
    links = list(zip(ids[::2], ids[1::2], strict=True))
    density = draws.uniform(0.1, 0.4) if dofs == 1 else draws.uniform(0.6, 1)
    network = Network(
        nodes=[Node(node) for node in ids],
        gateway="0",
        dofs=dofs,
        frame=(1, 1),
        links=links + [("0", tx) for tx, _ in links[1:]],
        interference=[pair for pair in combinations(ids, 2) if draws.random() < density],
    )
    return network, links + [("0", "2")] * (seed % 10 == 0)


def test_flow_ilp_cpsat_and_the_kernel_agree_with_brute_force():
    answers = []
    for seed in range(120):
        network, links = question(seed)
        answers.append(brute.can_share(links, brute.heard_in(network), network.dofs))
        for method in ("flow", "ilp", "cpsat"):
            solver = ("scip", "highs", "cbc")[seed // 3 % 3]
            result = itcp_opt.assign_dofs(network, links, method, solver=solver)
            assert result.feasible == answers[-1], (seed, method)
            assert result.status == ("feasible" if answers[-1] else "infeasible")
            assert (result.witness is None) == answers[-1] == (result.nulls is not None)
        tx, rx = ints([[int(node) for node in link] for link in links]).T
        slot = minislot_for(table_of(Medium.of(graph_of(network)), tx, rx))
        assert fits(slot, range(len(links))) == answers[-1], seed
    assert 30 < sum(answers) < 90


@pytest.mark.parametrize("dofs", [1, 2, 3, 4])
def test_among_mutual_interferers_exactly_2k_minus_1_links_fit(dofs):
    ids = [str(i) for i in range(4 * dofs)]
    everyone = list(combinations(ids, 2))
    network = Network(
        nodes=[Node(n) for n in ids], gateway="0", dofs=dofs, frame=(1, 1), links=everyone
    )
    links = list(zip(ids[::2], ids[1::2], strict=True))
    for method in ("flow", "ilp", "cpsat"):
        assert itcp_opt.assign_dofs(network, links[:-1], method).feasible
        assert itcp_opt.assign_dofs(network, links, method).feasible is False


def test_the_witness_of_primary_interference_is_the_shared_node():
    network, _ = question(1)
    assert itcp_opt.assign_dofs(network, [("0", "1"), ("2", "0")]).witness == ("0",)


@pytest.mark.parametrize("lie", [DofAnswer(nulls=[]), DofAnswer(witness=[0, 1, 2, 3])])
def test_a_wrong_yes_or_no_never_reaches_the_user(monkeypatch, lie):
    network = Network(
        nodes=[Node(n) for n in "abcd"],
        gateway="a",
        dofs=2,
        frame=(1, 1),
        links=list(combinations("abcd", 2)),
    )
    monkeypatch.setattr(flow, "assign_dofs", lambda *_: lie)
    with pytest.raises(itcp_opt.CheckError):
        itcp_opt.assign_dofs(network, [("a", "b"), ("c", "d")])


@pytest.mark.parametrize(
    ("link", "message"), [(("1", "3"), "no such link"), (("0", "x"), "no node")]
)
def test_only_links_of_the_network_can_be_asked_about(link, message):
    with pytest.raises(itcp_opt.InputError, match=message):
        itcp_opt.assign_dofs(question(1)[0], [link])
