"""Definition 2 written out minislot by minislot, in CP-SAT. See models/slots.md."""

from dataclasses import replace
from functools import partial
from typing import Any

from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models import special_cpsat as special
from itcp_opt.scheduling.models.slot_sets import read_slots, slot_sets, useful_minislots
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Families, Model


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """The special case's model, with the rules of each minislot."""
    sets, base = slot_sets(problem), special.build(problem, deadline)
    model, minislots = base.model, range(useful_minislots(problem))
    active: dict[tuple[int, int], Any] = {}
    hears: dict[tuple[int, int], Any] = {}
    null: dict[tuple[int, int, int], Any] = {}

    for t in minislots:
        deadline.check()
        active |= {(i, t): model.new_bool_var(f"active_{i}_{t}") for i in problem.links}
        hears |= {(v, t): model.new_bool_var(f"hears_{v}_{t}") for v in sets.into}
        for v, links in sets.into.items():  # radio
            model.add_exactly_one(~hears[v, t], *(active[i, t] for i in links))
            if (v, t) in active:
                model.add_at_most_one(hears[v, t], active[v, t])
        for u, targets in sets.aims.items():  # dofs
            null |= {(u, v, t): model.new_bool_var(f"null_{u}_{v}_{t}") for v in targets}
            model.add(sum(null[u, v, t] for v in targets) <= sets.spare[u])
        for u, v in sets.pairs:  # suppress
            nulls = [null[aim] for aim in ((u, v, t), (v, u, t)) if aim in null]
            model.add_bool_or(~active[u, t], ~hears[v, t], *nulls)
        for i, leaks in sets.leaks.items():  # sinr
            leaked = sum(leak * active[j, t] for j, leak in leaks.items())
            model.add(leaked <= TOLERANCE).only_enforce_if(active[i, t])
    for i in problem.links:
        model.add(sum(active[i, t] for t in minislots) >= base.families["load"][i])  # carry

    by_minislot: Families = {"active": active, "hears": hears, "null": null}
    families, read = {**base.families, **by_minislot}, partial(read_slots, problem)
    return replace(base, families=families, read=read, numbered=list(by_minislot))
