"""The rule of one minislot as rows of an ILP and of CP-SAT. See models/slots.md.

They stand here, below `models`, as the exact searches price with them too.
"""

from typing import Any

from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.minislot.variables import LOW_DIGITS, Key, VariableLayout, name_of, spill_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families
from itcp_opt.solvers.modeller import Modeller


def add_minislot(model: Modeller, layout: VariableLayout, deadline: Deadline) -> Families:
    """Add one minislot's variables and rows, and return the variables in the order of the model.

    CP-SAT has a variable `hears` for each receiver, with which most of its rows are clauses.
    """
    families: dict[str, dict[Key, Any]] = {"active": {}}
    cpsat = None if model.is_ilp else model.model

    def binary(family: str, key: Key) -> Any:
        deadline.check()
        made = families.setdefault(family, {})[key] = model.binary(name_of(family, key))
        return made

    active = {t: binary("active", key) for t, key in layout.key.items()}
    hears = {r: binary("hears", layout.on_channel(*r)) for r in layout.hearing if cpsat}

    def count(transmissions: list[int]) -> Any:
        return model.total(active[t] for t in transmissions)

    for radio in deadline.each(layout.hearing | layout.sending):
        receiving = [active[t] for t in layout.hearing.get(radio, ())]
        if cpsat and receiving:
            cpsat.add_exactly_one(~hears[radio], *receiving)
            receiving = [hears[radio]]
        uses = receiving + [active[t] for t in layout.sending.get(radio, ())]
        if len(uses) > 1 or (model.is_ilp and receiving):
            model.add_at_most_one(uses, name_of("radio", layout.on_channel(*radio)))
    for node, members in deadline.each(layout.at_node.items()):
        model.add(count(members) <= int(layout.table.radios[node]), f"radios_{node}")
    for one, other in deadline.each(layout.conflicts):
        name = name_of("conflict", layout.key[one] + layout.key[other])
        model.add_at_most_one([active[one], active[other]], name)

    null: dict[Key, Any] = {}
    for (u, channel), targets in layout.aims.items():
        for v in targets:
            null[u, v, channel] = binary("null", layout.on_channel(u, v, channel))
        formed = model.total(null[u, v, channel] for v in targets)
        model.add(formed <= layout.spare[u], name_of("dofs", layout.on_channel(u, channel)))
    for u, v, channel, sending, hearing in deadline.each(layout.pairs):
        nulls = [null[aim] for aim in ((u, v, channel), (v, u, channel)) if aim in null]
        if cpsat and len(sending) == 1:
            cpsat.add_bool_or(~active[sending[0]], ~hears[v, channel], *nulls)
        else:
            both = count(sending) + (hears[v, channel] if cpsat else count(hearing))
            name = name_of("suppress", layout.on_channel(u, v, channel))
            model.add(both - model.total(nulls) <= 1, name)

    for t, levels in layout.levels.items():
        for level in levels[1:]:
            key, slower = layout.at_level(t, level), layout.keeps(families, t, level - 1)
            if cpsat:
                cpsat.add_implication(binary("faster", key), slower)
            else:
                model.add(binary("faster", key) <= slower, name_of("slower", key))
    for (t, level), leaks in deadline.each(layout.leaks.items()):
        key, keeps = layout.at_level(t, level), layout.keeps(families, t, level)
        if cpsat:
            leaked = model.weighted([(active[j], leak) for j, leak in leaks.items()])
            cpsat.add(leaked <= TOLERANCE).only_enforce_if(keeps)
            continue
        most, tolerance = spill_of(leaks.values()), TOLERANCE // LOW_DIGITS
        spill = families.setdefault("spill", {})[key] = model.whole(name_of("spill", key), most)
        low = model.total(leak % LOW_DIGITS * active[j] for j, leak in leaks.items())
        high = model.total(leak // LOW_DIGITS * active[j] for j, leak in leaks.items())
        big_m = sum(leak // LOW_DIGITS for leak in leaks.values()) + most - tolerance
        model.add(low <= LOW_DIGITS * spill, name_of("digits", key))
        model.add(high + spill <= tolerance + big_m * (1 - keeps), name_of("sinr", key))
    return families
