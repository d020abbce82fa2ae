"""What an explanation says of a plan is true, by counts made here from the network and the plan."""

import re
from collections import Counter
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt.planning.explanation import explain
from tests.visuals.samples import in_mbps, two_relays


def behind(tree, amounts):
    """By station, the sum of the amounts of all whose route has its link."""
    total = Counter()
    for station, amount in amounts.items():
        while station in tree:
            total[station] += amount
            station = tree[station]
    return total


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("seed", range(4))
def test_a_heuristic_is_limited_by_a_link_of_its_own_schedule(seed, direction):
    network = itcp_opt.generate(12, seed, dofs=1, minislots=200, interference_range=1200)
    plan = itcp_opt.plan(network, "itcp", "greedy", direction)
    schedule, demands = plan.schedules[direction], network.demands(direction)
    told = explain(network, plan, direction)
    least = {
        s for s, q in demands.items() if Fraction(schedule.allocation[s], q) == schedule.min_ratio
    }
    assert set(told.worst_served) == least and schedule.status == "feasible"

    ((child, parent),) = told.marks.links
    assert behind(plan.tree, dict.fromkeys(least, 1))[child] and not told.marks.nodes
    link = (child, parent) if direction == "uplink" else (parent, child)
    active = sum(entry.minislots for entry in schedule.entries if link in entry.links)
    said = re.search(r'from "(.+)" to "(.+)" is active in (\d+) .* ([\d.]+)%', told.sentences[1])
    assert (said[1], said[2], int(said[3])) == (*link, active)
    assert float(said[4]) == pytest.approx(
        100 * active / behind(plan.tree, demands)[child], abs=0.06
    )
    assert told.sentences[2].startswith("A better plan may exist")


def test_all_links_of_a_proof_are_marked_and_counted():
    network = itcp_opt.generate(12, 2, dofs=1, minislots=200, interference_range=1200)
    plan = itcp_opt.plan(network, "itcp", direction="uplink")
    told, weights = explain(network, plan, "uplink"), plan.uplink.certificate.weights
    assert set(told.marks.links) == {row[:2] for row in weights} and len(weights) > 6
    assert f"{len(weights)} links around" in told.sentences[1]


@pytest.mark.parametrize(
    ("tree", "whose"),
    [("itcp", "this tree's limit"), ("joint", "of all fewest-hop trees"), ("any", "of all trees")],
)
def test_an_optimum_says_whose_limit_it_is(tree, whose):
    network = two_relays(dict.fromkeys(["mill", "farm", "inn"], (4, 0)), (12, 0))
    plan = itcp_opt.plan(network, tree, direction="uplink")
    assert whose in explain(network, plan, "uplink").sentences[-1]


def test_in_mbps_a_radios_factor_is_that_of_the_written_numbers():
    plan = itcp_opt.plan(network := in_mbps(3), "itcp", direction="uplink")
    traffic = behind(plan.tree, {node.id: node.uplink_mbps for node in network.nodes})
    airtime = Counter()
    for child, parent, capacity in network.capacities:
        airtime.update(dict.fromkeys((child, parent), traffic[child] / capacity * 900 / 600))
    ((node, factor),) = airtime.most_common(1)
    told = explain(network, plan, "uplink")
    said = re.search(
        r'The radio of "(.+)" falls short by a factor of (\d\.\d\d)', told.sentences[1]
    )
    assert (said[1],) == told.marks.nodes == (node,)
    assert float(said[2]) == pytest.approx(factor, abs=0.015)
