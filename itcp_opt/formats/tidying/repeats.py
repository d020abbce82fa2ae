"""A site that is listed more than once: a repeat, or one row for each of its customers."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from decimal import Decimal
from typing import Any, NamedTuple

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import columns_option, words_of
from itcp_opt.formats.readers.draft import place_of
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.tidying.account import Table, caveat

_DEMANDS = [member.name for member in fields(Node) if member.name.startswith(DIRECTIONS)]
_CUSTOMERS = {"customer", "subscriber", "client", "account", "tenant", "household", "user"}


class Row(NamedTuple):
    """A record, and the node that it describes."""

    node: Node
    record: Record


def customer_column(columns: Sequence[str]) -> str | None:
    """The first with a name such as "Customer" or "subscriber_id"."""
    for column in columns:
        words = set(words_of(column))
        if words & _CUSTOMERS and words <= {*_CUSTOMERS, "id", "name", "no", "number", "ref"}:
            return column
    return None


def merged_nodes(rows: Sequence[Row], roles: Mapping[str, str], table: Table) -> list[Node]:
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
