"""How far runs go past their time limit, and their memory, each kind of work in its own process."""

import resource
import subprocess
import sys
from functools import partial

import networkx as nx
import shapes
from measure import chromatic, header, network_of, row, timed, warm_up

import itcp_opt

LIMITS = (1, 5)
SHAPES = {
    "chain, 50,000 nodes": shapes.chain,
    "broom, 50,000 nodes": shapes.broom,
    "dense star, 24.5 million pairs": shapes.dense_star,
    "K = 1,000,000, 50,000 nodes": shapes.many_dofs,
}


def planning(make, tree="joint", scheduler="exact", **options):
    def ready():
        plan = partial(itcp_opt.plan, tree=tree, scheduler=scheduler, direction="uplink", **options)
        plan(itcp_opt.generate(5))  # loads the methods, which no limit counts
        network = make()
        return lambda limit: plan(network, time_limit=limit).uplink.min_ratio

    return ready


def every_choice():
    radio = {"mcs": [[3 + 0.3 * i, 1 + i] for i in range(64)], "backoff_db": [0, 3, 6, 9]}
    demands = {"uplink_demand": (20_000, 40_000), "minislots": 40_000}
    return network_of(400, channels=16, radios=4, radio=radio, interference_range=1000, **demands)


def colouring():
    return lambda limit: chromatic(nx.mycielski_graph(7), limit).objective


WORK = {
    **{
        f"`{tree}`, {name}": planning(make, tree)
        for name, make in SHAPES.items()
        for tree in ("itcp", "joint")
    },
    "`multipath`, broom": planning(shapes.broom, "multipath"),
    "Throughput, broom": planning(shapes.broom, "itcp", objective="throughput"),
    "`multipath`, 1,500 nodes, K = 2": planning(partial(network_of, 1500, dofs=2), "multipath"),
    "Throughput, 1,500 nodes, K = 2": planning(
        partial(network_of, 1500, dofs=2), objective="throughput"
    ),
    "`greedy`, 400 nodes, 16 channels, 64 rates, 4 powers": planning(
        every_choice, "itcp", "greedy"
    ),
    "`joint`, the same": planning(every_choice),
    "`any`, 1,500 nodes, K = 2": planning(partial(network_of, 1500, dofs=2), "any"),
    "`greedy`, 1,500 nodes": planning(partial(network_of, 1500), "itcp", "greedy"),
    "`greedy-flow`, 150 nodes": planning(partial(network_of, 150), "itcp", "greedy-flow"),
    "`cpsat`, 50 nodes": planning(partial(network_of, 50), "itcp", "cpsat"),
    "`ilp`, 50 nodes": planning(partial(network_of, 50), "itcp", "ilp"),
    "`shortest_frame`, Mycielski 7": colouring,
}

if sys.argv[1:]:
    warm_up()
    work = WORK[sys.argv[1]]()
    runs = [timed(work, limit) for limit in LIMITS]
    late = (
        f"{max(0, seconds - limit):.2f} s" for (_, seconds), limit in zip(runs, LIMITS, strict=True)
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    row(sys.argv[1], *late, runs[-1][0], f"{peak:,.0f} MB")
else:
    header(
        "Work", *(f"Late at {limit} s" for limit in LIMITS), f"Value at {LIMITS[-1]} s", "Memory"
    )
    for name in WORK:
        subprocess.run([sys.executable, __file__, name], check=True)
