"""The rule of one minislot as rows of an ILP. See models/slots.md."""

from typing import Any

import pulp

from itcp_opt.minislot.rows import TOLERANCE
from itcp_opt.minislot.variables import LOW_DIGITS, Key, VariableLayout, name_of, spill_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families


def add_minislot(model: Any, layout: VariableLayout, when: Key, deadline: Deadline) -> Families:
    """Add one minislot's variables and rows to a PuLP model, and return the variables."""
    rows, families = layout.rows, {"active": dict[Key, Any](), "null": {}}

    def variable(family: str, key: Key, most: int = 1) -> Any:
        made = model.add_variable(name_of(family, (*key, *when)), 0, most, "Integer")
        families.setdefault(family, {})[*key, *when] = made
        return made

    def add(name: str, key: Key, row: Any) -> None:
        model.addConstraint(row, name_of(name, (*key, *when)))

    active = {t: variable("active", key) for t, key in layout.key.items()}

    def count(transmissions: list[int]) -> Any:
        return pulp.lpSum(active[t] for t in transmissions)

    for radio in rows.hearing | rows.sending:
        members = rows.hearing.get(radio, []) + rows.sending.get(radio, [])
        if radio in rows.hearing or len(members) > 1:
            add("radio", layout.on_channel(*radio), count(members) <= 1)
    for node, members in rows.at_node.items():
        add("radios", (node,), count(members) <= int(layout.table.radios[node]))
    for one, other in rows.conflicts:
        add("conflict", layout.key[one] + layout.key[other], count([one, other]) <= 1)

    null: dict[Key, Any] = {}
    for (u, channel), targets in layout.aims.items():
        deadline.check()
        null |= {
            (u, v, channel): variable("null", layout.on_channel(u, v, channel)) for v in targets
        }
        formed = pulp.lpSum(null[u, v, channel] for v in targets)
        add("dofs", layout.on_channel(u, channel), formed <= layout.spare[u])
    for u, v, channel, sending, hearing in rows.pairs:
        deadline.check()
        nulls = null.get((u, v, channel), 0) + null.get((v, u, channel), 0)
        add("suppress", layout.on_channel(u, v, channel), count(sending + hearing) - nulls <= 1)

    for t, levels in rows.levels.items():
        for level in levels[1:]:
            key, slower = layout.at_level(t, level), layout.keeps(families, t, level - 1, when)
            add("slower", key, variable("faster", key) <= slower)
    for (t, level), leaks in rows.leaks.items():
        deadline.check()
        key, keeps = layout.at_level(t, level), layout.keeps(families, t, level, when)
        most, tolerance = spill_of(leaks.values()), TOLERANCE // LOW_DIGITS
        spill = variable("spill", key, most)
        low = pulp.lpSum(leak % LOW_DIGITS * active[j] for j, leak in leaks.items())
        high = pulp.lpSum(leak // LOW_DIGITS * active[j] for j, leak in leaks.items())
        big_m = sum(leak // LOW_DIGITS for leak in leaks.values()) + most - tolerance
        add("digits", key, low <= LOW_DIGITS * spill)
        add("sinr", key, high + spill <= tolerance + big_m * (1 - keeps))
    return families
