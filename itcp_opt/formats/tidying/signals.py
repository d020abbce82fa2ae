"""The column of links that says how well they are heard: a loss, a gain, a power or an SNR."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.frozen import Floats
from itcp_opt.core.rows import Pair
from itcp_opt.formats.readers.columns import columns_option, signal_role, words_of
from itcp_opt.formats.readers.draft import Draft, Readings, place_of
from itcp_opt.formats.readers.listing import Arc, Matrix, Record, key_of
from itcp_opt.formats.readers.options import SIGNAL_ROLES
from itcp_opt.formats.readers.units import BIT_RATES, DB, GAIN, POWERS, find_unit
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Table, caveat, such_as
from itcp_opt.formats.tidying.measure import Measure, measure_of, numbers_in, unit_of, with_mark

#: The names under which a column is used unasked, best first.
_USUAL = {
    "path_loss": {"pathloss", "loss", "pl", "attenuation", "fspl"},
    "signal": {"rssi", "rsl", "rss", "signal", "signallevel", "signalstrength", "prx"}
    | {who + what for who in ("rx", "received") for what in ("power", "level", "signal")},
    "gain": {"gain", "pathgain", "channelgain", "linkgain"},
}
_VAGUE = {"loss", "pl", "attenuation", "gain"}  # also of packets, of rain and of antennas
_FILLERS = {"mean", "avg", "median", "measured", "properties"}
_CELLS_KEPT = 100_000  # distinct cells of a matrix whose readings are remembered
_SAMPLE = 1000  # rows that show what a column holds


def signal_measure(table: Table) -> Measure | None:
    """With --radio: the chosen column, else the first with a usual name and numbers in range."""
    role = next((role for role in SIGNAL_ROLES if role in table.options.columns), None)
    column = role and table.chosen(role)
    if table.options.radio is None:
        if column:
            table.used[column] = ""
            caveat(f"Not used: the measurements in {quoted(column)}. Pass --radio default.")
        return None
    if role == "path_loss" and column and role not in table.options.units:
        role, in_db = _stated_role(table, column) or role, unit_of(table, column, (DB,))
        if role == "path_loss" and not in_db and _are_negative(table, column):
            raise InputError(
                f"{quoted(column)} has negative numbers and no unit. For received powers, pass "
                f"{columns_option({'signal': f'{column}:dBm'})}; for path gains, "
                f"{columns_option({'gain': f'{column}:dB'})}."
            )
    if role:
        measure = _signal_column(table, role, column) if column else None
    elif matrix := table.listing.matrix:
        measure = _of_matrix(table, matrix.field)
    else:
        measure = _usual_measure(table)
    if measure:
        table.use(measure.column, measure.purpose)
    return measure


def _usual_measure(table: Table) -> Measure | None:
    """The column that --radio takes unasked."""
    names = {column: _bare_name(column) for column in table.columns if "%" not in column}
    definite = None
    for role, usual in _USUAL.items():
        for column in (column for column, name in names.items() if name in usual):
            measure = _signal_column(table, role, column)
            verdicts = (_is_in_range(measure, record) for record in table.records)
            fitting = list(islice((fits for fits in verdicts if fits is not None), _SAMPLE))
            if 2 * sum(fitting) > len(fitting):
                return measure
            if fitting and names[column] not in _VAGUE:
                definite = definite or measure
    return definite


def _is_in_range(measure: Measure, record: Record) -> bool | None:
    """None if the record has no reading."""
    try:
        return None if measure.read(record) is None else True
    except InputError:
        return False


def _bare_name(column: str) -> str:
    words = words_of(find_unit(column, (*POWERS, *GAIN.units))[1])
    return "".join(word for word in words if word not in _FILLERS)


def _signal_column(table: Table, role: str, column: str) -> Measure:
    """Minus a loss is a gain."""
    measure = with_mark(measure_of(role, column, table.options.units), table)
    is_gain = role == "path_loss" and _are_negative(table, column)
    return replace(measure, role="gain") if is_gain else measure


def _are_negative(table: Table, column: str) -> bool:
    values = [record.fields.get(column) for record in table.records]
    numbers = [value for value in values if isinstance(value, int | float)]
    numbers += [cells.number_in(text) or 0 for text in numbers_in(table, column)]
    readings = [number for number in numbers if number not in GAIN.placeholders]
    return 2 * sum(number < 0 for number in readings) > len(readings)


def _stated_role(table: Table, column: str) -> str | None:
    """What a column holds by the words of its name, or else by its unit."""
    if "rsrp" in words_of(column):  # the power of one subcarrier, far below that of the signal
        return None
    by_unit = (("signal", POWERS), ("path_loss", (DB,)))
    return signal_role(column) or next((r for r, u in by_unit if unit_of(table, column, u)), None)


def _of_matrix(table: Table, column: str) -> Measure | None:
    if role := _stated_role(table, column):
        return _signal_column(table, role, column)
    example = _first_number(table, column)
    if example is None or unit_of(table, column, BIT_RATES):
        return None
    likely = "signal" if _are_negative(table, column) else "path_loss"
    raise InputError(
        f"the matrix does not say what its numbers are, such as {quoted(example)}. Pass "
        f"{columns_option({likely: column})} or another of the roles signal (dBm), path_loss, gain "
        "and snr (dB); or --columns signal=none if they are something else."
    )


def tell_of_unread_matrix(table: Table) -> None:
    """Unless it only says yes or no, a matrix lists pairs that are heard too weakly for a link."""
    if (matrix := table.listing.matrix) and matrix.field not in table.used:
        table.used[matrix.field] = ""
        if example := _first_number(table, matrix.field):
            caveat(
                f"Not used: the numbers of the matrix, such as {quoted(example)}, so each pair "
                "that has one is a link. If they are losses or signals, pass --radio default."
            )


def _first_number(table: Table, column: str) -> str | None:
    return next(
        (t for t in table.tally(column) if not cells.truth_of(t) and t.lower() != "x"), None
    )


def readings_of(
    measure: Measure, links: Sequence[Arc], others: Sequence[Arc], draft: Draft, table: Table
) -> tuple[Readings, set[Pair]]:
    """What the rows measure, and the links that have only placeholders and so do not work.

    The `others`, which a filter left out, still tell how well a pair is heard that is no link.
    """
    limits.require_at_most(len(draft.nodes), limits.RADIO_NODES, "nodes for a radio")
    index = {node: i for i, node in enumerate(sorted(draft.by_id))}
    lowest, highest = np.full((2, len(index), len(index)), np.nan)
    oriented = table.options.oriented or bool(table.listing.matrix)

    def entered(arc: Arc) -> bool:
        """Whether the row has a reading."""
        number = _read(measure, arc.record)
        if number is None and not _is_lossless(measure, arc, draft):
            return False
        first, second = arc.pair if oriented else key_of(arc.pair)
        cell = index[first], index[second]
        lowest[cell] = np.fmin(lowest[cell], number or 0)
        highest[cell] = np.fmax(highest[cell], number or 0)
        return True

    heard = {key_of(arc.pair) for arc in links if entered(arc)}
    for arc in others:
        if key_of(arc.pair) not in heard:
            with suppress(InputError):
                entered(arc)
    texts = ((key_of(arc.pair), arc.record.text(measure.column)) for arc in links)
    if silent := {key: t for key, t in texts if key not in heard and not cells.is_blank(t)}:
        caveat(
            f"{quoted(next(iter(silent.values())))} in {quoted(measure.column)} means no reading, "
            f"which leaves out {such_as(list(silent))}."
        )
    return Readings(measure.role, list(index), lowest, highest, oriented), set(silent)


def _is_lossless(measure: Measure, arc: Arc, draft: Draft) -> bool:
    """Between two nodes in one place, a loss of 0 is no placeholder."""
    first, second = (place_of(draft.by_id[end]) for end in arc.pair)
    is_zero = cells.number_in(arc.record.text(measure.column)) == 0 and measure.unit is DB
    return is_zero and measure.role in ("path_loss", "gain") and bool(first) and first == second


def _read(measure: Measure, record: Record) -> float | None:
    """A record's reading, or a refusal that names its place and the other roles."""
    try:
        return measure.read(record)
    except InputError as error:
        others = ", ".join(role for role in SIGNAL_ROLES if role != measure.role)
        raise InputError(
            f"{record.place}: {error} If it is another quantity, give it its role ({others}) and a "
            f"unit; {measure.role}=none leaves it out."
        ) from None


def matrix_numbers(matrix: Matrix, measure: Measure | None) -> Floats:
    """[row, column]: each cell's reading, or without a `measure` 1; NaN where there is no link."""

    @lru_cache(maxsize=_CELLS_KEPT)
    def number(text: str) -> float:
        if not matrix.is_link(text):
            return math.nan
        reading = _read(measure, Record(place, {matrix.field: text})) if measure else 1
        return math.nan if reading is None else reading

    numbers = np.full((len(matrix.names), len(matrix.names)), np.nan)
    for row in matrix.rows:
        place, texts = matrix.rows[row][0], matrix.texts(row)
        if measure and measure.unit is (quantity := measure.quantity).usual:
            with suppress(ValueError):  # a row of plain numbers needs no look at each cell
                plain = np.array([text or "nan" for text in texts], dtype=float)
                fit = (quantity.least <= plain) & (plain <= quantity.most)
                numbers[row] = np.where(fit & ~np.isin(plain, quantity.placeholders), plain, np.nan)
        for column in np.flatnonzero(np.isnan(numbers[row])).tolist():
            numbers[row, column] = number(texts[column])
    return numbers
