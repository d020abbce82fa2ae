"""`in_frame` against a maximum flow through time, and `order` against known results."""

import math
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import pytest
from pytest import approx

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.order import ordered as reordered
from itcp_opt.scheduling.problem import Problem


def largest_share(network, plan, direction):
    """A unit at (node, t) can leave in minislot t. Here the downlink runs forwards in time."""
    schedule, graph = plan.schedules[direction], nx.DiGraph()
    shares = schedule.allocation_mbps or schedule.allocation
    scale = 10**9 if schedule.allocation_mbps else 1
    per_minislot = Fraction(scale, sum(network.frame)) if schedule.allocation_mbps else 1
    rates = {frozenset(row[:2]): row[2] for row in (*network.rates, *network.capacities)}
    slots = [entry for entry in schedule.entries for _ in range(entry.minislots)]
    wires = {frozenset(pair) for pair in network.wired}
    for t in range(len(slots) + 1):
        for child, parent in plan.tree.items():
            if frozenset((child, parent)) in wires:
                ends = (child, parent) if direction == "uplink" else (parent, child)
                graph.add_edge((ends[0], t), (ends[1], t))
    for t, entry in enumerate(slots):
        graph.add_edges_from(((node.id, t), (node.id, t + 1)) for node in network.nodes)
        able = Counter()
        for i, link in enumerate(entry.links):
            able[link] += entry.rates[i] if entry.rates else rates.get(frozenset(link), 1)
        for (tx, rx), rate in able.items():
            graph.add_edge((tx, t), (rx, t + 1), capacity=round(rate * per_minislot))
    stations = {station: {"capacity": round(scale * share)} for station, share in shares.items()}
    gateways = {gateway: {} for gateway in network.gateways}
    starts, ends = (stations, gateways) if direction == "uplink" else (gateways, stations)
    graph.add_edges_from(("source", (node, 0), limit) for node, limit in starts.items())
    graph.add_edges_from(((node, len(slots)), "sink", limit) for node, limit in ends.items())
    total = sum(limit["capacity"] for limit in stations.values())
    return Fraction(nx.maximum_flow_value(graph, "source", "sink"), total) if total else 1


def drawn(seed):
    draws = random.Random(seed)
    keys = {"channels": draws.choice([1, 2, 3]), "wired_share": draws.choice([0, 0.3])}
    keys |= {"radios": draws.choice([1, keys["channels"]]), "gateways": draws.choice([1, 1, 2])}
    keys |= [{}, {"top_rate": 3}, {"radio": "mcs=5:2/10:3/16:6"}, {}][seed % 4]
    network = itcp_opt.generate(10, seed, dofs=2, minislots=90, uplink_demand=(2, 9), **keys)
    if seed % 4 < 3:
        return network
    nodes = [
        Node(n.id, x=n.x, y=n.y, uplink_mbps=n.uplink * 1.7, downlink_mbps=9) for n in network.nodes
    ]
    pairs = {frozenset((n.id, m)) for n in network.nodes for m in network.neighbours(n.id)}
    capacities = [(*pair, draws.choice([43.3, 144.4])) for pair in sorted(map(sorted, pairs))]
    return replace(network, nodes=nodes, capacities=capacities)


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(n, marks=pytest.mark.sweep) for n in range(8, 40))]
)
def test_in_frame_is_the_largest_flow_through_time_and_order_changes_nothing_else(seed):
    network, scheduler = drawn(seed), ("exact", "greedy", "exact")[seed % 3]
    plain, ordered = (
        itcp_opt.plan(network, "bfs", scheduler, gap=0.1, order=o) for o in (False, True)
    )
    for direction, before in plain.schedules.items():
        after = ordered.schedules[direction]
        for plan in (plain, ordered):
            expected = largest_share(network, plan, direction)
            stated = plan.schedules[direction].in_frame
            assert stated == (approx(expected, abs=1e-5) if network.capacities else expected)
        assert after.in_frame >= before.in_frame and after.allocation == before.allocation
        assert minislots_of(after) == minislots_of(before)


def minislots_of(schedule):
    return Counter(
        replace(e, minislots=1) for e in schedule.entries for _ in range(e.minislots) if e.links
    )


def gathering(parents, frame, interference):
    """One unit from each station, where station i + 1 hangs on `parents[i]`."""
    tree = {str(child): str(parent) for child, parent in enumerate(parents, 1)}
    nodes = [Node("0"), *(Node(station, 1) for station in tree)]
    return Network(
        nodes=nodes,
        gateway="0",
        dofs=1,
        frame=(frame, 0),
        links=list(tree.items()),
        interference=interference,
        tree=tree,
    )


def assert_gathers_in(minislots, parents, interference):
    enough, too_few = (
        itcp_opt.plan(
            gathering(parents, frame, interference), "given", "exact", "uplink", order=True
        ).uplink
        for frame in (minislots, minislots - 1)
    )
    assert (enough.min_ratio, enough.in_frame, too_few.bound) == (1, 1, 0)


@pytest.mark.parametrize("seed", range(6))
def test_gathering_without_secondary_interference_takes_the_known_minislots(seed):
    draws = random.Random(seed)
    parents = [draws.randrange(max(0, station - 2 - 2 * seed), station) for station in range(1, 13)]
    graph = nx.Graph(enumerate(parents, 1))
    largest = max(map(len, nx.connected_components(graph.subgraph(range(1, 13)))))
    assert_gathers_in(max(2 * largest - 1, 12), parents, "none")


@pytest.mark.parametrize("stations", [3, 6, 12])
def test_gathering_on_a_line_whose_neighbours_interfere_takes_3n_less_3(stations):
    assert_gathers_in(3 * stations - 3, range(stations), [])


def test_the_quick_pass_sends_the_farthest_first_unless_time_is_up():
    """On a line with one link at a time, everything arrives only if no relay sends too early."""
    network = gathering(range(5), 15, [])
    plain = itcp_opt.plan(network, "given", "trivial", "uplink").uplink
    problem = Problem(network, "uplink", parent_array(network, network.tree))
    assert plain.in_frame < 1 and reordered(problem, plain, None, Deadline.after(0)) is plain
    after = reordered(problem, plain, None, Deadline.after(math.inf))
    assert after.in_frame == 1 and minislots_of(after) == minislots_of(plain)


def test_check_counts_in_frame_anew_and_a_plan_may_lack_it(tmp_path):
    network = gathering([0, 1], 3, "none")
    plan = itcp_opt.plan(network, "given", "exact", "uplink", order=True)
    itcp_opt.save_plan(plan, tmp_path / "plan.json")
    assert itcp_opt.load_plan(tmp_path / "plan.json").uplink.in_frame == 1
    relay_first = tuple(sorted(plan.uplink.entries, key=lambda entry: entry.links))
    for in_frame, verified in ((1, False), (Fraction(1, 2), True), (None, True)):
        changed = replace(plan.uplink, entries=relay_first, in_frame=in_frame)
        report = itcp_opt.check(network, replace(plan, uplink=changed))
        assert report.valid and report.verified == verified
        assert ("this order of the minislots has 1/2" in str(report)) != verified
