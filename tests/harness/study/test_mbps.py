"""Networks in Mbit/s: no internal unit is shown, and no solver is blamed for our rounding."""

import csv
import json
import re

import pytest
from pytest import approx

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.harness.runs.scores import score
from tests.harness.study.samples import report_text, row


def network_in_mbps(demand, minislots):
    """The relay hears 43.3 and sends 144.4 Mbit/s: a demand of 10 fits, and 90 does not."""
    return Network(
        nodes=[Node("quay"), Node("relay", uplink_mbps=3), Node("farm", uplink_mbps=demand)],
        gateway="quay",
        dofs=1,
        frame=(minislots, 0),
        links=[("farm", "relay"), ("relay", "quay")],
        capacities=[("farm", "relay", 43.3), ("relay", "quay", 144.4)],
    )


def test_compare_shows_mbit_per_second():
    comparison = itcp_opt.compare(network_in_mbps(10, 16), direction="uplink")
    row = comparison.sections["usp"].rows["exact"]
    assert comparison.consistent and row.throughput_mbps == approx(13)
    assert "throughput (Mbit/s)" in str(comparison) and row.throughput == approx(13)
    told = json.loads(json.dumps(comparison._document()["problems"]["usp"]["rows"][0]))
    assert (told["throughput"], told["throughput_mbps"]) == (row.throughput, approx(13))


def test_a_plan_that_is_optimal_within_the_precision_has_no_gap():
    rows = [
        row(f"itcp + {method}", value, "1000001/2000000", throughput_mbps=1)
        for method, value in (("exact", "1/2"), ("cpsat", "499999/1000000"), ("greedy", "1/4"))
    ]
    assert [one.gap for one in score(rows)[0]] == [(0, 0), (0, 0), (0.5, 0.5)]


def test_a_report_keeps_mbit_per_second_apart_from_minislots(in_process, tmp_path):
    networks = network_in_mbps(10, 64), network_in_mbps(10, 5000), itcp_opt.generate(4)
    for number, network in enumerate(networks):
        itcp_opt.save_network(network, tmp_path / f"{number}.json")
    study = {"files": str(tmp_path / "*.json"), "schedulers": "exact"}
    runs = itcp_opt.load_results(itcp_opt.study(study, tmp_path / "s.sqlite", workers=1).store)
    assert runs.throughput_mbps.fillna(0).tolist() == approx([13, 13, 0])

    page = report_text(tmp_path / "s.sqlite", tmp_path)
    (means,) = csv.DictReader(next(tmp_path.glob("tables/*-means.csv")).open(encoding="utf-8"))
    assert (float(means["throughput_mbps"]), means["throughput_mbps_runs"]) == (approx(13), "2")
    assert float(means["throughput"]) == sum(networks[2].demands("uplink").values())
    assert "13.00 (2 of 3)" in re.sub("<.*?>", "", page)


@pytest.mark.parametrize("minislots", [64, 100_000])
def test_no_solver_is_blamed_on_a_network_in_mbit_per_second(in_process, tmp_path, minislots):
    """The relay's frame is full at a ratio r where 90 r / 43.3 + 93 r / 144.4 = 1."""
    itcp_opt.save_network(network_in_mbps(90, minislots), tmp_path / "n.json")
    study = {"files": str(tmp_path / "n.json"), "solvers": ["scip", "highs", "cbc"]}
    study |= {"schedulers": ["exact", "covering-ilp", "covering-cpsat"], "time_limit": 20}
    study |= {"pairs": [["joint-ilp", "exact"]]}
    result = itcp_opt.study(study, tmp_path / "s.sqlite", workers=1)
    runs, fluid = itcp_opt.load_results(result.store), 1 / (90 / 43.3 + 93 / 144.4)
    assert result.consistent and not result.wrong_answers
    assert runs.ratio.between(fluid * (1 - 3 / minislots - 1e-4), fluid).all()
    assert (runs.bound >= runs.ratio.max()).all() and (runs.gap == 0).all()
