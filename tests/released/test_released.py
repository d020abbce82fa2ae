"""Files as each released format version wrote them. They are never regenerated."""

import csv
import json
import sqlite3
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import pytest

import itcp_opt

HERE = Path(__file__).parent


def assert_saved_as_before(folder, network, network_name, plan, plan_name):
    itcp_opt.save_network(network, folder / network_name)
    itcp_opt.save_plan(plan, folder / plan_name)
    for name in (network_name, plan_name):
        old, new = (json.loads((place / name).read_text()) for place in (HERE, folder))
        for direction in old.keys() & {"uplink", "downlink"}:
            schedule = old[direction]
            if in_mbps := schedule.get("allocation_mbps"):  # the others were in an inner unit
                schedule |= {
                    "allocation": in_mbps,
                    "throughput": pytest.approx(sum(in_mbps.values())),
                }
            new[direction] = {key: new[direction][key] for key in schedule}
        kept = old.keys() - {"version", "unmodelled"}
        assert {key: new[key] for key in kept} == {key: old[key] for key in kept}


def test_a_version_1_network_and_plan_open_whole(tmp_path):
    network = itcp_opt.load_network(HERE / "network-1.json")
    plan = itcp_opt.load_plan(HERE / "plan-1.json")
    verdicts = itcp_opt.check(network, plan).bounds
    assert verdicts == dict.fromkeys(("uplink", "downlink", "joint_bound"), "verified")
    assert_saved_as_before(tmp_path, network, "network-1.json", plan, "plan-1.json")


def restored(folder, version):
    with closing(sqlite3.connect(folder / "store.sqlite")) as store:
        store.executescript((HERE / f"store-{version}.sql").read_text())
    return folder / "store.sqlite"


def test_a_version_1_store_opens_whole(tmp_path):
    with closing(sqlite3.connect(restored(tmp_path, 1))) as store:
        saved = store.execute("SELECT scheduler, throughput FROM results").fetchall()
    page = itcp_opt.report(tmp_path / "store.sqlite", tmp_path / "report")
    with page.with_name("runs.csv").open(encoding="utf-8-sig") as file:
        reported = [(row["scheduler"], int(row["throughput"])) for row in csv.DictReader(file)]
    assert reported == saved and len(saved) == 4


def test_a_version_2_network_and_plan_open_whole(tmp_path):
    network = itcp_opt.load_network(HERE / "network-2.json")
    plan = itcp_opt.load_plan(HERE / "plan-2.json")
    assert len(network.gateways) > 1 and network.wired and network.rates
    assert itcp_opt.check(network, plan).verified and plan.uplink.certificate.kind == "cases"
    assert_saved_as_before(tmp_path, network, "network-2.json", plan, "plan-2.json")


def test_a_version_3_network_opens_whole_with_its_plan(tmp_path):
    network = itcp_opt.load_network(HERE / "network-3.json")
    plan = itcp_opt.load_plan(HERE / "plan-for-network-3.json")
    assert network.radio and network.capacities and plan.uplink.allocation_mbps
    assert itcp_opt.check(network, plan).verified
    assert_saved_as_before(tmp_path, network, "network-3.json", plan, "plan-for-network-3.json")


def test_a_version_4_network_and_a_version_3_plan_open_whole(tmp_path):
    network = itcp_opt.load_network(HERE / "network-4.json")
    plan = itcp_opt.load_plan(HERE / "plan-3.json")
    assert (network.channels, network.nodes[0].radios, network.nodes[1].priority) == (2, 2, 3)
    assert network.link_channels and network.conflicts
    assert network.radio.keys() >= {"mcs", "backoff_db", "beamwidth_deg", "path_loss"}
    entry = plan.uplink.entries[1]
    assert (entry.channels, entry.backoff_db, entry.rates) == ((2, 1, 2), (0, 0, 6), (4, 2, 2))
    assert entry.nulls == (("lodge", "silo", 2),) and itcp_opt.check(network, plan).valid
    assert_saved_as_before(tmp_path, network, "network-4.json", plan, "plan-3.json")


def test_version_3_plans_with_flows_and_with_an_objective_open_whole(tmp_path):
    network = itcp_opt.load_network(HERE / (network_name := "network-with-two-routes.json"))
    names = "plan-3-multipath.json", "plan-3-throughput.json"
    split, most = plans = [itcp_opt.load_plan(HERE / name) for name in names]
    assert not split.tree and split.uplink.flows[2:] == (
        ("lodge", "silo", 3),
        ("lodge", "dairy", 4),
    )
    assert (most.uplink.objective.floor, most.uplink.objective.value) == (Fraction(1, 3), 10)
    assert itcp_opt.check(network, split).verified and itcp_opt.check(network, most).valid
    for name, plan in zip(names, plans, strict=True):
        assert_saved_as_before(tmp_path, network, network_name, plan, name)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_store_resumes_with_every_row_and_column(tmp_path, version):
    path = restored(tmp_path, version)
    with closing(sqlite3.connect(path)) as store:
        before = store.execute("SELECT * FROM runs ORDER BY key").fetchall()
        view = store.execute("SELECT * FROM results")
        columns, listed = [column[0] for column in view.description], len(view.fetchall())
    untouched = path.read_bytes()
    assert len(itcp_opt.load_results(path)) == listed and path.read_bytes() == untouched
    assert itcp_opt.study({"nodes": 5, "seeds": 1}, path, workers=1).consistent
    with closing(sqlite3.connect(path)) as store:
        after = {row[: len(before[0])] for row in store.execute("SELECT * FROM runs")}
        view = store.execute("SELECT * FROM results")
        assert {column[0] for column in view.description} >= set(columns)
        ratios = store.execute("SELECT min_ratio, ratio FROM runs WHERE ratio NOT NULL").fetchall()
    assert set(before) < after and len(ratios) > 2
    assert all(float(Fraction(text)) == number for text, number in ratios)


@pytest.mark.parametrize("name", ["3-with-wires.json", "4-with-wires.json", "4-with-wires.graphml"])
def test_the_capacities_of_wires_become_limits_and_remarks_stay(tmp_path, name):
    network = itcp_opt.load_network(HERE / f"network-{name}")
    assert network.wire_capacities == (("silo", "wharf", 80),)
    assert network.caveats[0].startswith("Of parallel radios only the fastest counts")
    itcp_opt.save_network(network, tmp_path / "again.json")
    again = itcp_opt.load_network(tmp_path / "again.json")
    assert (again, again.caveats) == (network, network.caveats)


def test_path_losses_outside_todays_range_keep_their_received_powers():
    radio = itcp_opt.load_network(HERE / "network-3-with-odd-losses.json").radio
    received = [radio["power_dbm"] - loss for _, _, loss in radio["path_loss"]]
    assert received[:2] == [0, -12.5] and received[2] < radio["noise_dbm"] - 300
