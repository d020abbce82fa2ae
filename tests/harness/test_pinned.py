"""What `compare --json`, runs.csv and plan files say, against the outputs in pinned/.

An output may gain keys and columns. Where one is meant to change, edit its file by hand.
"""

import csv
import json
from pathlib import Path

import pytest

import itcp_opt

HERE = Path(__file__).parent
VALLEY = HERE.parents[1] / "examples" / "valley.json"
#: These depend on the clock, the machine, the code's text or a solver's version.
UNSTEADY = {"runtime", "statistics", "code", "versions", "machine", "peak_memory", "trace"}
UNSTEADY |= {"primal_integral", "solver_version", "search_nodes", "network", "version"}
#: These depend on which of several optima an exact method ends at.
OF_ONE_OPTIMUM = {"throughput", "in_frame", "jain_index", "schedule_digest", "tree_digest"}
OF_ONE_OPTIMUM |= {"itcp_objective", "fewest_hop", "schedule", "allocation", "certificate", "tree"}
OF_ONE_OPTIMUM |= {"full_demand_proof"}
HEURISTICS = ("greedy", "greedy-flow", "first-fit", "trivial", "special-printed")


def steady(row, method):
    left_out = UNSTEADY if method.split(" + ")[-1] in HEURISTICS else UNSTEADY | OF_ONE_OPTIMUM
    return {k: v for k, v in row.items() if k not in left_out and not k.endswith("_time")}


def small():
    return itcp_opt.generate(6, seed=3, dofs=1, minislots=12, uplink_demand=(1, 3))


def comparison(_):
    document = itcp_opt.compare(small(), tree="bfs", direction="uplink")._document()
    for problem in document["problems"].values():
        problem["rows"] = {
            f"{row['method']}, {row['status']}": steady(row, row["method"])
            for row in problem["rows"]
        }
    return document


def runs(folder):
    shared = {"nodes": 6, "seeds": [3], "dofs": 1, "minislots": 12, "uplink_demand": [1, 3]}
    scenarios = [
        {"schedulers": ["greedy", "exact", "covering-ilp", "special"], "pairs": [["any", "exact"]]},
        {"problem": "itcp", "trees": ["itcp", "itcp-cpsat"]},
        {"problem": "dof", "dof_methods": ["flow", "cpsat"]},
    ]
    itcp_opt.study({**shared, "scenario": scenarios}, folder / "store.sqlite", workers=1)
    table = itcp_opt.load_results(folder / "store.sqlite").to_csv(index=False, float_format="%.6g")
    return {row["method"]: steady(row, row["method"]) for row in csv.DictReader(table.splitlines())}


def plans(folder):
    network, found = itcp_opt.load_network(VALLEY), {}
    for tree, scheduler in (("itcp", "greedy"), ("itcp", "exact"), ("joint", "exact")):
        itcp_opt.save_plan(itcp_opt.plan(network, tree, scheduler), folder / "plan.json")
        saved = json.loads((folder / "plan.json").read_text())
        saved |= {key: steady(saved[key], scheduler) for key in ("uplink", "downlink")}
        found[f"{tree} + {scheduler}"] = steady(saved, scheduler)
    return found


def pinned_part(found, pinned):
    """What was found, without the keys that it has gained."""
    if isinstance(found, dict) and isinstance(pinned, dict):
        return {key: pinned_part(found[key], pinned[key]) for key in pinned if key in found}
    return found


@pytest.mark.parametrize("output", [comparison, runs, plans])
def test_an_output_says_what_it_said(output, tmp_path):
    pinned = json.loads((HERE / "pinned" / f"{output.__name__}.json").read_text())
    assert pinned_part(json.loads(json.dumps(output(tmp_path))), pinned) == pinned
