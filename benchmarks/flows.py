"""Throughput above the best floor, and split traffic, on the paper's networks with K = 2 and 3.

python benchmarks/flows.py throughput|multipath [--seed N] [--repeats N]
"""

import argparse
import statistics
from itertools import count, product

from measure import SIZES, header, network_of, row, share, timed, warm_up

import itcp_opt

LIMIT = 10


def planned(network, tree, **options):
    """A plan's uplink, its seconds, and whether `check` verifies all its bounds."""
    plan, seconds = timed(
        itcp_opt.plan, network, tree, "exact", "uplink", time_limit=LIMIT, **options
    )
    verdicts = itcp_opt.check(network, plan, time_limit=LIMIT).bounds.values()
    return plan.uplink, seconds, set(verdicts) == {"verified"}


def spread(seconds):
    return f"{statistics.median(seconds):.2f} s, {max(seconds):.1f} s"


def throughput(networks):
    header("K", "Not all demand met", "Within 1%", "Proved", "Verified", "Gain", "Median, longest")
    for dofs, group in networks.items():
        runs = []
        for network in group:
            fair = itcp_opt.plan(network, "itcp", direction="uplink", time_limit=LIMIT).uplink
            if fair.min_ratio < 1:  # otherwise there is nothing to gain
                found, seconds, verified = planned(network, "itcp", objective="throughput")
                value, bound = found.objective.value, found.objective.bound
                gain = value / fair.throughput - 1
                runs.append((value >= 0.99 * bound, value == bound, verified, gain, seconds))
        *flags, gains, times = zip(*runs, strict=True)
        kept = f"{len(runs)} of {len(group)}"
        row(dofs, kept, *map(share, flags), f"{statistics.mean(gains):.1%}", spread(times))


def multipath(networks):
    header(
        "K", "Not all demand met", "Proved", "Verified", "Below `any`", "Above", "Median, longest"
    )
    for dofs, group in networks.items():
        runs = []
        for network in group:
            tree, _, _ = planned(network, "any")
            if tree.min_ratio < 1:
                found, seconds, verified = planned(network, "multipath")
                below, above = found.min_ratio < tree.min_ratio, found.min_ratio > tree.min_ratio
                runs.append((found.status == "optimal", verified, below, above, seconds))
        *flags, times = zip(*runs, strict=True)
        row(dofs, f"{len(runs)} of {len(group)}", *map(share, flags), spread(times))


def main():
    parts = {"throughput": throughput, "multipath": multipath}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument("--repeats", type=int, default=4)
    given = parser.parse_args()
    warm_up()
    seeds, sizes = count(given.seed), list(product(SIZES, range(given.repeats)))
    parts[given.part]({k: [network_of(n, next(seeds), k) for n, _ in sizes] for k in (2, 3)})


if __name__ == "__main__":
    main()
