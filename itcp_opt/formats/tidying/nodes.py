"""From the records that a file lists to nodes: ids, positions, demands and gateway marks."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from decimal import Decimal
from itertools import count, product
from typing import Any, NamedTuple

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.core.node import Node, place_of
from itcp_opt.formats.readers.columns import NAMES, matching, plain, role_column, unnamed, words_of
from itcp_opt.formats.readers.listing import GEOMETRY, Draft, Record
from itcp_opt.formats.readers.options import NODE_ROLES, columns_option
from itcp_opt.formats.text import cells
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.tidying import positions
from itcp_opt.formats.tidying.account import Table, caveat
from itcp_opt.formats.tidying.filters import filtered
from itcp_opt.formats.tidying.measure import with_mark
from itcp_opt.formats.tidying.positions import AXES, Position
from itcp_opt.formats.tidying.traffic import demand_measures, demands_of, unitless_demands

_COUNTS = ("dofs", "radios", "priority")  # the roles that hold a whole number
KIND_COLUMNS = ("role", "type", "sitetype", "nodetype", "kind", "siterole", "noderole")
_GATEWAY_KINDS = {"gateway", "gw", "pop", "donor", "bs", "basestation", "root", "sink"}
_DEMANDS = [member.name for member in fields(Node) if member.name.startswith(DIRECTIONS)]
_CUSTOMERS = {"customer", "subscriber", "client", "account", "tenant", "household", "user"}


class Row(NamedTuple):
    """A record, and the node that it describes."""

    node: Node
    record: Record


def tidy_nodes(every: Table) -> Draft:
    """Read the nodes that pass the filter, merging repeats and refusing an id with two meanings."""
    (table, others), listing, options = filtered(every), every.listing, every.options
    limits.require_at_most(len(table.records), limits.NODES, "nodes")
    roles, free = _roles(table)
    demands = demand_measures(table, roles, free)
    numeric = [*(m.column for m in demands.values()), *(roles[a] for a in AXES if a in roles)]
    demands = {direction: with_mark(m, table, numeric) for direction, m in demands.items()}
    coordinates = positions.coordinates_of(table, roles, numeric)
    if not demands:
        roles.pop("customer", None)
    table = _without_remarks(table, [*roles.values(), *numeric])
    # Counted before the filter, so that a site has the same number whichever others are kept.
    numbers = {id(record): str(number) for number, record in enumerate(every.records, 1)}
    taken = set(every.tally(roles.get("id", "")))

    def name_of(record: Record) -> str:
        number = numbers[id(record)]
        name = record.text(roles["id"]) if "id" in roles else number
        if name or listing.table:
            return name
        notice("a node without a name goes by its number in the file.")
        return f"node {number}" if number in taken else number

    def node_of(record: Record, position: Position) -> Node:
        with blaming(record.place):
            if not (name := name_of(record)):
                raise InputError(
                    f"there is no id under {quoted(roles['id'])}. Fill it in, or pass "
                    "--columns id=COLUMN."
                )
            values: dict[str, Any] = position | demands_of(record, demands)
            for role in _COUNTS:
                if role in roles and not cells.is_blank(cell := record.fields.get(roles[role])):
                    values[role] = cells.number_of(cell, role)
            return Node(name, **values)

    placed = positions.positions_of(table, list(map(name_of, table.records)), coordinates)
    rows = [Row(node_of(r, position), r) for r, position in zip(table.records, placed, strict=True)]
    # On a map a name is only a pin's label, so that two pins may well share one.
    if GEOMETRY[0] in roles.values() and plain(roles.get("id", "")) in ("name", "label"):
        rows = _pins_apart(rows, taken)
    nodes, listed = _merged_nodes(rows, roles, table), [(node.id, record) for node, record in rows]
    left_out = []
    for record in others.records:
        with suppress(InputError):
            left_out.append(node_of(record, positions.position_of("", record, coordinates)))

    given, aliases = {*options.columns, *listing.roles}, _aliases(listed, table.columns)
    if index := _index_column(table):
        aliases = {record.text(index): name for name, record in listed} | aliases
    elif "id" not in given and not matching(roles.values(), NAMES["id"]):
        aliases = {numbers[id(record)]: name for name, record in listed} | aliases
    marked = _marked_gateways(table, listed, roles.get("gateway"))
    gateways = {*marked, *options.gateways}
    for direction, measure in demands.items():
        blank = (name for name, r in listed if cells.is_blank(r.fields.get(measure.column)))
        if stations := [name for name in blank if name not in gateways]:
            notice(f"the {direction} demand is blank, and so 0, for {some(stations)}.")
    if "x" in roles and "x" not in given:
        positions.question_degrees(nodes, roles["x"], roles["y"], every)
    return Draft(
        nodes=nodes,
        listed=listed,
        left_out=left_out,
        aliases=aliases,
        marked=marked,
        without_demand=[direction for direction in DIRECTIONS if direction not in demands],
        unitless=unitless_demands(table, demands),
    )


def _roles(table: Table) -> tuple[dict[str, str], list[str]]:
    """The column for each role: as chosen, else as the format settles it, else by its name.

    The list holds the filled columns that neither the user nor the format gave a role.
    """
    listing, options = table.listing, table.options
    roles = {role: column for role, column in listing.roles.items() if role in NODE_ROLES}
    if not listing.table:  # a table's reader has applied --columns, since it locates the header
        asked = (role for role in options.columns if role in NODE_ROLES)
        chosen = {role: column for role in asked if (column := table.chosen(role))}
        if chosen.keys() & set(AXES):
            roles = {role: column for role, column in roles.items() if role == "id"}
        roles |= chosen
    free = [c for c in table.columns if any(table.tally(c)) and c not in roles.values()]
    roles |= positions.position_roles(free, roles) or positions.listed_point_roles(table, free)
    if "id" not in roles:
        roles |= _id_role(table, free, roles)
    usual = {"customer": _customer_column([c for c in free if c != roles.get("id")])}
    if options.dofs is None and "dofs" not in roles:
        usual["dofs"] = role_column(free, "dofs")
    if listing.graph:  # as in a network file
        usual |= {role: role for role in ("radios", "priority") if role in free}
    has_range = options.transmission_range or listing.settings.get("transmission_range")
    if not (listing.links or options.links or has_range):
        usual["parent"] = next((found[0] for found in matching(free, NAMES["parent"])), None)
    roles |= {r: column for r, column in usual.items() if column and r not in options.columns}
    for role, column in roles.items():
        if role not in ("customer", *DIRECTIONS):
            table.use(column, "DOFs (--dofs K replaces them)" if role == "dofs" else role)
    return roles, free


def _id_role(table: Table, free: Sequence[str], roles: Mapping[str, str]) -> dict[str, str]:
    """By a usual name; else a column that ends in "id" or "name" and tells all apart."""
    # A map's features need not share their attributes, so prefer one that they all have.
    full = [c for c in free if "" not in table.tally(c) and c not in roles.values()]
    if column := (not table.listing.table and role_column(full, "id")) or role_column(free, "id"):
        return {"id": column}
    for ending, column in product(("id", "name"), full):
        if words_of(column)[-1:] == [ending] and len(table.tally(column)) == len(table.records):
            return {"id": column}
    if column := _index_column(table):
        return {"id": column}
    notice("it has no ids (--columns id=COLUMN), so its nodes are numbered from 1 in order.")
    return {}


def _index_column(table: Table) -> str | None:
    """The first column, if it tells all rows apart and has no name, as pandas and R write it."""
    first, *others = table.columns or [""]
    if first not in (unnamed(1), "Unnamed: 0") or others[:1] == [unnamed(2)]:
        return None
    values = table.tally(first)
    return first if len(values) == len(table.records) and "" not in values else None


def _without_remarks(table: Table, read: Sequence[str]) -> Table:
    """Leave out notes under a table: rows with nothing in any column that is read."""
    kept, remarks = list[Record](), list[Record]()
    for record in table.records:
        (kept if not read or any(map(record.text, read)) else remarks).append(record)
    if remarks:
        places = ", ".join(record.place for record in remarks[:5])
        notice(f"skipped {counted(len(remarks), 'record')} with no id or position: {places}.")
    return table.only(kept)


def _pins_apart(rows: Sequence[Row], taken: set[str]) -> list[Row]:
    """Number the pins that have the name of an earlier one in another place."""
    apart, renamed, first = [], [], dict[str, object]()
    for node, record in rows:
        if first.setdefault(node.id, position := place_of(node)) != position:
            names = (f"{node.id} ({number})" for number in count(2))
            renamed.append(next(name for name in names if name not in taken))
            taken.add(renamed[-1])
            node = replace(node, id=renamed[-1])
        apart.append(Row(node, record))
    if renamed:
        notice(f"pins that share a name are numbered: {some(renamed)}.")
    return apart


def _aliases(listed: Sequence[tuple[str, Record]], columns: Sequence[str]) -> dict[str, str]:
    """Names and NetJSON's local addresses, where only one node has them."""
    naming = {c for found in matching(columns, [*NAMES["id"], "localaddresses"]) for c in found}
    owners: dict[str, str] = {}  # "" where several nodes share a name
    for (name, record), column in product(listed, naming):
        value = record.fields.get(column)
        for alias in value if isinstance(value, list) and "addr" in column else [value]:
            if owners.setdefault(text := cells.text_of(alias), name) != name:
                owners[text] = ""
    return {alias: name for alias, name in owners.items() if name and alias not in ("", name)}


def _marked_gateways(
    table: Table, listed: Sequence[tuple[str, Record]], chosen: str | None
) -> list[str]:
    """The gateways by the first telling column: a yes, a kind of site, or each site's gateway.

    Unless --gateway gives some, sites whose kind only mentions a gateway are named.
    """
    flags, kinds = [chosen] if chosen else [], []
    if not chosen:
        flags = [column for found in matching(table.columns, NAMES["gateway"]) for column in found]
        kinds = [column for found in matching(table.columns, KIND_COLUMNS) for column in found]
    for column in flags + kinds:
        table.require_calculated(column)
        values: dict[str, str] = {}
        for name, record in listed:
            values[name] = record.text(column) or values.get(name, "")
        by_kind = [name for name, value in values.items() if plain(value) in _GATEWAY_KINDS]
        marked = _by_flag(values, by_kind) if column in flags else by_kind
        near = {text for text in {*values.values()} if _GATEWAY_KINDS.intersection(words_of(text))}
        alike = [name for name in values if values[name] in near and name not in marked]
        if alike and (marked or not table.options.gateways):
            every = " ".join(f"--gateway {shlex.quote(quoted(n)[1:-1])}" for n in marked + alike)
            notice(f"by {quoted(column)}, {some(alike)} may be a gateway: pass {every}.")
        if marked:
            table.use(column, "gateway")
            return marked
    return []


def _by_flag(values: dict[str, str], by_kind: Sequence[str]) -> list[str]:
    """The sites with a yes or, if the column holds ids rather than flags, those that it names."""
    yes = {name for name, value in values.items() if cells.truth_of(value) or plain(value) == "x"}
    named = {*values.values()} - {""}
    are_flags = all(cells.truth_of(v) is not None for v in named) and 2 * len(yes) <= len(values)
    if not (named <= values.keys() and not are_flags):
        named = yes.union(by_kind)
    return [name for name in values if name in named]


def _customer_column(columns: Sequence[str]) -> str | None:
    """The first with a name such as "Customer" or "subscriber_id"."""
    for column in columns:
        words = set(words_of(column))
        if words & _CUSTOMERS and words <= {*_CUSTOMERS, "id", "name", "no", "number", "ref"}:
            return column
    return None


def _merged_nodes(rows: Sequence[Row], roles: Mapping[str, str], table: Table) -> list[Node]:
    """One node for the rows of each id. The demands of different customers add up."""
    column, sites, once = roles.get("customer", ""), dict[str, dict[str, Row]](), dict[str, str]()
    for row in rows:
        first = sites.setdefault(row.node.id, {}).setdefault(row.record.text(column), row)
        if first is not row:
            # With a position, what is read must agree; without one, everything must.
            if _differing(first, row) and not (first.node == row.node and place_of(row.node)):
                raise _clash(first, row, _how_to_add(first, row, table))
            if any(getattr(row.node, demand) for demand in _DEMANDS):
                once[row.node.id] = _how_to_add(first, row, table)
    if len(rows) > len(sites):
        notice(f"merged {counted(len(rows) - len(sites), 'node')} listed again.")
    if added := [name for name, customers in sites.items() if len(customers) > 1]:
        table.use(column, "customers")
        caveat(
            f"The demands of the rows of each {quoted(column)} are added up at "
            f"{counted(len(added), 'site')}, such as {quoted(added[0])}. To count equal rows once, "
            "pass --columns customer=none."
        )
    for advice in list(once.values())[:1]:
        caveat(f"The demand of a site with several rows counts once, for {some(once)}.{advice}")
    return [_added(list(customers.values())) for customers in sites.values()]


def _added(rows: Sequence[Row]) -> Node:
    """The site with the sum of its customers' demands. Only one row needs to give its position."""
    if len(rows) == 1:
        return rows[0].node
    first, *others = [row for row in rows if place_of(row.node)] or rows[:1]
    totals: dict[str, Any] = {}
    for demand in _DEMANDS:
        values = [getattr(node, demand) for node, _ in rows]
        if None not in values:
            total = sum(Decimal(repr(value)) for value in values)
            totals[demand] = int(total) if total == int(total) else float(total)
    site = replace(first.node, **totals)
    for row in others:
        if replace(row.node, **totals) != site:
            raise _clash(first, row)
    return site


def _differing(first: Row, second: Row) -> list[str]:
    columns = {**first.record.fields, **second.record.fields}
    return [column for column in columns if first.record.text(column) != second.record.text(column)]


def _how_to_add(first: Row, second: Row, table: Table) -> str:
    column = next((c for c in _differing(first, second) if c not in table.used), "COLUMN")
    option = columns_option({"customer": column})
    return f" If each row is a customer, pass {option} to add up their demands."


def _clash(first: Row, second: Row, advice: str = "") -> InputError:
    return InputError(
        f"{second.record.place}: the id {quoted(second.node.id)} is already used by "
        f"{first.record.place}, which differs in {some(_differing(first, second))}. Give each node "
        f"its own id, or take ids from another column with --columns id=COLUMN.{advice}"
    )
