"""Pricing that runs out of work, and the search on sparse conflict graphs."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import itcp_opt
from benchmarks.shapes import of_conflicts
from itcp_opt.core.certificate import CertificatePart
from itcp_opt.core.frozen import ints
from itcp_opt.minislot.heaviest import exact, methods
from itcp_opt.minislot.heaviest.by_conflict import ByConflict
from itcp_opt.minislot.pairs import exclusive
from itcp_opt.minislot.sets import fits, weights_of
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options
from itcp_opt.search.master import WeightProof
from itcp_opt.search.routes import Routes
from itcp_opt.verify.heaviest import by_conflict
from itcp_opt.verify.heaviest.search import heavier_set
from itcp_opt.verify.minislot import Rules
from tests import brute, brute_modes

NEVER = Deadline.after(math.inf)


def priced_links(network, named, direction="uplink"):
    routes, ids = Routes.of(network, "any", direction), [node.id for node in network.nodes]
    return routes.slot, ints([named.get((ids[u], ids[v]), 0) for u, v in routes.pairs]), ids


def heaviest_independent(graph, weights):
    others = nx.complement(graph)
    nx.set_node_attributes(others, dict(zip(graph, weights, strict=True)), "weight")
    return nx.max_weight_clique(others)[1]


def test_every_order_and_every_split_gives_a_true_bound_with_every_feature(monkeypatch):
    split = 0
    for seed in range(40):
        network, draws = brute_modes.mixed_network(seed), random.Random(seed)
        downward, rate = seed % 2 == 1, brute.rates_in(network)
        direction, ids = ("uplink", "downlink")[downward], [node.id for node in network.nodes]
        routes = Routes.of(network, "any", direction)
        links = ints(draws.sample(routes.radio.tolist(), min(5, len(routes.radio))))
        named = {(ids[routes.child[e]], ids[routes.parent[e]]): draws.randint(1, 9) for e in links}
        if not named:
            continue
        slot, weights, _ = priced_links(network, named, direction)
        best = max(
            sum(named[link] * made // rate[link] for link, made in zip(named, rates, strict=True))
            for rates in brute_modes.minislots(network, [e[::-1] if downward else e for e in named])
        )
        row, rules = transmissions_of(slot.table, links), Rules.of(network)
        assert exact.search_in_order(slot, row, weights, NEVER, math.inf).heaviest() == best, seed
        assert heavier_set(rules, named, best - 1, NEVER, downward, in_order=True), seed
        assert not heavier_set(rules, named, best, NEVER, downward, in_order=True), seed

        monkeypatch.setattr(exact, "SEARCH_WORK", draws.choice([0, 100, 400, 2000]))
        floor = draws.choice([0, best - 1, best])
        found = exact.heavier_than(slot, weights, floor, 1, Options().start(), duals=seed % 3 > 0)
        assert found.most >= best and (not found.finished or found.most == best), seed
        assert all(fits(slot, links) for links in found.sets), seed
        assert all(weight > floor for weight in weights_of(slot, found.sets, weights)), seed
        parts = WeightProof(weights, found.most, found.parts).certificate(slot, ids).parts
        for part in parts:
            own = {link: named[link] for link in part.links}
            assert not heavier_set(rules, own, part.heaviest, NEVER, downward, in_order=True), seed
        assert not parts or sorted(e for part in parts for e in part.links) == sorted(named), seed
        split += len(parts) > 1
    assert split > 10


@pytest.mark.parametrize("dofs", [1, 2, 3])
def test_the_order_of_the_receivers_does_not_change_the_heaviest_set(dofs):
    for seed in range(8):
        network, draws = itcp_opt.generate(16, seed, dofs=dofs), np.random.default_rng(seed)
        routes = Routes.of(network, "any")
        row = ints(draws.permutation(len(routes))[:30])
        weights = ints(draws.integers(1, 10, len(routes)) ** 3)
        usual = exact.search_among(routes.slot, row, weights, NEVER, math.inf).heaviest()
        assert exact.search_in_order(routes.slot, row, weights, NEVER, math.inf).heaviest() == usual


def test_both_searches_on_conflict_graphs_agree_with_networkx():
    for seed in range(60):
        draws = random.Random(seed)
        size, density = draws.randint(1, 28), draws.choice([0.08, 0.15, 0.3, 0.5])
        shape = nx.gnp_random_graph if seed % 3 else nx.random_geometric_graph
        graph = shape(size, density, seed=seed)
        values = [draws.randint(1, [1, 4, 2**50][seed % 5 % 3]) for _ in graph]
        (network, links), best = of_conflicts(graph), heaviest_independent(graph, values)
        named = dict(zip(links, values, strict=True))
        slot, weights, _ = priced_links(network, named)
        row = ints(np.flatnonzero(weights))
        search = ByConflict(slot, row, weights, exclusive(slot.table, row), NEVER, math.inf)
        *_, last = search.heavy(0)
        assert fits(slot, last) and weights[list(last)].sum() == search.heaviest() == best, seed

        apart = nx.to_numpy_array(graph, dtype=np.uint8)
        assert by_conflict.heavier_set(apart, named, 0, best, NEVER) == ([], best), seed
        found, _ = by_conflict.heavier_set(apart, named, best - 1, best - 1, NEVER)
        assert sum(map(named.get, found)) == best, seed
        assert not graph.subgraph(map(links.index, found)).edges, seed


def test_a_sparse_graph_with_float_weights_is_proved_and_the_checker_keeps_up():
    graph, draws = nx.gnm_random_graph(150, 300, seed=1), random.Random(1)
    network, links = of_conflicts(graph)
    weights = {link: draws.random() for link in links}
    found, rival = (itcp_opt.best_minislot(network, weights, m) for m in ("search", "cpsat"))
    assert found.status == "optimal" and found.objective == rival.objective

    whole = {link: draws.randint(1, 999) for link in links}
    best, rules = int(itcp_opt.best_minislot(network, whole, "cpsat").bound), Rules.of(network)
    assert heavier_set(rules, whole, best, NEVER) is None
    assert sum(map(whole.get, heavier_set(rules, whole, best - 1, NEVER))) == best


def test_components_are_priced_apart_and_exactly(monkeypatch):
    monkeypatch.setattr(exact, "SEARCH_WORK", 20_000)
    network, links = of_conflicts(nx.disjoint_union_all([nx.petersen_graph()] * 12))
    slot, weights, _ = priced_links(network, dict.fromkeys(links, 1))
    found = exact.heavier_than(slot, weights, 0, 1, Options().start())
    assert (found.most, found.finished) == (12 * 4, True) and len(found.parts) > 1


def test_cpsat_has_its_turn_when_the_search_is_over_budget(monkeypatch):
    for seed in range(4):
        network, draws = brute.additive_network(seed, nodes=8), random.Random(seed)
        weights = {link: draws.random() for link in network.tree.items()}
        best = itcp_opt.best_minislot(network, weights).objective
        with monkeypatch.context() as patched:
            patched.setattr(exact, "SEARCH_WORK", 0)
            patched.setattr(methods, "_WALK_STEPS", 0)
            found = itcp_opt.best_minislot(network, weights)
        assert (found.objective, found.status) == (best, "optimal")


def test_a_certificate_in_parts_is_saved_and_verified_and_forged_parts_are_rejected(tmp_path):
    """No two of a line's first three links fit together: 5 + 4 + 3 minislots are more than 11."""
    links = a, b, c, *_ = [(str(i), str(i - 1)) for i in range(1, 6)]
    nodes = [itcp_opt.Node("0"), *(itcp_opt.Node(station, uplink=1) for station, _ in links)]
    line = itcp_opt.Network(nodes=nodes, gateway="0", dofs=1, frame=(11, 0), links=links)
    plan = itcp_opt.plan(line, "itcp", direction="uplink")

    def checked(*parts):
        claim = replace(
            plan.uplink.certificate,
            weights=((*a, 2), (*b, 2), (*c, 2)),
            needed=24,
            heaviest=2,
            parts=tuple(CertificatePart(*part) for part in parts),
        )
        stated = replace(plan, uplink=replace(plan.uplink, certificate=claim))
        itcp_opt.save_plan(stated, tmp_path / "plan.json")
        assert itcp_opt.load_plan(tmp_path / "plan.json").uplink.certificate == claim
        return itcp_opt.check(line, stated)

    assert checked(((c, a, b), 2)).verified
    assert checked(((c, a, b), 2), ((links[4],), 0)).verified
    for parts, fault in [
        ([((a, b), 2)], 'no part of the certificate has "3" to "2"'),
        ([((a, b), 2), ((c[::-1],), 0)], "no part"),
        ([((a, b), 2), ((c,), 2)], "parts weigh 4, more than its 2"),
        ([((a, b), 1), ((c,), 1)], "weigh more than 1"),
        ([((a, b), 2), ((c,), 2), ((), -2)], "0 or more"),
    ]:
        assert fault in "".join(checked(*parts).violations)
