"""Which of a file's links are wired."""

from collections.abc import Sequence

from itcp_opt.core.errors import some
from itcp_opt.formats.readers.columns import matching, plain, words_of
from itcp_opt.formats.readers.listing import Listing, Record, require_calculated
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.filters import as_option, columns_of, passing, tally_of, values_of
from itcp_opt.formats.tidying.graph_settings import is_ours
from itcp_opt.formats.tidying.unusable import filter_for

_KINDS = ["type", "linktype", "kind", "linkkind", "medium", "media", "mode", "technology", "tech"]
_KINDS += ["layer", "folder", "status", "backhaul", "backhaultype"]
_FLAGS = {"wired": True, "iswired": True, "vpn": True, "wireless": False, "iswireless": False}
_WIRES = {
    *("fibre", "fiber", "optical", "cable", "cabled", "copper", "ethernet", "eth", "lan", "wire"),
    *("wired", "tunnel", "vpn", "wireguard", "fastd", "l2tp", "gre", "vxlan"),
}
_RADIOS = {"wifi", "wireless", "radio", "wlan", "microwave", "air", "rf", "hz", "ghz"}
_UNBUILT = {"planned", "proposed"}


def wires_of(
    records: Sequence[Record], listing: Listing, options: ReadOptions, account: Account
) -> list[bool]:
    """Whether each link is wired: by any condition of --wired, or else by any telling column."""
    columns, wired = columns_of(listing.links), [False] * len(records)
    for key, values in (options.wired or {}).items():
        marked = passing(records, columns, {key: values}, "--wired", account.used)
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
            account.used[column] = ""
            account.note(_about_wires(records, column, verdicts))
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
    leaving = (
        filter_for(column, tally, "link", lambda *_: True) if plain(column) not in _FLAGS else ""
    )
    says_radio = {text: verdicts[text] is False and plain(column) != "status" for text in verdicts}
    usual = max(verdicts, key=lambda text: (not verdicts[text], says_radio[text], tally[text]))
    unclear = [
        t for t in verdicts if verdicts[t] is None and t not in ("", usual) and t not in leaving
    ]
    if unclear and cells.truth_of(unclear[0]) is None:
        more = " ".join(as_option("--wired", column, text) for text in wires + unclear[:4])
        told += f" If {some(unclear, 4)} means wired too, pass {more}."
    return f"{told} To leave links out, pass {leaving}." if leaving else told
