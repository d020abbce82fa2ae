"""The searches over trees: proofs, times and gaps.

Name parts to run only those: sizes, large, demands, features, adaptive, detours, meshes.
"""

import statistics
import sys
from itertools import product

from cases import LARGE_DEMANDS, Case, run
from measure import (
    SIZES,
    header,
    mesh,
    network_of,
    row,
    settings_of,
    share,
    timed,
    warm_up,
    with_adaptive_rates,
)

import itcp_opt
from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options

COLUMNS = ("Limit", "Proved", "Verified", "Median", "Mean gap", "Optimum 0")


def searched(networks, tree, limit):
    search, plans, seconds, verified = load_planner(tree, "exact"), [], [], []
    for network in networks:
        made, taken = timed(search, network, ["uplink"], Options(limit).start())
        plans.append(made.plan.uplink)
        seconds.append(taken)
        if plans[-1].status == "optimal":
            verified.append(itcp_opt.check(network, made.plan).verified)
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


def large():
    header("K", "Seed", "Ratio, bound", "Time", "Memory", "Verified")
    for dofs, seed in ((3, 0), (1, 0), *((2, seed) for seed in range(4))):
        found = run(Case("", settings_of(1500, seed, dofs), "joint", limit=30), verify=True)
        used = f"{found['seconds']:.1f} s", f"{found['megabytes']:.0f} MB"
        row(dofs, seed, found["values"], *used, "yes" if found["verified"] else "no")


def demands():
    header("K", "Within 2% in 10 s", "Median", "Slowest")
    for dofs in (3, 2):
        networks = [network_of(50, seed, dofs, **LARGE_DEMANDS) for seed in range(8000, 8010)]
        runs = [timed(itcp_opt.plan, n, direction="uplink", gap="2%") for n in networks]
        done = [s <= 10 and p.uplink.min_ratio >= 0.98 * p.uplink.bound - 1e-9 for p, s in runs]
        seconds = [taken for _, taken in runs]
        row(dofs, share(done), f"{statistics.median(seconds):.1f} s", f"{max(seconds):.1f} s")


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


def adaptive():
    kinds = (50, 2), (100, 2), (150, 1), (150, 2), (150, 3)
    with_six_rates(product(kinds, ("joint", "any")), 8100)


def detours():
    with_six_rates([((50, 2), "any")] * 8, 8300)


def with_six_rates(runs, first_seed):
    header("Nodes", "K", "Tree", "Ratio", "Bound", "Gap", "Time", "Verified in")
    for seed, ((nodes, dofs), tree) in enumerate(runs, first_seed):
        network = itcp_opt.generate(**with_adaptive_rates(nodes, seed, dofs))
        plan, seconds = timed(
            itcp_opt.plan, network, tree, "exact", "uplink", gap="1%", time_limit=30
        )
        report, checking = timed(itcp_opt.check, network, plan)
        ratio, bound = float(plan.uplink.min_ratio), float(plan.uplink.bound)
        figures = f"{ratio:.3f}", f"{bound:.3f}", f"{1 - ratio / bound:.1%}", f"{seconds:.0f} s"
        verdict = report.bounds["uplink"]
        row(
            nodes,
            dofs,
            f"`{tree}`",
            *figures,
            f"{checking:.1f} s" if verdict == "verified" else verdict,
        )


def meshes():
    header("Sites", "Limited wires", "Proved in 5 s", "Median", "Mean gap", "Largest gap")
    for sites, wired in ((10, 0), (20, 0), (30, 0), (50, 0), (50, 0.3), (300, 0.3)):
        networks = [mesh(sites, seed, wired) for seed in range(8200, 8204)]
        plans, seconds = zip(
            *(timed(itcp_opt.plan, n, time_limit=5) for n in networks), strict=True
        )
        worse = [min(plan.uplink.min_ratio, plan.downlink.min_ratio) for plan in plans]
        gaps = [float(1 - w / plan.joint_bound) for w, plan in zip(worse, plans, strict=True)]
        proved, median = share(gap < 1e-4 for gap in gaps), f"{statistics.median(seconds):.1f} s"
        row(
            sites,
            f"{wired:.0%}",
            proved,
            median,
            f"{statistics.mean(gaps):.2%}",
            f"{max(gaps):.2%}",
        )


warm_up()
for part in (sizes, large, demands, features, adaptive, detours, meshes):
    if part.__name__ in sys.argv or not sys.argv[1:]:
        part()
        print()
