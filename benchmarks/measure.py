"""What the solver benchmarks share: networks, warm timed runs and Markdown tables."""

import math
import random
import subprocess
import sys
import time
from dataclasses import replace

import itcp_opt
from itcp_opt.planning.runner import load_planner, load_scheduler
from itcp_opt.routing import itcp
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.checked_schedule import run_scheduler
from itcp_opt.scheduling.problem import Problem

SIZES = (25, 50, 75, 100, 125, 150)
MCS = [[5, 2], [8, 3], [10.5, 4], [14, 6], [16, 8], [20, 9]]


def timed(function, *arguments, **keywords):
    """The result of a call, and its wall-clock seconds."""
    started = time.perf_counter()
    result = function(*arguments, **keywords)
    return result, time.perf_counter() - started


def on_itcp_tree(network, direction="uplink"):
    return Problem(network, direction, itcp.solve(network, Options().start()).parent)


def scheduled(problem, method, time_limit=60):
    """A checked run. Its `runtime` covers the method, the nulls, the allocation and the check."""
    scheduler = method if callable(method) else load_scheduler(method)
    run = run_scheduler(scheduler, problem, Options(time_limit).start())
    assert not run.faults, run.faults
    return run


def settings_of(nodes, seed=0, dofs=3, **more):
    """The paper's settings; beyond 150 nodes, with its area and frame scaled to the nodes.

    At K = 1 the frame is three times as long, since the paper's serves no network of 100 nodes.
    """
    times = max(1, nodes / 150)
    area = {"width": round(4000 * math.sqrt(times)), "height": round(8000 * math.sqrt(times))}
    minislots = int(1024 * times) * (3 if dofs == 1 else 1)
    return {"nodes": nodes, "seed": seed, "dofs": dofs, "minislots": minislots, **area, **more}


def network_of(*arguments, **keywords):
    return itcp_opt.generate(**settings_of(*arguments, **keywords))


def with_adaptive_rates(nodes, seed, dofs):
    """Keywords of `generate`: six rates, nulls within 1 km, and 100 minislots for each node."""
    traffic = {"uplink_demand": (400, 800), "downlink_demand": (0, 0), "minislots": 100 * nodes}
    sizes = {"nodes": nodes, "seed": seed, "dofs": dofs}
    return {**sizes, "radio": {"mcs": MCS}, "interference_range": 1000, **traffic}


def mesh(sites, seed, wired_share=0):
    """A network in Mbit/s, with a gateway for 25 sites. Links are slower the longer they are."""
    side, draws = 600 * math.sqrt(sites), random.Random(seed)
    shape = {"width": side, "height": side, "gateways": 1 + sites // 25, "wired_share": wired_share}
    network = itcp_opt.generate(sites, seed, interference_range=1000, **shape)
    at = {node.id: (node.x, node.y) for node in network.nodes}
    pairs = [(u, v) for u in at for v in network.neighbours(u) if u < v]
    speeds = (400, 300, 200, 100, 50, 50)  # for each 200 m
    nodes = []
    for node in network.nodes:
        if node.id not in network.gateways:
            up, down = draws.choice((2, 5, 10)), draws.choice((10, 25, 50))
            node = replace(node, uplink=0, downlink=0, uplink_mbps=up, downlink_mbps=down)
        nodes.append(node)
    return replace(
        network,
        nodes=nodes,
        capacities=[(u, v, speeds[int(math.dist(at[u], at[v]) / 200)]) for u, v in pairs],
        wire_capacities=[(u, v, draws.choice((20, 50, 100))) for u, v in network.wired],
        frame=(170, 854),
    )


def share(flags):
    return f"{sum(flags := list(flags))} of {len(flags)}"


def warm_up():
    """Compile the kernels, load the solvers, and run them once."""
    subprocess.run([sys.executable, "-m", "itcp_opt", "compile"], check=True, capture_output=True)
    network = itcp_opt.generate(30, dofs=1)
    load_planner("joint", "exact")(network, ["uplink"], Options().start())


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def chromatic(graph, time_limit):
    """The shortest frame for a link at each vertex, in conflict where vertices are adjacent."""
    loads = {(f"t{v}", f"r{v}"): 1 for v in graph}
    heard = [(f"t{u}", f"r{v}") for u, v in graph.edges]
    return itcp_opt.shortest_frame(loads, heard, time_limit=time_limit)
