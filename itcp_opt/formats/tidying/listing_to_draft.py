"""From the listing of an untidy file to a draft, saying what was merged on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.core.rows import Capacity, Pair
from itcp_opt.formats.readers.draft import KEYS, Draft, only_among, require_known_ids
from itcp_opt.formats.readers.listing import Listing, Record, key_of
from itcp_opt.formats.readers.network_file import checked_keys, migrated
from itcp_opt.formats.readers.options import LINK_ROLES, ReadOptions
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.text.json_text import parse_json
from itcp_opt.formats.tidying.account import Account, between
from itcp_opt.formats.tidying.demands import asking_in_bit_rates, tell_unused_capacities
from itcp_opt.formats.tidying.implied import links_to_parents, sites_at_ends
from itcp_opt.formats.tidying.links import Links, end_roles, tidy_links
from itcp_opt.formats.tidying.nodes import Sites, tidy_nodes
from itcp_opt.formats.tidying.reach import radio_links, without_stale_rows
from itcp_opt.formats.tidying.unused import mention_unused


def sites_of(listing: Listing, options: ReadOptions) -> tuple[Sites, Listing]:
    """The nodes of a listing, and the listing of its own links."""
    if not listing.nodes:
        return sites_at_ends(listing, options), listing
    sites = tidy_nodes(listing, options)
    linking = listing
    if sites.parents and not listing.links and not options.links:
        linking = links_to_parents(listing, sites, sites.parents)
    if not listing.ours:
        mention_unused([record for _, record in sites.listed], sites.account)
    return sites, linking


def joined(listings: Sequence[Listing], options: ReadOptions) -> Listing:
    """The links of several files as one listing."""
    if len(listings) == 1:
        return listings[0]
    links = []
    for listing in listings:
        with blaming(listing.source):
            names = dict(zip(end_roles(listing, options), LINK_ROLES, strict=False))
        for place, fields, line in listing.in_full().links:
            renamed = {names.get(column, column): value for column, value in fields.items()}
            links.append(Record(f"{place} of {listing.source}", renamed, line))
    roles = {role: role for role in LINK_ROLES}
    return replace(listings[0], source="--links", links=links, roles=roles, table=True, matrix=None)


def draft_from(listing: Listing, sites: Sites, linking: Listing, options: ReadOptions) -> Draft:
    """The draft with the nodes of `listing` and the links of `linking`, often the same file."""
    draft = Draft(
        source=listing.source,
        nodes=list(sites.nodes.values()),
        marked=sites.marked,
        without_demand=[direction for direction in DIRECTIONS if direction not in sites.demands],
        places={name: record.place for name, record in reversed(sites.listed)},
        aliases=sites.aliases,
    )
    draft = with_links(draft, sites, linking, options)
    with blaming(listing.source), blaming("graph attribute"):
        return _with_attributes(draft, listing, sites, options)


def with_links(draft: Draft, sites: Sites, linking: Listing, options: ReadOptions) -> Draft:
    """The draft with the links of a listing, if it has any."""
    links = Links(Account(linking.source, "link"))
    if options.wired is not None and draft.wired:  # those of a network file
        listed = None if draft.links is None else [*draft.links, *draft.wired]
        capacities = [*draft.wire_capacities, *draft.capacities]
        draft = replace(draft, links=listed, wired=(), capacities=capacities, wire_capacities=())
    if linking.links:
        with blaming(linking.source):
            links = tidy_links(linking, sites, options)
        draft = _with_these(draft, links)
    else:
        _refuse_options_for_links(draft.source, options)
    if options.capacity and asking_in_bit_rates(sites.nodes.values()) is None:
        with blaming(draft.source):
            tell_unused_capacities("--capacity", sites.unitless, sites.account)
    repeats = max(len(sites.listed) - len(sites.nodes), 0)
    merged: Sequence[tuple[int, str, str]] = (
        (repeats, "node", "listed again"),
        (links.repeats, "link", "listed again or reversed"),
        (links.loops, "link", "from a node to itself"),
    )
    if parts := [f"{counted(count, noun)} {how}" for count, noun, how in merged if count]:
        notice(f"{draft.source if repeats else linking.source}: merged {', '.join(parts)}.")
    caveats = (*draft.caveats, *sites.account.caveats, *links.account.caveats)
    return replace(draft, caveats=tuple(dict.fromkeys(caveats)))


def _refuse_options_for_links(source: str, options: ReadOptions) -> None:
    for option, given in (
        ("--wired", options.wired),
        ("--link-filter", options.link_filter),
        ("--columns channel=COLUMN", "channel" in options.columns),
    ):
        if given:
            raise InputError(f"{source} lists no links for {option}. Pass --links FILE.")


def _with_these(draft: Draft, links: Links) -> Draft:
    """New radio links replace the draft's. Its wires stay, unless there are new ones."""
    wired = [arc.pair for arc in links.wired.values()] or draft.wired
    draft = replace(
        draft,
        links=links.pairs,
        wired=wired,
        wire_capacities=_of_wires([*draft.wire_capacities, *links.wire_capacities], wired),
        rates=links.rates,
        capacities=links.capacities,
        measured=links.measured,
    )
    if links.channels is None:
        return draft
    names, rows = links.channels
    return replace(
        draft,
        channels=len(names) or 1,
        channel_names=names,
        link_channels=rows,
        radio_per_channel=True,
    )


def _of_wires(rows: Sequence[Capacity], wired: Sequence[Pair]) -> list[Capacity]:
    """The last row of each pair that is still a wire."""
    wires = set(map(key_of, wired))
    return [row for pair, row in {key_of(row[:2]): row for row in rows}.items() if pair in wires]


def _with_attributes(draft: Draft, listing: Listing, sites: Sites, options: ReadOptions) -> Draft:
    """The draft with a graph's attributes, which count as the keys of a network file."""
    given = {key: _unpacked(key, value) for key, value in listing.settings.items()}
    if "minislots" in given:
        given["frame"] = {"minislots": given.pop("minislots")}
    keys = checked_keys(migrated(given))
    if unused := [
        key for key in given if key not in (*KEYS, "format", "unmodelled") and given[key]
    ]:
        notice(f"{listing.source}: not used of the graph: {some(unused, 20)}.")
    if options.gateways:
        keys.pop("gateways", None)
    for gateway in keys.get("gateways", ()):
        if gateway not in sites.nodes:
            raise InputError(f"gateway: there is no node {quoted(gateway)}. Pass --gateway.")
    keys["caveats"] = (*keys.get("caveats", ()), *draft.caveats)
    if listing.ours:
        return _as_exported(draft, keys)
    require_known_ids(keys, {*sites.nodes, *(node.id for node in sites.left_out)})
    _require_edges(keys, listing)
    for key in ("links", "wired", "wire_capacities", "rates", "capacities", "link_channels"):
        if key in keys:  # beside those that its edges give
            keys[key] = [*(getattr(draft, key) or ()), *keys[key]]
    if "radios" in keys:
        keys["radio_per_channel"] = False
    draft = replace(draft, **keys)
    if "wired" in keys and draft.links:
        wires = set(map(key_of, draft.wired))
        moved = [row for row in draft.capacities if key_of(row[:2]) in wires]
        links = [pair for pair in draft.links if key_of(pair) not in wires]
        draft = replace(draft, links=links, wire_capacities=[*draft.wire_capacities, *moved])
    return only_among(draft, sites.nodes.keys()) if sites.left_out else draft


def _unpacked(key: str, value: object) -> object:
    """GraphML holds a list or an object as JSON text."""
    is_json = isinstance(value, str) and value.startswith(("[", "{"))
    return (
        parse_json(str(value))
        if is_json and key not in ("name", "gateway") and key in (*KEYS, "unmodelled")
        else value
    )


def _require_edges(keys: Mapping[str, Any], listing: Listing) -> None:
    """Refuse a row for a link that the graph has not. Later, it would pass for one left out."""
    ends = ([text_of(link.fields.get(role)) for role in LINK_ROLES] for link in listing.links)
    edges = {frozenset(pair) for pair in (*ends, *keys.get("links", ()))}
    for key in ("rates", "capacities", "link_channels", "conflicts") if edges else ():
        for i, row in enumerate(keys.get(key, ())):
            for pair in row if key == "conflicts" else [row[:2]]:
                if frozenset(pair) not in edges:
                    raise InputError(f"{key}[{i}]: there is no edge from {between(*pair)}.")


def _as_exported(draft: Draft, keys: Mapping[str, Any]) -> Draft:
    """The network that `to_networkx` wrote down, unless its edges have been edited since."""
    unlinked: dict[str, Any] = {"links": None, "wired": (), "rates": ()}
    written = replace(draft, native=True, **(unlinked | dict(keys)))
    written = only_among(written, {node.id for node in draft.nodes})
    edited = replace(written, links=draft.links or [], wired=draft.wired, rates=draft.rates)
    if _edges(written) == _edges(edited):
        return written
    limited = _of_wires([*written.wire_capacities, *draft.wire_capacities], edited.wired)
    return without_stale_rows(replace(edited, wire_capacities=limited))


def _edges(draft: Draft) -> dict[frozenset[str], int | None]:
    """The rate of each link, and None for a wire."""
    rows = [
        *((a, b, 1) for a, b in radio_links(draft)),
        *draft.rates,
        *((a, b, None) for a, b in draft.wired),
    ]
    return {frozenset((a, b)): rate for a, b, rate in rows if a != b}
