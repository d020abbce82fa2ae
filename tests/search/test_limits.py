"""What comes back when a run is cut short. How promptly is measured in benchmarks/."""

import os
import signal

import pytest

import itcp_opt
from itcp_opt.runtime import clock
from itcp_opt.search import feasibility, master
from tests.runs import planned, scheduled

HARD = itcp_opt.generate(100, 0, dofs=2)


@pytest.mark.parametrize("looks", [0, 3, 10, 30, 100, 300])
def test_whenever_time_runs_out_the_bound_is_valid_and_greedy_is_not_better(monkeypatch, looks):
    """The clock ends after so many looks at it, and a grace period never does."""
    greedy, best = (scheduled(HARD, method, "itcp") for method in ("greedy", "exact"))
    left = iter(range(looks))
    remaining = property(lambda self: 60 if self.grace or next(left, None) is not None else 0)
    monkeypatch.setattr(clock.Deadline, "remaining", remaining)
    cut = scheduled(HARD, "exact", "itcp")
    assert greedy.min_ratio <= cut.min_ratio <= best.min_ratio <= cut.bound
    assert looks or cut.status == "feasible"


@pytest.mark.parametrize("tree", ["itcp", "joint"])
def test_ctrl_c_returns_the_best_plan_so_far(monkeypatch, caplog, tree):
    optimise = master.Master.optimise

    def pressing(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        monkeypatch.undo()
        return optimise(*arguments)

    monkeypatch.setattr(master.Master, "optimise", pressing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    plan = itcp_opt.plan(HARD, tree, direction="uplink")
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert plan.uplink.status == "feasible" and itcp_opt.check(HARD, plan).valid
    assert "Interrupted" in caplog.text and not clock.interrupted()


@pytest.mark.parametrize("method", ["ilp", "cpsat"])
def test_a_model_that_found_nothing_is_unknown_not_infeasible(method):
    network = itcp_opt.generate(25, 0)
    plan = itcp_opt.plan(network, "itcp", method, "uplink", time_limit=0)
    assert (plan.uplink.status, plan.uplink.entries, plan.uplink.bound) == ("unknown", (), 1)
    assert itcp_opt.check(network, plan).valid


@pytest.mark.parametrize(
    "options",
    [{"time_limit": -1}, {"time_limit": float("nan")}, {"seed": -1}, {"solver": "nonesuch"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(itcp_opt.InputError):
        itcp_opt.plan(HARD, **options)


def test_a_core_of_links_alone_gives_the_verdicts_of_the_whole_lp(monkeypatch):
    network = itcp_opt.generate(120, 3, dofs=1, minislots=3000, interference_range=1200)
    whole = scheduled(network, "exact", "itcp")
    monkeypatch.setattr(feasibility, "CORE", 59)
    plan = planned(network, "exact", "itcp")
    assert whole.min_ratio == plan.uplink.min_ratio == plan.uplink.bound
    assert 0 < len(plan.uplink.certificate.weights) <= 59
    assert itcp_opt.check(network, plan).bounds == {"uplink": "verified"}
