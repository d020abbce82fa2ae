"""What the account says of the columns that were not read.

No list of words can know every file. So such a column is shown, and a missing word costs one more
command. An option is offered only where the column's name or values say what it would do, and a
filter never for measurements.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from itcp_opt.core.errors import quoted, some
from itcp_opt.formats.readers.columns import columns_option, signal_role, words_of
from itcp_opt.formats.readers.listing import GEOMETRY, Record
from itcp_opt.formats.readers.measure import likely_bit_rate, middle_number, texts_in
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.readers.units import BIT_RATES, DBM, find_unit
from itcp_opt.formats.text.cells import is_blank, truth_of
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.capacities import CAPACITY_WORDS
from itcp_opt.formats.tidying.demands import directions_named
from itcp_opt.formats.tidying.filters import (
    FEW_VALUES,
    as_option,
    columns_of,
    tally_of,
    values_of,
)
from itcp_opt.formats.tidying.signals import is_in_range, signal_column, usual_measure

_SHOWN = 3  # columns of kinds, with their values
_UNUSABLE = {"nlos", "disabled", "offline", "blocked", "obstructed", "down", "inactive", "hidden"}
_UNUSABLE |= {
    "deleted",
    "dead",
    "disconnected",
    "failed",
    "decommissioned",
    "unavailable",
    "unreachable",
}
_UNUSABLE |= {"removed", "retired", "cancelled", "canceled", "abandoned", "rejected", "infeasible"}
#: Each is left out only if the rest hangs together, as a design may consist of nothing else.
_UNBUILT = ({"candidate", "potential"}, {"planned", "proposed"})
_USABLE = {"los", "sight", "clear", "active", "alive", "enabled", "up", "online", "available"}
_USABLE |= {"usable", "visible", "visibility", "feasible", "valid", "built", "installed", "ok"}
_OTHER_LEVELS = {"floor", "tx", "eirp", "threshold", "sensitivity", "target", "required", "rain"}
_NEGATIONS = {"no", "non", "not", "never"}
_NUMBER = re.compile(r"[+−-]?\.?\d")


def mention_unused(
    records: Sequence[Record],
    options: Options,
    account: Account,
    can_spare: Callable[[str, Collection[str]], bool],
) -> None:
    """Say what each column was taken for, and what else there is.

    `can_spare` tells whether a network is left without the rows that have some values in a column.
    """
    account.tell_purposes()
    unused = [c for c in columns_of(records) if c not in account.used and c not in GEOMETRY]
    tallies = {c: tally for c in unused if set(tally := tally_of(records, c)) != {""}}
    numeric = [column for column, tally in tallies.items() if _are_numbers(tally)]
    told = _bit_rates(numeric, records, account)
    if account.noun == "link":
        told += _signals([c for c in numeric if c not in told], records, options, account)
    shown = 0
    for column, tally in tallies.items():
        if column in told or len(tally) < 2:
            continue
        leaving = "" if column in numeric else filter_for(column, tally, account.noun, can_spare)
        few = len(tally) <= min(FEW_VALUES, max(2, tally.total() - 1)) and column not in numeric
        if leaving or (few and shown < _SHOWN):
            advice = f" To leave such {account.noun}s out, pass {leaving}." if leaving else ""
            if not leaving and account.noun == "link":
                advice = f" If a value marks wires, pass {as_option('--wired', column, 'VALUE')}."
            account.note(f"not used: {values_of(column, tally)}.{advice}")
            told.append(column)
            shown += not leaving
    if others := [column for column in tallies if column not in told]:
        account.note(
            f"not used of the {account.noun}s: {some(others, 12)} (--columns ROLE=COLUMN)."
        )


def _are_numbers(tally: Counter[str]) -> bool:
    """Whether most cells begin with a number, and not all are the 0 or 1 of a flag."""
    texts = [text for text in tally if not is_blank(text)]
    if all(truth_of(text) is not None for text in texts):
        return False
    return 2 * sum(bool(_NUMBER.match(text)) for text in texts) > len(texts)


def _bit_rates(columns: Sequence[str], records: Sequence[Record], account: Account) -> list[str]:
    """Name the columns that give a bit rate, or whose name is that of a demand or a capacity."""
    stated = [
        column
        for column in columns
        if any(find_unit(t, BIT_RATES)[0] for t in (column, *list(texts_in(records, column))[:9]))
    ]
    bare = {}
    for column in (column for column in columns if column not in stated):
        words, ways = words_of(column), directions_named(column)
        rest = {word for word in words if not directions_named(word)} - {"link", "demand", "max"}
        if rest <= set(CAPACITY_WORDS) and account.noun == "link" and rest:
            bare[column] = ["capacity"]
        elif rest <= set(CAPACITY_WORDS) and account.noun == "node" and ways:
            bare[column] = list(ways)
    if stated:
        roles = "capacity=COLUMN" if account.noun == "link" else "uplink=COLUMN,downlink=COLUMN"
        what = "the capacity" if account.noun == "link" else "a demand"
        account.caveat(f"Not used: {some(stated)}. If one is {what}, name it: --columns {roles}.")
    if bare:
        unit = likely_bit_rate(middle_number(records, next(iter(bare)))).name
        choice: dict[str, str] = {}
        for column, its_roles in bare.items():
            for role in its_roles:
                choice.setdefault(role, f"{column}:{unit}")
        account.caveat(
            f"Not used, for want of a unit: {some(bare)}. If it is {unit}, pass "
            f"{columns_option(choice)}."
        )
    return [*stated, *bare]


def _signals(
    columns: Sequence[str], records: Sequence[Record], options: Options, account: Account
) -> list[str]:
    """Name the columns that say how well links are heard."""
    usual = usual_measure(columns, records)
    named, usable = [], {}
    for column in sorted(columns, key=lambda column: not usual or column != usual.column):
        role = signal_role(column)
        if role is None and find_unit(column, (DBM,))[0] and "noise" not in words_of(column):
            role = "signal"
        if role and is_in_range(signal_column(role, column, None, records), records):
            if _OTHER_LEVELS.intersection(words_of(column)):
                continue
            usable[column] = role
        if column in usable or (usual and column == usual.column):
            named.append(column)
    advice = ""
    for column, role in list(usable.items())[:1]:
        needed = [] if options.radio is not None else ["--radio default"]
        if not (needed and usual and column == usual.column):
            needed.append(columns_option({role: column}))
        advice = f" To take interference from {quoted(column)}, pass {' '.join(needed)}."
    if named:
        account.caveat(f"Not used: the measurements in {some(named)}.{advice}")
    return named


def filter_for(
    column: str, tally: Counter[str], noun: str, can_spare: Callable[[str, Collection[str]], bool]
) -> str:
    """The option that leaves out the rows that a column calls unusable or unbuilt, if any."""
    texts = [text for text in tally if not is_blank(text)]
    if all(truth_of(text) is not None for text in texts):
        wanted = _polarity(column.rpartition(".")[2])
        bad = [text for text in texts if wanted is not None and truth_of(text) != wanted][:1]
    else:
        bad = [text for text in texts if _polarity(text) is False]
        for words in _UNBUILT:
            more = [
                text for text in texts if words.intersection(words_of(text)) and text not in bad
            ]
            if more and not can_spare(column, bad + more):
                break
            bad += more
    if len(bad) == len(tally):
        return ""
    return " ".join(as_option(f"--{noun}-filter", column, text, "!=") for text in bad)


def _polarity(text: str) -> bool | None:
    """True for a short text such as "clear", False for "blocked" or "no LOS", else None."""
    words = set(words_of(text)) - {"is", "has", "link", "line", "of"}
    negated, rest = bool(words & _NEGATIONS), words - _NEGATIONS
    if rest and rest <= _USABLE:
        return not negated
    return negated if rest & _UNUSABLE and len(rest) <= 2 else None
