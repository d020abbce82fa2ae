"""The first release, unpacked from git, so that a benchmark can run it beside this code."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "373c7c5"

# Only what both versions have. It answers each request with the result and the seconds it took.
SERVER = """
import json, resource, sys, time, itcp_opt
from itcp_opt.planning.run import load_planner
from itcp_opt.solvers.settings import Options
for line in sys.stdin:
    settings, tree, scheduler, limit, verify = json.loads(line)
    network, planner = itcp_opt.generate(**settings), load_planner(tree, scheduler)
    started = time.perf_counter()
    run = planner(network, ["uplink"], Options(limit).start())
    seconds, found = time.perf_counter() - started, run.plan.uplink
    print(json.dumps({
        "seconds": seconds, "scheduling": found.runtime, "status": found.status,
        "ratio": str(found.min_ratio), "bound": str(found.bound), "throughput": found.throughput,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
        "verified": verify and itcp_opt.check(network, run.plan).verified,
    }), flush=True)
"""


@contextmanager
def planner(commit=None):
    """A function that plans a generated network's uplink, in a warm process of a commit's code."""
    folder = ROOT
    if commit and not (folder := Path(tempfile.gettempdir(), f"itcp-opt-{commit}")).exists():
        packed = subprocess.check_output(["git", "archive", commit, "itcp_opt"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
    with subprocess.Popen(
        [sys.executable, "-c", SERVER],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:

        def plan(settings, tree, scheduler, limit=60, verify=False):
            print(
                json.dumps([settings, tree, scheduler, limit, verify]),
                file=server.stdin,
                flush=True,
            )
            return json.loads(server.stdout.readline())

        for dofs in (1, 2, 3):
            plan({"nodes": 30, "dofs": dofs}, "joint", "exact")
        yield plan
