"""From the listing of an untidy file to a draft, saying what was merged on the way."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.formats.readers.columns import end_positions
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.listing import Listing, Record
from itcp_opt.formats.readers.options import LINK_ROLES, Options
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.tidying.filters import columns_of
from itcp_opt.formats.tidying.graph_settings import with_settings
from itcp_opt.formats.tidying.links import Links, end_roles, tidy_links
from itcp_opt.formats.tidying.nodes import Sites, tidy_nodes


def sites_of(listing: Listing, options: Options) -> Sites:
    """The nodes of a listing. One that has links alone has the nodes that those name."""
    if not listing.nodes:
        if not listing.links or not (columns := end_roles(listing, options)):
            raise InputError("it lists no nodes.")
        ends, placing = dict[str, Record](), end_positions(columns_of(listing.links), columns)
        for link, column in product(listing.links, columns):
            if name := text_of(link.fields.get(column)):
                position = {axis: link.fields.get(c) for axis, c in placing[column].items()}
                ends.setdefault(name, Record(link.place, {"id": name, **position}))
        listing = replace(listing, nodes=list(ends.values()), roles={"id": "id"}, table=True)
        return tidy_nodes(listing, options, own_columns=False)
    return tidy_nodes(listing, options)


def joined(listings: Sequence[Listing], options: Options) -> Listing:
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


def draft_from(listing: Listing, sites: Sites, linking: Listing, options: Options) -> Draft:
    """The draft with the nodes of `listing` and the links of `linking`, often the same file."""
    draft = Draft(
        source=listing.source,
        nodes=list(sites.nodes.values()),
        marked=sites.marked,
        without_demand=sites.without_demand,
        places=sites.places,
        aliases=sites.aliases,
    )
    draft = with_links(draft, sites, linking, options)
    with blaming(listing.source):
        return with_settings(draft, listing.settings, options)


def with_links(draft: Draft, sites: Sites, linking: Listing, options: Options) -> Draft:
    """The draft with the links of a listing, if it has any."""
    links = Links([], [], [], 0, 0)
    if options.wired is not None and draft.wired:  # those of a network file
        listed = None if draft.links is None else [*draft.links, *draft.wired]
        draft = replace(draft, links=listed, wired=())
    if linking.links:
        with blaming(linking.source):
            links = tidy_links(linking, sites, options)
        draft = replace(
            draft,
            links=links.pairs,
            wired=links.wired or draft.wired,
            rates=links.rates,
            capacities=links.capacities,
            measured=links.measured,
        )
    elif options.link_filter or options.wired:
        option = "--wired" if options.wired else "--link-filter"
        raise InputError(f"{draft.source} lists no links for {option}. Pass --links FILE.")
    merged: Sequence[tuple[int, str, str]] = (
        (sites.repeats, "node", "listed again"),
        (links.repeats, "link", "listed again or reversed"),
        (links.loops, "link", "from a node to itself"),
    )
    if parts := [f"{counted(count, noun)} {how}" for count, noun, how in merged if count]:
        notice(f"{draft.source if sites.repeats else linking.source}: merged {', '.join(parts)}.")
    return draft
