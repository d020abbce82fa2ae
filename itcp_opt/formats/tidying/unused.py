"""What the account says of a table's columns, and above all of those that were not read."""

from itcp_opt.core.errors import notice, quoted, some
from itcp_opt.formats.readers.columns import signal_role, words_of
from itcp_opt.formats.readers.listing import GEOMETRY
from itcp_opt.formats.readers.units import BIT_RATES, DB, DBM, POWERS, find_unit, has_other_unit
from itcp_opt.formats.tidying.account import Table, caveat
from itcp_opt.formats.tidying.capacities import CAPACITY_WORDS
from itcp_opt.formats.tidying.demands import directions_named
from itcp_opt.formats.tidying.measure import has_numbers, spells_a_bit_rate

#: Words of losses and levels that are not those between the ends of a link.
_OTHER_LEVELS = {"packet", "cable", "feeder", "return", "rain", "floor", "tx", "eirp", "noise"}
_OTHER_LEVELS |= {"threshold", "sensitivity", "target", "required"}


def tell_of_columns(table: Table) -> None:
    """Say what each column was taken for, and list the others. Some could alter the answer."""
    if table.listing.ours:
        return
    purposes = [
        f"{purpose} {'by' if purpose[0] == '-' else 'from'} {quoted(column)}"
        for column, purpose in table.used.items()
        if purpose and column not in GEOMETRY
    ]
    if purposes:
        notice(f"{table.noun}s: {', '.join(purposes)}.")
    unused = [c for c in table.columns if c not in (*table.used, *GEOMETRY) and any(table.tally(c))]
    numeric = [column for column in unused if has_numbers(table, column)]
    traffic = [column for column in numeric if _is_traffic(table, column)]
    signals = [column for column in numeric if table.noun == "link" and _is_signal(column)]
    if traffic:
        role = "capacity" if table.noun == "link" else "downlink"
        caveat(f"Not used: {some(traffic)}. To use one, pass --columns {role}=COLUMN:UNIT.")
    if signals:
        caveat(
            f"Not used: the measurements in {some(signals)}. To take interference from one, pass "
            "--radio default, and --columns with the role path_loss, gain, signal or snr."
        )
    if others := [column for column in unused if column not in traffic + signals]:
        notice(f"not used of the {table.noun}s: {some(others, 20)}.")


def _is_traffic(table: Table, column: str) -> bool:
    """Whether a column gives a bit rate, or has the name of a demand or a capacity."""
    if spells_a_bit_rate(table, column) or find_unit(column, BIT_RATES)[0]:
        return True
    rest = {w for w in words_of(column) if not directions_named(w)} - {"link", "demand", "max"}
    named = rest if table.noun == "link" else directions_named(column)
    return rest <= set(CAPACITY_WORDS) and bool(named)


def _is_signal(column: str) -> bool:
    if find_unit(column, (DB, *POWERS))[0] is None and has_other_unit(column):
        return False
    names_one = signal_role(column) or find_unit(column, (DBM,))[0]
    return bool(names_one) and _OTHER_LEVELS.isdisjoint(words_of(column))
