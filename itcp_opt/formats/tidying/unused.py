"""What the account says of the columns that were not read."""

from collections.abc import Sequence

from itcp_opt.core.errors import some
from itcp_opt.formats.readers.columns import signal_role, words_of
from itcp_opt.formats.readers.listing import GEOMETRY, Record, columns_of, tally_of
from itcp_opt.formats.readers.units import BIT_RATES, DB, DBM, POWERS, find_unit, has_other_unit
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.capacities import CAPACITY_WORDS
from itcp_opt.formats.tidying.demands import directions_named
from itcp_opt.formats.tidying.measure import has_numbers, spells_a_bit_rate

#: Words of losses and levels that are not those between the ends of a link.
_OTHER_LEVELS = {"packet", "cable", "feeder", "return", "rain", "floor", "tx", "eirp", "noise"}
_OTHER_LEVELS |= {"threshold", "sensitivity", "target", "required"}


def mention_unused(records: Sequence[Record], account: Account) -> None:
    """Say what each column was taken for, and list the others. Some could alter the answer."""
    account.tell_purposes()
    unused = [c for c in columns_of(records) if c not in account.used and c not in GEOMETRY]
    unused = [column for column in unused if set(tally_of(records, column)) != {""}]
    numeric = [column for column in unused if has_numbers(records, column)]
    traffic = [column for column in numeric if _is_traffic(column, records, account.noun)]
    signals = [column for column in numeric if account.noun == "link" and _is_signal(column)]
    if traffic:
        role = "capacity" if account.noun == "link" else "downlink"
        account.caveat(f"Not used: {some(traffic)}. To use one, pass --columns {role}=COLUMN:UNIT.")
    if signals:
        account.caveat(
            f"Not used: the measurements in {some(signals)}. To take interference from one, pass "
            "--radio default, and --columns with the role path_loss, gain, signal or snr."
        )
    if others := [column for column in unused if column not in traffic + signals]:
        account.note(f"not used of the {account.noun}s: {some(others, 20)}.")


def _is_traffic(column: str, records: Sequence[Record], noun: str) -> bool:
    """Whether a column gives a bit rate, or has the name of a demand or a capacity."""
    if spells_a_bit_rate(column, records) or find_unit(column, BIT_RATES)[0]:
        return True
    rest = {word for word in words_of(column) if not directions_named(word)} - {
        "link",
        "demand",
        "max",
    }
    return rest <= set(CAPACITY_WORDS) and bool(
        rest if noun == "link" else directions_named(column)
    )


def _is_signal(column: str) -> bool:
    if find_unit(column, (DB, *POWERS))[0] is None and has_other_unit(column):
        return False
    names_one = signal_role(column) or find_unit(column, (DBM,))[0]
    return bool(names_one) and _OTHER_LEVELS.isdisjoint(words_of(column))
