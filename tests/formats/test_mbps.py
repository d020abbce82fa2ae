"""Traffic in Mbit/s, from the file to the answer, against sums that are made here."""

import csv
import json
import random
from collections import Counter
from dataclasses import replace

import pytest

import itcp_opt
from itcp_opt import InputError, load_network

SITES, LINKS = "id,role,{}\ng,gateway,\na,,{}\nb,,{}\n", "from,to,{}\ng,a,{}\na,b,{}\n"


def chain(
    write,
    demands=("Down (Mbit/s)", 90, 37.5),
    capacities=("Capacity (Mbit/s)", 200, 100),
    **options,
):
    links = write(LINKS.format(*capacities), "links.csv")
    return load_network(write(SITES.format(*demands)), links=links, **options)


def drawn_network(seed, nodes):
    """The paper's placement, with decimal demands and with capacities of usual radios."""
    draws, network = random.Random(seed), itcp_opt.generate(nodes, seed, dofs=2 + seed % 2)
    sites = [
        replace(n, uplink_mbps=round(draws.uniform(0.5, 12), 1), downlink_mbps=draws.randint(5, 90))
        for n in network.nodes
    ]
    links = [(n.id, other) for n in sites for other in network.neighbours(n.id) if n.id < other]
    capacities = [(*link, draws.choice((54, 86.7, 150, 300, 433.3, 866.7))) for link in links]
    return replace(network, nodes=sites, capacities=capacities, frame=(110, 914))


def assert_carried(network, plan):
    capacity = {frozenset(row[:2]): row[2] for row in network.capacities}
    for direction, schedule in plan.schedules.items():
        airtime, traffic = Counter(), Counter()
        for entry in schedule.entries:
            airtime.update(
                {frozenset(link): entry.minislots / sum(network.frame) for link in entry.links}
            )
        for node in network.nodes[1:]:
            station, mbps = node.id, schedule.allocation_mbps[node.id]
            assert schedule.min_ratio * node.mbps(direction) - 1e-6 <= mbps <= node.mbps(direction)
            while station in plan.tree:
                traffic[frozenset((station, station := plan.tree[station]))] += mbps
        assert all(traffic[link] <= airtime[link] * capacity[link] + 1e-9 for link in traffic)


@pytest.mark.parametrize("minislots", [1024, 4096, 100_000])
def test_the_ratio_is_that_of_the_airtime_however_finely_time_is_cut(write, minislots):
    network, exact = load_network(chain(write), minislots=minislots), 1 / (127.5 / 200 + 37.5 / 100)
    plan = itcp_opt.plan(network)
    assert exact * (1 - 4 / minislots - 0.002) < plan.downlink.min_ratio <= exact
    assert plan.uplink.min_ratio == 1 and itcp_opt.check(network, plan).verified
    assert 'The radio of "a" falls short by a factor of 1.01' in str(plan)
    assert "of 90 Mbit/s" in str(plan) and "minislots" not in str(plan)


@pytest.mark.parametrize("seed", range(4))
def test_the_schedule_carries_every_stations_mbps(seed):
    network = drawn_network(seed, 10 + 4 * seed)
    assert_carried(network, itcp_opt.plan(network, gap="2%"))


@pytest.mark.parametrize(
    ("demands", "capacities"),
    [
        (("DL Mbps", 90, '"37,5"'), ("Throughput [Mb/s]", 200, 100)),
        (("download_kbps", 90000, 37500), ("link_rate_gbps", 0.2, 0.1)),
        (("DownlinkMbit", "90.0", 37.5), ("Speed (megabits per second)", 200, 100)),
        (("Downlink", "90 Mbit/s", "37500kbps"), ("Capacity", "25 MB/s", "0.1 Gbit/s")),
        (("Downlink\n,,Mbit/s", 90, 37.5), ("Capacity\n,,(Mbps)", 200, 100)),
    ],
)
def test_each_spelling_gives_the_same_network(write, demands, capacities):
    assert chain(write, demands, capacities) == chain(write)


def test_it_is_kept_in_files_and_shown_in_each_output(write, tmp_path):
    network = chain(write)
    nodes = [replace(n, x=i, y=0) for i, n in enumerate(network.nodes)]
    plan = itcp_opt.plan(network := replace(network, nodes=nodes))
    itcp_opt.save_network(network, tmp_path / "n.json")
    assert (
        load_network(tmp_path / "n.json") == load_network(itcp_opt.to_networkx(network)) == network
    )
    for suffix in ("json", "csv", "geojson"):
        itcp_opt.save_plan(plan, tmp_path / f"p.{suffix}", network)
    got = plan.downlink.allocation_mbps
    assert itcp_opt.load_plan(tmp_path / "p.json").downlink.allocation_mbps == got
    rows = csv.DictReader((tmp_path / "p.csv").read_text("utf-8-sig").splitlines())
    stations = [r for r in rows if (r["direction"], r["kind"]) == ("downlink", "station")]
    assert {row["to"]: float(row["allocation_mbps"]) for row in stations} == got
    last = json.loads((tmp_path / "p.geojson").read_text())["features"][2]["properties"]
    assert (last["downlink_demand_mbps"], last["downlink_allocation_mbps"]) == (37.5, got["b"])
    whole = {"a": 90, "b": 37.5}
    boastful = replace(
        plan, downlink=replace(plan.downlink, allocation=whole, allocation_mbps=whole)
    )
    assert "cannot carry 127.5 Mbit/s" in str(itcp_opt.check(network, boastful))


def test_demands_and_capacities_need_each_other(write, caplog):
    bare = ("note", "", "")
    with pytest.raises(InputError, match="Pass --capacity MBPS"):
        chain(write, capacities=bare)
    assert [
        row[2] for row in chain(write, capacities=("Rate (Mbps)", 200, ""), capacity=100).capacities
    ] == [200, 100]
    assert not chain(write, ("downlink (minislots)", 9, 9)).rates and "not in Mbit/s" in caplog.text
    with pytest.raises(InputError, match="Pass --capacity MBPS"):
        chain(write, ("Down (Mbps)", 9, 4), bare, columns="downlink=Down (Mbps)")
    stated = chain(write, ("Down (Mbps)", 9, 4), bare, columns="downlink=Down:minislots")
    assert stated.demands("downlink") == {"a": 9, "b": 4}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"demands": ("Demand (Mbit/s)", 1, 1)}, "in which direction"),
        ({"demands": ("Down (Mbit/s)", -1, 1)}, 'row 3: "Down .*" has "-1", but a demand lies'),
        ({"capacities": ("Capacity (bit/s)", 9e9, 1)}, "too small beside the other values"),
        ({"minislots": "auto"}, "auto has no meaning"),
        ({"uplink_demand": 5}, "the same unit"),
        ({"rate": 2}, "pass --capacity"),
    ],
)
def test_what_cannot_be_meant_is_refused(write, options, words):
    with pytest.raises(InputError, match=words):
        chain(write, **options)
