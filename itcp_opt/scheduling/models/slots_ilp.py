"""Definition 2 written out minislot by minislot, as an ILP. See models/slots.md."""

from dataclasses import replace
from functools import partial
from typing import Any

import pulp

from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models import special_ilp as special
from itcp_opt.scheduling.models.slot_sets import (
    LOW_DIGITS,
    read_slots,
    slot_sets,
    spill_of,
    useful_minislots,
)
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Families, Model


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """The special case's model, with the rules of each minislot."""
    sets, base = slot_sets(problem), special.build(problem, deadline)
    model, minislots = base.model, range(useful_minislots(problem))
    active: dict[tuple[int, int], Any] = {}
    null: dict[tuple[int, int, int], Any] = {}
    spill: dict[tuple[int, int], Any] = {}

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
        for i, leaks in sets.leaks.items():
            deadline.check()
            most, tolerance = spill_of(leaks.values()), TOLERANCE // LOW_DIGITS
            spill[i, t] = model.add_variable(f"spill_{i}_{t}", 0, most, "Integer")
            low = pulp.lpSum(leak % LOW_DIGITS * active[j, t] for j, leak in leaks.items())
            high = pulp.lpSum(leak // LOW_DIGITS * active[j, t] for j, leak in leaks.items())
            big_m = sum(leak // LOW_DIGITS for leak in leaks.values()) + most - tolerance
            model += low <= LOW_DIGITS * spill[i, t], f"digits_{i}_{t}"
            model += high + spill[i, t] <= tolerance + big_m * (1 - active[i, t]), f"sinr_{i}_{t}"
    for i in problem.links:
        model += (
            pulp.lpSum(active[i, t] for t in minislots) >= base.families["load"][i],
            f"carry_{i}",
        )

    by_minislot: Families = {"active": active, "null": null, **({"spill": spill} if spill else {})}
    families, read = {**base.families, **by_minislot}, partial(read_slots, problem)
    return replace(base, families=families, read=read, numbered=list(by_minislot))
