"""A draft's demands: the options', the file's or the defaults; in Mbit/s, with their capacities."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.listing import key_of
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.readers.units import BIT_RATES, MBPS, find_unit
from itcp_opt.formats.tidying.account import between, with_caveat
from itcp_opt.formats.tidying.reach import radio_links

DEMAND = {"uplink": 7, "downlink": 14}  # the paper draws them from 5 to 10, and from 10 to 20


def with_demands(draft: Draft, options: ReadOptions, assumed: list[str]) -> Draft:
    """The draft with a demand for each station in each direction."""
    asked = {d: q for d in DIRECTIONS if (q := getattr(options, f"{d}_demand")) is not None}
    draft = _in_minislots(draft, asked)
    if ways := [d for d in DIRECTIONS if any(n.mbps(d) is not None for n in draft.nodes)]:
        has_speeds = draft.capacities or options.capacity or "mcs" in (draft.radio or {})
        if has_speeds or not options.columns.keys() - options.units.keys() >= set(ways):
            _require_one_unit(draft, options, [d for d in DIRECTIONS if d not in ways])
            return _with_capacities(draft, options)
        draft = _with_bit_rates_as_minislots(draft, ways, options)
    elif draft.capacities or draft.wire_capacities:
        draft = with_caveat(draft, "Not used: the capacities, as the demands are not in Mbit/s.")
    if defaults := {d: DEMAND[d] for d in draft.without_demand if d not in asked}:
        assumed += [f"{d} demand {q} for each station (--{d}-demand)" for d, q in defaults.items()]
        told = " and ".join(f"{q} minislots in the {d}" for d, q in defaults.items())
        caveat = f"These demands are defaults, not the file's: {told}, for each station."
        draft = replace(draft, caveats=(*draft.caveats, caveat))
        draft = _in_minislots(draft, defaults)
    return replace(draft, capacities=(), wire_capacities=())


def _in_minislots(draft: Draft, demands: Mapping[Direction, int]) -> Draft:
    """The draft with the same demand for each station, in some directions."""
    if not demands:
        return draft
    of_gateways: dict[str, Any] = {f"{direction}_mbps": None for direction in demands}
    of_stations: dict[str, Any] = of_gateways | {str(d): q for d, q in demands.items()}
    gateways = set(draft.gateways)
    nodes = [replace(n, **(of_gateways if n.id in gateways else of_stations)) for n in draft.nodes]
    return replace(draft, nodes=nodes)


def _with_bit_rates_as_minislots(
    draft: Draft, ways: list[Direction], options: ReadOptions
) -> Draft:
    """Without capacities, the numbers of a column that --columns names count as they stand."""
    units = {d: (find_unit(options.columns[d], BIT_RATES)[0] or MBPS).convert(1) for d in ways}
    nodes = []
    for node in draft.nodes:
        changes: dict[str, Any] = {f"{d}_mbps": None for d in ways}
        changes |= {d: round((node.mbps(d) or 0) / units[d], 6) for d in ways}
        nodes.append(replace(node, **changes))
    draft = replace(draft, nodes=nodes)
    return with_caveat(
        draft, "With no capacities (--capacity), the demands' bit rates count as minislots."
    )


def _require_one_unit(draft: Draft, options: ReadOptions, others: list[Direction]) -> None:
    stations = [node for node in draft.nodes if node.id not in draft.gateways]
    for direction in others:
        if any(getattr(node, direction) for node in stations):
            raise InputError(
                f"its {direction} demands are in minislots and the others in Mbit/s. Give both in "
                f"the same unit, or pass --{direction}-demand 0."
            )
    if options.rate:
        raise InputError("--rate is for demands in minislots. For Mbit/s, pass --capacity.")


def _with_capacities(draft: Draft, options: ReadOptions) -> Draft:
    """A capacity for each radio link, unless the radio's `mcs` gives their rates."""
    if "mcs" in (draft.radio or {}):
        if draft.capacities or options.capacity:
            raise InputError(
                "the radio's mcs gives the radio links their rates, so they cannot have capacities "
                "too. Leave out one of them; for a column, pass --columns capacity=none."
            )
        return replace(draft, rates=())
    known = {key_of(row[:2]): row[2] for row in draft.capacities}
    links = {key_of(link): link for link in radio_links(draft)}
    lacking = [link for key, link in links.items() if key not in known]
    if lacking and not options.capacity:
        raise InputError(
            "its demands are in Mbit/s, but there is no capacity for "
            f"{counted(len(lacking), 'radio link')}, such as {between(*lacking[0])}. Pass "
            "--capacity MBPS, or name their column with --columns capacity=COLUMN:UNIT."
        )
    if lacking:
        notice(f"{draft.source}: --capacity holds for {counted(len(lacking), 'radio link')}.")
    rows = [(*link, known.get(key) or options.capacity or 0) for key, link in links.items()]
    return replace(draft, capacities=rows, rates=())
