"""--node-filter and --link-filter, and the notice about a status column that neither uses."""

import shlex
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.formats.readers.columns import last_part, require_column
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.readers.options import Filter
from itcp_opt.formats.text.cells import text_of, trimmed, truth_of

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
    f"{_BAD} vpn tunnel planned proposed potential dead failed decommissioned demand".split()
)
_WORKING = ("active", "up", "online", "installed", "operational", "live", "ok", "wifi")


def columns_of(records: Sequence[Record]) -> list[str]:
    """Every field that some record has, in the order of the file."""
    return list(dict.fromkeys(name for record in records for name in record.fields))


def filtered(
    records: Sequence[Record], wanted: Filter, noun: str, source: str
) -> tuple[list[Record], list[Record]]:
    """The records that have one of the wanted values under every key, and the others."""
    option, columns = f"--{noun}-filter", columns_of(records)
    allowed: dict[str, set[object]] = {}
    for key, values in wanted.items():
        column = require_column(columns, key, option)
        allowed.setdefault(column, set()).update(_comparable(text_of(v)) for v in values)
    kept, others = list[Record](), list[Record]()
    for record in records:
        passes = all(_comparable(text_of(record.fields.get(c))) in allowed[c] for c in allowed)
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


@lru_cache(maxsize=1024)
def _comparable(text: str) -> object:
    """The same for "TRUE", "yes" and "1", and for "5" and "5.0". Ids keep their leading zeros."""
    if (truth := truth_of(text)) is not None:
        return truth
    word = trimmed(text).casefold()
    whole, point, fraction = word.partition(".")
    return whole if point and whole.isdigit() and not fraction.strip("0") else word


def _tally(records: Sequence[Record], column: str) -> Counter[str]:
    return Counter(text_of(record.fields.get(column)) for record in records)


def _mention_status(records: Sequence[Record], column: str, noun: str, source: str) -> None:
    name = last_part(column)
    if name not in _FLAGS and not name.endswith(("status", "state", "type")):
        return
    tally = _tally(records, column)
    values = {_comparable(text) for text in tally} - {""}
    if name in _FLAGS:
        suspect = (not _FLAGS[name]) in values or bool(values & _DOUBTFUL)
    elif name.endswith("status"):
        suspect = len(values) > 1 or bool(values & {False, *_DOUBTFUL})
    else:
        suspect = bool(values & _DOUBTFUL)
    if not suspect:
        return
    common = tally.most_common()
    good = (text for text, _ in common if _comparable(text) in (_FLAGS.get(name, True), *_WORKING))
    keep = shlex.quote(quoted(f"{column}={next(good, 'VALUE')}")[1:-1])
    counts = ", ".join(f"{count:,} {quoted(text)}" for text, count in common[:5])
    notice(
        f"{source}: all {noun}s are used, whatever their {quoted(column)} ({counts}). "
        f"To choose, pass --{noun}-filter {keep}."
    )
