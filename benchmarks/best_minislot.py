"""`best_minislot` on the ITCP tree's links with random weights, beside CP-SAT and HiGHS."""

import random
from statistics import geometric_mean, mean

from measure import header, network_of, row, share, warm_up

import itcp_opt

SEEDS, LIMIT = range(900, 903), 10
METHODS = {
    "search": {"method": "search"},
    "CP-SAT": {"method": "cpsat"},
    "HiGHS": {"method": "ilp", "solver": "highs"},
}


def question(nodes, dofs, seed):
    network, draws = network_of(nodes, seed, dofs), random.Random(seed)
    tree = itcp_opt.plan(network, "itcp", "trivial", "uplink", time_limit=1).tree
    return network, {link: draws.randint(1, 1000) for link in tree.items()}


warm_up()
for arguments in METHODS.values():
    itcp_opt.best_minislot(*question(25, 2, 0), **arguments)
header("Nodes", "K", *(f"{name}: proved, time" for name in METHODS), "Greedy's share of the best")
for nodes in (50, 150):
    for dofs in (2, 3):
        questions = [question(nodes, dofs, seed) for seed in SEEDS]
        runs = [
            [itcp_opt.best_minislot(*asked, time_limit=LIMIT, **arguments) for asked in questions]
            for arguments in METHODS.values()
        ]
        greedy = []
        for asked, *results in zip(questions, *runs, strict=True):
            best = max(result.objective for result in results)
            assert all(best <= result.bound for result in results)
            greedy.append(itcp_opt.best_minislot(*asked, "greedy").objective / best)
        cells = [
            f"{share(result.status == 'optimal' for result in results)}, "
            f"{geometric_mean(result.runtime for result in results):.3f} s"
            for results in runs
        ]
        row(nodes, dofs, *cells, f"{float(mean(greedy)):.0%}")
