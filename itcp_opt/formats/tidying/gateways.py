"""Which sites a file marks as gateways."""

import shlex
from collections.abc import Sequence

from itcp_opt.core.errors import quoted, some
from itcp_opt.formats.readers.columns import NAMES, matching, plain, words_of
from itcp_opt.formats.readers.listing import Record, require_calculated
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.filters import tally_of, values_of

KIND_COLUMNS = ("role", "type", "sitetype", "nodetype", "kind", "siterole", "noderole")
_GATEWAY_KINDS = {"gateway", "gw", "pop", "donor", "bs", "basestation", "root", "sink"}


def marked_gateways(
    listed: Sequence[tuple[str, Record]],
    columns: Sequence[str],
    chosen: str | None,
    asked: bool,
    account: Account,
) -> list[str]:
    """The gateways by the first telling column: a yes, a kind of site, or each site's gateway.

    Unless --gateway has `asked` for some, sites whose kind only mentions a gateway are named.
    """
    flags, kinds = [chosen] if chosen else [], []
    if not chosen:
        flags = [column for found in matching(columns, NAMES["gateway"]) for column in found]
        kinds = [column for found in matching(columns, KIND_COLUMNS) for column in found]
    records = [record for _, record in listed]
    require_calculated(records, flags + kinds)
    for column in flags + kinds:
        values: dict[str, str] = {}
        for name, record in listed:
            values[name] = cells.text_of(record.fields.get(column)) or values.get(name, "")
        marked = _by_flag(values) if column in flags else _by_kind(values)
        near = {text for text in {*values.values()} if _GATEWAY_KINDS.intersection(words_of(text))}
        alike = [name for name in values if values[name] in near and name not in marked]
        if alike and (marked or not asked):
            every = (f"--gateway {shlex.quote(quoted(name)[1:-1])}" for name in marked + alike)
            told = values_of(column, tally_of(records, column))
            what = "a gateway too" if marked else "a gateway"
            account.note(f"by {told}, {some(alike)} may be {what}: pass {' '.join(every)}.")
        if marked:
            account.used[column] = "gateway"
            return marked
    return []


def _by_kind(values: dict[str, str]) -> list[str]:
    return [name for name, value in values.items() if plain(value) in _GATEWAY_KINDS]


def _by_flag(values: dict[str, str]) -> list[str]:
    """The sites with a yes or, if the column holds ids rather than flags, those that it names."""
    yes = {name for name, value in values.items() if cells.truth_of(value) or plain(value) == "x"}
    named = {*values.values()} - {""}
    are_flags = all(cells.truth_of(v) is not None for v in named) and 2 * len(yes) <= len(values)
    if not (named <= values.keys() and not are_flags):
        named = yes.union(_by_kind(values))
    return [name for name in values if name in named]
