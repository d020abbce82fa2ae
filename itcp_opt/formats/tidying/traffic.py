"""A draft's demands: the options', the file's or the defaults; in Mbit/s, with their capacities."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.readers.units import BIT_RATES, MBPS, find_unit
from itcp_opt.formats.tidying.account import with_caveat
from itcp_opt.formats.tidying.reach import linked_pairs

DEMAND = {"uplink": 7, "downlink": 14}  # the paper draws them from 5 to 10, and from 10 to 20


def with_demands(draft: Draft, options: Options, assumed: list[str]) -> Draft:
    """The draft with a demand for each station in each direction."""
    gateways = set(draft.gateways)
    asked = {d: q for d in DIRECTIONS if (q := getattr(options, f"{d}_demand")) is not None}
    draft = _with_each(draft, lambda _: {f"{direction}_mbps": None for direction in asked})
    draft = _with_each(draft, lambda node: {} if node.id in gateways else asked)
    if ways := [d for d in DIRECTIONS if any(n.mbps(d) is not None for n in draft.nodes)]:
        named = options.columns.keys() - options.units.keys() >= set(ways)
        if draft.capacities or options.capacity or not named:
            return _in_mbps(draft, options, [d for d in DIRECTIONS if d not in ways])
        draft = with_caveat(
            draft, "With no capacities (--capacity), the demands' bit rates count as minislots."
        )
        units = {d: (find_unit(options.columns[d], BIT_RATES)[0] or MBPS).convert(1) for d in ways}
        draft = _with_each(
            draft, lambda n: {d: round((n.mbps(d) or 0) / units[d], 6) for d in ways}
        )
        draft = _with_each(draft, lambda _: {f"{direction}_mbps": None for direction in ways})
    elif draft.capacities:
        draft = with_caveat(draft, "Not used: the capacities, as the demands are not in Mbit/s.")
    if defaults := {d: DEMAND[d] for d in draft.without_demand if d not in asked}:
        assumed += [f"{d} demand {q} for each station (--{d}-demand)" for d, q in defaults.items()]
        told = " and ".join(f"{q} minislots in the {d}" for d, q in defaults.items())
        caveat = f"These demands are defaults, not the file's: {told}, for each station."
        draft = replace(draft, caveats=(*draft.caveats, caveat))
        draft = _with_each(draft, lambda node: {} if node.id in gateways else defaults)
    return replace(draft, capacities=())


def _with_each(draft: Draft, changes: Callable[[Node], Mapping[Any, Any]]) -> Draft:
    nodes = [replace(n, **changed) if (changed := changes(n)) else n for n in draft.nodes]
    return replace(draft, nodes=nodes)


def _in_mbps(draft: Draft, options: Options, others: list[str]) -> Draft:
    stations = [node for node in draft.nodes if node.id not in draft.gateways]
    for direction in (d for d in others if any(getattr(node, d) for node in stations)):
        raise InputError(
            f"its {direction} demands are in minislots and the others in Mbit/s. Give both in the "
            f"same unit, or pass --{direction}-demand 0."
        )
    if options.rate:
        raise InputError("--rate is for demands in minislots. For Mbit/s, pass --capacity.")
    ids = [node.id for node in draft.nodes]
    known = {frozenset(row[:2]): row[2] for row in draft.capacities}
    links = {
        frozenset(link): link
        for link in ((ids[a], ids[b]) for a, b in linked_pairs(draft).tolist() if a != b)
    }
    if (
        lacking := [link for key, link in links.items() if key not in known]
    ) and not options.capacity:
        raise InputError(
            "its demands are in Mbit/s, but there is no capacity for "
            f"{counted(len(lacking), 'radio link')}, such as {' to '.join(map(quoted, lacking[0]))}"
            ". Pass --capacity MBPS, or name their column with --columns capacity=COLUMN:UNIT."
        )
    if lacking:
        notice(f"{draft.source}: --capacity holds for {counted(len(lacking), 'radio link')}.")
    rows = [(*link, known.get(key) or options.capacity or 0) for key, link in links.items()]
    return replace(draft, capacities=rows, rates=())
