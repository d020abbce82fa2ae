"""--node-filter and --link-filter, and the values of a column that they can choose from."""

import operator
import shlex
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

from itcp_opt.core.errors import InputError, counted, quoted, some
from itcp_opt.formats.readers.columns import require_column
from itcp_opt.formats.readers.listing import Folders, Record, require_calculated
from itcp_opt.formats.readers.measure import parts_of
from itcp_opt.formats.readers.options import Compared, Filter
from itcp_opt.formats.text.cells import decimal_mark, number_of, text_of, trimmed, truth_of
from itcp_opt.formats.tidying.account import Account

FEW_VALUES = 6  #: so many are shown, and make a column one of kinds
_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def columns_of(records: Sequence[Record]) -> list[str]:
    """Every field that some record has, in the order of the file."""
    return list(dict.fromkeys(chain.from_iterable(record.fields for record in records)))


def tally_of(records: Sequence[Record], column: str) -> Counter[str]:
    """How often a column has each value."""
    return Counter(text_of(record.fields.get(column)) for record in records)


def values_of(column: str, tally: Counter[str]) -> str:
    """A column with its commonest values, for a message."""
    told = [
        f"{count:,} {quoted(text[:20]) if text else 'blank'}"
        for text, count in tally.most_common(FEW_VALUES)
    ]
    if len(tally) > FEW_VALUES:
        told.append("...")
    return f"{quoted(column)} ({', '.join(told)})"


def as_option(option: str, column: str, value: str, sign: str = "=") -> str:
    """A condition as it would be typed."""
    return f"{option} {shlex.quote(quoted(f'{column}{sign}{value}')[1:-1])}"


def filtered(
    records: Sequence[Record], wanted: Filter, account: Account
) -> tuple[list[Record], list[Record]]:
    """The records that pass a filter, and the others."""
    if not wanted:
        return list(records), []
    noun, used = account.noun, account.used
    option, columns = f"--{noun}-filter", columns_of(records)
    allowed = [require_column(columns, key, option) for key in wanted]
    kept, others = list[Record](), list[Record]()
    for record, passes in zip(
        records, passing(records, columns, wanted, option, used), strict=True
    ):
        (kept if passes else others).append(record)
    if not kept:
        seen = (f"{quoted(column)} has {some(_tally(records, column))}" for column in allowed)
        raise InputError(f"{option} keeps no {noun}: {'; '.join(seen)}.")
    if others:
        account.note(f"{option} keeps {len(kept):,} of {counted(len(records), noun)}.")
    return kept, others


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
