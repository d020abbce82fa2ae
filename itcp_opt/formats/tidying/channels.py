"""The bands or channels that a file gives its links."""

import re
from collections.abc import Sequence

from itcp_opt.core.errors import quoted, some
from itcp_opt.formats.readers.columns import words_of
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.readers.measure import texts_in
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.filters import columns_of, tally_of

_BANDS = {"band", "channel", "chan", "ch", "frequency", "freq", "arfcn", "ghz", "mhz"}
_OF_A_BAND = {"width", "bandwidth", "bw", "size", "spacing", "gain", "loss", "capacity", "load"}
_OF_A_BAND |= {"utilization", "utilisation", "busy", "noise", "rate", "quality"}
_FREQUENCY = re.compile(r"\d ?GHz", re.IGNORECASE)


def names_a_band(column: str) -> bool:
    """Whether a name is such as "Band" or "Frequency (MHz)", but not "Channel width"."""
    words = set(words_of(re.sub("(?i)[GM]Hz", " mhz ", column)))
    return bool(words & _BANDS) and not words & _OF_A_BAND


def band_columns(records: Sequence[Record], columns: Sequence[str]) -> list[str]:
    """The columns with such a name, else those with several values such as "60 GHz"."""
    named = [column for column in columns if names_a_band(column)]
    if named:
        return named
    return [c for c in columns if sum(1 for t in texts_in(records, c) if _FREQUENCY.search(t)) > 1]


def tell_of_bands(records: Sequence[Record], account: Account) -> None:
    """Say so if the radio links of these records are on several bands."""
    for column in band_columns(records, columns_of(records)):
        bands = [text for text in tally_of(records, column) if not cells.is_blank(text)]
        if len(bands) > 1:
            account.used.setdefault(column, "")
            account.not_modelled(
                f"The bands in {quoted(column)} ({some(bands, 3)}) are taken as one channel, and "
                "each site as one radio."
            )
            return
