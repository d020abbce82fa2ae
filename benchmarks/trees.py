"""The searches over trees: proofs, times and gaps, beside the first release where it can.

Name parts to run only those: sizes, release, large, features.
"""

import statistics
import sys
from fractions import Fraction

from measure import SIZES, header, network_of, row, settings_of, share, timed, warm_up
from release import RELEASE, planner

import itcp_opt
from itcp_opt.harness.statistics import shifted_geometric_mean
from itcp_opt.planning.run import load_planner
from itcp_opt.solvers.settings import Options

COLUMNS = ("Limit", "Proved", "Verified", "Median", "Mean gap", "Optimum 0")


def searched(networks, tree, limit):
    search, plans, seconds, verified = load_planner(tree, "exact"), [], [], []
    for network in networks:
        run, taken = timed(search, network, ["uplink"], Options(limit).start())
        plans.append(run.plan.uplink)
        seconds.append(taken)
        if plans[-1].status == "optimal":
            verified.append(itcp_opt.check(network, run.plan).verified)
    gap = statistics.mean(float(1 - p.min_ratio / p.bound) for p in plans if p.bound)
    proved, median = share(p.status == "optimal" for p in plans), statistics.median(seconds)
    zeros = sum(not p.bound for p in plans)
    return f"{limit} s", proved, sum(verified), f"{median:.2f} s", f"{gap:.1%}", zeros


def sizes():
    header("Tree", "K", "Networks", *COLUMNS)
    for tree, dofs, seeds, limit in (
        ("joint", 3, 20, 10),
        ("any", 3, 20, 10),
        ("joint", 2, 10, 30),
        ("joint", 1, 5, 10),
        ("any", 2, 3, 10),
        ("any", 1, 3, 10),
    ):
        networks = [network_of(n, seed, dofs) for n in SIZES for seed in range(seeds)]
        if dofs == 3:
            networks += [
                network_of(n, s, placement="uniform") for n in SIZES[3:] for s in range(seeds)
            ]
        row(f"`{tree}`", dofs, f"{seeds} seeds a size", *searched(networks, tree, limit))


def release():
    header("`joint`, K = 2, 125 and 150 nodes", "Proved in 30 s", "Time to a proof")
    with planner(RELEASE) as before, planner() as now:
        jobs = [
            (settings_of(n, seed, 2), "joint", "exact", 30) for n in SIZES[4:] for seed in range(5)
        ]
        for name, runs in zip(
            ("Release", "Now"),
            zip(*((before(*j), now(*j)) for j in jobs), strict=True),
            strict=True,
        ):
            proved = [run["status"] == "optimal" for run in runs]
            charged = [
                run["seconds"] if done else 30 for run, done in zip(runs, proved, strict=True)
            ]
            row(name, share(proved), f"{shifted_geometric_mean(charged, 1):.2f} s")


def large():
    columns = "Release: ratio, bound", "Now: ratio, bound", "Time", "Memory", "Verified"
    header("K", "Seed", *columns)
    gaps = []
    with planner(RELEASE) as before, planner() as now:
        for dofs, seed in ((3, 0), (1, 0), *((2, seed) for seed in range(10))):
            job = settings_of(1500, seed, dofs), "joint", "exact", 30
            runs = before(*job), now(*job, verify=True)
            values, new = (f"{run['ratio']}, {run['bound']}" for run in runs), runs[1]
            used = f"{new['seconds']:.1f} s", f"{new['megabytes']:.0f} MB"
            row(dofs, seed, *values, *used, "yes" if new["verified"] else "no")
            if dofs == 2:
                gaps.append([float(1 - Fraction(r["ratio"]) / Fraction(r["bound"])) for r in runs])
    row(2, "Mean gap", *(f"{statistics.mean(g):.1%}" for g in zip(*gaps, strict=True)), "", "", "")


def features():
    header("Feature", "`exact` proved", *COLUMNS)
    for name, feature in {
        "3 gateways": {"gateways": 3},
        "Wires at a tenth": {"wired_share": 0.1},
        "Rates up to 4": {"top_rate": 4},
        "3 in 10 antennas plain": {"plain_share": 0.3},
    }.items():
        networks = [network_of(150, seed, **feature) for seed in range(20)]
        limit = 10 if "gateways" in feature else 5
        row(name, searched(networks, "itcp", 60)[1], *searched(networks, "joint", limit))


warm_up()
for part in (sizes, release, large, features):
    if part.__name__ in sys.argv or not sys.argv[1:]:
        part()
        print()
