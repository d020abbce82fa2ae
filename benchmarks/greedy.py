"""Algorithm 5 on 150 nodes: compiled and incremental, against networkx flows."""

import statistics

from measure import header, on_itcp_tree, row, scheduled, warm_up

import itcp_opt


def link_sets(run):
    return [(entry.minislots, entry.links) for entry in run.schedule.entries]


warm_up()
header("Seed", "greedy-flow", "greedy", "Ratio")
for seed in range(3):
    problem = on_itcp_tree(itcp_opt.generate(150, seed))
    literal = scheduled(problem, "greedy-flow", time_limit=3600)
    runs = [scheduled(problem, "greedy") for _ in range(9)]
    assert link_sets(runs[0]) == link_sets(literal)
    fast = statistics.median(run.runtime for run in runs)
    row(seed, f"{literal.runtime:.1f} s", f"{1000 * fast:.1f} ms", f"{literal.runtime / fast:,.0f}")
