"""Which of a file's links are wired."""

from collections.abc import Sequence

from itcp_opt.core.errors import quoted, some
from itcp_opt.formats.readers.columns import matching, plain, words_of
from itcp_opt.formats.readers.listing import (
    Listing,
    Record,
    columns_of,
    require_calculated,
    tally_of,
)
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.filters import passing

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
        if any(verdicts.values()) and not listing.ours:
            account.used[column] = ""
            wires = some(text for text in verdicts if verdicts[text])
            account.note(
                f"took {wires} in {quoted(column)} as wired (--wired KEY=VALUE, --wired none)."
            )
    return [*map(bool, said)]


def _is_wire(column: str, text: str) -> bool | None:
    """None where the text does not tell."""
    if (flag := _FLAGS.get(plain(column.rpartition(".")[2]))) is not None:
        return (text in ("x", "X") or cells.truth_of(text)) == flag or None
    words = {*words_of(text), plain(text)}
    return False if words & _RADIOS else True if words & _WIRES and not words & _UNBUILT else None
