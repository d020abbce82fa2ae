"""Users' objectives on the capacity formulation, at the paper's full size.

python benchmarks/capacity.py objectives|joint|rates|slots [--seed N] [--networks N] [--command]
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
from itertools import cycle, islice, product
from pathlib import Path

import pulp
from measure import header, row, settings_of, share, timed, warm_up
from modes import with_rates

import itcp_opt


def prices(f):
    return {station: 1 + i % 4 for i, station in enumerate(f.variables["share"])}


def minimum_ratio(f):
    """The model as it comes."""


def prices_with_a_quota(f):
    """Each gets something, and those of the lowest price get a fifth of the throughput."""
    shares, price = f.variables["share"], prices(f)
    for station, demand in f.network.demands(f.direction).items():
        f.model += shares[station] >= min(1, demand)
    f.model += 5 * pulp.lpSum(x for s, x in shares.items() if price[s] == 1) >= pulp.lpSum(
        shares.values()
    )
    f.model.setObjective(pulp.lpSum(price[s] * x for s, x in shares.items()))


def admission(f):
    """A station gets all its demand or nothing."""
    shares, price, admitted = f.variables["share"], prices(f), []
    for i, (station, demand) in enumerate(f.network.demands(f.direction).items()):
        admitted.append(price[station] * (x := f.model.add_variable(f"admit_{i}", cat="Binary")))
        f.model += shares[station] == demand * x
    f.model.setObjective(pulp.lpSum(admitted))


def by_command(network, objective, tree, limit, gap):
    """The whole command, from the start of Python."""
    with tempfile.TemporaryDirectory() as folder:
        itcp_opt.save_network(network, path := Path(folder, "network.json"))
        name = objective if isinstance(objective, str) else f"capacity:{objective.__name__}"
        line = [sys.executable, "-m", "itcp_opt", "plan", path, "--tree", tree, "--json"]
        line += ["--direction", "uplink", "--objective", name]
        line += ["--time-limit", str(limit), "--gap", str(gap)]
        printed = subprocess.check_output(line, cwd=Path(__file__).parent)
    return itcp_opt.load_plan(json.loads(printed))


def by_python(network, objective, tree, limit, gap):
    options = {"objective": objective, "time_limit": limit, "gap": gap}
    return itcp_opt.plan(network, tree, direction="uplink", **options)


def summarise(label, networks, plan, limit, gap=0):
    ended, gaps, seconds = [], [], []
    for network in networks:
        made, taken = timed(plan, network)
        goal = made.uplink.objective
        value, bound = (
            (goal.value, goal.bound) if goal else (made.uplink.min_ratio, made.uplink.bound)
        )
        gaps.append(float(1 - value / bound) if bound else 0)
        ended.append(taken <= limit and (made.uplink.status == "optimal" or gaps[-1] <= gap))
        seconds.append(taken)
        print(f"{network.name} K={network.dofs}: {gaps[-1]:.3%} {taken:.2f} s", file=sys.stderr)
    times = f"{statistics.median(seconds):.2f} s", f"{max(seconds):.1f} s"
    row(label, share(ended), *times, f"{max(gaps):.2%}")


def objectives(sizes, run):
    networks = [itcp_opt.generate(**settings_of(*size)) for size in sizes(20)]
    for objective in (minimum_ratio, "proportional", prices_with_a_quota, admission):
        label = getattr(objective, "__name__", objective)
        summarise(label, networks, lambda n, aim=objective: run(n, aim, "itcp", 10, 0), 10)
    for method in ("capacity-ilp", "capacity-cpsat"):

        def plan(network, scheduler=method):
            f = itcp_opt.formulate(network, "capacity", scheduler.partition("-")[2])
            return f.solve(time_limit=10).solution

        summarise(method, networks, plan, 10)


def joint(sizes, run):
    networks = [itcp_opt.generate(**settings_of(*size)) for size in sizes(10)]
    summarise("joint", networks, lambda n: run(n, "proportional", "joint", 30, 0.01), 30, 0.01)


def rates(sizes, run):
    networks = [with_rates(*size, powers=False) for size in sizes(10)]
    summarise("six rates", networks, lambda n: run(n, "proportional", "itcp", 30, 0.02), 30, 0.02)


def slots(sizes, _, limit=30):
    """Ever larger networks, for as long as the slot-by-slot model with rank rows proves them.

    The frame is too short for all demand, and so short that the model stays small.
    """
    seed = sizes(1)[0][1]
    header("Nodes", "Capacity rows", "Slot by slot", "By", "Ratio")
    networks = [itcp_opt.generate(n, seed, dofs=2, minislots=12 * n) for n in range(10, 60, 5)]
    own = [timed(by_python, network, "proportional", "itcp", limit, 0) for network in networks]
    for network, (best, seconds) in zip(networks, own, strict=True):
        assert best.uplink.status == "optimal" and best.uplink.objective.value < 1
        rivals, patience = [], limit
        near = 0.95e-4 * len(network.demands("uplink"))  # in the sum of logarithms, as for `exact`
        for solver, gap in (("highs", "mip_abs_gap"), ("scip", "limits/absgap")):
            options = {"objective": "proportional", "time_limit": patience, "solver": solver}
            options["solver_options"] = {gap: near}
            plan, taken = timed(itcp_opt.plan, network, "itcp", "ilp+rank", "uplink", **options)
            if plan.uplink.status == "optimal":
                rivals.append((taken, solver))
                patience = 1.5 * taken
        if not rivals:
            return
        taken, solver = min(rivals)
        times = f"{seconds:.3f} s", f"{taken:.2f} s"
        row(len(network.nodes), *times, solver, f"{taken / seconds:.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["objectives", "joint", "rates", "slots"])
    parser.add_argument("--seed", type=int, default=38_000)
    parser.add_argument("--networks", type=int)
    parser.add_argument("--command", action="store_true", help="run the command, not Python's plan")
    given = parser.parse_args()

    def sizes(count):
        kinds = islice(cycle(product((100, 150), (1, 2, 3))), given.networks or count)
        return [(nodes, given.seed + i, dofs) for i, (nodes, dofs) in enumerate(kinds)]

    warm_up()
    by_python(itcp_opt.generate(**settings_of(50, 0, 2)), "proportional", "itcp", 5, 0.1)
    if given.part != "slots":
        header("Objective", "In time", "Median", "Longest", "Widest gap")
    globals()[given.part](sizes, by_command if given.command else by_python)
    most = max(resource.getrusage(who).ru_maxrss for who in (0, resource.RUSAGE_CHILDREN))
    print(f"At most {most / 1000:.0f} MB in one process.")


if __name__ == "__main__":
    main()
