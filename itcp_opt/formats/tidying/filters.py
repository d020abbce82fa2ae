"""--node-filter and --link-filter, and the notice about a status column that neither uses."""

import operator
import shlex
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.formats.readers.columns import last_part, require_column, words_of
from itcp_opt.formats.readers.listing import Folders, Record, require_calculated
from itcp_opt.formats.readers.options import Compared, Filter
from itcp_opt.formats.text.cells import decimal_mark, number_of, text_of, trimmed, truth_of

_GOOD = "los lineofsight active enabled online usable visible up installed feasible valid"
_BAD = "nlos disabled offline blocked obstructed down inactive hidden deleted"
#: Columns that say whether a row can be used, with the value that says it can.
_FLAGS = {
    prefix + name: usable
    for names, usable in ((_GOOD, True), (_BAD, False))
    for name in names.split()
    for prefix in ("", "is", "has")
}
#: Values that make a column such as "state" or "type" worth a notice.
_DOUBTFUL = frozenset(
    f"{_BAD} planned proposed potential dead failed decommissioned demand".split()
)
#: Under these a status is the row's own. Under others, such as "autoupdater", it is a part's.
_OF_THE_ROW = ("", "flags", "properties", "attributes", "data", "status", "state", "node", "link")
_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_WORKING = ("active", "up", "online", "installed", "operational", "live", "ok", "wifi")


def columns_of(records: Sequence[Record]) -> list[str]:
    """Every field that some record has, in the order of the file."""
    return list(dict.fromkeys(name for record in records for name in record.fields))


def filtered(
    records: Sequence[Record], wanted: Filter, noun: str, source: str
) -> tuple[list[Record], list[Record]]:
    """The records that pass a filter, and the others."""
    option, columns = f"--{noun}-filter", columns_of(records)
    allowed = [require_column(columns, key, option) for key in wanted]
    kept, others = list[Record](), list[Record]()
    for record, passes in zip(records, passing(records, columns, wanted, option), strict=True):
        (kept if passes else others).append(record)
    if allowed and not kept:
        seen = (f"{quoted(column)} has {some(_tally(records, column))}" for column in allowed)
        raise InputError(f"{option} keeps no {noun}: {'; '.join(seen)}.")
    if others:
        notice(f"{source}: {option} keeps {len(kept):,} of {counted(len(records), noun)}.")
    for column in columns:
        if column not in allowed:
            _mention_status(kept, column, noun, source)
    return kept, others


def passing(
    records: Sequence[Record], columns: Sequence[str], wanted: Filter, option: str
) -> list[bool]:
    """Whether each record has one of the wanted values under every key, and passes every test."""
    by_column: dict[str, list[object]] = {}
    for key, values in wanted.items():
        by_column.setdefault(require_column(columns, key, option), []).extend(values)
    require_calculated(records, by_column)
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


def as_option(option: str, column: str, value: str) -> str:
    """A condition as it would be typed."""
    return f"{option} {shlex.quote(quoted(f'{column}={value}')[1:-1])}"


def _holds(test: Compared, text: str, mark: str | None) -> bool:
    if test.sign == "!=":
        return _comparable(text) != _comparable(test.value)
    try:
        return bool(_SIGNS[test.sign](number_of(text, "", mark), float(test.value)))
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


def _mention_status(records: Sequence[Record], column: str, noun: str, source: str) -> None:
    name, holder = last_part(column), last_part(column.rpartition(".")[0])
    if name not in _FLAGS and not name.endswith(("status", "state", "type", "folder")):
        return
    if holder not in _OF_THE_ROW:
        return
    tally = _tally(records, column)
    values = {_comparable(text) for text in tally} - {""}
    if name in _FLAGS:
        suspect = (not _FLAGS[name]) in values or bool(values & _DOUBTFUL)
    elif name.endswith("status"):
        suspect = len(values) > 1 or bool(values & {False, *_DOUBTFUL})
    else:
        suspect = any(_DOUBTFUL.intersection(words_of(text)) for text in tally)
    if not suspect:
        return
    common = tally.most_common()
    good = (text for text, _ in common if _comparable(text) in (_FLAGS.get(name, True), *_WORKING))
    keep = as_option(f"--{noun}-filter", column, next(good, "VALUE"))
    counts = ", ".join(f"{count:,} {quoted(text)}" for text, count in common[:5])
    notice(
        f"{source}: all {noun}s are used, whatever their {quoted(column)} ({counts}). "
        f"To choose, pass {keep}."
    )
