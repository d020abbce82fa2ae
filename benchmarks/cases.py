"""A wide set of runs of the exact search, for comparing two versions of it.

As a program, it answers each case on standard input, as does the same file of an earlier commit.
"""

import json
import resource
import statistics
import subprocess
import sys
from collections import defaultdict
from itertools import product
from typing import NamedTuple

import networkx as nx
from measure import chromatic, settings_of, timed

import itcp_opt
from itcp_opt.core.network import unit_of
from itcp_opt.core.status import PRECISION
from itcp_opt.harness.statistics import shifted_geometric_mean
from itcp_opt.planning import runner
from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options

FEATURES = ({"top_rate": 4}, {"wired_share": 0.1}, {"gateways": 3}, {"plain_share": 0.3})
LEFT_OUT = {"suite", "sinr", "mcs", "beams", "channels", "power", "radios", "conflicts"}  # tags
LARGE_DEMANDS = {
    "uplink_demand": (2000, 20000),
    "downlink_demand": (0, 0),
    "top_rate": 8,
    "minislots": 100_000,
}


class Case(NamedTuple):
    group: str
    source: object  #: keywords of `generate`, a file, a network, or a conflict graph's recipe
    tree: str = "itcp"
    direction: str = "uplink"  #: "both" is the whole default `plan`, with its advice
    limit: float = 5


def cases(seed, files=()):
    """Each network has a seed of its own, from `seed` on."""
    seeds = iter(range(seed, seed + 1000))

    def made(sizes, dofs, *features):
        every = product(sizes, dofs, features or [{}])
        return [settings_of(n, next(seeds), k, **more) for n, k, more in every]

    for source in made([50, 100, 150, 150], [1, 2, 3]) + made([100], [2], *FEATURES):
        yield Case("One tree", source)
    for name, known in itcp_opt.instances().items():
        if {"hard", "open"} & set(known.tags) and not LEFT_OUT & set(known.tags):
            yield Case("The library's hard and open networks", f"library:{name}", "given")
    for source in made([25, 75, 100, 150], [1, 2, 3]) + made([100], [2, 3], *FEATURES):
        yield Case("`joint`", source, "joint")
    for source in made([25, 75, 125], [1, 2, 3]) + made([50], [2], *FEATURES):
        yield Case("`any`", source, "any")
    for source in made([100, 125, 150] * 4, [2]):
        yield Case("The default `plan`, K = 2", source, "joint", "both", 20)
    for source in made([50, 100, 150], [1, 3]) + made([75], [3], *FEATURES):
        yield Case("The default `plan`, others", source, "joint", "both")
    for source, tree in product(made([50], [2, 3, 3], LARGE_DEMANDS), ("itcp", "joint")):
        yield Case("Large demands", source, tree)
    for source, tree in product(made([600, 1500], [2, 3]), ("itcp", "joint")):
        yield Case("600 and 1,500 nodes", source, tree, limit=30)
    for size, (kind, density) in product([40, 100, 300], (("geometric", 0.3), ("random", 0.3))):
        yield Case("Shortest frames", [kind, size, density, next(seeds)], limit=3)
    for file, tree in product(files, ("itcp", "joint", "any")):
        yield Case("Files", str(file), tree, limit=10)


def run(case, verify=False):
    """With both directions, the value and the bound are those of the worse one."""
    if isinstance(case.source, list):
        kind, size, density, seed = case.source
        draw = nx.random_geometric_graph if kind == "geometric" else nx.gnp_random_graph
        found, seconds = timed(chromatic, draw(size, density, seed=seed), case.limit)
        return figures(case, seconds, found.bound, found.objective)
    network, planner = case.source, load_planner(case.tree, "exact")
    if isinstance(network, str):
        network = itcp_opt.load_network(network)
    elif isinstance(network, dict):
        network = itcp_opt.generate(**network)
    if case.direction == "both":
        plan, seconds = timed(itcp_opt.plan, network, case.tree, time_limit=case.limit)
    else:
        plan, seconds = timed(
            lambda: planner(network, ["uplink"], Options(case.limit).start()).plan
        )
    schedules = plan.schedules.values()
    bound = plan.uplink.bound if plan.joint_bound is None else plan.joint_bound
    worse = min(schedule.min_ratio for schedule in schedules)
    told = figures(case, seconds, worse, bound, PRECISION if unit_of(network) else 0)
    return told | {
        "verified": verify and told["proved"] and itcp_opt.check(network, plan).verified,
        "directions": sum(schedule.status == "optimal" for schedule in schedules),
        "throughput": sum(schedule.throughput for schedule in schedules),
        "advice": [schedule.full_demand_frame for schedule in schedules],
    }


def figures(case, seconds, low, high, precision=0):
    proved = high <= low * (1 + precision)
    return {
        "seconds": seconds if proved else max(seconds, case.limit),
        "proved": proved,
        "verified": False,
        "values": f"{low}, {high}",
        "gap": float(1 - low / high) if high else 0,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
    }


def summary(results):
    """The proofs, the mean gap, and the geometric mean of the seconds with a shift of 0.1."""
    gap = statistics.mean(result["gap"] for result in results)
    seconds = shifted_geometric_mean([result["seconds"] for result in results], 0.1)
    return sum(result["proved"] for result in results), gap, seconds


def by_group(results):
    groups = defaultdict(list)
    for case, result in results:
        groups[case.group].append(result)
    return groups | {"All": [result for _, result in results]}


def warm_up():
    """Compile the kernels, and load all that the cases use."""
    subprocess.run([sys.executable, "-m", "itcp_opt", "compile"], check=True, capture_output=True)
    for dofs in (1, 2, 3):
        run(Case("", settings_of(40, 0, dofs), "joint", "both"), verify=True)
    run(Case("", ["random", 20, 0.5, 0]))


if __name__ == "__main__":
    warm_up()
    runner._ordered = lambda _, planned, *rest, search: planned  # earlier commits did not order
    for line in sys.stdin:
        print(json.dumps(run(Case(*json.loads(line)), verify=True)), flush=True)
