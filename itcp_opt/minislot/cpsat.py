"""The rule of one minislot as constraints of CP-SAT. See models/slots.md."""

from typing import Any

from ortools.sat.python import cp_model

from itcp_opt.minislot.rows import TOLERANCE
from itcp_opt.minislot.variables import Key, VariableLayout, name_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families


def add_minislot(model: Any, layout: VariableLayout, when: Key, deadline: Deadline) -> Families:
    """Add one minislot's variables and constraints to a CpModel, and return the variables."""
    rows, families = layout.rows, {"active": dict[Key, Any](), "hears": {}, "null": {}}

    def variable(family: str, key: Key) -> Any:
        made = model.new_bool_var(name_of(family, (*key, *when)))
        families.setdefault(family, {})[*key, *when] = made
        return made

    active = {t: variable("active", key) for t, key in layout.key.items()}
    hears = {radio: variable("hears", layout.on_channel(*radio)) for radio in rows.hearing}
    for radio in rows.hearing | rows.sending:  # radio
        uses = [active[t] for t in rows.sending.get(radio, ())]
        if radio in hears:
            model.add_exactly_one(~hears[radio], *(active[t] for t in rows.hearing[radio]))
            uses.insert(0, hears[radio])
        if len(uses) > 1:
            model.add_at_most_one(uses)
    for node, members in rows.at_node.items():  # radios
        model.add(sum(active[t] for t in members) <= int(layout.table.radios[node]))
    for one, other in rows.conflicts:  # conflict
        model.add_at_most_one(active[one], active[other])

    null: dict[Key, Any] = {}
    for (u, channel), targets in layout.aims.items():  # dofs
        deadline.check()
        null |= {
            (u, v, channel): variable("null", layout.on_channel(u, v, channel)) for v in targets
        }
        model.add(sum(null[u, v, channel] for v in targets) <= layout.spare[u])
    for u, v, channel, sending, _ in rows.pairs:  # suppress
        deadline.check()
        nulls = [null[aim] for aim in ((u, v, channel), (v, u, channel)) if aim in null]
        if len(sending) == 1:
            model.add_bool_or(~active[sending[0]], ~hears[v, channel], *nulls)
        else:
            model.add(sum(active[t] for t in sending) + hears[v, channel] <= 1 + sum(nulls))

    for t, levels in rows.levels.items():  # slower
        for level in levels[1:]:
            slower = layout.keeps(families, t, level - 1, when)
            model.add_implication(variable("faster", layout.at_level(t, level)), slower)
    for (t, level), leaks in rows.leaks.items():  # sinr
        deadline.check()
        leaked = cp_model.LinearExpr.weighted_sum([active[j] for j in leaks], [*leaks.values()])
        model.add(leaked <= TOLERANCE).only_enforce_if(layout.keeps(families, t, level, when))
    return families
