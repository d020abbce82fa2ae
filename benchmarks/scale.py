"""Beyond the paper's size: the ITCP tree for 10,000 nodes."""

import tracemalloc

from measure import header, network_of, row, warm_up

from itcp_opt.planning.runner import load_tree_method
from itcp_opt.runtime.settings import Options

warm_up()
header("Placement", "1,000 nodes", "10,000 nodes", "Ratio", "Peak memory at 10,000")
route = load_tree_method("itcp")
for placement in ("uniform", "grown"):
    small, large = (network_of(nodes, placement=placement) for nodes in (1000, 10_000))
    fast, slow = (
        min(route(n, Options().start()).runtime for _ in range(5)) for n in (small, large)
    )
    tracemalloc.start()
    route(large, Options().start())
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    row(placement, f"{fast:.3f} s", f"{slow:.3f} s", f"{slow / fast:.1f}", f"{megabytes:.0f} MB")
