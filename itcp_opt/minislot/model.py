"""The rule of one minislot as rows of an ILP and of CP-SAT. See models/slots.md.

They stand here, below `models`, as the exact searches price with them too.
"""

from typing import Any

import pulp
from ortools.sat.python import cp_model

from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.minislot.variables import LOW_DIGITS, Key, VariableLayout, name_of, spill_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families


def add_ilp_minislot(model: Any, layout: VariableLayout, deadline: Deadline) -> Families:
    """Add one minislot's variables and rows to a PuLP model, and return the variables."""
    families: dict[str, dict[Key, Any]] = {"active": {}, "null": {}}

    def variable(family: str, key: Key, most: int = 1) -> Any:
        deadline.check()
        made = model.add_variable(name_of(family, key), 0, most, "Integer")
        families.setdefault(family, {})[key] = made
        return made

    def add(name: str, key: Key, row: Any) -> None:
        deadline.check()
        model.addConstraint(row, name_of(name, key))

    active = {t: variable("active", key) for t, key in layout.key.items()}

    def count(transmissions: list[int]) -> Any:
        return pulp.lpSum(active[t] for t in transmissions)

    for radio in layout.hearing | layout.sending:
        members = layout.hearing.get(radio, []) + layout.sending.get(radio, [])
        if radio in layout.hearing or len(members) > 1:
            add("radio", layout.on_channel(*radio), count(members) <= 1)
    for node, members in layout.at_node.items():
        add("radios", (node,), count(members) <= int(layout.table.radios[node]))
    for one, other in layout.conflicts:
        add("conflict", layout.key[one] + layout.key[other], count([one, other]) <= 1)

    null: dict[Key, Any] = {}
    for (u, channel), targets in layout.aims.items():
        for v in targets:
            null[u, v, channel] = variable("null", layout.on_channel(u, v, channel))
        formed = pulp.lpSum(null[u, v, channel] for v in targets)
        add("dofs", layout.on_channel(u, channel), formed <= layout.spare[u])
    for u, v, channel, sending, hearing in layout.pairs:
        nulls = null.get((u, v, channel), 0) + null.get((v, u, channel), 0)
        add("suppress", layout.on_channel(u, v, channel), count(sending + hearing) - nulls <= 1)

    for t, levels in layout.levels.items():
        for level in levels[1:]:
            key, slower = layout.at_level(t, level), layout.keeps(families, t, level - 1)
            add("slower", key, variable("faster", key) <= slower)
    for (t, level), leaks in layout.leaks.items():
        key, keeps = layout.at_level(t, level), layout.keeps(families, t, level)
        most, tolerance = spill_of(leaks.values()), TOLERANCE // LOW_DIGITS
        spill = variable("spill", key, most)
        low = pulp.lpSum(leak % LOW_DIGITS * active[j] for j, leak in leaks.items())
        high = pulp.lpSum(leak // LOW_DIGITS * active[j] for j, leak in leaks.items())
        big_m = sum(leak // LOW_DIGITS for leak in leaks.values()) + most - tolerance
        add("digits", key, low <= LOW_DIGITS * spill)
        add("sinr", key, high + spill <= tolerance + big_m * (1 - keeps))
    return families


def add_cpsat_minislot(model: Any, layout: VariableLayout, deadline: Deadline) -> Families:
    """Add one minislot's variables and constraints to a CpModel, and return the variables."""
    families: dict[str, dict[Key, Any]] = {"active": {}, "hears": {}, "null": {}}

    def variable(family: str, key: Key) -> Any:
        deadline.check()
        made = model.new_bool_var(name_of(family, key))
        families.setdefault(family, {})[key] = made
        return made

    active = {t: variable("active", key) for t, key in layout.key.items()}
    hears = {radio: variable("hears", layout.on_channel(*radio)) for radio in layout.hearing}
    for radio in deadline.each(layout.hearing | layout.sending):  # radio
        uses = [active[t] for t in layout.sending.get(radio, ())]
        if radio in hears:
            model.add_exactly_one(~hears[radio], *(active[t] for t in layout.hearing[radio]))
            uses.insert(0, hears[radio])
        if len(uses) > 1:
            model.add_at_most_one(uses)
    for node, members in deadline.each(layout.at_node.items()):  # radios
        model.add(sum(active[t] for t in members) <= int(layout.table.radios[node]))
    for one, other in deadline.each(layout.conflicts):  # conflict
        model.add_at_most_one(active[one], active[other])

    null: dict[Key, Any] = {}
    for (u, channel), targets in layout.aims.items():  # dofs
        for v in targets:
            null[u, v, channel] = variable("null", layout.on_channel(u, v, channel))
        model.add(sum(null[u, v, channel] for v in targets) <= layout.spare[u])
    for u, v, channel, sending, _ in deadline.each(layout.pairs):  # suppress
        nulls = [null[aim] for aim in ((u, v, channel), (v, u, channel)) if aim in null]
        if len(sending) == 1:
            model.add_bool_or(~active[sending[0]], ~hears[v, channel], *nulls)
        else:
            model.add(sum(active[t] for t in sending) + hears[v, channel] <= 1 + sum(nulls))

    for t, levels in layout.levels.items():  # slower
        for level in levels[1:]:
            slower = layout.keeps(families, t, level - 1)
            model.add_implication(variable("faster", layout.at_level(t, level)), slower)
    for (t, level), leaks in deadline.each(layout.leaks.items()):  # sinr
        leaked = cp_model.LinearExpr.weighted_sum([active[j] for j in leaks], [*leaks.values()])
        model.add(leaked <= TOLERANCE).only_enforce_if(layout.keeps(families, t, level))
    return families
