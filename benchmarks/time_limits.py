"""How far runs go past their time limit, on work that cannot finish in it."""

import networkx as nx
from measure import at_paper_density, header, row, timed, warm_up

import itcp_opt


def chromatic(graph, time_limit):
    loads = {(f"t{v}", f"r{v}"): 1 for v in graph}
    heard = [(f"t{u}", f"r{v}") for u, v in graph.edges]
    return itcp_opt.shortest_frame(loads, heard, time_limit=time_limit)


def planning(network, tree, scheduler, **options):
    return lambda limit: itcp_opt.plan(network, tree, scheduler, time_limit=limit, **options)


slots = {"network": itcp_opt.generate(50), "tree": "itcp", "direction": "uplink"}
WORK = {
    "joint, 150 nodes, K = 2": planning(itcp_opt.generate(150, 2, dofs=2), "joint", "exact"),
    "joint, 1,500 nodes, K = 2": planning(at_paper_density(1500, dofs=2), "joint", "exact"),
    "greedy, 1,500 nodes": planning(at_paper_density(1500), "itcp", "greedy"),
    "greedy-flow, 150 nodes": planning(itcp_opt.generate(150), "itcp", "greedy-flow"),
    "cpsat, 50 nodes": planning(scheduler="cpsat", **slots),
    **{
        f"ilp on {solver}, 50 nodes": planning(scheduler="ilp", solver=solver, **slots)
        for solver in ("scip", "highs", "cbc")
    },
    "shortest_frame, Mycielski 7": lambda limit: chromatic(nx.mycielski_graph(7), limit),
}
LIMITS = (0.1, 1, 5, 20)

warm_up()
header("Seconds past a limit of", *(f"{limit} s" for limit in LIMITS))
for name, work in WORK.items():
    cells = []
    for limit in LIMITS:
        work(0)  # loads the method, which no limit counts
        cells.append(f"{max(0, timed(work, limit)[1] - limit):.2f}")
    row(name, *cells)
