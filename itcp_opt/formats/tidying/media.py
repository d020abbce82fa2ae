"""Which of a file's links are wired, and the rates or capacities of the others."""

from collections.abc import Sequence

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.formats.readers.bit_rates import capacity_column, mbps_of
from itcp_opt.formats.readers.columns import matching, numbered_column, plain, words_of
from itcp_opt.formats.readers.listing import Listing, Record, require_calculated
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import as_option, filter_for, tally_of, values_of
from itcp_opt.formats.tidying.filters import columns_of, passing
from itcp_opt.formats.tidying.graph_settings import is_ours

_KINDS = ["type", "linktype", "kind", "linkkind", "medium", "media", "mode", "technology", "tech"]
_KINDS += ["layer", "folder", "status"]
_FLAGS = {"wired": True, "iswired": True, "vpn": True, "wireless": False, "iswireless": False}
_WIRES = {
    *("fibre", "fiber", "optical", "cable", "cabled", "copper", "ethernet", "eth", "lan", "wire"),
    *("wired", "tunnel", "vpn", "wireguard", "fastd", "l2tp", "gre", "vxlan"),
}
_RADIOS = {"wifi", "wireless", "radio", "wlan", "microwave", "air", "rf", "hz", "ghz"}
_UNBUILT = {"planned", "proposed"}
_CARRYING = ("rate", "capacity")


def wires_of(
    records: Sequence[Record], listing: Listing, options: Options, used: dict[str, str]
) -> list[bool]:
    """Whether each link is wired: by any condition of --wired, or else by any telling column."""
    columns, wired = columns_of(listing.links), [False] * len(records)
    for key, values in (options.wired or {}).items():
        marked = passing(records, columns, {key: values}, "--wired", used)
        wired = [*map(max, wired, marked)]
    if options.wired is not None:
        return wired
    said: list[bool | None] = [None] * len(records)
    for column in dict.fromkeys(
        c for found in matching(columns, [*_FLAGS, *_KINDS]) for c in found
    ):
        require_calculated(records, [column])
        verdicts = {text: _is_wire(column, text) for text in tally_of(records, column)}
        texts = (cells.text_of(record.fields.get(column)) for record in records)
        said = [verdicts[t] if old is None else old for old, t in zip(said, texts, strict=True)]
        if any(verdicts.values()) and not is_ours(listing.settings):
            used[column] = ""
            notice(f"{listing.source}: {_about_wires(records, column, verdicts)}")
    return [*map(bool, said)]


def _is_wire(column: str, text: str) -> bool | None:
    """None where the text does not tell."""
    if (flag := _FLAGS.get(plain(column.rpartition(".")[2]))) is not None:
        return (text in ("x", "X") or cells.truth_of(text)) == flag or None
    words = {*words_of(text), plain(text)}
    return False if words & _RADIOS else True if words & _WIRES and not words & _UNBUILT else None


def _about_wires(records: Sequence[Record], column: str, verdicts: dict[str, bool | None]) -> str:
    tally, wires = tally_of(records, column), [text for text in verdicts if verdicts[text]]
    told = f"of {values_of(column, tally)}, took {some(wires)} as wired (--wired none)."
    leaving = filter_for(column, tally, "link") if plain(column) not in _FLAGS else ""
    says_radio = {text: verdicts[text] is False and plain(column) != "status" for text in verdicts}
    usual = max(verdicts, key=lambda text: (not verdicts[text], says_radio[text], tally[text]))
    unclear = [
        t for t in verdicts if verdicts[t] is None and t not in ("", usual) and t not in leaving
    ]
    if unclear and cells.truth_of(unclear[0]) is None:
        more = " ".join(as_option("--wired", column, text) for text in wires + unclear[:4])
        told += f" If {some(unclear, 4)} means wired too, pass {more}."
    return told + f" To leave links out, pass {leaving}." * bool(leaving)


def rates_of(
    records: Sequence[Record],
    listing: Listing,
    options: Options,
    in_mbps: bool,
    used: dict[str, str],
) -> list[float | None]:
    """For each radio link its rate or, `in_mbps`, its capacity; None where it has none."""
    columns, source = columns_of(listing.links), listing.source
    chosen = {r: numbered_column(columns, c) for r, c in options.columns.items() if r in _CARRYING}
    capacity = chosen.get("capacity") or capacity_column(columns, records, chosen.get("rate"))
    usual = (
        c for c in columns if plain(c) in ("rate", "linkrate", "propertiesrate") and c != capacity
    )
    column = (
        capacity if in_mbps else None if options.rate else chosen.get("rate", next(usual, None))
    )
    if capacity and column != capacity:
        used[capacity] = ""
        notice(f"{source}: not used: {quoted(capacity)}, as the demands are not in Mbit/s.")
    if column is None:
        return [None] * len(records)
    require_calculated(records, [column])
    used[column] = (
        "capacity in Mbit/s"
        if in_mbps
        else "rate (units of demand a minislot; --rate 1 ignores it)"
    )
    values = [record.fields.get(column) for record in records]
    mark = cells.decimal_mark(values) or ("," if listing.decimal_comma else None)
    rates: list[float | None] = []
    for record, value in zip(records, values, strict=True):
        try:
            rates.append(None if cells.is_blank(value) else _rate(value, column, mark, in_mbps))
        except InputError as error:
            raise InputError(f"{source} {record.place}: {error}") from None
    return rates


def _rate(value: object, column: str, mark: str | None, in_mbps: bool) -> float:
    if in_mbps:
        return mbps_of(value, column, "the capacity", mark)
    try:
        return limits.whole(cells.number_of(value, "the rate", mark), "the rate", 1, limits.RATE)
    except InputError as error:
        raise InputError(
            f"{error} A rate is the units of demand that a minislot carries; to ignore "
            f"{quoted(column)}, pass --rate 1."
        ) from None
