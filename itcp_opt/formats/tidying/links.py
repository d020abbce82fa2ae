"""From the records that a file lists to links between known nodes, each once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, some
from itcp_opt.core.geometry import Places
from itcp_opt.core.mbps import Capacity, in_mbps
from itcp_opt.core.network import Pair, Rate
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import chosen_columns, end_columns, end_positions
from itcp_opt.formats.readers.listing import Listing, Record, require_calculated
from itcp_opt.formats.readers.options import LINK_ROLES, Options
from itcp_opt.formats.text.cells import folded, text_of
from itcp_opt.formats.tidying.account import mention_columns
from itcp_opt.formats.tidying.filters import columns_of, filtered
from itcp_opt.formats.tidying.graph_settings import is_ours
from itcp_opt.formats.tidying.media import rates_of, wires_of
from itcp_opt.formats.tidying.nodes import Sites
from itcp_opt.formats.tidying.path_loss import measured

SNAP = 30.0  # metres from the end of a drawn line to its site
_ON_SITE = 1.0  # metres within which a line is taken to pass through a site

Arc: TypeAlias = tuple[Pair, Record]


class Links(NamedTuple):
    """Links in the order of the file, and how many records added nothing to them."""

    pairs: list[Pair]  #: by radio
    wired: list[Pair]
    rates: list[Rate]
    repeats: int  #: listed again, in either direction
    loops: int  #: from a node to itself
    capacities: Sequence[Capacity] = ()
    measured: Sequence[tuple[str, str, float]] = ()


def tidy_links(listing: Listing, sites: Sites, options: Options) -> Links:
    """Resolve the links that pass the filter, by the names of their ends or else by their lines."""
    source = listing.source
    used = dict(zip(columns := end_roles(listing, options), LINK_ROLES, strict=False))
    records, _ = filtered(listing.links, options.link_filter, "link", source, used)
    left_out = {node.id for node in sites.left_out} - sites.nodes.keys()
    arcs: list[Arc] = []
    dangling: list[tuple[Record, str]] = []
    drawn: list[Record] = []
    require_calculated(records, columns)
    named = (text_of(record.fields.get(column)) for record in listing.links for column in columns)
    ids = _ids_by_name(named, sites, source)
    for record in records:
        names = [text_of(record.fields.get(column)) for column in columns]
        ends = [ids.get(name) for name in names]
        if ends and ends[0] and ends[1]:
            arcs.append(((ends[0], ends[1]), record))
        elif record.line:
            drawn.append(record)
        else:
            dangling.append((record, names[ends.index(None)] if names else ""))
    if len(dangling) > 1 and not arcs and not drawn:
        raise InputError(
            f"no link joins two listed nodes: links name {some(_unknown(dangling))}, but the ids "
            f"are {some(sites.nodes)}. Choose other columns with --columns id=COLUMN or "
            "--columns source=COLUMN,target=COLUMN."
        )
    if dangling:
        notice(
            f"{source}: dropped {counted(len(dangling), 'link')} to nodes that are not listed: "
            f"{some(_unknown(dangling))} (the first at {dangling[0][0].place})."
        )
    arcs += _drawn_links(drawn, sites, source)
    kept = [arc for arc in arcs if left_out.isdisjoint(arc[0])]
    if cut := len(arcs) - len(kept):
        notice(f"{source}: dropped {counted(cut, 'link')} to nodes that --node-filter leaves out.")
    present = {name: node for name, node in ids.items() if node in sites.nodes}
    links = _merged(kept, listing, options, in_mbps(sites.nodes.values()), used)
    links = links._replace(measured=measured(listing, columns, present, options, used))
    if not listing.nodes and not options.links:
        placing = end_positions(columns_of(listing.links), columns).values()
        used |= {column: axis for end in placing for axis, column in end.items()}
    if not is_ours(listing.settings):
        mention_columns(records, used, "link", source)
    return links


def _unknown(dangling: Sequence[tuple[Record, str]]) -> list[str]:
    return list(dict.fromkeys(name for _, name in dangling))


def end_roles(listing: Listing, options: Options) -> Sequence[str]:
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


def _merged(
    arcs: Sequence[Arc], listing: Listing, options: Options, mbps: bool, used: dict[str, str]
) -> Links:
    proper = [(pair, record) for pair, record in arcs if pair[0] != pair[1]]
    by_wire = wires_of([record for _, record in proper], listing, options, used)
    on_air = [record for (_, record), wire in zip(proper, by_wire, strict=True) if not wire]
    rates = iter(rates_of(on_air, listing, options, mbps, used))
    radio, wired, listed = dict[Pair, Pair](), dict[Pair, Pair](), dict[Pair, set[Any]]()
    for (pair, _), wire in zip(proper, by_wire, strict=True):
        key = pair if pair[0] < pair[1] else (pair[1], pair[0])
        (wired if wire else radio).setdefault(key, pair)
        if not wire and (rate := next(rates)) is not None:
            listed.setdefault(key, set()).add(rate)
    repeats = len(proper) - len(radio) - len(wired)
    if dead := [radio.pop(key) for key, given in listed.items() if not min(given)]:
        notice(f"{listing.source}: dropped {counted(len(dead), 'link')} with a capacity of 0.")
    limits.require_at_most(len(radio), limits.LINKS, "links")
    if listing.directed and (one_way := 2 * len(radio | wired) - len(dict(proper))):
        notice(f"{listing.source}: took {counted(one_way, 'one-way link')} to work both ways.")
    if torn := sum(len(given) > 1 for given in listed.values()):
        notice(f"{listing.source}: took the lowest of several rates for {counted(torn, 'link')}.")
    rows = [(*radio[key], min(given)) for key, given in listed.items() if key in radio]
    pairs, loops = (list(radio.values()), list(wired.values())), len(arcs) - len(proper)
    return Links(*pairs, [] if mbps else rows, repeats, loops, rows if mbps else [])


def _drawn_links(records: Sequence[Record], sites: Sites, source: str) -> Iterator[Arc]:
    """Links from lines: between the sites at their ends, by way of any sites they pass through."""
    if not records:
        return
    standing: dict[tuple[float | None, ...], list[Node]] = {}
    for node in [*sites.nodes.values(), *sites.left_out]:
        if node.x is not None or node.lat is not None:
            standing.setdefault((node.x, node.y, node.lat, node.lon), []).append(node)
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
        shared |= {g[0].id: None for g in stops if len(g) > 1 and g[1].id in sites.nodes}
        hops = [(a[0].id, b[0].id) for a, b in pairwise(stops)]
        yield from ((hop, record) for hop in [h for h in hops if h[0] != h[1]] or hops[:1])
    if loose:
        notice(
            f"{source}: dropped {counted(len(loose), 'line')} with an end more than {SNAP:g} m "
            f"from any node (the first at {loose[0]})."
        )
    if snapped:
        notice(
            f"{source}: joined {counted(len(snapped), 'line')} to the nearest nodes, up to "
            f"{max(snapped):.0f} m from the ends."
        )
    if shared:
        notice(
            f"{source}: lines end where several nodes stand, and are joined to the first of them: "
            f"{some(shared)}. To choose, give each line a source and a target."
        )
