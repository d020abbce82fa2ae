"""`best_minislot` beside CP-SAT: on the paper's networks, under the SINR, and on conflict graphs.

Limits and times are in processor time, so other work on the machine changes them little.
"""

import argparse
import math
import random
import time
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import product
from statistics import mean
from unittest.mock import patch

import networkx as nx
from measure import header, network_of, row, share, warm_up
from ortools.sat.python import cp_model
from shapes import of_conflicts

import itcp_opt

SINR = {"interference_range": 1000, "radio": {"sinr_db": 5}}
MCS = [[5, 2], [8, 3], [10.5, 4], [14, 6], [16, 8], [20, 9]]
NETWORKS = [
    ("The paper's", 50, 3, {}),
    ("The paper's", 150, 2, {}),
    ("The paper's", 150, 3, {}),
    ("SINR", 120, 1, SINR),
    ("SINR", 120, 2, SINR),
    ("Adaptive rates", 120, 2, {**SINR, "radio": {"mcs": MCS}}),
]
NO_WALL_CLOCK = {"cpsat": {"max_time_in_seconds": 3600}}  # the toolkit's deadline stops it
GRAPHS = {
    "random": lambda n, degree, seed: nx.gnm_random_graph(n, n * degree // 2, seed),
    "geometric": lambda n, degree, seed: nx.random_geometric_graph(
        n, math.sqrt(degree / n / math.pi), seed=seed
    ),
}
#: CP-SAT's parameters for the model on all maximal cliques. With "lp" it proves the most.
RIVALS = {
    "lp": {"linearization_level": 2},
    "core": {"linearization_level": 2, "optimize_with_core": True},
    "default": {},
}


def in_processor_time(function, *arguments, **keywords):
    """A call's result and its seconds, with this process's time as the toolkit's clock."""
    with patch("time.perf_counter", time.process_time):
        started = time.process_time()
        return function(*arguments, **keywords), time.process_time() - started


def on_networks(seeds, methods, limit=3):
    header(
        "Network", "Nodes", "K", *(f"`{m}`: proved, time, largest bound / value" for m in methods)
    )
    for name, nodes, dofs, more in NETWORKS:
        runs = {method: [] for method in methods}
        for seed in seeds:
            network, draws = network_of(nodes, seed, dofs, **more), random.Random(seed)
            tree = itcp_opt.plan(network, "itcp", "trivial", "uplink", time_limit=1).tree
            weights = {link: draws.randint(1, 1000) for link in tree.items()}
            for method, own in runs.items():
                asked = network, weights, method
                options = {"time_limit": limit, "solver_options": NO_WALL_CLOCK.get(method)}
                own.append(in_processor_time(itcp_opt.best_minislot, *asked, **options))
            results = [own[-1][0] for own in runs.values()]
            assert max(r.objective for r in results) <= min(r.bound for r in results)
        cells = [
            f"{share(r.status == 'optimal' for r, _ in own)}, {mean(s for _, s in own):.2f} s, "
            f"{max(float(r.bound / r.objective) if r.objective else math.inf for r, _ in own):.2f}"
            for own in runs.values()
        ]
        row(name, nodes, dofs, *cells)


def by_cliques(graph, weights, limit, parameters):
    """CP-SAT's value, and whether it is proved. It may round the weights to six decimals."""
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    active = {v: model.new_bool_var("") for v in graph}
    for clique in nx.find_cliques(graph):
        model.add_at_most_one(active[v] for v in clique)
    model.maximize(sum(round(weights[v] * 1e6) * active[v] for v in graph))
    for name, value in {"num_workers": 1, **parameters}.items():
        setattr(solver.parameters, name, value)
    ends = time.process_time() + limit
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(solver.solve, model)
        while wait([search], timeout=0.02).not_done:
            if time.process_time() > ends:
                solver.stop_search()
    return solver.objective_value / 1e6, search.result() == cp_model.OPTIMAL


def on_graphs(seeds, kind, sizes, degrees, rival, limit=5):
    header("Links", "Mean degree", "`search`: proved, time", "CP-SAT: proved, time")
    every = []
    for size, degree in product(sizes, degrees):
        runs = []
        for seed in seeds:
            graph, draws = GRAPHS[kind](size, degree, seed), random.Random(seed)
            weights, (network, links) = [draws.random() for _ in graph], of_conflicts(graph)
            named = {link: weights[v] for v, link in zip(graph, links, strict=True)}
            ours, seconds = in_processor_time(
                itcp_opt.best_minislot, network, named, time_limit=limit
            )
            (value, proved), theirs = in_processor_time(
                by_cliques, graph, weights, limit, RIVALS[rival]
            )
            assert value - 1e-3 <= ours.bound and (not proved or ours.objective <= value + 1e-3)
            runs.append([(ours.status == "optimal", seconds), (proved, theirs)])
        row(size, degree, *summary(runs))
        every += runs
    row("All", "", *summary(every))
    row("Those that either proves", "", *summary([r for r in every if r[0][0] or r[1][0]]))


def summary(runs):
    return [
        f"{share(proved for proved, _ in own)}, {mean(seconds for _, seconds in own):.2f} s"
        for own in zip(*runs, strict=True)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["networks", *GRAPHS])
    parser.add_argument("--seeds", type=int, nargs="+", default=[900, 901])
    parser.add_argument("--methods", nargs="+", default=["search", "cpsat"])
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 200, 300])
    parser.add_argument("--degrees", type=int, nargs="+", default=[2, 5, 10, 20, 40])
    parser.add_argument("--rival", choices=RIVALS, default="lp")
    asked = parser.parse_args()
    warm_up()
    network, links = of_conflicts(nx.cycle_graph(99))
    for method in ("search", "cpsat"):
        itcp_opt.best_minislot(network, dict.fromkeys(links, 1), method)
    if asked.kind == "networks":
        on_networks(asked.seeds, asked.methods)
    else:
        on_graphs(asked.seeds, asked.kind, asked.sizes, asked.degrees, asked.rival)


if __name__ == "__main__":
    main()
