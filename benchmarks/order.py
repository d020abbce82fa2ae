"""What `--order` does for `in_frame`, and the seconds that it adds, on the paper's networks.

Run `python benchmarks/order.py`, or add the first of the ten seeds.
"""

import sys
import time
from itertools import product
from statistics import fmean

import itcp_opt
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.planning.order import with_order
from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options

SIZES, DOFS, SEEDS = (25, 50, 100, 150), (2, 3), 10


def measured(network: itcp_opt.Network, scheduler: str) -> tuple[float, float, float]:
    """The mean of both directions before and after, and the processor's seconds for both."""
    run = load_planner("itcp", scheduler)(network, DIRECTIONS, Options(time_limit=4).start())
    started = time.process_time()
    ordered = with_order(lambda *_: run, search=True)(network, DIRECTIONS, Options().start())
    seconds = time.process_time() - started
    before, after = (
        fmean(float(schedule.in_frame) for schedule in one.plan.schedules.values())
        for one in (run, ordered)
    )
    return before, after, seconds


def main() -> None:
    first = int(sys.argv[1]) if sys.argv[1:] else 7000
    measured(itcp_opt.generate(100, 0), "exact")  # this compiles the kernels
    print("scheduler  K  nodes  before  after  least  seconds  most")
    for scheduler, dofs, nodes in product(("exact", "greedy"), DOFS, SIZES):
        networks = (itcp_opt.generate(nodes, first + n, dofs=dofs) for n in range(SEEDS))
        before, after, seconds = zip(*(measured(n, scheduler) for n in networks), strict=True)
        print(
            f"{scheduler:9}  {dofs}  {nodes:5}  {fmean(before):6.1%} {fmean(after):6.1%} "
            f"{min(after):6.1%}  {fmean(seconds):7.2f}  {max(seconds):4.2f}"
        )


if __name__ == "__main__":
    main()
