"""Short ways to run one method in a test."""

import pytest

from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.choice import choose_solver


def planned(network, scheduler="exact", tree="given", direction="uplink", solver="scip", **more):
    """A checked plan without the advice on frame lengths."""
    options = Options(solver=choose_solver(solver), **more)
    run = load_planner(tree, scheduler)(network, [direction], options.start())
    assert not run.faults
    return run.plan


def scheduled(network, scheduler="exact", tree="given", direction="uplink", **options):
    return planned(network, scheduler, tree, direction, **options).schedules[direction]


def quick_and_sweep(quick, sweep):
    """Gives a test its `seeds`: so many in `make test`, and more, up to `sweep`, in the sweeps."""
    later = pytest.param(range(quick, sweep), marks=pytest.mark.sweep)
    return pytest.mark.parametrize("seeds", [range(quick), later], ids=["quick", "sweep"])
