"""Which rows count and which links are wired: by the options, or by what the file says of them."""

import operator
import re
import shlex
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, compress

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.formats.readers.columns import last_part, matching, plain, require_column, words_of
from itcp_opt.formats.readers.listing import Folders, Record
from itcp_opt.formats.readers.options import Compared, Filter
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Table, caveat
from itcp_opt.formats.tidying.measure import parts_of

_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

#: Words of the columns that say whether a row can be used. Only a link has a line of sight.
_OF_STATUS = {"status", "state", "stage", "phase", "condition"}
_OF_SIGHT = {"los", "nlos", "sight", "path", "clear", "visible", "blocked", "obstructed"}
_USABLE = {
    *("los", "sight", "clear", "visible", "feasible", "available", "usable", "reachable"),
    *("active", "alive", "enabled", "up", "online", "operational", "built", "installed"),
}
_UNUSABLE = {
    *("nlos", "blocked", "obstructed", "unreachable", "infeasible", "unavailable", "unusable"),
    *("down", "offline", "inactive", "disabled", "dead", "failed", "disconnected", "planned"),
    *("deleted", "removed", "retired", "decommissioned", "abandoned", "cancelled", "canceled"),
}
_NEGATIONS = {"no", "non", "not", "never"}
_FILLERS = {"is", "has", "link", "site", "node", "line", "of", "oper", "admin", "ok", "flag"}

_KINDS = ["type", "linktype", "kind", "linkkind", "medium", "media", "mode", "technology", "tech"]
_KINDS += ["layer", "folder", "status", "backhaul", "backhaultype"]
_FLAGS = {"wired": True, "iswired": True, "vpn": True, "wireless": False, "iswireless": False}
_WIRES = {
    *("fibre", "fiber", "optical", "cable", "cabled", "copper", "ethernet", "eth", "lan", "wire"),
    *("wired", "tunnel", "vpn", "wireguard", "fastd", "l2tp", "gre", "vxlan"),
}
_RADIOS = {"wifi", "wireless", "radio", "wlan", "microwave", "air", "rf", "hz", "ghz"}
_UNBUILT = {"planned", "proposed"}


def filtered(table: Table) -> tuple[Table, Table]:
    """The records that count, and the others.

    Those that the file itself calls unusable do not, unless the filter names the column that does.
    """
    option, records = f"--{table.noun}-filter", table.records
    wanted = table.options.node_filter if table.noun == "node" else table.options.link_filter
    named = [require_column(table.columns, key, option) for key in wanted]
    passes = passing(table, wanted, option)
    if wanted and not any(passes):
        values = {c: dict.fromkeys(t for r in records for t in _texts(r, c)) for c in named}
        seen = (f"{quoted(column)} has {some(texts)}" for column, texts in values.items())
        raise InputError(f"{option} keeps no {table.noun}: {'; '.join(seen)}.")
    if not all(passes):
        notice(f"{option} keeps {sum(passes):,} of {counted(len(records), table.noun)}.")
    for column in table.columns:
        if column not in named and (unusable := _unusable(table, column)):
            _leave_out(table, passes, column, unusable)
    kept = table.only(compress(records, passes))
    return kept, table.only(compress(records, map(operator.not_, passes)))


def _unusable(table: Table, column: str) -> list[str]:
    """The values by which a column such as "Status" or "LOS" rules a row out."""
    name = re.sub(r"[(\[].*", "", column).strip(" .").rpartition(".")[2]
    words = _words(name)
    if words & _OF_SIGHT and table.noun != "link":
        return []
    # Under "Up link" or "Down" stand demands.
    of_traffic = words & {"up", "down"} and plain(name) not in ("isup", "isdown", "linkup")
    is_flag = words <= _USABLE | _UNUSABLE | _NEGATIONS | _OF_STATUS and not of_traffic
    yes_is_usable = _says_usable(words - _OF_STATUS) if is_flag else None
    if yes_is_usable is None and not words & _OF_STATUS and words != {"path"}:
        return []
    truths = {text: cells.truth_of(text) for text in table.tally(column)}
    if any(truth is None and cells.number_in(text) is not None for text, truth in truths.items()):
        yes_is_usable = None  # among other numbers, 0 and 1 are no answers
    return [
        text
        for text, truth in truths.items()
        if (_says_usable(_words(text)) is False if truth is None else yes_is_usable is (not truth))
    ]


def _words(text: str) -> set[str]:
    return set(words_of(text.replace("LoS", "LOS").replace("nLOS", "near LOS"))) - _FILLERS


def _says_usable(words: set[str]) -> bool | None:
    """True for a few words such as "clear", False for "blocked" or "no LOS", else None."""
    negated, rest = bool(words & _NEGATIONS), words - _NEGATIONS
    if rest and rest <= _USABLE:
        return not negated
    return negated if rest & _UNUSABLE and len(rest) <= 2 else None


def _leave_out(table: Table, passes: list[bool], column: str, values: list[str]) -> None:
    records = table.records
    gone = [i for i, record in enumerate(records) if passes[i] and record.text(column) in values]
    for i in gone:
        passes[i] = False
    option, said = f"--{table.noun}-filter", f"{quoted(column)} says {some(values)}"
    if gone and not any(passes):
        keeping = shlex.quote(quoted(f"{column}={values[0]}")[1:-1])
        raise InputError(
            f"no {table.noun} is left, as {said}. To use such rows, pass {option} {keeping}."
        )
    if gone:
        table.used[column] = ""
        places = ", ".join(records[i].place for i in gone[:5]) + (", ..." if gone[5:] else "")
        caveat(
            f"Left out {counted(len(gone), table.noun)} where {said} ({places}). A {option} on "
            "that column decides in its place."
        )


def passing(table: Table, wanted: Filter, option: str) -> list[bool]:
    """Whether each record has one of the wanted values under every key, and passes every test."""
    by_column: dict[str, list[object]] = {}
    for key, values in wanted.items():
        by_column.setdefault(require_column(table.columns, key, option), []).extend(values)
    passes = [True] * len(table.records)
    for column, values in by_column.items():
        table.use(column, table.used.get(column, option))
        tests = [value for value in values if isinstance(value, Compared)]
        equal = {_comparable(cells.text_of(v)) for v in values if not isinstance(v, Compared)}
        mark = cells.decimal_mark(table.strings(column)) if tests else None
        for i, record in enumerate(table.records):
            texts = _texts(record, column)
            passes[i] &= not (equal and equal.isdisjoint(map(_comparable, texts))) and all(
                _holds(test, text, mark) for test in tests for text in texts
            )
    return passes


def _holds(test: Compared, text: str, mark: str | None) -> bool:
    if test.sign == "!=":
        return _comparable(text) != _comparable(test.value)
    try:
        (number, _), *_ = parts_of(text)  # as it is written, whatever its unit
        return bool(_SIGNS[test.sign](cells.number_of(number, "", mark), float(test.value)))
    except InputError:  # what is no number is neither less nor more
        return False


def _texts(record: Record, column: str) -> Sequence[str]:
    value = record.fields.get(column)
    return (value or [""]) if isinstance(value, Folders) else [cells.text_of(value)]


@lru_cache(maxsize=1024)
def _comparable(text: str) -> object:
    """The same for "TRUE", "yes" and "1", and for "5" and "5.0". Ids keep their leading zeros."""
    if (truth := cells.truth_of(text)) is not None:
        return truth
    word = cells.trimmed(text).casefold()
    whole, point, fraction = word.partition(".")
    return whole if point and whole.isdigit() and not fraction.strip("0") else word


def are_wires(table: Table) -> list[bool]:
    """Whether each link is wired: by any condition of --wired, or else by any telling column."""
    said: list[bool | None] = [None] * len(table.records)
    if table.options.wired is not None:
        for key, values in table.options.wired.items():
            said = [*map(any, zip(said, passing(table, {key: values}, "--wired"), strict=True))]
        return [*map(bool, said)]
    for column in dict.fromkeys(chain(*matching(table.columns, [*_FLAGS, *_KINDS]))):
        table.require_calculated(column)
        verdicts = {text: _is_wire(column, text) for text in table.tally(column)}
        texts = (record.text(column) for record in table.records)
        said = [verdicts[t] if old is None else old for old, t in zip(said, texts, strict=True)]
        if any(verdicts.values()) and not table.listing.ours:
            table.use(column)
            wires = some(text for text in verdicts if verdicts[text])
            notice(f"took {wires} in {quoted(column)} as wired (--wired KEY=VALUE, --wired none).")
    return [*map(bool, said)]


def _is_wire(column: str, text: str) -> bool | None:
    """None where the text does not tell."""
    if (flag := _FLAGS.get(last_part(column))) is not None:
        return (text in ("x", "X") or cells.truth_of(text)) == flag or None
    words = {*words_of(text), plain(text)}
    return False if words & _RADIOS else True if words & _WIRES and not words & _UNBUILT else None
