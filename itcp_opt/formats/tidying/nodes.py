"""From the records that a file lists to nodes: ids, positions, demands and gateway marks."""

import shlex
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, product
from typing import Any

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.bit_rates import (
    demand_column,
    is_bit_rate,
    mbps_of,
    require_a_direction,
)
from itcp_opt.formats.readers.columns import (
    NAMES,
    chosen_columns,
    matching,
    plain,
    role_column,
    words_of,
)
from itcp_opt.formats.readers.listing import GEOMETRY, Listing, Record, require_calculated
from itcp_opt.formats.readers.options import NODE_ROLES, Options
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import mention_columns, tally_of, values_of
from itcp_opt.formats.tidying.filters import columns_of, filtered
from itcp_opt.formats.tidying.graph_settings import is_ours
from itcp_opt.formats.tidying.positions import (
    OffTheGlobe,
    listed_point_roles,
    position_of,
    position_roles,
    question_degrees,
    screened,
)

_DEMANDS = (*DIRECTIONS, "uplink_mbps", "downlink_mbps")
_KIND_COLUMNS = ("role", "type", "sitetype", "nodetype", "kind", "siterole", "noderole")
_MARK_COLUMNS = (*NAMES["gateway"], *_KIND_COLUMNS)
_GATEWAY_KINDS = {"gateway", "gw", "pop", "donor", "bs", "basestation", "root", "sink"}


@dataclass
class Sites:
    """The nodes of a file, and what is needed to resolve links and word messages."""

    nodes: dict[str, Node] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)  #: other names, each of one node only
    marked: list[str] = field(default_factory=list)
    without_demand: Sequence[Direction] = ()
    repeats: int = 0
    left_out: list[Node] = field(default_factory=list)  #: by --node-filter


def tidy_nodes(listing: Listing, options: Options, *, own_columns: bool = True) -> Sites:
    """Read the nodes that pass the filter, merging repeats and refusing an id with two meanings."""
    source, used = listing.source, dict[str, str]()
    kept, others = filtered(listing.nodes, options.node_filter, "node", source, used)
    limits.require_at_most(len(kept), limits.NODES, "nodes")
    roles = _roles(listing, kept, options)
    mark = _decimal_mark(listing, kept, roles)
    marks = [c for found in matching(columns_of(kept), _MARK_COLUMNS) for c in found]
    require_calculated(kept, [*roles.values(), *marks])
    # Counted before the filter, so that a site has the same number whichever others are kept.
    numbered = {id(record): str(number) for number, record in enumerate(listing.nodes, 1)}
    kept = _without_remarks(kept, roles, source)

    def node_of(record: Record, number: str) -> Node:
        name = record.fields.get(roles["id"]) if "id" in roles else number
        if not cells.text_of(name) and not listing.table:
            notice(f"{source}: a node without a name goes by its number in the file.")
            name = next(text for text in (number, f"node {number}") if text not in names)
        return _node(cells.text_of(name), record, roles, mark)

    sites = Sites(without_demand=[d for d in DIRECTIONS if not roles.keys() & {d, f"{d}_mbps"}])
    first: dict[str, Record] = {}
    listed: list[tuple[str, Record]] = []
    # On a map a name is only a pin's label, so that two pins may well share one.
    labels = GEOMETRY[0] in roles.values() and plain(roles.get("id", "")) in ("name", "label")
    names = {cells.text_of(r.fields.get(roles.get("id", ""))) for r in listing.nodes}
    renamed, numbers = list[str](), dict[str, str]()
    for original, record in zip(kept, screened(kept, roles, listing, options), strict=True):
        try:
            node = node_of(record, numbered[id(original)])
        except InputError as error:
            raise InputError(f"{source} {record.place}: {error}") from None
        if labels and _place(sites.nodes.get(node.id, node)) != _place(node):
            node = _numbered_apart(node, names)
            names.add(node.id)
            renamed.append(node.id)
        earlier = first.setdefault(node.id, record)
        if earlier is not record:
            _require_same(earlier, record, sites.nodes[node.id], node, source)
            sites.repeats += 1
        sites.nodes[node.id], sites.places[node.id] = node, earlier.place
        listed.append((node.id, record))
        numbers[numbered[id(original)]] = node.id
    if renamed:
        notice(f"{source}: pins that share a name are numbered: {some(renamed)}.")
    for record in others:
        with suppress(InputError, OffTheGlobe):
            sites.left_out.append(node_of(record, numbered[id(record)]))

    sites.aliases = _aliases(listed, columns_of(kept))
    if "id" not in {*options.columns, *listing.roles} and not matching(roles.values(), NAMES["id"]):
        sites.aliases = numbers | sites.aliases  # with ids by a guess, a row's number also counts
    used |= {
        c: role.replace("_mbps", " in Mbit/s") for role, c in roles.items() if c not in GEOMETRY
    }
    used |= {roles["dofs"]: "DOFs (--dofs K replaces them)"} if "dofs" in roles else {}
    sites.marked = _marked(listed, columns_of(kept), roles.get("gateway"), used, source)
    if own_columns and not is_ours(listing.settings):
        mention_columns(kept, used, "node", source)
    _mention_blank_demands(listed, roles, {*sites.marked, *options.gateways}, source)
    if "x" in roles and "x" not in {*options.columns, *listing.roles}:
        question_degrees(list(sites.nodes.values()), roles, listing, options)
    return sites


def _roles(listing: Listing, records: Sequence[Record], options: Options) -> dict[str, str]:
    """The column for each role: as chosen, else as the format settles it, else by its name."""
    columns = columns_of(records)
    roles = {role: column for role, column in listing.roles.items() if role in NODE_ROLES}
    if not listing.table:  # a table's reader has applied --columns, since it locates the header
        chosen = chosen_columns(columns, options.columns, NODE_ROLES)
        placed = chosen.keys() & {"lat", "lon", "x", "y"}
        roles = {r: c for r, c in roles.items() if r == "id" or not placed} | chosen
    filled = Counter(c for r in records for c, value in r.fields.items() if cells.text_of(value))
    free = [column for column in columns if filled[column] and column not in roles.values()]
    roles |= position_roles(free, roles) or listed_point_roles(records, free, listing.source)
    if "id" not in roles:
        # A map's features need not share their attributes, so prefer one that they all have.
        full = [column for column in free if filled[column] == len(records)]
        if (
            column := (not listing.table and role_column(full, "id")) or role_column(free, "id")
        ) or (column := _likely_id(records, [c for c in full if c not in roles.values()])):
            roles["id"] = column
        else:
            notice(
                f"{listing.source}: it has no ids, so its nodes are numbered from 1 in order. "
                "To take ids from a column, pass --columns id=COLUMN."
            )
    if "dofs" not in roles and options.dofs is None and (column := role_column(free, "dofs")):
        roles["dofs"] = column
    for direction in DIRECTIONS:
        column = roles.pop(direction, None)
        if getattr(options, f"{direction}_demand") is not None:
            continue
        chosen_by_name = column is None
        column = column or role_column(free, direction) or demand_column(free, records, direction)
        # In a mesh, "uplink": true says that a node has its own line to the internet.
        is_flag = all(isinstance(r.fields.get(column or ""), bool | None) for r in records)
        if column and not (chosen_by_name and is_flag):
            roles[direction + "_mbps" * is_bit_rate(column, records)] = column
    if (options.uplink_demand, options.downlink_demand) == (None, None) and not roles.keys() & {
        *_DEMANDS
    }:
        require_a_direction(free, records)
    return roles


def _likely_id(records: Sequence[Record], columns: Sequence[str]) -> str | None:
    """A column whose name ends in "id" or "name", and that tells all the records apart."""
    for ending, column in product(("id", "name"), columns):
        values = (cells.text_of(record.fields.get(column)) for record in records)
        if words_of(column)[-1:] == [ending] and len(set(values)) == len(records):
            return column
    return None


def _place(node: Node) -> tuple[float | None, ...]:
    return node.x, node.y, node.lat, node.lon


def _decimal_mark(
    listing: Listing, records: Sequence[Record], roles: Mapping[str, str]
) -> str | None:
    def under(*wanted: str) -> list[object]:
        return [r.fields.get(roles[role]) for role in wanted if role in roles for r in records]

    values = under("x", "y", *_DEMANDS)
    if mark := cells.decimal_mark(values) or cells.decimal_mark(under("lat", "lon")):
        return mark
    if not listing.decimal_comma:
        return None
    for value in values:
        if isinstance(value, str) and cells.is_ambiguous(value) and "." in value:
            notice(
                f"{listing.source}: the point in numbers like {quoted(value)} is read as decimal."
            )
            return None
    return ","


def _without_remarks(
    records: Sequence[Record], roles: Mapping[str, str], source: str
) -> list[Record]:
    """Leave out notes under a table: rows with nothing in any column that is read."""
    kept, remarks = list[Record](), list[Record]()
    for record in records:
        read = not roles or any(cells.text_of(record.fields.get(c)) for c in roles.values())
        (kept if read else remarks).append(record)
    if remarks:
        places = ", ".join(record.place for record in remarks[:5])
        notice(
            f"{source}: skipped {counted(len(remarks), 'record')} with no id or position: {places}."
        )
    return kept


def _node(name: str, record: Record, roles: Mapping[str, str], mark: str | None) -> Node:
    if not name:
        raise InputError(
            f"there is no id under {quoted(roles['id'])}. Fill it in, or pass --columns id=COLUMN."
        )
    values: dict[str, Any] = position_of(name, record, roles, mark)
    for role in (*DIRECTIONS, "dofs"):
        if role in roles and not cells.is_blank(value := record.fields.get(roles[role])):
            values[role] = cells.number_of(value, role, mark)
    for role in _DEMANDS[2:]:
        if role in roles:
            value = record.fields.get(roles[role])
            values[role] = (
                0 if cells.is_blank(value) else mbps_of(value, roles[role], role[:-5], mark)
            )
    return Node(name, **values)


def _numbered_apart(node: Node, taken: Container[str]) -> Node:
    names = (f"{node.id} ({number})" for number in count(2))
    return replace(node, id=next(name for name in names if name not in taken))


def _require_same(first: Record, second: Record, known: Node, node: Node, source: str) -> None:
    """With a position, what is read must agree; without one, everything must."""
    if known == node and (node.x is not None or node.lat is not None):
        return
    texts = [{c: cells.text_of(v) for c, v in r.fields.items()} for r in (first, second)]
    if differing := [c for c in texts[0] | texts[1] if texts[0].get(c, "") != texts[1].get(c, "")]:
        raise InputError(
            f"{source} {second.place}: the id {quoted(node.id)} is already used by {first.place}, "
            f"which differs in {some(differing)}. Give each node its own id, or take ids from "
            "another column with --columns id=COLUMN."
        )


def _aliases(listed: Sequence[tuple[str, Record]], columns: Sequence[str]) -> dict[str, str]:
    """Names and NetJSON's local addresses, where only one node has them."""
    naming = {c for found in matching(columns, [*NAMES["id"], "localaddresses"]) for c in found}
    owners: dict[str, set[str]] = {}
    for name, record in listed:
        for column in naming:
            value = record.fields.get(column)
            for alias in value if isinstance(value, list) and "addr" in column else [value]:
                owners.setdefault(cells.text_of(alias), set()).add(name)
    return {alias: names.pop() for alias, names in owners.items() if alias and len(names) == 1}


def _marked(
    listed: Sequence[tuple[str, Record]],
    columns: Sequence[str],
    chosen: str | None,
    used: dict[str, str],
    source: str,
) -> list[str]:
    """The gateways by the first telling column: a yes, a kind of site, or each site's gateway."""
    flags = (
        [chosen] if chosen else [c for found in matching(columns, NAMES["gateway"]) for c in found]
    )
    kinds = [] if chosen else [c for found in matching(columns, _KIND_COLUMNS) for c in found]
    for column in flags + kinds:
        values = {name: cells.text_of(record.fields.get(column)) for name, record in listed}
        marked = [name for name, value in values.items() if plain(value) in _GATEWAY_KINDS]
        if column in flags:
            yes = {n for n, value in values.items() if cells.truth_of(value) or plain(value) == "x"}
            marked, named = (
                [n for n in values if n in yes or n in marked],
                {*values.values()} - {""},
            )
            flagged = all(cells.truth_of(v) is not None for v in named) and 2 * len(yes) <= len(
                values
            )
            if named <= values.keys() and not flagged:
                marked = [name for name in values if name in named]
        alike = [
            n
            for n, value in values.items()
            if _GATEWAY_KINDS & {*words_of(value)} and n not in marked
        ]
        if marked:
            used[column] = "gateway"
            if alike:
                every = " ".join(
                    f"--gateway {shlex.quote(quoted(n)[1:-1])}" for n in marked + alike
                )
                told = values_of(column, tally_of([record for _, record in listed], column))
                notice(f"{source}: by {told}, {some(alike)} may be a gateway too: pass {every}.")
            return marked
    return []


def _mention_blank_demands(
    listed: Sequence[tuple[str, Record]],
    roles: Mapping[str, str],
    gateways: set[str],
    source: str,
) -> None:
    for direction in (d for d in _DEMANDS if d in roles):
        blank = [n for n, record in listed if cells.is_blank(record.fields.get(roles[direction]))]
        if blank := [name for name in blank if name not in gateways]:
            notice(
                f"{source}: the {direction.removesuffix('_mbps')} demand is blank, and so 0, for "
                f"{some(blank)}."
            )
