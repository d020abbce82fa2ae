"""Which rows count: by --node-filter and --link-filter, and by what the file says of them."""

import operator
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from itcp_opt.core.errors import InputError, counted, quoted, some
from itcp_opt.formats.readers.columns import plain, require_column, words_of
from itcp_opt.formats.readers.listing import (
    Folders,
    Record,
    columns_of,
    require_calculated,
    tally_of,
)
from itcp_opt.formats.readers.options import Compared, Filter
from itcp_opt.formats.text.cells import (
    decimal_mark,
    number_in,
    number_of,
    text_of,
    trimmed,
    truth_of,
)
from itcp_opt.formats.tidying.account import Account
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


def filtered(
    records: Sequence[Record], wanted: Filter, account: Account
) -> tuple[list[Record], list[Record]]:
    """The records that count, and the others.

    Those that the file itself calls unusable do not, unless the filter names the column that does.
    """
    option, columns = f"--{account.noun}-filter", columns_of(records)
    named = [require_column(columns, key, option) for key in wanted]
    passes = passing(records, columns, wanted, option, account.used)
    if wanted and not any(passes):
        seen = (f"{quoted(column)} has {some(_tally(records, column))}" for column in named)
        raise InputError(f"{option} keeps no {account.noun}: {'; '.join(seen)}.")
    if not all(passes):
        account.note(f"{option} keeps {sum(passes):,} of {counted(len(records), account.noun)}.")
    for column in columns:
        if column not in named and (values := _unusable(records, column, account.noun)):
            _leave_out(records, passes, column, values, account)
    kept = [record for record, counts in zip(records, passes, strict=True) if counts]
    return kept, [record for record, counts in zip(records, passes, strict=True) if not counts]


def _unusable(records: Sequence[Record], column: str, noun: str) -> list[str]:
    """The values by which a column such as "Status" or "LOS" rules a row out."""
    name = re.sub(r"[(\[].*", "", column).strip(" .").rpartition(".")[2]
    words = _words(name)
    if words & _OF_SIGHT and noun != "link":
        return []
    # Under "Up link" or "Down" stand demands.
    of_traffic = words & {"up", "down"} and plain(name) not in ("isup", "isdown", "linkup")
    is_flag = words <= _USABLE | _UNUSABLE | _NEGATIONS | _OF_STATUS and not of_traffic
    yes_is_usable = _says_usable(words - _OF_STATUS) if is_flag else None
    if yes_is_usable is None and not words & _OF_STATUS and words != {"path"}:
        return []
    truths = {text: truth_of(text) for text in tally_of(records, column)}
    if any(truth is None and number_in(text) is not None for text, truth in truths.items()):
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


def _leave_out(
    records: Sequence[Record], passes: list[bool], column: str, values: list[str], account: Account
) -> None:
    gone = [
        i for i, r in enumerate(records) if passes[i] and text_of(r.fields.get(column)) in values
    ]
    for i in gone:
        passes[i] = False
    option, said = f"--{account.noun}-filter", f"{quoted(column)} says {some(values)}"
    if gone and not any(passes):
        keeping = shlex.quote(quoted(f"{column}={values[0]}")[1:-1])
        raise InputError(
            f"no {account.noun} is left, as {said}. To use such rows, pass {option} {keeping}."
        )
    if gone:
        account.used[column] = ""
        places = ", ".join(records[i].place for i in gone[:5]) + (", ..." if gone[5:] else "")
        account.caveat(
            f"Left out {counted(len(gone), account.noun)} where {said} ({places}). A {option} on "
            "that column decides in its place."
        )


def passing(
    records: Sequence[Record],
    columns: Sequence[str],
    wanted: Filter,
    option: str,
    used: dict[str, str],
) -> list[bool]:
    """Whether each record has one of the wanted values under every key, and passes every test."""
    by_column: dict[str, list[object]] = {}
    for key, values in wanted.items():
        by_column.setdefault(require_column(columns, key, option), []).extend(values)
    require_calculated(records, by_column)
    used |= {column: option for column in by_column if column not in used}
    passes = [True] * len(records)
    for column, values in by_column.items():
        tests = [value for value in values if isinstance(value, Compared)]
        equal = {_comparable(text_of(v)) for v in values if not isinstance(v, Compared)}
        mark = decimal_mark(record.fields.get(column) for record in records) if tests else None
        for i, record in enumerate(records):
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
        return bool(_SIGNS[test.sign](number_of(number, "", mark), float(test.value)))
    except InputError:  # what is no number is neither less nor more
        return False


def _texts(record: Record, column: str) -> Sequence[str]:
    value = record.fields.get(column)
    return (value or [""]) if isinstance(value, Folders) else [text_of(value)]


@lru_cache(maxsize=1024)
def _comparable(text: str) -> object:
    """The same for "TRUE", "yes" and "1", and for "5" and "5.0". Ids keep their leading zeros."""
    if (truth := truth_of(text)) is not None:
        return truth
    word = trimmed(text).casefold()
    whole, point, fraction = word.partition(".")
    return whole if point and whole.isdigit() and not fraction.strip("0") else word


def _tally(records: Sequence[Record], column: str) -> Counter[str]:
    return Counter(text for record in records for text in _texts(record, column))
