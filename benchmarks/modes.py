"""Channels, radios, adaptive rates and power levels: how far the proofs go, and beside what.

python benchmarks/modes.py channels|rates|models [--seed N]
python benchmarks/modes.py peer --python PYTHON [--seed N]

`peer` needs an interpreter that has mapc-optimal, which needs Python 3.12.
"""

import argparse
import json
import resource
import statistics
import subprocess
from fractions import Fraction
from itertools import count, product
from pathlib import Path

from measure import MCS, header, on_itcp_tree, row, scheduled, settings_of, share, timed, warm_up

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.planning.runner import load_planner, load_scheduler
from itcp_opt.runtime.settings import Options, SolverChoice
from itcp_opt.scheduling.checked_schedule import run_scheduler

GAP = Fraction(2, 100)


def with_rates(nodes, seed, dofs, powers):
    """Nulls within 1 km, demands of 200 to 400, and 100 minislots for each node."""
    radio = {"mcs": MCS, "backoff_db": [0, 5, 10] if powers else [0]}
    traffic = {"uplink_demand": (200, 400), "downlink_demand": (0, 0), "minislots": 100 * nodes}
    return itcp_opt.generate(
        nodes, seed, dofs=dofs, radio=radio, interference_range=1000, **traffic
    )


def measured(network, tree, limit, gap=Fraction(0)):
    """Whether it came within the gap, its gap, its seconds, and whether the bound is verified."""
    planner = load_planner(tree, "exact")
    run, seconds = timed(planner, network, ["uplink"], Options(limit, gap=gap).start())
    found = run.plan.uplink
    left = 1 - found.min_ratio / found.bound if found.bound else 0
    verified = itcp_opt.check(network, run.plan, time_limit=limit).bounds["uplink"] == "verified"
    return left <= gap and seconds <= limit, float(left), seconds, verified, found.bound in (0, 1)


def summarise(label, results):
    ended, gaps, seconds, verified, trivial = zip(*results, strict=True)
    times = f"{statistics.median(seconds):.2f} s, {max(seconds):.1f} s"
    row(*label, share(ended), share(verified), sum(trivial), f"{statistics.mean(gaps):.2%}", times)


COLUMNS = ("In time", "Verified", "Bound of 0 or 1", "Mean gap", "Median, longest")


def channels(seeds):
    header("K", *COLUMNS)
    for dofs in (1, 2, 3):
        networks = (
            itcp_opt.generate(**settings_of(150, next(seeds), dofs), channels=c, radios=r)
            for c, r, _ in product((2, 3), (1, 2), range(3))
        )
        summarise([dofs], [measured(network, "joint", 10) for network in networks])


def rates(seeds):
    header("Nodes", "Limit", *COLUMNS)
    for nodes, limit in ((50, 10), (150, 60)):
        kinds = product((1, 2, 3), (False, True), range(2))
        networks = (with_rates(nodes, next(seeds), dofs, powers) for dofs, powers, _ in kinds)
        summarise([nodes, f"{limit} s"], [measured(n, "itcp", limit, GAP) for n in networks])


def models(seeds, limit=10):
    """Each slot-by-slot model on ever larger networks, until it proves neither of a size."""
    features = {
        "two channels, two radios": {"channels": 2, "radios": 2},
        "adaptive rates": {
            "radio": {"mcs": MCS},
            "interference_range": 1000,
            "uplink_demand": (20, 40),
        },
    }
    header("Network", "Model", "Most nodes proved", "Its time", "`exact`", "Ratio")
    for (name, more), method in product(features.items(), ("ilp+rank", "cpsat+rank")):
        options = (
            Options(limit, solver=SolverChoice("highs")) if method == "ilp+rank" else Options(limit)
        )
        largest = ["none"]
        for nodes in (6, 8, 10, 12, 15, 20, 25, 30, 40):
            proved = []
            for dofs in (1, 2):
                network = itcp_opt.generate(
                    nodes, next(seeds), dofs=dofs, minislots=12 * nodes, **more
                )
                problem = on_itcp_tree(network)
                theirs, ours = (
                    run_scheduler(load_scheduler(method), problem, options.start()),
                    scheduled(problem, "exact"),
                )
                if theirs.status == "optimal" and theirs.schedule.min_ratio < 1:
                    assert theirs.schedule.min_ratio == ours.schedule.min_ratio
                    proved.append((theirs.runtime, ours.runtime))
            if proved:
                slow, quick = map(statistics.mean, zip(*proved, strict=True))
                largest = [nodes, f"{slow:.2f} s", f"{quick:.3f} s", f"{slow / quick:.0f}"]
            elif nodes > 8:
                break
        row(name, "HiGHS" if method == "ilp+rank" else "CP-SAT", *largest)


def peer(seeds, python):
    """One hop of Wi-Fi, by the peer's own path loss and table of rates."""
    header("Access points", "Peer's least rate", "Time", "Ours", "Our bound", "Time", "Ratio")
    for access_points in (3, 3, 3, 9, 9, 9):
        solve = access_points == 3  # it takes far too long for more
        script = Path(__file__).with_name("peer_mapc.py")
        arguments = map(str, (access_points, next(seeds), int(solve)))
        told = json.loads(subprocess.check_output([python, script, *arguments]))
        network = wifi_network(told)
        plan, seconds = timed(itcp_opt.plan, network, "given", direction="downlink", gap="0.9%")
        assert itcp_opt.check(network, plan).verified
        ours = (
            f"{float(ratio) * DEMAND:.2f}"
            for ratio in (plan.downlink.min_ratio, plan.downlink.bound)
        )
        theirs = (f"{told['least']:.2f}", f"{told['seconds']:.1f} s") if solve else ("-", "-")
        ratio = f"{told['seconds'] / seconds:.0f}" if solve else "-"
        row(access_points, *theirs, *ours, f"{seconds:.2f} s", ratio)


DEMAND = 200  # Mbit/s, which no station can get


def wifi_network(told):
    tree, size = {str(s): str(ap) for s, ap in told["served_by"]}, len(told["loss"])
    losses = [(str(a), str(b), told["loss"][a][b]) for a in range(size) for b in range(a)]
    return Network(
        nodes=[Node(str(i), downlink_mbps=DEMAND * (str(i) in tree)) for i in range(size)],
        gateways=sorted(set(tree.values())),
        dofs=1,
        frame=(0, 10_000),
        links=list(tree.items()),
        interference="none",
        radio=told["radio"] | {"backoff_db": [0, 5, 10], "path_loss": losses},
        tree=tree,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["channels", "rates", "models", "peer"])
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument("--python")
    given = parser.parse_args()
    warm_up()
    measured(with_rates(10, 0, 2, True), "itcp", 10, GAP)
    seeds = count(given.seed)
    if given.part == "peer":
        peer(seeds, given.python)
    else:
        {"channels": channels, "rates": rates, "models": models}[given.part](seeds)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")


if __name__ == "__main__":
    main()
