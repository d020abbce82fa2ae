"""A user's own measures: their columns and means, and functions that fail in every way."""

import csv
import json
from fractions import Fraction

import pytest

import itcp_opt
from itcp_opt.harness.study import child, worker
from itcp_opt.harness.study.store import reading
from itcp_opt.visuals.report.panels import panels_of
from tests.harness.study.samples import report_text
from tests.visuals.report.stores import section_of

METRICS = """
import os, random, signal, sys, time
from fractions import Fraction

def hops(network, plan, direction):
    return plan.longest_route

def fill(network, plan, direction):
    return Fraction(plan.schedules[direction].throughput, network.minislots(direction))

def lucky(network, plan, direction):
    return random.random() - 1

def picky(network, plan, direction):
    return 1 / (len(network.nodes) - 6)

def wordy(network, plan, direction):
    return "3"

def endless(network, plan, direction):
    return float("inf")

def huge(network, plan, direction):
    return 1.7e308 - 1e305 * plan.uplink.throughput

def quits(network, plan, direction):
    sys.exit("enough")

def crashes(network, plan, direction):
    os.kill(os.getpid(), signal.SIGKILL)

def hangs(network, plan, direction):
    time.sleep(600)

not_a_function = 3
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    (tmp_path / "gauge.py").write_text(METRICS)
    monkeypatch.chdir(tmp_path)

    def run(*functions, **keys):
        keys = {"schedulers": "greedy", "metrics": [f"gauge:{f}" for f in functions]} | keys
        return itcp_opt.study(keys, "s.sqlite", workers=1), itcp_opt.load_results("s.sqlite")

    return run


def records(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_metric_is_a_column_and_a_mean_with_its_interval(study, in_process, tmp_path):
    result, runs = study("hops", "fill", "lucky", nodes=9, seeds=6, directions="downlink")
    networks = [itcp_opt.generate(9, seed) for seed in range(6)]
    plans = [itcp_opt.plan(network, "itcp", "greedy", "downlink") for network in networks]
    fills = [
        float(Fraction(plan.downlink.throughput, network.minislots("downlink")))
        for network, plan in zip(networks, plans, strict=True)
    ]
    assert list(runs["gauge:hops"]) == [plan.longest_route for plan in plans]
    assert list(runs["gauge:fill"]) == fills and runs["gauge:lucky"].nunique() == 1
    assert "gauge:fill" in str(result) and runs.metric_errors.isna().all()

    itcp_opt.report("s.sqlite", tmp_path)
    assert [float(run["gauge:fill"]) for run in records(tmp_path / "runs.csv")] == fills
    (means,) = records(next(tmp_path.glob("tables/*-means.csv")))
    low, mean, high = (float(means[f"gauge:fill{end}"]) for end in ("_low", "", "_high"))
    assert low < mean == pytest.approx(sum(fills) / 6) and mean < high
    assert float(means["gauge:lucky"]) < 0 and not means["gauge:lucky_low"]
    assert len(list(tmp_path.glob("figures/*-metric-*.pdf"))) == 3


def test_a_metric_that_fails_leaves_an_empty_cell_and_a_reason(study, in_process, tmp_path):
    result, runs = study("picky", "wordy", "endless", "quits", nodes=[6, 8], seeds=1)
    assert result.consistent and runs.ratio.notna().all() and runs.stop.isna().all()
    assert runs["gauge:picky"].fillna(-1).tolist() == [-1, 0.5]
    reasons = json.loads(runs.metric_errors[0])
    assert "ZeroDivisionError" in reasons["gauge:picky"] and "gauge.py" in reasons["gauge:picky"]
    assert "no finite number" in reasons["gauge:wordy"] and "enough" in reasons["gauge:quits"]
    assert runs["gauge:endless"].isna().all() and "0.5 (1 of 2)" in str(result)
    page = report_text("s.sqlite", tmp_path)
    assert "Plans on which a metric failed" in page and "ZeroDivisionError" in page


@pytest.mark.filterwarnings("error")
def test_a_metric_near_the_largest_float_has_a_mean(study, in_process, tmp_path):
    result, runs = study("huge", nodes=5, seeds=6, method_seed=[0, 1])
    mean = float(sum(map(Fraction, runs["gauge:huge"])) / len(runs))
    assert f"{mean:.6g}" in str(result) and "no figure" in report_text("s.sqlite", tmp_path)
    (means,) = records(next(tmp_path.glob("tables/*-means.csv")))
    assert float(means["gauge:huge"]) == pytest.approx(mean) and not means["gauge:huge_low"]
    with reading(result.store) as store:
        panels = panels_of(section_of(store.contents().records))
    assert not [panel for panel in panels if "metric" in panel.name]


@pytest.mark.parametrize(
    ("function", "reason"),
    [("hangs", "still running"), ("crashes", "SIGKILL")],
)
@pytest.mark.sweep
def test_a_metric_that_ends_its_worker_costs_no_other_cell(study, monkeypatch, function, reason):
    monkeypatch.setattr(worker, "METRIC_LIMIT", 2)
    _, runs = study(function, "hops", nodes=2, seeds=1, time_limit=2)
    assert (runs.ratio[0], runs["gauge:hops"][0]) == (1, 1)
    assert reason in json.loads(runs.metric_errors[0])[f"gauge:{function}"]


def test_an_edited_metric_is_taken_again(study, in_process, tmp_path):
    assert [study("hops", nodes=3, seeds=1)[0].reused for _ in range(2)] == [0, 1]
    (tmp_path / "gauge.py").write_text(METRICS + "EDITED = True\n")
    child._loaded_version.cache_clear()  # as in a new worker
    assert study("hops", nodes=3, seeds=1)[0].reused == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"metrics": "gauge:hopps"}, 'Did you mean "gauge:hops"?'),
        ({"metrics": "gauge:not_a_function"}, "has no function"),
        ({"metrics": "hops"}, "module:function"),
        ({"metrics": [len]}, "module:function"),
        ({"metrics": "gauge:hops", "problem": "itcp"}, "makes none"),
    ],
)
def test_a_slip_in_a_metric_is_refused_before_any_run(study, in_process, tmp_path, keys, message):
    with pytest.raises(itcp_opt.InputError) as refusal:
        itcp_opt.study({"nodes": 3} | keys, "s.sqlite", workers=1)
    assert message in str(refusal.value) and not (tmp_path / "s.sqlite").exists()
