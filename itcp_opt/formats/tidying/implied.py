"""What a table implies: the sites at the ends of its links, or the links to its sites' parents."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from itcp_opt.core.errors import InputError, counted, quoted
from itcp_opt.formats.readers.columns import end_positions, matching, named_column, unnamed
from itcp_opt.formats.readers.listing import Listing, Record, columns_of
from itcp_opt.formats.readers.options import LINK_ROLES, ReadOptions
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.filters import passing
from itcp_opt.formats.tidying.gateways import KIND_COLUMNS
from itcp_opt.formats.tidying.links import end_roles
from itcp_opt.formats.tidying.nodes import Sites, tidy_nodes


def sites_at_ends(listing: Listing, options: ReadOptions) -> Sites:
    """The nodes of a listing that has links alone."""
    if not listing.links or not (ends := end_roles(listing, options)):
        raise InputError("it lists no nodes.")
    placing = end_positions(columns_of(listing.links), ends)
    rows = _rows_of_links(listing, ends, options)
    nodes: dict[str, Record] = {}
    for record in rows:
        for end in ends:
            if (name := cells.text_of(record.fields.get(end))) and name not in nodes:
                position = {axis: record.fields.get(c) for axis, c in placing[end].items()}
                nodes[name] = Record(record.place, {"id": name, **position})
    spellings = _other_spellings(nodes, rows, ends, options.gateways) if listing.table else {}
    records = [nodes[name] for name in dict.fromkeys(spellings.get(name, name) for name in nodes)]
    sites = tidy_nodes(replace(listing, nodes=records, roles={"id": "id"}, table=True), options)
    sites.aliases |= spellings
    for spelling, name in list(spellings.items())[:1]:
        sites.account.caveat(
            f"Merged {counted(len(spellings), 'name')} with another that differs only in case or "
            f"spacing, such as {quoted(spelling)} with {quoted(name)}. To keep them apart, "
            "list the sites in a table, and pass this one with --links."
        )
    return sites


def _rows_of_links(listing: Listing, ends: Sequence[str], options: ReadOptions) -> Sequence[Record]:
    """Without the rows of another kind that the filter leaves out, such as "noise 1 -101.5".

    A link that it leaves out still names two sites, which must not vanish unnoticed.
    """
    if not options.link_filter:
        return listing.links
    columns = columns_of(listing.links)
    passes = passing(listing.links, columns, options.link_filter, "--link-filter", {})
    by_kind = any(named_column(columns, key) == unnamed(1) for key in options.link_filter)
    rows = []
    for record, kept in zip(listing.links, passes, strict=True):
        if kept or not (by_kind or any(_is_no_id(record.fields.get(end)) for end in ends)):
            rows.append(record)
    return rows


def _is_no_id(value: object) -> bool:
    """Whether a cell is blank, or a number with a sign or a fraction."""
    text = cells.text_of(value)
    return not text or (cells.number_in(text) is not None and not text.isdecimal())


def _other_spellings(
    nodes: dict[str, Record], rows: Sequence[Record], ends: Sequence[str], gateways: Sequence[str]
) -> dict[str, str]:
    """The usual spelling of each name that has several, unless a link or a position parts them."""
    alike: dict[str, list[str]] = {}
    for name in nodes:
        alike.setdefault(cells.folded(name), []).append(name)
    if len(alike) == len(nodes):
        return {}
    times = Counter(cells.text_of(row.fields.get(end)) for row in rows for end in ends)
    spellings: dict[str, str] = {}
    for names in alike.values():
        usual = max(names, key=lambda name: (name in gateways, times[name]))
        spellings |= {name: usual for name in names if name != usual}
    linked = {frozenset(cells.text_of(row.fields.get(end)) for end in ends) for row in rows}
    return {
        name: usual
        for name, usual in spellings.items()
        if frozenset((name, usual)) not in linked
        and {**nodes[name].fields, "id": usual} == nodes[usual].fields
    }


def links_to_parents(listing: Listing, sites: Sites, parents: str) -> Listing:
    """A link from each site to its parent, with its other columns. A lone root is the gateway."""
    columns = columns_of(listing.nodes)
    of_sites = {c for found in matching(columns, [*KIND_COLUMNS, "status"]) for c in found}
    others = [c for c in columns if c not in sites.account.used and c not in of_sites]
    child, links = "site" if parents != "site" else "child", []
    for name, record in sites.listed:
        if not cells.is_blank(parent := record.fields.get(parents)) and parent != name:
            fields = {column: record.fields.get(column) for column in others}
            links.append(Record(record.place, {**fields, child: name, parents: parent}))
    sites.account.used |= dict.fromkeys(others, "")  # the account of the links names them
    children = {link.fields[child] for link in links}
    roots = [name for name in sites.nodes if name not in children]
    if not sites.marked and len(roots) == 1:
        sites.marked = roots
    roles = dict(zip(LINK_ROLES, (child, parents), strict=True))
    return replace(listing, links=links, roles=roles, table=True)
