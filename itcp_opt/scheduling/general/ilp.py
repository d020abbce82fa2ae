"""Definition 2 written out minislot by minislot, as an ILP. See models/slots.md."""

from dataclasses import replace
from functools import partial
from typing import Any

import pulp

from itcp_opt.core.clock import Deadline
from itcp_opt.scheduling.general.slot_sets import read_slots, slot_sets, useful_minislots
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.special import ilp as special
from itcp_opt.solvers.model import Model


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """The special case's model, with the rules of each minislot."""
    sets, base = slot_sets(problem), special.build(problem, deadline)
    model, minislots = base.model, range(useful_minislots(problem))
    active: dict[tuple[int, int], Any] = {}
    null: dict[tuple[int, int, int], Any] = {}

    for t in minislots:
        active |= {
            (i, t): model.add_variable(f"active_{i}_{t}", cat="Binary") for i in problem.links
        }
        hears = {v: pulp.lpSum(active[i, t] for i in links) for v, links in sets.into.items()}
        for v in sets.into:
            model += hears[v] + active.get((v, t), 0) <= 1, f"radio_{v}_{t}"
        for u, targets in sets.aims.items():
            deadline.check()
            null |= {
                (u, v, t): model.add_variable(f"null_{u}_{v}_{t}", cat="Binary") for v in targets
            }
            model += pulp.lpSum(null[u, v, t] for v in targets) <= sets.spare[u], f"dofs_{u}_{t}"
        for u, v in sets.pairs:
            deadline.check()
            nulls = null.get((u, v, t), 0) + null.get((v, u, t), 0)
            model += active[u, t] + hears[v] - nulls <= 1, f"suppress_{u}_{v}_{t}"
    for i in problem.links:
        model += (
            pulp.lpSum(active[i, t] for t in minislots) >= base.families["load"][i],
            f"carry_{i}",
        )

    families = {**base.families, "active": active, "null": null}
    return replace(
        base, families=families, read=partial(read_slots, problem), numbered=("active", "null")
    )
