"""What the quick pass and `--order` do for `in_frame`, and the seconds that they take.

Run `python benchmarks/order.py`, or add the first of the ten seeds.
"""

import sys
import time
from itertools import product
from statistics import fmean

from measure import header, row

import itcp_opt
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.planning.runner import load_scheduler
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.checked_schedule import run_scheduler
from itcp_opt.scheduling.order import ordered
from itcp_opt.scheduling.problem import Problem

SIZES, DOFS, SEEDS = (25, 50, 100, 150), (2, 3), 10


def measured(network, scheduler, direction):
    """`in_frame` unordered, after the quick pass and after the search, and the seconds of each."""
    tree = itcp_opt.plan(network, "itcp", "trivial", direction).tree
    problem = Problem(network, direction, parent_array(network, tree))
    method = load_scheduler(scheduler)
    schedule = run_scheduler(method, problem, Options(time_limit=2).start()).schedule
    shares, seconds = [schedule.in_frame], []
    for seed in (None, 0):
        started = time.process_time()
        shares.append(ordered(problem, schedule, seed, Deadline.after(60)).in_frame)
        seconds.append(time.process_time() - started)
    return *shares, *seconds


def main():
    first = int(sys.argv[1]) if sys.argv[1:] else 7000
    measured(itcp_opt.generate(100, 0), "exact", "uplink")  # this compiles the kernels
    header("Scheduler", "Nodes", "Unordered", "Quick pass", "`--order`", "Quick pass", "`--order`")
    for scheduler, nodes in product(("exact", "greedy"), SIZES):
        runs = [
            measured(itcp_opt.generate(nodes, first + n, dofs=dofs), scheduler, direction)
            for dofs, n, direction in product(DOFS, range(SEEDS), DIRECTIONS)
        ]
        *shares, quick, searched = map(fmean, zip(*runs, strict=True))
        percents = (f"{share:.1%}" for share in shares)
        row(f"`{scheduler}`", nodes, *percents, f"{quick:.3f} s", f"{searched:.3f} s")


if __name__ == "__main__":
    main()
