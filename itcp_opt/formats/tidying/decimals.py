"""Whether "1.200" and "1,200" are a little more than one, or twelve hundred."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from itcp_opt.core.errors import quoted
from itcp_opt.formats.readers import units
from itcp_opt.formats.readers.listing import Listing, Record
from itcp_opt.formats.readers.measure import MeasuredColumn, numbers_in
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account


def with_mark(
    measure: MeasuredColumn,
    records: Sequence[Record],
    others: Sequence[str],
    listing: Listing,
    account: Account,
) -> MeasuredColumn:
    """A measure with the decimal mark that its range shows, or its column, or the `others`."""
    written = list(numbers_in(records, measure.column))
    doubtful = next(filter(cells.is_ambiguous, written), None)
    if doubtful is None:
        return measure
    if measure.quantity.usual in (units.DB, units.DBM):  # no thousands are in range
        return replace(measure, mark="," if "," in doubtful else ".")
    elsewhere = (number for column in others for number in numbers_in(records, column))
    mark = cells.decimal_mark(written) or cells.decimal_mark(elsewhere)
    if mark is None and listing.decimal_comma:
        mark = ","
        if "." in doubtful:
            mark = _likelier_mark(doubtful, written)
            account.caveat(
                f"In {quoted(measure.column)}, {quoted(doubtful)} is read as "
                f"{cells.number_of(doubtful, '', mark)}. If that is wrong, write such numbers with "
                "a decimal comma and no point."
            )
    return replace(measure, mark=mark)


def _likelier_mark(doubtful: str, written: Sequence[str]) -> str:
    """The mark that puts a number with a point nearer to the plain numbers beside it."""
    plain = [cells.number_in(text) for text in written if not cells.is_ambiguous(text)]
    sizes = [abs(number) for number in plain if number]
    halfway = abs(cells.number_of(doubtful, "", ".")) * math.sqrt(1000)
    return "," if sizes and median(sizes) > halfway else "."
