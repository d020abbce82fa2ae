"""Files as each released format version wrote them. They are never regenerated."""

import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path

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


def test_a_version_1_store_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as store:
        store.executescript((HERE / "store-1.sql").read_text())
        saved = store.execute("SELECT scheduler, throughput FROM results").fetchall()
    page = itcp_opt.report(tmp_path / "store.sqlite", tmp_path / "report")
    with page.with_name("runs.csv").open(encoding="utf-8-sig") as file:
        reported = [(row["scheduler"], int(row["throughput"])) for row in csv.DictReader(file)]
    assert reported == saved and len(saved) == 4
