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


def test_a_version_1_network_and_plan_open_whole(tmp_path):
    network = itcp_opt.load_network(HERE / "network-1.json")
    plan = itcp_opt.load_plan(HERE / "plan-1.json")
    verdicts = itcp_opt.check(network, plan).bounds
    assert verdicts == dict.fromkeys(("uplink", "downlink", "joint_bound"), "verified")
    itcp_opt.save_network(network, tmp_path / "network-1.json")
    itcp_opt.save_plan(plan, tmp_path / "plan-1.json")
    for saved in tmp_path.iterdir():
        old, new = (json.loads(path.read_text()) for path in (HERE / saved.name, saved))
        assert all(new[key] == old[key] for key in old if key != "version")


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
    itcp_opt.save_network(network, tmp_path / "network-2.json")
    itcp_opt.save_plan(plan, tmp_path / "plan-2.json")
    for saved in tmp_path.iterdir():
        old, new = (json.loads(path.read_text()) for path in (HERE / saved.name, saved))
        assert all(new[key] == old[key] for key in old if key != "version")


def test_a_version_3_network_opens_whole_with_its_plan(tmp_path):
    network = itcp_opt.load_network(HERE / "network-3.json")
    plan = itcp_opt.load_plan(HERE / "plan-for-network-3.json")
    assert network.radio and network.capacities and plan.uplink.allocation_mbps
    assert itcp_opt.check(network, plan).verified
    itcp_opt.save_network(network, tmp_path / "network-3.json")
    itcp_opt.save_plan(plan, tmp_path / "plan-for-network-3.json")
    for saved in tmp_path.iterdir():
        old, new = (json.loads(path.read_text()) for path in (HERE / saved.name, saved))
        assert all(new[key] == old[key] for key in old if key != "version")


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
        assert [column[0] for column in view.description][: len(columns)] == columns
        ratios = store.execute("SELECT min_ratio, ratio FROM runs WHERE ratio NOT NULL").fetchall()
    assert set(before) < after and len(ratios) > 2
    assert all(float(Fraction(text)) == number for text, number in ratios)
