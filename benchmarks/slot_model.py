"""`exact` against the slot-by-slot CP-SAT model, which gets the best of several settings."""

import statistics

from measure import header, on_itcp_tree, row, scheduled, timed, warm_up

import itcp_opt

LIMIT = 60
LEAN = {"cp_model_presolve": False, "symmetry_level": 0, "cp_model_probing_level": 0}
#: Whether it starts from Algorithm 5's plan, its parameters, and its workers.
SETTINGS = {
    "hinted, no presolve": (True, LEAN, 1),
    "hinted, no presolve, 8 workers": (True, LEAN, 8),
    "no presolve, 2 workers": (False, LEAN, 2),
    "as shipped": (False, {}, 1),
}

warm_up()
header("Nodes", "Seed", "exact", "CP-SAT", "Its best setting", "Ratio")
for seed in range(3):
    network = itcp_opt.generate(25, seed)
    runs = [scheduled(on_itcp_tree(network), "exact") for _ in range(9)]
    assert runs[0].status == "optimal"
    model, building = timed(itcp_opt.formulate, network, "usp", "cpsat")
    greedy = itcp_opt.plan(network, "itcp", "greedy", "uplink")
    best, winner = LIMIT, "none finished"
    for name, (hinted, options, threads) in SETTINGS.items():
        given = {"start": greedy if hinted else None, "options": options, "threads": threads}
        result, seconds = timed(model.solve, time_limit=best, **given)  # slower is of no use
        if result.status == "optimal" and seconds < best:
            assert result.objective == runs[0].schedule.min_ratio
            best, winner = seconds, name
    ours, theirs = statistics.median(run.runtime for run in runs), building + best
    row(25, seed, f"{1000 * ours:.1f} ms", f"{theirs:.1f} s", winner, f"{theirs / ours:,.0f}")
