"""From the records that a file lists to links between known nodes, each once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, some
from itcp_opt.core.network import Pair, Rate
from itcp_opt.core.rows import Capacity, PackedRows
from itcp_opt.formats.readers.columns import chosen_columns, end_columns, end_positions
from itcp_opt.formats.readers.draft import Readings
from itcp_opt.formats.readers.listing import (
    Arc,
    Listing,
    Matrix,
    Record,
    columns_of,
    key_of,
    require_calculated,
)
from itcp_opt.formats.readers.options import LINK_ROLES, ReadOptions
from itcp_opt.formats.text.cells import folded, text_of
from itcp_opt.formats.tidying import capacities
from itcp_opt.formats.tidying.account import Account, between
from itcp_opt.formats.tidying.channels import Channels, channels_of, names_a_band
from itcp_opt.formats.tidying.demands import asking_in_bit_rates, tell_unused_capacities
from itcp_opt.formats.tidying.filters import filtered, passing
from itcp_opt.formats.tidying.lines import drawn_links
from itcp_opt.formats.tidying.measure import MeasuredColumn
from itcp_opt.formats.tidying.nodes import Sites
from itcp_opt.formats.tidying.signals import (
    matrix_numbers,
    readings_of,
    signal_measure,
    tell_of_chosen_signals,
    tell_of_unread_matrix,
)
from itcp_opt.formats.tidying.unused import mention_unused
from itcp_opt.formats.tidying.wires import wires_of


@dataclass
class Links:
    """Links in the order of the file, by `key_of`, and how many records added nothing to them."""

    account: Account
    radio: dict[Pair, Arc] = field(default_factory=dict)
    wired: dict[Pair, Arc] = field(default_factory=dict)
    pairs: Sequence[Pair] = ()  #: the radio links, also those of a matrix, which have no records
    repeats: int = 0  #: listed again, in either direction
    loops: int = 0  #: from a node to itself
    rates: Sequence[Rate] = ()
    capacities: Sequence[Capacity] = ()
    wire_capacities: Sequence[Capacity] = ()
    channels: Channels | None = None
    measured: Readings | None = None


def tidy_links(listing: Listing, sites: Sites, options: ReadOptions) -> Links:
    """Resolve the links that pass the filter, and read what they carry and how well they hear."""
    ends = end_roles(listing, options)
    account = Account(listing.source, "link", dict(zip(ends, LINK_ROLES, strict=False)))
    if listing.matrix and _only_measures(listing, options):
        return _of_matrix(listing.matrix, listing, sites, options, account)
    listing = listing.in_full()
    records, others = filtered(listing.links, options.link_filter, account)
    require_calculated(records, ends)
    named = (text_of(record.fields.get(column)) for record in listing.links for column in ends)
    ids = _ids_by_name(named, sites, listing.source)
    arcs = _resolved(records, ends, ids, sites, account)
    proper = [arc for arc in arcs if arc.pair[0] != arc.pair[1]]
    by_wire = wires_of([arc.record for arc in proper], listing, options, account)
    on_air = [arc for arc, wire in zip(proper, by_wire, strict=True) if not wire]
    wires = [arc for arc, wire in zip(proper, by_wire, strict=True) if wire]

    links = Links(account, _first_of_each(on_air), _first_of_each(wires))
    links.loops = len(arcs) - len(proper)
    if not listing.matrix:
        links.repeats = len(proper) - len(links.radio) - len(links.wired)
    if listing.directed:
        _tell_of_one_way(proper, account)
    if options.radio is not None:
        left_out = _named_arcs(_on_the_same_bands(others, options), ends, ids, sites)
        _add_readings(links, on_air, left_out, listing, sites, options)
    else:
        tell_of_chosen_signals(listing, options, account)
    _add_what_they_carry(links, on_air, wires, listing, sites, options)
    limits.require_at_most(len(links.radio), limits.LINKS, "links")
    if not listing.nodes and not options.links:
        placing = end_positions(columns_of(listing.links), ends).values()
        account.used |= {column: axis for end in placing for axis, column in end.items()}
    if listing.matrix and listing.matrix.field not in account.used:
        tell_of_unread_matrix(listing.matrix.field, records, account)
    links.pairs = [arc.pair for arc in links.radio.values()]
    links.channels = channels_of(list(links.radio.values()), on_air, listing, options, account)
    if not listing.ours:
        mention_unused(records, account)
    return links


def _only_measures(listing: Listing, options: ReadOptions) -> bool:
    """Whether a matrix says no more than which pairs hear each other, and how well."""
    roles = options.columns.keys() & {"capacity", "rate", "channel"}
    carries = capacities.capacity_columns(listing, options)
    return not (roles or carries or options.link_filter or options.wired)


def _of_matrix(
    matrix: Matrix, listing: Listing, sites: Sites, options: ReadOptions, account: Account
) -> Links:
    """A link for each pair that has a cell either way."""
    measure = None
    if options.radio is not None:
        measure = signal_measure(listing, listing.links, options, account)
    if measure is None:
        tell_of_unread_matrix(matrix.field, listing.links, account)
    account.tell_purposes()
    ids = _ids_by_name(matrix.names, sites, listing.source)
    place = {ids[name]: i for i, name in enumerate(matrix.names) if ids.get(name) in sites.nodes}
    if unknown := [name for name in matrix.names if name not in ids]:
        account.caveat(f"Dropped the links to nodes that are not listed: {some(unknown)}.")
    numbers = matrix_numbers(matrix, measure, account)
    if listing.roles["source"] == "column":
        numbers = numbers.T
    heard = ~np.isnan(numbers)[np.ix_([*place.values()], [*place.values()])]
    ends = np.argwhere(np.triu(heard | heard.T, 1)).astype(np.int32)
    links = Links(account, pairs=PackedRows([*place], ends))
    if measure:
        order = [place[node] for node in sorted(place)]
        numbers = numbers[np.ix_(order, order)]
        links.measured = Readings(measure.role, sorted(place), numbers, numbers, oriented=True)
    return links


def _resolved(
    records: Sequence[Record],
    ends: Sequence[str],
    ids: Mapping[str, str],
    sites: Sites,
    account: Account,
) -> list[Arc]:
    """The links of the records, by the names of their ends or else by their lines."""
    arcs: list[Arc] = []
    dangling: list[tuple[Record, str]] = []
    drawn: list[Record] = []
    for record in records:
        names = [text_of(record.fields.get(column)) for column in ends]
        nodes = [ids.get(name) for name in names]
        if nodes and nodes[0] and nodes[1]:
            arcs.append(Arc((nodes[0], nodes[1]), record))
        elif record.line:
            drawn.append(record)
        else:
            dangling.append((record, names[nodes.index(None)] if names else ""))
    if len(dangling) > 1 and not arcs and not drawn:
        raise InputError(
            f"no link joins two listed nodes: links name {some(_unknown(dangling))}, but the ids "
            f"are {some(sites.nodes)}. Choose other columns with --columns id=COLUMN or "
            "--columns source=COLUMN,target=COLUMN."
        )
    if dangling:
        account.caveat(
            f"Dropped {counted(len(dangling), 'link')} to nodes that are not listed: "
            f"{some(_unknown(dangling))} (the first at {dangling[0][0].place})."
        )
    arcs += drawn_links(drawn, sites, account)
    left_out = {node.id for node in sites.left_out} - sites.nodes.keys()
    kept = [arc for arc in arcs if left_out.isdisjoint(arc.pair)]
    if cut := len(arcs) - len(kept):
        account.note(f"dropped {counted(cut, 'link')} to nodes that are left out.")
    return kept


def _named_arcs(
    records: Iterable[Record], ends: Sequence[str], ids: Mapping[str, str], sites: Sites
) -> list[Arc]:
    """The links of those records that name two nodes of the network."""
    arcs = []
    for record in records if ends else ():
        first, second = (ids.get(text_of(record.fields.get(column)), "") for column in ends)
        if first != second and first in sites.nodes and second in sites.nodes:
            arcs.append(Arc((first, second), record))
    return arcs


def _first_of_each(arcs: Iterable[Arc]) -> dict[Pair, Arc]:
    first: dict[Pair, Arc] = {}
    for arc in arcs:
        first.setdefault(key_of(arc.pair), arc)
    return first


def _tell_of_one_way(arcs: Sequence[Arc], account: Account) -> None:
    listed = dict.fromkeys(arc.pair for arc in arcs)
    if one_way := [pair for pair in listed if pair[::-1] not in listed]:
        account.caveat(
            f"Took {counted(len(one_way), 'one-way link')} to work both ways, such as "
            f"{between(*one_way[0])}."
        )


def _on_the_same_bands(others: Sequence[Record], options: ReadOptions) -> Sequence[Record]:
    """Of the rows that the filter leaves out, those of another channel measure nothing here."""
    wanted = {key: values for key, values in options.link_filter.items() if names_a_band(key)}
    columns = columns_of(others)
    if not wanted or not others:
        return others
    passes = passing(others, [*columns, *wanted], wanted, "--link-filter", {})
    return [record for record, same in zip(others, passes, strict=True) if same]


def _add_readings(
    links: Links,
    on_air: Sequence[Arc],
    left_out: Sequence[Arc],
    listing: Listing,
    sites: Sites,
    options: ReadOptions,
) -> None:
    records = [arc.record for arc in on_air]
    with_values = records + [arc.record for arc in left_out]
    if not (measure := signal_measure(listing, with_values, options, links.account)):
        return
    require_calculated(records, [measure.column])
    rows = [(arc, True) for arc in on_air] + [(arc, False) for arc in left_out]
    if left_out:
        order = {id(record): number for number, record in enumerate(listing.links)}
        rows.sort(key=lambda row: order[id(row[0].record)])
    oriented = options.oriented or bool(listing.matrix)
    links.measured, silent = readings_of(measure, rows, sites.nodes, oriented, links.account)
    for key in silent:
        del links.radio[key]


def _add_what_they_carry(
    links: Links,
    on_air: Sequence[Arc],
    wires: Sequence[Arc],
    listing: Listing,
    sites: Sites,
    options: ReadOptions,
) -> None:
    """Capacities if the demands are bit rates, and else rates."""
    account = links.account
    if (asking := asking_in_bit_rates(sites.nodes.values())) is None:
        links.rates = capacities.whole_rates(on_air, listing, options, account)
        if columns := capacities.capacity_columns(listing, options):
            account.used |= dict.fromkeys(columns, "")
            tell_unused_capacities(some(columns), sites.unitless, account)
        return
    measures = capacities.capacity_measures(listing, asking, options, account)
    working = [arc for arc in on_air if key_of(arc.pair) in links.radio]
    links.capacities = _with_capacities(links.radio, working, measures, account)
    limited = [arc for arc in wires if not capacities.is_unlimited(arc.record, measures)]
    links.wire_capacities = _with_capacities(links.wired, limited, measures, account)
    if both := [row for row in links.wire_capacities if key_of(row[:2]) in links.radio]:
        account.caveat(
            f"Where a radio runs beside a wire, only the wire carries traffic: "
            f"{counted(len(both), 'link')}, such as {between(*both[0][:2])}."
        )


def _with_capacities(
    links: dict[Pair, Arc],
    rows: Sequence[Arc],
    measures: Sequence[MeasuredColumn],
    account: Account,
) -> list[Capacity]:
    """The capacities of `links`. Each takes the row that gives its own, and one of 0 is dropped."""
    found, dead = [], []
    for key, (capacity, fastest) in capacities.capacities_of(rows, measures, account).items():
        pair = links[key].pair
        if capacity:
            links[key] = Arc(pair, fastest.record)
            found.append((*pair, capacity))
        else:
            dead.append(links.pop(key).pair)
    if dead:
        account.caveat(
            f"Dropped {counted(len(dead), 'link')} with a capacity of 0, such as "
            f"{between(*dead[0])}."
        )
    return found


def _unknown(dangling: Sequence[tuple[Record, str]]) -> list[str]:
    return list(dict.fromkeys(name for _, name in dangling))


def end_roles(listing: Listing, options: ReadOptions) -> Sequence[str]:
    """The two columns that name the ends of links; none if lines on a map stand in for them."""
    columns = columns_of(listing.links)
    roles = dict(zip(LINK_ROLES, end_columns(columns) or (), strict=False)) | dict(listing.roles)
    if not listing.table:
        roles |= chosen_columns(columns, options.columns, LINK_ROLES)
    if roles.keys() >= set(LINK_ROLES):
        return [roles[role] for role in LINK_ROLES]
    if not any(record.line for record in listing.links):
        raise InputError(
            f"its links have no source and target, only {some(columns, 10) or 'nothing'}. "
            "Name them with --columns source=COLUMN,target=COLUMN."
        )
    return []


def _ids_by_name(names: Iterable[str], sites: Sites, source: str) -> dict[str, str]:
    """The node that each name means: by id, else by another name, else by a spelling alike."""
    known = sites.aliases | {node.id: node.id for node in sites.left_out}
    known |= {name: name for name in sites.nodes}
    if unknown := [name for name in dict.fromkeys(names) if name not in known]:
        alike: dict[str, set[str]] = {}
        for name, node in known.items():
            alike.setdefault(folded(name), set()).add(node)
        if near := [name for name in unknown if len(alike.get(folded(name), ())) == 1]:
            known |= {name: min(alike[folded(name)]) for name in near}
            notice(f"{source}: matched {some(near)} to ids that differ only in case or spacing.")
    return known
