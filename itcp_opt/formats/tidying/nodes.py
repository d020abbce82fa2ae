"""From the records that a file lists to nodes: ids, positions, demands and gateway marks."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, product
from typing import Any

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, quoted, some
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import (
    NAMES,
    column_for,
    matching,
    plain,
    role_column,
    unnamed,
    words_of,
)
from itcp_opt.formats.readers.listing import (
    GEOMETRY,
    Listing,
    Record,
    columns_of,
    require_calculated,
    tally_of,
)
from itcp_opt.formats.readers.options import NODE_ROLES, ReadOptions
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.demands import (
    demand_measures,
    demands_of,
    purpose_of,
    unitless_demands,
)
from itcp_opt.formats.tidying.filters import filtered
from itcp_opt.formats.tidying.gateways import marked_gateways
from itcp_opt.formats.tidying.measure import MeasuredColumn, with_mark
from itcp_opt.formats.tidying.positions import (
    AXES,
    Coordinate,
    OffTheGlobe,
    Position,
    coordinates_of,
    listed_point_roles,
    position_of,
    position_roles,
    positions_of,
    question_degrees,
)
from itcp_opt.formats.tidying.repeats import customer_column, merged_nodes

_COUNTS = ("dofs", "radios", "priority")  # the roles that hold a whole number


@dataclass
class Sites:
    """The nodes of a file, and what is needed to resolve links and word messages."""

    account: Account
    nodes: dict[str, Node] = field(default_factory=dict)
    listed: list[tuple[str, Record]] = field(default_factory=list)  #: each record, with its id
    aliases: dict[str, str] = field(default_factory=dict)  #: other names, each of one node only
    marked: list[str] = field(default_factory=list)
    demands: Mapping[Direction, MeasuredColumn] = field(default_factory=dict)
    unitless: Mapping[str, str] = field(default_factory=dict)  #: by direction, a column of demands
    parents: str | None = None  #: the column that names each site's parent
    left_out: list[Node] = field(default_factory=list)  #: by --node-filter, or as unusable


@dataclass(frozen=True)
class _Layout:
    """Where the records of a file hold each field of a node."""

    roles: Mapping[str, str]
    coordinates: Sequence[Coordinate]
    demands: Mapping[Direction, MeasuredColumn]

    def node(self, name: str, record: Record, position: Position) -> Node:
        if not name:
            raise InputError(
                f"there is no id under {quoted(self.roles['id'])}. Fill it in, or pass "
                "--columns id=COLUMN."
            )
        values: dict[str, Any] = position | demands_of(record, self.demands)
        for role in _COUNTS:
            if role in self.roles and not cells.is_blank(
                cell := record.fields.get(self.roles[role])
            ):
                values[role] = cells.number_of(cell, role)
        return Node(name, **values)


def tidy_nodes(listing: Listing, options: ReadOptions) -> Sites:
    """Read the nodes that pass the filter, merging repeats and refusing an id with two meanings."""
    account = Account(listing.source, "node")
    kept, others = filtered(listing.nodes, options.node_filter, account)
    limits.require_at_most(len(kept), limits.NODES, "nodes")
    layout = _layout(listing, kept, options, account)
    roles, columns = layout.roles, columns_of(kept)
    require_calculated(kept, roles.values())
    kept = _without_remarks(kept, roles, account)
    # Counted before the filter, so that a site has the same number whichever others are kept.
    numbers = {id(record): number for number, record in enumerate(listing.nodes, 1)}
    taken = {cells.text_of(record.fields.get(roles.get("id", ""))) for record in listing.nodes}

    def name_of(record: Record) -> str:
        number = numbers[id(record)]
        name = cells.text_of(record.fields.get(roles["id"])) if "id" in roles else str(number)
        if name or listing.table:
            return name
        account.note("a node without a name goes by its number in the file.")
        return f"node {number}" if str(number) in taken else str(number)

    rows = _rows(kept, list(map(name_of, kept)), layout, listing, options)
    # On a map a name is only a pin's label, so that two pins may well share one.
    if GEOMETRY[0] in roles.values() and plain(roles.get("id", "")) in ("name", "label"):
        rows = _pins_apart(rows, taken, account)
    listed = [(node.id, record) for node, record in rows]
    sites = Sites(account, _distinct(rows, roles, account), listed, _aliases(listed, columns))
    sites.demands, sites.parents = layout.demands, roles.get("parent")
    for record in others:
        with suppress(InputError, OffTheGlobe):
            position = position_of(name := name_of(record), record, layout.coordinates)
            sites.left_out.append(layout.node(name, record, position))
    guessed = "id" not in {*options.columns, *listing.roles} and not matching(
        roles.values(), NAMES["id"]
    )
    if index := _index_column(kept):
        sites.aliases = {
            cells.text_of(r.fields.get(index)): name for name, r in listed
        } | sites.aliases
    elif guessed:  # a row's number then also counts
        sites.aliases = {str(numbers[id(record)]): name for name, record in listed} | sites.aliases
    sites.unitless = unitless_demands(layout.demands, kept, options)
    sites.marked = marked_gateways(
        listed, columns, roles.get("gateway"), bool(options.gateways), account
    )
    _mention_blank_demands(sites, options)
    if "x" in roles and "x" not in {*options.columns, *listing.roles}:
        question_degrees(list(sites.nodes.values()), roles, listing, options)
    return sites


def _layout(
    listing: Listing, records: Sequence[Record], options: ReadOptions, account: Account
) -> _Layout:
    """The column for each role: as chosen, else as the format settles it, else by its name."""
    columns = columns_of(records)
    roles = _given_roles(listing, columns, options)
    filled = Counter(c for r in records for c, value in r.fields.items() if cells.text_of(value))
    free = [column for column in columns if filled[column] and column not in roles.values()]
    roles |= position_roles(free, roles) or listed_point_roles(records, free, listing.source)
    if "id" not in roles:
        # A map's features need not share their attributes, so prefer one that they all have.
        full = [c for c in free if filled[c] == len(records) and c not in roles.values()]
        roles |= _id_role(records, free, full, listing, account)
    usual = {"customer": customer_column([c for c in free if c != roles.get("id")])}
    if options.dofs is None and "dofs" not in roles:
        usual["dofs"] = role_column(free, "dofs")
    if listing.graph:  # as in a network file
        usual |= {
            role: role for role in ("radios", "priority") if role in free and role not in roles
        }
    has_range = options.transmission_range or listing.settings.get("transmission_range")
    if not (listing.links or options.links or has_range or "parent" in roles):
        usual["parent"] = next((found[0] for found in matching(free, NAMES["parent"])), None)
    roles |= {r: column for r, column in usual.items() if column and r not in options.columns}
    demands = demand_measures(roles, free, records, options)
    roles = {role: column for role, column in roles.items() if role not in DIRECTIONS}
    roles |= {str(direction): measure.column for direction, measure in demands.items()}
    if not demands:
        roles.pop("customer", None)

    account.used |= {
        c: role for role, c in roles.items() if c not in GEOMETRY and role != "customer"
    }
    if "dofs" in roles:
        account.used[roles["dofs"]] = "DOFs (--dofs K replaces them)"
    numeric = [roles[role] for role in (*AXES, *DIRECTIONS) if role in roles]

    def marked(measure: MeasuredColumn) -> MeasuredColumn:
        return with_mark(measure, records, numeric, listing, account)

    for measure in demands.values():
        both = [purpose_of(other) for other in demands.values() if other.column == measure.column]
        account.used[measure.column] = " and ".join(both)
    coordinates = coordinates_of(roles, records, options, marked, account)
    return _Layout(roles, coordinates, {d: marked(measure) for d, measure in demands.items()})


def _given_roles(listing: Listing, columns: Sequence[str], options: ReadOptions) -> dict[str, str]:
    roles = {role: column for role, column in listing.roles.items() if role in NODE_ROLES}
    if listing.table:  # its reader has applied --columns, since it locates the header
        return roles
    asked = (role for role in options.columns if role in NODE_ROLES)
    chosen = {role: c for role in asked if (c := column_for(role, columns, options.columns))}
    if chosen.keys() & set(AXES):
        roles = {role: column for role, column in roles.items() if role == "id"}
    return roles | chosen


def _id_role(
    records: Sequence[Record],
    free: Sequence[str],
    full: Sequence[str],
    listing: Listing,
    account: Account,
) -> dict[str, str]:
    """By a usual name; else a `full` column that ends in "id" or "name" and tells all apart."""
    if column := (not listing.table and role_column(full, "id")) or role_column(free, "id"):
        return {"id": column}
    for ending, column in product(("id", "name"), full):
        values = (cells.text_of(record.fields.get(column)) for record in records)
        if words_of(column)[-1:] == [ending] and len(set(values)) == len(records):
            return {"id": column}
    if column := _index_column(records):
        return {"id": column}
    account.note(
        "it has no ids, so its nodes are numbered from 1 in order. "
        "To take ids from a column, pass --columns id=COLUMN."
    )
    return {}


def _index_column(records: Sequence[Record]) -> str | None:
    """The first column, if it tells all rows apart and has no name, as pandas and R write it."""
    first, *others = columns_of(records) or [""]
    if first not in (unnamed(1), "Unnamed: 0") or others[:1] == [unnamed(2)]:
        return None
    values = tally_of(records, first)
    return first if len(values) == len(records) and "" not in values else None


def _without_remarks(
    records: Sequence[Record], roles: Mapping[str, str], account: Account
) -> list[Record]:
    """Leave out notes under a table: rows with nothing in any column that is read."""
    kept, remarks = list[Record](), list[Record]()
    for record in records:
        read = not roles or any(cells.text_of(record.fields.get(c)) for c in roles.values())
        (kept if read else remarks).append(record)
    if remarks:
        places = ", ".join(record.place for record in remarks[:5])
        account.note(f"skipped {counted(len(remarks), 'record')} with no id or position: {places}.")
    return kept


def _rows(
    records: Sequence[Record],
    names: Sequence[str],
    layout: _Layout,
    listing: Listing,
    options: ReadOptions,
) -> list[tuple[Node, Record]]:
    """The node that each record describes."""
    rows = []
    positions = positions_of(records, names, layout.coordinates, listing, options)
    for record, name, position in zip(records, names, positions, strict=True):
        try:
            rows.append((layout.node(name, record, position), record))
        except InputError as error:
            raise InputError(f"{listing.source} {record.place}: {error}") from None
    return rows


def _pins_apart(
    rows: Sequence[tuple[Node, Record]], taken: set[str], account: Account
) -> list[tuple[Node, Record]]:
    """Number the pins that have the name of an earlier one in another place."""
    apart, renamed = [], []
    first: dict[str, Position] = {}
    for node, record in rows:
        position = {axis: getattr(node, axis) for axis in AXES}
        if first.setdefault(node.id, position) != position:
            node = _numbered(node, taken)
            taken.add(node.id)
            renamed.append(node.id)
        apart.append((node, record))
    if renamed:
        account.note(f"pins that share a name are numbered: {some(renamed)}.")
    return apart


def _numbered(node: Node, taken: Container[str]) -> Node:
    names = (f"{node.id} ({number})" for number in count(2))
    return replace(node, id=next(name for name in names if name not in taken))


def _distinct(
    rows: Sequence[tuple[Node, Record]], roles: Mapping[str, str], account: Account
) -> dict[str, Node]:
    times = Counter(node.id for node, _ in rows)
    repeated: dict[str, list[tuple[Node, Record]]] = {}
    for node, record in rows:
        if times[node.id] > 1:
            repeated.setdefault(node.id, []).append((node, record))
    return {node.id: node for node, _ in rows} | merged_nodes(repeated, roles, account)


def _aliases(listed: Sequence[tuple[str, Record]], columns: Sequence[str]) -> dict[str, str]:
    """Names and NetJSON's local addresses, where only one node has them."""
    naming = {c for found in matching(columns, [*NAMES["id"], "localaddresses"]) for c in found}
    owners: dict[str, str] = {}  # "" where several nodes share a name
    for name, record in listed:
        for column in naming:
            value = record.fields.get(column)
            for alias in value if isinstance(value, list) and "addr" in column else [value]:
                if owners.setdefault(text := cells.text_of(alias), name) != name:
                    owners[text] = ""
    return {alias: name for alias, name in owners.items() if name and alias not in ("", name)}


def _mention_blank_demands(sites: Sites, options: ReadOptions) -> None:
    gateways = {*sites.marked, *options.gateways}
    for direction, measure in sites.demands.items():
        blank = [
            name
            for name, record in sites.listed
            if name not in gateways and cells.is_blank(record.fields.get(measure.column))
        ]
        if blank:
            sites.account.note(f"the {direction} demand is blank, and so 0, for {some(blank)}.")
