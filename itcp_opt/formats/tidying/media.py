"""Which of a file's links are wired, and the rates of the others."""

from collections import Counter
from collections.abc import Sequence

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.graph import WIRED
from itcp_opt.formats.readers.columns import matching, numbered_column, plain, words_of
from itcp_opt.formats.readers.listing import Listing, Record, require_calculated
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.filters import as_option, columns_of, passing
from itcp_opt.formats.tidying.graph_settings import is_ours

_KINDS = [
    "type",
    "linktype",
    "kind",
    "linkkind",
    "medium",
    "media",
    "mode",
    "technology",
    "tech",
    "layer",
    "status",
]
_FLAGS = {"wired": True, "iswired": True, "vpn": True, "wireless": False, "iswireless": False}
_WIRES = {
    *("fibre", "fiber", "optical", "cable", "cabled", "copper", "ethernet", "eth", "lan", "wire"),
    *("wired", "tunnel", "vpn", "wireguard", "fastd", "l2tp", "gre", "vxlan"),
}
_RADIOS = {"wifi", "wireless", "radio", "wlan", "microwave", "planned", "proposed"}
_UNCLEAR = {"other", "unknown"}


def rates_of(records: Sequence[Record], listing: Listing, options: Options) -> list[int | None]:
    """For each link `WIRED`, its rate, or None if it is a radio link without one."""
    columns, say = columns_of(listing.links), not is_ours(listing.settings)
    if options.wired is None:
        wired = _typed_as_wired(records, columns, listing.source, say)
    elif options.wired:
        wired = passing(records, columns, options.wired, "--wired")
        notice(f"{listing.source}: --wired makes {counted(sum(wired), 'listed link')} wired.")
    else:
        wired = [False] * len(records)
    rates: list[int | None] = [WIRED if by_wire else None for by_wire in wired]
    if options.rate or not (column := _rate_column(columns, options)):
        return rates
    require_calculated(records, [column])
    mark = "," if listing.decimal_comma else None
    for i, record in enumerate(records):
        if not wired[i] and not cells.is_blank(value := record.fields.get(column)):
            try:
                rate = cells.number_of(value, "the rate", mark)
                rates[i] = limits.whole(rate, "the rate", 1, limits.RATE)
            except InputError as error:
                raise InputError(
                    f"{listing.source} {record.place}: {error} A rate is the units of demand that "
                    f"a minislot carries; to ignore {quoted(column)}, pass --rate 1."
                ) from None
    if say and any(rates):
        notice(
            f"{listing.source}: took the rates of {counted(sum(map(bool, rates)), 'listed link')} "
            f"from {quoted(column)}, as units of demand in a minislot. To ignore it, pass --rate 1."
        )
    return rates


def _rate_column(columns: Sequence[str], options: Options) -> str | None:
    if "rate" in options.columns:
        return numbered_column(columns, options.columns["rate"])
    names = ("rate", "linkrate", "propertiesrate")
    return next((column for column in columns if plain(column) in names), None)


def _typed_as_wired(
    records: Sequence[Record], columns: Sequence[str], source: str, say: bool
) -> list[bool]:
    """By the first column that tells of any wire."""
    doubt = None
    for column in (c for found in matching(columns, [*_FLAGS, *_KINDS]) for c in found):
        require_calculated(records, [column])
        texts = [cells.text_of(record.fields.get(column)) for record in records]
        tally = Counter(texts)
        wires = [text for text in tally if _is_wire(column, text)]
        if unclear := [text for text in tally if plain(text) in _UNCLEAR]:
            options = " ".join(as_option("--wired", column, text) for text in wires + unclear)
            doubt = (
                f"{source}: took {counted(sum(map(tally.__getitem__, unclear)), 'listed link')} "
                f"with {quoted(column)} {some(unclear)} as radio. If that means wired, pass "
                f"{options}."
            )
        if wires:
            break
    else:
        texts, wires = [""] * len(records), []
    if wires and say:
        notice(
            f"{source}: took {counted(sum(map(tally.__getitem__, wires)), 'listed link')} with "
            f"{quoted(column)} {some(wires)} as wired. To schedule them, pass --wired none."
        )
    if doubt:
        notice(doubt)
    return [text in wires for text in texts]


def _is_wire(column: str, text: str) -> bool:
    if (flag := _FLAGS.get(plain(column.rpartition(".")[2]))) is not None:
        return cells.truth_of(text) == flag
    words = {*words_of(text), plain(text)}
    return bool(words & _WIRES) and not words & _RADIOS
