"""Short ways to run one method in a test."""

from itcp_opt.planning.run import load_planner
from itcp_opt.solvers.settings import Options


def planned(network, scheduler="exact", tree="given", direction="uplink", **options):
    """A checked plan without the advice on frame lengths."""
    run = load_planner(tree, scheduler)(network, [direction], Options(**options).start())
    assert not run.faults
    return run.plan


def scheduled(network, scheduler="exact", tree="given", direction="uplink", **options):
    return planned(network, scheduler, tree, direction, **options).schedules[direction]
