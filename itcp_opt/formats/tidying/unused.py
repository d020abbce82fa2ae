"""What the account says of the columns that were not read.

No list of words can know every file. So such a column is shown, and a missing word costs one more
command. An option is offered only where the column's name or values say what it would do, and a
filter never for measurements.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from itcp_opt.core.errors import quoted, some
from itcp_opt.formats.readers.columns import columns_option, signal_role, words_of
from itcp_opt.formats.readers.listing import GEOMETRY, Record
from itcp_opt.formats.readers.measure import middle_number, spells_a_bit_rate
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.readers.units import DBM, find_unit, likely_bit_rate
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
from itcp_opt.formats.tidying.unusable import CanSpare, filter_for

_SHOWN = 3  # columns of kinds, with their values
#: Words of losses and levels that are not those between the ends of a link.
_OTHER_LEVELS = {"packet", "cable", "feeder", "return", "rain", "floor", "tx", "eirp"}
_OTHER_LEVELS |= {"threshold", "sensitivity", "target", "required"}
_NUMBER = re.compile(r"[+−-]?\.?\d")


def mention_unused(
    records: Sequence[Record], options: ReadOptions, account: Account, can_spare: CanSpare
) -> None:
    """Say what each column was taken for, and what else there is."""
    account.tell_purposes()
    unused = [c for c in columns_of(records) if c not in account.used and c not in GEOMETRY]
    tallies = {c: tally for c in unused if set(tally := tally_of(records, c)) != {""}}
    numeric = [column for column, tally in tallies.items() if _are_numbers(tally)]
    told = _bit_rates(numeric, records, account)
    if account.noun == "link":
        told += _signals([c for c in numeric if c not in told], records, options, account)
    told += _kinds(
        {c: tally for c, tally in tallies.items() if c not in numeric}, account, can_spare
    )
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


def _kinds(tallies: Mapping[str, Counter[str]], account: Account, can_spare: CanSpare) -> list[str]:
    """Show the values of the columns that rule rows out, and of a few others that have few."""
    ruling, others = list[str](), list[str]()
    for column, tally in tallies.items():
        shown = f"not used: {values_of(column, tally)}."
        if leaving := filter_for(column, tally, account.noun, can_spare):
            account.note(f"{shown} To leave such {account.noun}s out, pass {leaving}.")
            ruling.append(column)
        elif 2 <= len(tally) <= min(FEW_VALUES, max(2, tally.total() - 1)) and len(others) < _SHOWN:
            if account.noun == "link":
                shown += f" If a value marks wires, pass {as_option('--wired', column, 'VALUE')}."
            account.note(shown)
            others.append(column)
    return ruling + others


def _bit_rates(columns: Sequence[str], records: Sequence[Record], account: Account) -> list[str]:
    """Name the columns that give a bit rate, or whose name is that of a demand or a capacity."""
    stated = [column for column in columns if spells_a_bit_rate(column, records)]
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
    columns: Sequence[str], records: Sequence[Record], options: ReadOptions, account: Account
) -> list[str]:
    """Name the columns that say how well links are heard."""
    usual = usual_measure(columns, records)
    named, usable = [], {}
    for column in sorted(columns, key=lambda column: not usual or column != usual.column):
        role = _could_be(column)
        if role and is_in_range(signal_column(role, column, None, records), records):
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


def _could_be(column: str) -> str | None:
    """The role that a column's name suggests among losses and signals."""
    words = words_of(column)
    if "%" in column or _OTHER_LEVELS.intersection(words):
        return None
    in_dbm = find_unit(column, (DBM,))[0] and "noise" not in words
    return signal_role(column) or ("signal" if in_dbm else None)
