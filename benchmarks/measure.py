"""What the solver benchmarks share: networks, warm timed runs and Markdown tables."""

import math
import subprocess
import sys
import time

import itcp_opt
from itcp_opt.planning.runner import load_planner, load_scheduler
from itcp_opt.routing import itcp
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.checked_schedule import run_scheduler
from itcp_opt.scheduling.problem import Problem

SIZES = (25, 50, 75, 100, 125, 150)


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
