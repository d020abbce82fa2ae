"""What a file implies: the sites at the ends of its links, and links by parents or positions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.formats.readers.columns import end_columns, end_positions, matching, placed_ends
from itcp_opt.formats.readers.listing import Draft, Listing, Record, Vertex, columns_of
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text import cells
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.tidying.account import Table, caveat
from itcp_opt.formats.tidying.measure import measure_of, tell_of_columns
from itcp_opt.formats.tidying.nodes import KIND_COLUMNS, tidy_nodes


def sites_of(listing: Listing, options: ReadOptions) -> tuple[Draft, Listing]:
    """The nodes of a listing, and the listing of its own links."""
    if not (listing := with_lines(listing, needs_nodes=not listing.nodes)).nodes:
        return _at_ends(Table.of("link", listing, options)), listing
    draft = tidy_nodes(table := Table.of("node", listing, options))
    parents = [column for column, purpose in table.used.items() if purpose == "parent"]
    if parents and not listing.links and not options.links:
        draft, listing = _with_parents(draft, table, parents[0])
    tell_of_columns(table.only(record for _, record in draft.listed))
    return draft, listing


def _at_ends(table: Table) -> Draft:
    """A link that a filter leaves out still names two sites, which must not vanish unnoticed."""
    if not table.records or not (ends := table.ends()):
        raise InputError("it lists no nodes.")
    placing, nodes = end_positions(table.columns, ends), dict[str, Record]()
    for record in table.records:
        for end in ends:
            if (name := record.text(end)) and name not in nodes:
                position = {axis: record.fields.get(c) for axis, c in placing[end].items()}
                nodes[name] = Record(record.place, {"id": name, **position})
    spellings = _other_spellings(nodes, table, ends) if table.listing.table else {}
    for spelling, name in list(spellings.items())[:1]:
        caveat(
            f"Merged {counted(len(spellings), 'name')} with another that differs only in case or "
            f"spacing, such as {quoted(spelling)} with {quoted(name)}. To keep them apart, "
            "list the sites in a table, and pass this one with --links."
        )
    records = [nodes[name] for name in dict.fromkeys(spellings.get(name, name) for name in nodes)]
    sites = replace(table.listing, nodes=records, roles={"id": "id"}, table=True)
    draft = tidy_nodes(Table.of("node", sites, table.options))
    return replace(draft, aliases={**draft.aliases, **spellings})


def _other_spellings(
    nodes: Mapping[str, Record], table: Table, ends: Sequence[str]
) -> dict[str, str]:
    """The usual spelling of each name that has several, unless a link or a position parts them."""
    if len(set(map(cells.folded, nodes))) == len(nodes):
        return {}
    times = Counter(row.text(end) for row in table.records for end in ends)
    linked = {frozenset(map(row.text, ends)) for row in table.records}
    usual, spellings = dict[str, str](), {}
    for name in sorted(nodes, key=lambda name: (name not in table.options.gateways, -times[name])):
        other = usual.setdefault(cells.folded(name), name)
        alike = {**nodes[name].fields, "id": other} == nodes[other].fields
        if name != other and alike and frozenset((name, other)) not in linked:
            spellings[name] = other
    return spellings


def _with_parents(draft: Draft, table: Table, parents: str) -> tuple[Draft, Listing]:
    """A link from each site to its parent, with its other columns. A lone root is the gateway."""
    of_sites = {c for found in matching(table.columns, [*KIND_COLUMNS, "status"]) for c in found}
    others = [c for c in table.columns if c not in table.used and c not in of_sites]
    child, links = "site" if parents != "site" else "child", []
    for name, record in draft.listed:
        if not cells.is_blank(parent := record.fields.get(parents)) and parent != name:
            fields = {column: record.fields.get(column) for column in others}
            links.append(Record(record.place, {**fields, child: name, parents: parent}))
    table.used |= dict.fromkeys(others, "")  # the account of the links names them
    roots = draft.by_id.keys() - {link.text(child) for link in links}
    if not draft.marked and len(roots) == 1:
        draft = replace(draft, marked=list(roots))
    roles = {"source": child, "target": parents}
    return draft, replace(table.listing, links=links, roles=roles, table=True)


def with_lines(listing: Listing, *, needs_nodes: bool) -> Listing:
    """Where links give only the positions of their ends, each gets the line between those.

    A listing that `needs_nodes` gets one at each of those places, numbered in order.
    """
    columns = columns_of(listing.links)
    if "source" in listing.roles or end_columns(columns) or not (ends := placed_ends(columns)):
        return listing
    measures = [
        replace(measure_of(axis, column, {}), mark=listing.mark)
        for end in ends
        for axis, column in end.items()
    ]
    placing = {measure.column for measure in measures}
    links, places = [], dict[Vertex, Record]()
    for record in listing.links:
        with blaming(record.place):
            numbers = [number for m in measures if (number := m.read(record)) is not None]
            if len(numbers) < len(measures):
                raise InputError("a link without ids needs the position of each end.")
        line = [(numbers[0], numbers[1]), (numbers[2], numbers[3])]
        for vertex in line:
            site = {"id": str(len(places) + 1), **dict(zip(ends[0], vertex, strict=True))}
            places.setdefault(vertex, Record(record.place, site))
        fields = {column: value for column, value in record.fields.items() if column not in placing}
        links.append(Record(record.place, fields, line))
    if not needs_nodes:
        return replace(listing, links=links)
    notice("it names no sites, so the ends of its links are numbered from 1.")
    roles = {role: role for role in ("id", *ends[0])}
    return replace(listing, nodes=list(places.values()), links=links, roles=roles, table=True)
