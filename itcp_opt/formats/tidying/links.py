"""From the records that a file lists to links between known nodes, each once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, some
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.core.node import Node, Places, in_mbps, place_of
from itcp_opt.core.rows import PackedRows, Pair
from itcp_opt.formats.readers.columns import end_positions
from itcp_opt.formats.readers.listing import Arc, Draft, Listing, Matrix, Readings, Record, key_of
from itcp_opt.formats.readers.options import LINK_ROLES, ReadOptions
from itcp_opt.formats.text.cells import folded
from itcp_opt.formats.tidying import signals, traffic
from itcp_opt.formats.tidying.account import Table, between, caveat, such_as
from itcp_opt.formats.tidying.channels import names_a_band, with_bands
from itcp_opt.formats.tidying.filters import are_wires, filtered, passing
from itcp_opt.formats.tidying.measure import tell_of_columns

SNAP = 30.0  # metres from the end of a drawn line to its site
_ON_SITE = 1.0  # metres within which a line is taken to pass through a site


def with_links(draft: Draft, listing: Listing, options: ReadOptions) -> Draft:
    """The draft with the radio links of a listing. Its wires stay, unless there are new ones."""
    if options.wired is not None and draft.wired:  # those of a network file
        listed = None if draft.links is None else [*draft.links, *draft.wired]
        rows = [*draft.wire_capacities, *draft.capacities]
        draft = replace(draft, links=listed, wired=(), capacities=rows, wire_capacities=())
    if not listing.links:
        for option, given in (
            ("--wired", options.wired),
            ("--link-filter", options.link_filter),
            ("--columns channel=COLUMN", "channel" in options.columns),
        ):
            if given:
                raise InputError(f"it lists no links for {option}. Pass --links FILE.")
        return draft
    draft, table = replace(draft, rates=(), capacities=()), Table.of("link", listing, options)
    carries = options.columns.keys() & {"capacity", "rate", "channel"}
    chooses = options.link_filter or options.wired
    if listing.matrix and not (carries or chooses or traffic.capacity_columns(table)):
        return _of_matrix(draft, listing.matrix, table)
    return _of_records(draft, Table.of("link", listing.in_full(), options))


def _of_matrix(draft: Draft, matrix: Matrix, table: Table) -> Draft:
    """A link for each pair that has a cell either way, without a record for each."""
    table.used |= dict(zip(table.ends(), LINK_ROLES, strict=True))
    measure = signals.signal_measure(table)
    signals.tell_of_unread_matrix(table)
    tell_of_columns(table)
    ids = _ids_by_name(matrix.names, draft)
    place = {ids[name]: i for i, name in enumerate(matrix.names) if ids.get(name) in draft.by_id}
    if unknown := [name for name in matrix.names if name not in ids]:
        caveat(f"Dropped the links to nodes that are not listed: {some(unknown)}.")
    numbers = signals.matrix_numbers(matrix, measure)
    if table.listing.roles["source"] == "column":
        numbers = numbers.T
    heard = ~np.isnan(numbers)[np.ix_([*place.values()], [*place.values()])]
    ends = np.argwhere(np.triu(heard | heard.T, 1)).astype(np.int32)
    if measure:
        order = [place[node] for node in sorted(place)]
        numbers = numbers[np.ix_(order, order)]
        draft = replace(draft, measured=Readings(measure.role, sorted(place), numbers, numbers))
    return replace(draft, links=PackedRows([*place], ends))


def _of_records(draft: Draft, every: Table) -> Draft:
    """Resolve the links that pass the filter, and read what they carry and how well they hear."""
    ends, listing = every.ends(), every.listing
    every.used |= dict(zip(ends, LINK_ROLES, strict=False))
    table, others = filtered(every)
    for column in ends:
        table.require_calculated(column)
    ids = _ids_by_name((record.text(end) for record in every.records for end in ends), draft)
    arcs = _resolved(table.records, ends, ids, draft)
    proper = [arc for arc in arcs if arc.pair[0] != arc.pair[1]]
    by_wire = are_wires(table.only(arc.record for arc in proper))
    on_air = [arc for arc, wire in zip(proper, by_wire, strict=True) if not wire]
    wires = [arc for arc, wire in zip(proper, by_wire, strict=True) if wire]
    radio, wired = _first_of_each(on_air), _first_of_each(wires)
    repeats = 0 if listing.matrix else len(proper) - len(radio) - len(wired)
    _tell_of_merged(repeats, len(arcs) - len(proper))
    if listing.directed:
        _tell_of_one_way(proper)

    overheard = _overheard(others, ends, ids, draft)
    if measure := signals.signal_measure(table.only(arc.record for arc in on_air + overheard)):
        measured, silent = signals.readings_of(measure, on_air, overheard, draft, table)
        draft = replace(draft, measured=measured)
        radio = {key: arc for key, arc in radio.items() if key not in silent}
    wire_capacities = []
    if in_mbps(draft.nodes):
        asking = [d for d in DIRECTIONS if any(node.mbps(d) for node in draft.nodes)]
        measures = traffic.capacity_measures(every, asking)
        working = [arc for arc in on_air if key_of(arc.pair) in radio]
        draft = replace(draft, capacities=traffic.capacities_of(radio, working, measures, table))
        limited = [arc for arc in wires if not traffic.is_unlimited(arc.record, measures)]
        wire_capacities = traffic.capacities_of(wired, limited, measures, table)
        if both := [row for row in wire_capacities if key_of(row) in radio]:
            caveat(f"Beside a wire, a radio carries no traffic: {such_as(both)}.")
    else:
        draft = replace(draft, rates=traffic.whole_rates(on_air, every))
        if columns := traffic.capacity_columns(every):
            table.used |= dict.fromkeys(columns, "")
            traffic.tell_unused_capacities(some(columns), draft)
    limits.require_at_most(len(radio), limits.LINKS, "links")
    draft = replace(draft, links=[arc.pair for arc in radio.values()])
    draft = draft.with_wires([arc.pair for arc in wired.values()] or draft.wired, wire_capacities)
    draft = with_bands(draft, list(radio.values()), on_air, table)

    if not listing.nodes and not table.options.links:
        placing = end_positions(table.columns, ends).values()
        table.used |= {column: axis for end in placing for axis, column in end.items()}
    signals.tell_of_unread_matrix(table)
    tell_of_columns(table)
    return draft


def _ids_by_name(names: Iterable[str], draft: Draft) -> dict[str, str]:
    """The node that each name means: by id, else by another name, else by a spelling alike."""
    known = {**draft.aliases, **{node.id: node.id for node in (*draft.left_out, *draft.nodes)}}
    if unknown := [name for name in dict.fromkeys(names) if name not in known]:
        alike: dict[str, set[str]] = {}
        for name, node in known.items():
            alike.setdefault(folded(name), set()).add(node)
        if near := [name for name in unknown if len(alike.get(folded(name), ())) == 1]:
            known |= {name: min(alike[folded(name)]) for name in near}
            notice(f"matched {some(near)} to ids that differ only in case or spacing.")
    return known


def _resolved(
    records: Sequence[Record], ends: Sequence[str], ids: Mapping[str, str], draft: Draft
) -> list[Arc]:
    """The links of the records, by the names of their ends or else by their lines."""
    arcs, drawn, dangling = list[Arc](), list[Record](), list[Record]()
    for record in records:
        nodes = [ids.get(record.text(end)) for end in ends]
        if nodes and nodes[0] and nodes[1]:
            arcs.append(Arc((nodes[0], nodes[1]), record))
        else:
            (drawn if record.line else dangling).append(record)
    names = dict.fromkeys(record.text(end) for record in dangling for end in ends)
    unknown = some(name for name in names if name not in ids)
    if len(dangling) > 1 and not arcs and not drawn:
        raise InputError(
            f"no link joins two listed nodes: links name {unknown}, but the ids are "
            f"{some(draft.by_id)}. Choose other columns with --columns id=COLUMN or "
            "--columns source=COLUMN,target=COLUMN."
        )
    if dangling:
        caveat(
            f"Dropped {counted(len(dangling), 'link')} to nodes that are not listed: {unknown} "
            f"(the first at {dangling[0].place})."
        )
    arcs += _drawn_links(drawn, draft)
    kept = [arc for arc in arcs if arc.pair[0] in draft.by_id and arc.pair[1] in draft.by_id]
    if cut := len(arcs) - len(kept):
        notice(f"dropped {counted(cut, 'link')} to nodes that are left out.")
    return kept


def _overheard(
    others: Table, ends: Sequence[str], ids: Mapping[str, str], draft: Draft
) -> list[Arc]:
    """The rows that are left out but still measure a pair, as they are on no other channel."""
    if others.options.radio is None or not ends:
        return []
    bands = {key: values for key, values in others.options.link_filter.items() if names_a_band(key)}
    arcs = []
    for record, same in zip(others.records, passing(others, bands, "--link-filter"), strict=True):
        first, second = (ids.get(record.text(end), "") for end in ends)
        if same and first != second and first in draft.by_id and second in draft.by_id:
            arcs.append(Arc((first, second), record))
    return arcs


def _first_of_each(arcs: Iterable[Arc]) -> dict[Pair, Arc]:
    first: dict[Pair, Arc] = {}
    for arc in arcs:
        first.setdefault(key_of(arc.pair), arc)
    return first


def _tell_of_merged(repeats: int, loops: int) -> None:
    merged = {"listed again or reversed": repeats, "from a node to itself": loops}
    if parts := [f"{counted(count, 'link')} {how}" for how, count in merged.items() if count]:
        notice(f"merged {', '.join(parts)}.")


def _tell_of_one_way(arcs: Sequence[Arc]) -> None:
    listed = dict.fromkeys(arc.pair for arc in arcs)
    if one_way := [pair for pair in listed if pair[::-1] not in listed]:
        links = counted(len(one_way), "one-way link")
        caveat(f"Took {links} to work both ways, such as {between(one_way[0])}.")


def _drawn_links(records: Sequence[Record], draft: Draft) -> Iterator[Arc]:
    """Links from lines: between the sites at their ends, by way of any sites they pass through."""
    if not records:
        return
    standing: dict[object, list[Node]] = {}
    for node in filter(place_of, [*draft.nodes, *draft.left_out]):
        standing.setdefault(place_of(node), []).append(node)
    if not standing:
        raise InputError("its lines do not name their ends, and no node has a position to match.")
    groups = list(standing.values())
    places = Places.of([group[0] for group in groups])
    vertices = np.array([vertex for record in records for vertex in record.line], dtype=float)
    if places.on_earth:
        vertices = Places.of_degrees(vertices[:, 1], vertices[:, 0]).points
    gaps, nearest = map(np.asarray, KDTree(places.points).query(vertices))

    start, loose, snapped, shared = 0, [], [], dict[str, None]()
    for record in records:
        first, last = start, start + len(record.line) - 1
        start = last + 1
        if (gap := max(gaps[first], gaps[last])) > SNAP:
            loose.append(record.place)
            continue
        if gap > _ON_SITE:
            snapped.append(gap)
        through = [i for i in range(first + 1, last) if gaps[i] <= _ON_SITE]
        stops = [groups[nearest[i]] for i in (first, *through, last)]
        shared |= {g[0].id: None for g in stops if len(g) > 1 and g[1].id in draft.by_id}
        hops = [(a[0].id, b[0].id) for a, b in pairwise(stops)]
        yield from (Arc(hop, record) for hop in [h for h in hops if h[0] != h[1]] or hops[:1])
    if loose:
        caveat(
            f"Dropped {counted(len(loose), 'line')} with an end more than {SNAP:g} m "
            f"from any node (the first at {loose[0]})."
        )
    if snapped:
        notice(f"joined {counted(len(snapped), 'line')} to nodes up to {max(snapped):.0f} m away.")
    if shared:
        notice(
            f"lines end where several nodes stand, and are joined to the first of them: "
            f"{some(shared)}. To choose, give each line a source and a target."
        )
