"""`exact` against the strongest slot-by-slot model: CP-SAT with rank rows, in its best setting.

Both are timed by the processor, on one thread.
"""

import statistics
import time

from measure import header, on_itcp_tree, row, scheduled, warm_up

import itcp_opt

LIMIT = 20
#: Whether it starts from Algorithm 5's plan, and its parameters.
SETTINGS = {
    "as shipped": (False, {}),
    "hinted": (True, {}),
    "hinted, with its LP": (True, {"linearization_level": 1, "binary_search_num_conflicts": -1}),
}


def timed(function, *arguments, **keywords):
    started = time.process_time()
    return function(*arguments, **keywords), time.process_time() - started


warm_up()
header("Nodes", "Seed", "exact", "CP-SAT", "Its best setting", "Ratio")
for seed in range(3):
    network = itcp_opt.generate(25, seed)
    runs = [timed(scheduled, on_itcp_tree(network), "exact") for _ in range(9)]
    optimum, ours = runs[0][0].schedule, statistics.median(seconds for _, seconds in runs)
    assert optimum.status == "optimal"
    model, building = timed(itcp_opt.formulate, network, "usp", "cpsat", cuts="rank")
    greedy = itcp_opt.plan(network, "itcp", "greedy", "uplink")
    best, winner = LIMIT, None
    for name, (hinted, options) in SETTINGS.items():
        given = {"start": greedy if hinted else None, "options": options}
        result, seconds = timed(model.solve, time_limit=3 * best, **given)  # slower is of no use
        if result.status == "optimal" and seconds < best:
            assert result.objective == optimum.min_ratio
            best, winner = seconds, name
    theirs = building + best
    told = (f"{theirs:.1f} s", winner, f"{theirs / ours:,.0f}") if winner else ("no proof", "", "")
    row(25, seed, f"{1000 * ours:.1f} ms", *told)
