"""How far runs go past their time limit, and their memory, each kind of work in its own process.

Words on the command line choose the rows whose names hold them all, such as: cpsat chain
"""

import resource
import subprocess
import sys
from dataclasses import replace
from functools import partial
from itertools import combinations

import networkx as nx
import shapes
from measure import chromatic, header, network_of, row, timed, warm_up

import itcp_opt
from itcp_opt.core.errors import Unsuitable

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
        plan(itcp_opt.generate(5, dofs=9, minislots=20))  # loads the methods, which no limit counts
        network = make()
        return lambda limit: plan(network, time_limit=limit).uplink.min_ratio

    return ready


def every_choice():
    radio = {"mcs": [[3 + 0.3 * i, 1 + i] for i in range(64)], "backoff_db": [0, 3, 6, 9]}
    demands = {"uplink_demand": (20_000, 40_000), "minislots": 40_000}
    return network_of(400, channels=16, radios=4, radio=radio, interference_range=1000, **demands)


def colouring():
    return lambda limit: chromatic(nx.mycielski_graph(7), limit).objective


def on_links(call, make):
    """`call` gets a network, the links from its stations to their parents, and a time limit."""

    def ready():
        call(shapes.chain(3), [("1", "0")], 60)
        network = make()
        links = list(itcp_opt.plan(network, "bfs", "trivial", "uplink").tree.items())
        return lambda limit: call(network, links, limit)

    return ready


def heaviest(method, network, links, limit):
    weights = {link: 1 + number % 97 for number, link in enumerate(links)}
    return itcp_opt.best_minislot(network, weights, method, time_limit=limit).objective


def dofs(method, network, links, limit):
    apart = nx.maximal_matching(nx.Graph(links))
    return itcp_opt.assign_dofs(network, sorted(apart), method, time_limit=limit).status


def silent(make, **changes):
    """The same network without interference."""
    return lambda: replace(make(), **NO_INTERFERENCE, **changes)


def in_conflict(conflicts, minislots):
    """A star of 201 links with so many conflicts, and no interference."""
    star = shapes.network([0] * 201, [minislots] * 201)
    pairs = list(combinations([(str(i), "0") for i in range(1, 202)], 2))[:conflicts]
    return replace(star, frame=(minislots, 0), conflicts=pairs, **NO_INTERFERENCE)


def chain_of(nodes, minislots, **changes):
    return lambda: replace(shapes.chain(nodes), frame=(minislots, 0), **changes)


NO_INTERFERENCE = {"interference": [], "interference_hops": None, "interference_range": None}
#: By tree method and scheduler. Each model is near its limit of size, or past it.
FORMULATIONS = {
    ("itcp-{}", "trivial"): {"ladder, 50,000 nodes": shapes.ladder},
    ("bfs", "special-{}"): {"K = 1,000,000, 50,000 nodes": shapes.many_dofs},
    ("itcp", "{}"): {
        "25 nodes": partial(network_of, 25),
        "50 nodes": partial(network_of, 50),
        "chain of 30, 10,000 minislots, no interference": silent(chain_of(30, 10_000)),
        "40 minislots, 20,000 conflicts, no interference": partial(in_conflict, 20_000, 40),
        "10,000 minislots, 20,000 conflicts, no interference": partial(in_conflict, 20_000, 10_000),
    },
    ("itcp", "{}+rank"): {"25 nodes": partial(network_of, 25)},
    ("itcp", "capacity-{}"): {
        "1,500 nodes, K = 2": partial(network_of, 1500, dofs=2),
        "broom, 50,000 nodes": shapes.broom,
    },
    ("itcp", "covering-{}"): {
        "chain of 26": chain_of(26, 10_000),
        "chain of 25, no interference": silent(chain_of(25, 10_000)),
    },
    **{
        (scope + "-{}", "exact"): {
            f"{nodes} nodes": partial(network_of, nodes),
            f"{nodes} nodes, no interference": silent(partial(network_of, nodes)),
        }
        for scope, nodes in (("joint", 22), ("any", 14), ("multipath", 14))
    },
}
MINISLOTS = {
    "10,000 links, 5 channels": chain_of(10_001, 1, channels=5),
    "10,000 links, 30 channels": chain_of(10_001, 1, channels=30),
    "10,000 links, 30 channels, no interference": silent(chain_of(10_001, 1, channels=30)),
    "1,500 nodes": partial(network_of, 1500),
}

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
    "Proportional, broom": planning(shapes.broom, "itcp", objective="proportional"),
    "Proportional, 1,500 nodes, K = 2": planning(
        partial(network_of, 1500, dofs=2), objective="proportional"
    ),
    "`greedy`, 400 nodes, 16 channels, 64 rates, 4 powers": planning(
        every_choice, "itcp", "greedy"
    ),
    "`joint`, the same": planning(every_choice),
    "`any`, 1,500 nodes, K = 2": planning(partial(network_of, 1500, dofs=2), "any"),
    "`greedy`, 1,500 nodes": planning(partial(network_of, 1500), "itcp", "greedy"),
    "`greedy-flow`, 150 nodes": planning(partial(network_of, 150), "itcp", "greedy-flow"),
    "`shortest_frame`, Mycielski 7": colouring,
}
for kind in ("ilp", "cpsat"):
    for methods, networks in FORMULATIONS.items():
        tree, scheduler = (method.format(kind) for method in methods)
        for name, make in networks.items():
            WORK[f"`{tree} + {scheduler}`, {name}"] = planning(make, tree, scheduler)
    WORK[f"Throughput by `{kind}`, 25 nodes"] = planning(
        partial(network_of, 25), "itcp", kind, objective="throughput", floor=0
    )
    WORK[f"`assign_dofs` by `{kind}`, 1,500 nodes"] = on_links(
        partial(dofs, kind), partial(network_of, 1500, interference_range=6000)
    )
for method in ("search", "greedy", "ilp", "cpsat"):
    for name, make in MINISLOTS.items():
        WORK[f"`best_minislot` by `{method}`, {name}"] = on_links(partial(heaviest, method), make)


def outcome(work, limit):
    try:
        return work(limit)
    except itcp_opt.InputError as error:
        return "refused" if isinstance(error, Unsuitable) else "nothing"


if sys.argv[1:] and sys.argv[1] in WORK:
    work = WORK[sys.argv[1]]()
    runs = [timed(outcome, work, limit) for limit in LIMITS]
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
    warm_up()
    for name in WORK:
        if all(word in name for word in sys.argv[1:]):
            subprocess.run([sys.executable, __file__, name], check=True)
