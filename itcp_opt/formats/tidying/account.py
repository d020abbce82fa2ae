"""One account of how a file was read: what each column was taken for, and what was left unused.

No list of words can know every file. So a column that was not understood is shown with its values
and the option that would use it, and a missing word costs one more command, not a wrong answer.
"""

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from itcp_opt.core.errors import collected_notices, counted, notice, quoted, some
from itcp_opt.core.network import Network, graph_of
from itcp_opt.formats.readers.columns import last_part, words_of
from itcp_opt.formats.readers.listing import GEOMETRY, Record
from itcp_opt.formats.text.cells import is_blank, number_in, text_of, truth_of
from itcp_opt.formats.tidying.filters import columns_of

_FEW_VALUES = 6
_SHOWN = 2  # unused columns with their values, or twice as many if they seem to rule rows out
_BAD = {*("nlos", "disabled", "offline", "blocked", "obstructed", "down", "inactive", "hidden")}
_BAD |= {*("deleted", "planned", "proposed", "potential", "dead", "failed", "decommissioned")}


@contextmanager
def accounting(source: str) -> Iterator[list[Network]]:
    """Give all the notices of a block as one. The block adds its network to the list."""
    made: list[Network] = []
    try:
        with collected_notices() as notices:
            yield made
    finally:
        lines = [line.removeprefix(f"{source}: ") for line in dict.fromkeys(notices)]
        head = f"{source} was read as {_counts(*made)}:" if made else f"{source}:"
        if lines:
            notice("\n  ".join([head, *lines]))


def _counts(network: Network) -> str:
    graph, gateways = graph_of(network), len(network.gateways)
    links, wires = (relation.matrix.nnz // 2 for relation in (graph.links, graph.wires))
    parts = map(
        counted, (len(graph.ids) - gateways, links, wires), ("station", "radio link", "wire")
    )
    return f"{', '.join(parts)} and {counted(gateways, 'gateway')} ({some(network.gateways)})"


def mention_columns(
    records: Sequence[Record], used: Mapping[str, str], noun: str, source: str
) -> None:
    """Say what the `used` columns of nodes or links are for, and what else there is."""
    if purposes := [
        f"{purpose} {'by' if purpose[0] == '-' else 'from'} {quoted(column)}"
        for column, purpose in used.items()
        if purpose
    ]:
        notice(f"{source}: {noun}s: {', '.join(purposes)}.")
    unused = [c for c in columns_of(records) if c not in used and c not in GEOMETRY]
    tallies = {c: tally for c in unused if set(tally := tally_of(records, c)) != {""}}
    telling = {c: found for c in tallies if (found := _options(c, tallies[c], noun))}
    ranked = sorted(telling, key=lambda column: (telling[column][0], column.count(".")))
    shown = [c for i, c in enumerate(ranked) if i < _SHOWN * (2 if telling[c][0] <= 0 else 1)]
    for column in shown:
        notice(f"{source}: not used: {values_of(column, tallies[column])}. {telling[column][1]}.")
    if others := [column for column in tallies if column not in shown]:
        notice(f"{source}: not used of the {noun}s: {some(others, 12)} (--columns ROLE=COLUMN).")


def tally_of(records: Sequence[Record], column: str) -> Counter[str]:
    return Counter(text_of(record.fields.get(column)) for record in records)


def values_of(column: str, tally: Counter[str]) -> str:
    """A column with its commonest values."""
    told = [
        f"{count:,} {quoted(text[:20]) if text else 'blank'}" for text, count in tally.most_common()
    ]
    return f"{quoted(column)} ({', '.join(told[:_FEW_VALUES])}{', ...' * bool(told[_FEW_VALUES:])})"


def as_option(option: str, column: str, value: str, sign: str = "=") -> str:
    """A condition as it would be typed."""
    return f"{option} {shlex.quote(quoted(f'{column}{sign}{value}')[1:-1])}"


def filter_for(column: str, tally: Counter[str], noun: str) -> str:
    """The option that leaves out the rows that this column seems to call unusable, if any."""
    option, texts = f"--{noun}-filter", [text for text in tally if not is_blank(text)]
    if bad := [text for text in texts if _BAD.intersection(words_of(text))]:
        return " ".join(as_option(option, column, text, "!=") for text in bad)
    if texts and all(truth_of(text) is not None for text in texts):
        unusable = last_part(column).removeprefix("is") in _BAD
        bad = [text for text in texts if truth_of(text) == unusable]
        return "".join(as_option(option, column, text, "!=") for text in bad[:1])
    numbers = [number_in(text) for text in texts]
    if noun == "link" and texts and None not in numbers and (0 in numbers or texts != [*tally]):
        negative = any(number and number < 0 for number in numbers)
        return as_option(option, column, "0", "<" if negative else ">")
    return ""


def _options(column: str, tally: Counter[str], noun: str) -> tuple[int, str] | None:
    """How a column could matter, with a rank: the lower, the more likely."""
    (usual, _), *_, (rarest, _) = [*tally.most_common()] * 2
    if len(tally) < 2:
        return None
    wires = as_option("--wired", column, *((usual, "!=") if len(tally) > 2 else (rarest,)))
    measures = any("." in text and number_in(text) is not None for text in tally)
    few = len(tally) <= min(_FEW_VALUES, max(2, tally.total() - 1)) and not measures
    if leaving := filter_for(column, tally, noun):
        return -(not measures), f"To leave such {noun}s out, pass {leaving}"
    if few and noun == "link":
        leaving = as_option("--link-filter", column, rarest, "!=")
        return 1, f"If it marks wires, pass {wires}; or to leave links out, {leaving}"
    if few and tally.total() > 2:
        return 2, f"To leave nodes out, pass {as_option('--node-filter', column, rarest, '!=')}"
    return None
