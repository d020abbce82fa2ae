"""`exact` against the slot-by-slot CP-SAT model, which gets the best of several settings."""

import statistics
from functools import partial

from measure import header, on_itcp_tree, row, scheduled, warm_up

import itcp_opt
from itcp_opt.dof.incremental import nulls_for
from itcp_opt.scheduling.adapter import tree_minislot
from itcp_opt.scheduling.general import cpsat as slots_cpsat
from itcp_opt.scheduling.general.greedy import greedy
from itcp_opt.scheduling.general.slot_sets import slot_answer
from itcp_opt.scheduling.special import cpsat as special_cpsat

LIMIT = 60
LEAN = {"cp_model_presolve": False, "symmetry_level": 0, "cp_model_probing_level": 0}


def from_greedy(problem, settings, **parameters):
    """The model with Algorithm 5's links and nulls as its hint."""
    model, slots = slots_cpsat.build(problem, settings.deadline)
    link_sets, minislot = greedy(problem, settings).cover.elements(), tree_minislot(problem)
    for active, null in slots:
        links = next(link_sets, ())
        chosen = {*links, *map(tuple, nulls_for(minislot, [links])[0].tolist())}
        for key, variable in (active | null).items():
            model.add_hint(variable, key in chosen)
    outcome, bound = special_cpsat.solved(model, problem, settings, **parameters)
    return slot_answer(problem, slots, outcome.__getitem__, bound, 0)


SETTINGS = {
    "hinted, no presolve": partial(from_greedy, **LEAN),
    "hinted, no presolve, 8 workers": partial(from_greedy, num_workers=8, **LEAN),
    "no presolve, 2 workers": partial(slots_cpsat.solve, num_workers=2, **LEAN),
    "as shipped": slots_cpsat.solve,
}

warm_up()
header("Nodes", "Seed", "exact", "CP-SAT", "Its best setting", "Ratio")
for nodes in (25, 50):
    for seed in range(3):
        problem = on_itcp_tree(itcp_opt.generate(nodes, seed))
        runs = [scheduled(problem, "exact") for _ in range(9)]
        assert runs[0].status == "optimal"
        best, winner = LIMIT, "none finished"
        for name, solve in SETTINGS.items():
            run = scheduled(problem, solve, time_limit=best)  # slower than the best is of no use
            if run.status == "optimal" and run.runtime < best:
                assert run.schedule.min_ratio == runs[0].schedule.min_ratio
                best, winner = run.runtime, name
        ours = statistics.median(run.runtime for run in runs)
        row(nodes, seed, f"{1000 * ours:.1f} ms", f"{best:.1f} s", winner, f"{best / ours:,.0f}")
