"""A site that is listed more than once: a repeat, or one row for each of its customers."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from decimal import Decimal
from typing import Any

from itcp_opt.core.errors import InputError, counted, quoted, some
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import columns_option, words_of
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account

_DEMANDS = [member.name for member in fields(Node) if member.name.startswith(DIRECTIONS)]
_CUSTOMERS = {"customer", "subscriber", "client", "account", "tenant", "household", "user"}


def customer_column(columns: Sequence[str]) -> str | None:
    """The first with a name such as "Customer" or "subscriber_id"."""
    for column in columns:
        words = set(words_of(column))
        if words & _CUSTOMERS and words <= {*_CUSTOMERS, "id", "name", "no", "number", "ref"}:
            return column
    return None


def merged_nodes(
    repeated: Mapping[str, Sequence[tuple[Node, Record]]],
    roles: Mapping[str, str],
    account: Account,
) -> dict[str, Node]:
    """One node for the rows of each id. The demands of different customers add up."""
    column, nodes = roles.get("customer"), {}
    added: list[str] = []
    once: dict[str, list[str]] = {}  # sites whose demand counts once, and how their rows differ
    for name, rows in repeated.items():
        customers: dict[str, tuple[Node, Record]] = {}
        for row in rows:
            first = customers.setdefault(cells.text_of(row[1].fields.get(column or "")), row)
            if first is not row:
                differing = _require_same(first, row, roles, account.source)
                if any(getattr(row[0], demand) for demand in _DEMANDS):
                    once[name] = differing
        nodes[name] = _added(list(customers.values()), roles, account.source)
        if len(customers) > 1:
            added.append(name)
    if added and column:
        account.used[column] = "customers"
        account.caveat(
            f"The demands of the rows of each {quoted(column)} are added up at "
            f"{counted(len(added), 'site')}, such as {quoted(added[0])}. To count equal rows once, "
            "pass --columns customer=none."
        )
    for name, differing in list(once.items())[:1]:
        account.caveat(
            f"The demand of {counted(len(once), 'site')} with several rows, such as "
            f"{quoted(name)}, counts once.{_how_to_add(differing, roles)}"
        )
    return nodes


def _added(rows: Sequence[tuple[Node, Record]], roles: Mapping[str, str], source: str) -> Node:
    """The site with the sum of its customers' demands. Only one row needs to give its position."""
    placed = [row for row in rows if row[0].x is not None or row[0].lat is not None] or rows[:1]
    totals: dict[str, Any] = {}
    for demand in _DEMANDS:
        values = [getattr(node, demand) for node, _ in rows]
        if None not in values:
            total = sum(Decimal(repr(value)) for value in values)
            totals[demand] = int(total) if total == int(total) else float(total)
    site = replace(placed[0][0], **totals)
    for node, record in placed[1:]:
        if replace(node, **totals) != site:
            raise _clash(placed[0][1], record, node.id, source)
    return site


def _require_same(
    first: tuple[Node, Record], second: tuple[Node, Record], roles: Mapping[str, str], source: str
) -> list[str]:
    """With a position, what is read must agree; without one, everything must."""
    (known, earlier), (node, record) = first, second
    differing = _differing(earlier, record)
    placed = node.x is not None or node.lat is not None
    if differing and not (known == node and placed):
        demands = {demand: getattr(known, demand) for demand in _DEMANDS}
        one_site = replace(node, **demands) == known and any(roles.get(d) for d in DIRECTIONS)
        advice = _how_to_add(differing, roles) if one_site else ""
        raise _clash(earlier, record, node.id, source, advice)
    return differing


def _differing(first: Record, second: Record) -> list[str]:
    return [
        column
        for column in {**first.fields, **second.fields}
        if cells.text_of(first.fields.get(column)) != cells.text_of(second.fields.get(column))
    ]


def _clash(first: Record, second: Record, name: str, source: str, advice: str = "") -> InputError:
    return InputError(
        f"{source} {second.place}: the id {quoted(name)} is already used by {first.place}, which "
        f"differs in {some(_differing(first, second))}. Give each node its own id, or take ids "
        f"from another column with --columns id=COLUMN.{advice}"
    )


def _how_to_add(differing: Sequence[str], roles: Mapping[str, str]) -> str:
    for column in differing:
        if column not in roles.values():
            option = columns_option({"customer": column})
            return f" If each row is a customer, pass {option} to add up their demands."
    return " To add up such rows, number them in a column named Customer."
