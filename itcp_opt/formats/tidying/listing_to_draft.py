"""From the listing of an untidy file to a draft, saying what was merged on the way."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.listing import Listing, Record
from itcp_opt.formats.readers.options import LINK_ROLES, ReadOptions
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.demands import asking_in_bit_rates, tell_unused_capacities
from itcp_opt.formats.tidying.graph_settings import is_ours, with_settings
from itcp_opt.formats.tidying.implied import links_to_parents, sites_at_ends
from itcp_opt.formats.tidying.links import Links, end_roles, tidy_links
from itcp_opt.formats.tidying.nodes import Sites, tidy_nodes
from itcp_opt.formats.tidying.unused import mention_unused


def sites_of(listing: Listing, options: ReadOptions) -> tuple[Sites, Listing]:
    """The nodes of a listing, and the listing of its own links."""
    if not listing.nodes:
        return sites_at_ends(listing, options), listing
    sites = tidy_nodes(listing, options)
    linking = listing
    if sites.parents and not listing.links and not options.links:
        linking = links_to_parents(listing, sites, sites.parents)
    gateways = {*sites.marked, *options.gateways}

    def can_spare(column: str, values: Collection[str]) -> bool:
        gone = {name for name, r in sites.listed if text_of(r.fields.get(column)) in values}
        return gateways.isdisjoint(gone) and len(gone) + len(gateways) < len(sites.nodes)

    if not is_ours(listing.settings):
        mention_unused([record for _, record in sites.listed], options, sites.account, can_spare)
    return sites, linking


def joined(listings: Sequence[Listing], options: ReadOptions) -> Listing:
    """The links of several files as one listing."""
    if len(listings) == 1:
        return listings[0]
    links = []
    for listing in listings:
        with blaming(listing.source):
            names = dict(zip(end_roles(listing, options), LINK_ROLES, strict=False))
        for place, fields, line in listing.links:
            renamed = {names.get(column, column): value for column, value in fields.items()}
            links.append(Record(f"{place} of {listing.source}", renamed, line))
    roles = {role: role for role in LINK_ROLES}
    return replace(listings[0], source="--links", links=links, roles=roles, table=True)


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
    with blaming(listing.source):
        return with_settings(draft, listing.settings, options)


def with_links(draft: Draft, sites: Sites, linking: Listing, options: ReadOptions) -> Draft:
    """The draft with the links of a listing, if it has any."""
    links = Links(Account(linking.source, "link"))
    if options.wired is not None and draft.wired:  # those of a network file
        listed = None if draft.links is None else [*draft.links, *draft.wired]
        draft = replace(draft, links=listed, wired=())
    if linking.links:
        with blaming(linking.source):
            links = tidy_links(linking, sites, options)
        wires = links.wire_capacities or draft.wire_capacities
        draft = replace(
            draft,
            links=[arc.pair for arc in links.radio.values()],
            wired=[arc.pair for arc in links.wired.values()] or draft.wired,
            rates=links.rates,
            capacities=links.capacities,
            measured=links.measured,
            wire_capacities=wires,
        )
        if "channel" in options.columns:
            channels = max((row[2] for row in links.channels), default=1)
            draft = replace(draft, channels=channels, link_channels=links.channels)
    else:
        _refuse_options_for_links(draft.source, options)
    if options.capacity and asking_in_bit_rates(sites.nodes.values()) is None:
        with blaming(draft.source):
            tell_unused_capacities("--capacity", sites.demands, options, sites.account)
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
