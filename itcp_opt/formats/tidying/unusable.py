"""The filter to offer for a column that calls some rows unusable or unbuilt."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import TypeAlias

from itcp_opt.formats.readers.columns import words_of
from itcp_opt.formats.text.cells import is_blank, truth_of
from itcp_opt.formats.tidying.filters import as_option

#: Whether a network is left without the rows that have some values in a column.
CanSpare: TypeAlias = Callable[[str, Collection[str]], bool]

_UNUSABLE = {
    *("nlos", "blocked", "obstructed", "hidden", "unreachable", "infeasible", "unavailable"),
    *("disabled", "offline", "down", "inactive", "dead", "failed", "disconnected"),
    *("deleted", "removed", "retired", "decommissioned", "abandoned", "rejected"),
    *("cancelled", "canceled"),
}
#: Each is left out only if it can be spared, as a design may consist of nothing else.
_UNBUILT = ({"candidate", "potential"}, {"planned", "proposed"})
_USABLE = {
    *("los", "sight", "clear", "visible", "visibility", "feasible", "available", "usable"),
    *("active", "alive", "enabled", "up", "online", "valid", "ok", "built", "installed"),
}
_NEGATIONS = {"no", "non", "not", "never"}
_MOST_STATES = 12  # a column with more values holds names, such as "Hidden Valley"


def filter_for(column: str, tally: Counter[str], noun: str, can_spare: CanSpare) -> str:
    """The options that leave such rows out; "" if there are none, or no others."""
    texts = [text for text in tally if not is_blank(text)]
    if all(truth_of(text) is not None for text in texts):
        usable = _says_usable(column.rpartition(".")[2])
        bad = [text for text in texts if usable is not None and truth_of(text) != usable][:1]
    else:
        bad = _bad_states(column, texts, can_spare) if len(texts) <= _MOST_STATES else []
    if len(bad) == len(tally):
        return ""
    return " ".join(as_option(f"--{noun}-filter", column, text, "!=") for text in bad)


def _bad_states(column: str, states: Sequence[str], can_spare: CanSpare) -> list[str]:
    bad = [state for state in states if _says_usable(state) is False]
    for words in _UNBUILT:
        more = [s for s in states if words.intersection(words_of(s)) and s not in bad]
        if more and not can_spare(column, bad + more):
            break
        bad += more
    return bad


def _says_usable(text: str) -> bool | None:
    """True for a short text such as "clear", False for "blocked" or "no LOS", else None."""
    words = set(words_of(text)) - {"is", "has", "link", "line", "of"}
    negated, rest = bool(words & _NEGATIONS), words - _NEGATIONS
    if rest and rest <= _USABLE:
        return not negated
    return negated if rest & _UNUSABLE and len(rest) <= 2 else None
