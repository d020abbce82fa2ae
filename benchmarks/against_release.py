"""The speed of the everyday methods beside the first release's, run in turns."""

import statistics
import sys

from measure import SIZES, header, row, settings_of
from release import RELEASE, planner

CASES = [
    *(("itcp", scheduler, dofs) for scheduler in ("greedy", "exact") for dofs in (3, 2, 1)),
    ("joint", "exact", 3),
]
SEEDS, REPEATS = 3, 3

with planner(sys.argv[1] if sys.argv[1:] else RELEASE) as before, planner() as now:
    header("Method", "K", "Release", "Now", "Ratio of the sums", "Median ratio", "Throughput")
    for tree, scheduler, dofs in CASES:
        pairs = []
        for nodes, seed in ((nodes, seed) for nodes in SIZES for seed in range(SEEDS)):
            job = settings_of(nodes, seed, dofs), tree, scheduler
            runs = [(before(*job), now(*job)) for _ in range(REPEATS)]
            old, new = (
                min(side, key=lambda run: run["seconds"]) for side in zip(*runs, strict=True)
            )
            assert (old["ratio"], old["status"]) == (new["ratio"], new["status"]), job
            pairs.append((old["seconds"], new["seconds"], old["throughput"], new["throughput"]))
        old, new, old_total, new_total = map(sum, zip(*pairs, strict=True))
        median = statistics.median(pair[1] / pair[0] for pair in pairs)
        times = f"{old:.2f} s", f"{new:.2f} s", f"{new / old:.2f}", f"{median:.2f}"
        row(f"`{tree}` + `{scheduler}`", dofs, *times, f"{new_total / old_total - 1:+.1%}")
