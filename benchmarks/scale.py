"""Beyond the paper's size: a plan for 1,500 nodes, and the ITCP tree for 10,000."""

import resource
import sys
import tracemalloc

from measure import at_paper_density, header, row, timed, warm_up

import itcp_opt
from itcp_opt.routing.run import load_tree_method
from itcp_opt.solvers.settings import Options

warm_up()
header("K", "Placement", "Time", "Uplink: ratio, bound", "Downlink: ratio, bound", "Peak memory")
for dofs, placement in ((3, "grown"), (3, "uniform"), (2, "grown"), (1, "grown")):
    network = at_paper_density(1500, dofs=dofs, placement=placement)
    plan, seconds = timed(itcp_opt.plan, network)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # of this process so far
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    ratios = (f"{s.min_ratio}, {s.bound}" for s in plan.schedules.values())
    row(dofs, placement, f"{seconds:.1f} s", *ratios, f"{megabytes:.0f} MB")

print()
header("Placement", "1,000 nodes", "10,000 nodes", "Ratio", "Peak memory at 10,000")
route = load_tree_method("itcp")
for placement in ("uniform", "grown"):
    small, large = (at_paper_density(nodes, placement=placement) for nodes in (1000, 10_000))
    fast, slow = (
        min(route(n, Options().start()).runtime for _ in range(5)) for n in (small, large)
    )
    tracemalloc.start()
    route(large, Options().start())
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    row(placement, f"{fast:.3f} s", f"{slow:.3f} s", f"{slow / fast:.1f}", f"{megabytes:.0f} MB")
