"""Stores of version 4, and what the upgrade makes of them and of earlier ones."""

import json
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt.harness.study.store import reading
from tests.harness.study.samples import report_text

HERE = Path(__file__).parent


def restored(folder, version, *statements):
    with closing(sqlite3.connect(folder / "store.sqlite")) as store, store:
        store.executescript((HERE / f"store-{version}.sql").read_text())
        for statement in statements:
            store.execute(*statement)
    return folder / "store.sqlite"


def test_a_version_4_store_opens_whole(tmp_path):
    with closing(sqlite3.connect(path := restored(tmp_path, 4))) as store:
        saved = store.execute("SELECT throughput_mbps, measures FROM results").fetchall()
    runs = itcp_opt.load_results(path)
    assert runs.throughput_mbps.fillna(0).tolist() == [mbps or 0 for mbps, _ in saved]
    assert runs["mine:hops"].tolist() == [json.loads(values)["mine:hops"] for _, values in saved]
    assert runs.throughput_mbps.max() > 0 and runs.metric_errors.notna().any()
    assert runs.solver_proved.max() == 1 and runs.network_seed.max() == 1


def test_the_seeds_of_earlier_networks_are_recovered(tmp_path):
    renamed = "UPDATE places SET placement = 'grown', network_name = ?"
    path = restored(tmp_path, 3, (renamed, ["grown-n9-k3-seed41-g2, width = 7"]))
    assert set(itcp_opt.load_results(path).network_seed) == {41}


def test_an_earlier_store_accuses_nobody_without_evidence_and_keeps_no_late_proof(tmp_path):
    solved = "UPDATE runs SET solver_time_limit = 3, verdict = 'unchecked', "
    accused = "status = 'unknown', solver_status = 'feasible', reason = 'its solution breaks it'"
    for number, change in enumerate((accused, "solver_status = 'optimal', solver_time = 5.6")):
        (folder := tmp_path / str(number)).mkdir()
        with reading(restored(folder, 3, (solved + change,))) as store:
            outcomes = store.contents().records
        assert outcomes and not any(o.wrong or o.model.solver_proved for o in outcomes)
        assert not any("breaks" in str(outcome.reason) for outcome in outcomes)


def test_an_earlier_throughput_is_turned_into_mbit_per_second(tmp_path, caplog):
    uplink = json.loads((HERE / "plan-for-network-3.json").read_text())["uplink"]
    path = restored(
        tmp_path,
        3,
        (
            "UPDATE networks SET content = ?",
            [zlib.compress((HERE / "network-3.json").read_bytes())],
        ),
        ("UPDATE runs SET throughput = ?", [uplink["throughput"]]),
    )
    stated = sum(uplink["allocation_mbps"].values())
    assert itcp_opt.load_results(path).throughput_mbps[0] == pytest.approx(stated, rel=1e-3)
    assert "may be too low" in caplog.text and "may be too low" in report_text(path, tmp_path)
    assert (
        "may be too low" in next(tmp_path.glob("tables/*-means.tex")).read_text().split("rule")[-1]
    )


def test_a_version_4_store_loses_its_inner_unit_and_shows_what_was_cut_short(tmp_path):
    path = restored(tmp_path, "4-in-mbps")
    exact, slow, dofs = itcp_opt.load_results(path).itertuples()
    assert (exact.throughput, slow.throughput) == (37.93125, 16.25625)
    assert (exact.cut_short, slow.cut_short, dofs.cut_short) == (0, 1, 0)
    assert (dofs.schedule_digest, dofs.feasible_sets, dofs.infeasible_sets) == ("yyyyyyn", 6, 1)
    with reading(path) as store:
        record = store.contents().records[0]
        plan = store.plan("plans", record)  # it is found by the key that it was saved under
        assert itcp_opt.check(store.network(record), plan).valid
    assert plan.uplink.min_ratio == record.value and record.frontier.own == exact.throughput
