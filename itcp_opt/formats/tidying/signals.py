"""The column of links that says how well they are heard: a loss, a gain, a power or an SNR."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, quoted
from itcp_opt.core.frozen import Floats
from itcp_opt.core.network import Pair
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import column_for, columns_option, signal_role, words_of
from itcp_opt.formats.readers.draft import Readings
from itcp_opt.formats.readers.listing import Arc, Listing, Matrix, Record, columns_of, key_of
from itcp_opt.formats.readers.options import SIGNAL_ROLES, ReadOptions
from itcp_opt.formats.readers.units import DB, POWERS, QUANTITIES, find_unit, unit_called
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account, between
from itcp_opt.formats.tidying.measure import (
    MeasuredColumn,
    measure_of,
    numbers_in,
    unit_of,
    with_mark,
)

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


def signal_measure(
    listing: Listing, records: Sequence[Record], options: ReadOptions, account: Account
) -> MeasuredColumn | None:
    """The chosen column, else the first with a usual name whose numbers are in range."""
    columns = columns_of(listing.links)
    role = next((role for role in SIGNAL_ROLES if role in options.columns), None)
    if role is not None:
        column = column_for(role, columns, options.columns)
        stated = options.units.get(role)
        if column and role == "path_loss":
            role = _loss_or_else(column, stated, records)
        measure = _signal_column(role, column, stated, records) if column else None
    elif listing.matrix:
        measure = _of_matrix(listing.matrix.field, records)
    else:
        measure = _usual_measure(columns, records)
    if measure is None:
        return None
    unit = f" in {measure.unit.name}" if measure.unit else ""
    account.used[measure.column] = measure.quantity.name + unit
    return with_mark(measure, records, columns, listing, account)


def _usual_measure(columns: Sequence[str], records: Sequence[Record]) -> MeasuredColumn | None:
    """The column that --radio takes unasked."""
    names = {column: _bare_name(column) for column in columns if "%" not in column}
    found = [
        _signal_column(role, column, None, records)
        for role, usual in _USUAL.items()
        for column, name in names.items()
        if name in usual
    ]
    found = [measure for measure in found if any(_has_a_value(measure, r) for r in records)]
    in_range = (measure for measure in found if _is_in_range(measure, records))
    definite = (measure for measure in found if names[measure.column] not in _VAGUE)
    return next(in_range, None) or next(definite, None)


def _has_a_value(measure: MeasuredColumn, record: Record) -> bool:
    try:
        return measure.converted(record) is not None
    except InputError:
        return True


def _bare_name(column: str) -> str:
    words = words_of(find_unit(column, (*POWERS, *QUANTITIES["gain"].units))[1])
    return "".join(word for word in words if word not in _FILLERS)


def _is_in_range(measure: MeasuredColumn, records: Sequence[Record]) -> bool:
    """Whether most of a column's numbers could be of its quantity."""
    fitting = []
    for record in records:
        with suppress(InputError):
            if (number := measure.converted(record)) is not None:
                fitting.append(measure.quantity.holds(number))
        if len(fitting) == _SAMPLE:
            break
    return 2 * sum(fitting) > len(fitting)


def _signal_column(
    role: str, column: str, stated: str | None, records: Sequence[Record]
) -> MeasuredColumn:
    """Losses are in dB and powers in dBm unless they say otherwise. Minus a loss is a gain."""
    if role == "path_loss" and _are_negative(records, column):
        role = "gain"
    return measure_of(role, column, stated, QUANTITIES[role].usual)


def _are_negative(records: Sequence[Record], column: str) -> bool:
    values = [record.fields.get(column) for record in records]
    numbers = [value for value in values if isinstance(value, int | float)]
    numbers += [cells.number_in(text) or 0 for text in numbers_in(records, column)]
    readings = [n for n in numbers if n not in QUANTITIES["gain"].placeholders]
    return 2 * sum(number < 0 for number in readings) > len(readings)


def _stated_role(column: str, records: Sequence[Record]) -> str | None:
    """What a column holds by the words of its name, or else by its unit."""
    if "rsrp" in words_of(column):  # the power of one subcarrier, far below that of the signal
        return None
    if role := signal_role(column):
        return role
    if unit_of(column, records, POWERS):
        return "signal"
    return "path_loss" if unit_of(column, records, (DB,)) else None


def _loss_or_else(column: str, stated: str | None, records: Sequence[Record]) -> str:
    """The role path_loss also stands for what its column says it is."""
    if stated and unit_called(stated, (DB, *POWERS)):
        return "path_loss" if unit_called(stated, (DB,)) else "signal"
    role = _stated_role(column, records) or "path_loss"
    if (
        role == "path_loss"
        and _are_negative(records, column)
        and not unit_of(column, records, (DB,))
    ):
        raise InputError(
            f"{quoted(column)} has negative numbers and no unit. For received powers, pass "
            f"{columns_option({'signal': f'{column}:dBm'})}; for path gains, "
            f"{columns_option({'gain': f'{column}:dB'})}."
        )
    return role


def _of_matrix(column: str, records: Sequence[Record]) -> MeasuredColumn | None:
    if role := _stated_role(column, records):
        return _signal_column(role, column, None, records)
    example = _first_number(column, records)
    if example is None or unit_of(column, records, QUANTITIES["capacity"].units):
        return None
    choices = [("path_loss", "path losses in dB")]
    if _are_negative(records, column):
        choices = [("signal", "received powers in dBm"), ("gain", "path gains in dB")]
    advice = (f"{columns_option({role: column})} for {what}" for role, what in choices)
    raise InputError(
        f"the matrix does not say what its numbers are, such as {quoted(example)}. Pass "
        f"{', or '.join(advice)}; or --columns signal=none if they are something else."
    )


def tell_of_chosen_signals(listing: Listing, options: ReadOptions, account: Account) -> None:
    """Without --radio, even a column that --columns names is not read."""
    for role in SIGNAL_ROLES:
        if column := column_for(role, columns_of(listing.links), options.columns):
            account.used[column] = ""
            account.caveat(f"Not used: the measurements in {quoted(column)}. Pass --radio default.")


def tell_of_unread_matrix(column: str, records: Sequence[Record], account: Account) -> None:
    """Unless it only says yes or no, a matrix lists pairs that are heard too weakly for a link."""
    account.used[column] = ""
    if example := _first_number(column, records):
        account.caveat(
            f"Not used: the numbers of the matrix, such as {quoted(example)}, so each pair that "
            "has one is a link. If they are losses or signals, pass --radio default."
        )


def _first_number(column: str, records: Sequence[Record]) -> str | None:
    texts = (cells.text_of(record.fields.get(column)) for record in records)
    return next((text for text in texts if not cells.truth_of(text) and text.lower() != "x"), None)


def readings_of(
    measure: MeasuredColumn,
    rows: Iterable[tuple[Arc, bool]],
    nodes: Mapping[str, Node],
    oriented: bool,
    account: Account,
) -> tuple[Readings, set[Pair]]:
    """What the rows measure, and the links that have only placeholders and so do not work.

    Each row comes with whether the filter keeps it. One that it leaves out still tells how well a
    pair is heard that is no link.
    """
    found: list[tuple[Pair, float, bool]] = []
    unheard: dict[Pair, Record] = {}
    for (pair, record), kept in rows:
        try:
            number = read_signal(measure, record, account)
        except InputError:
            if kept:
                raise
            continue
        if number is None and _is_lossless(measure, record, *map(nodes.__getitem__, pair)):
            number = 0
        if number is not None:
            found.append((pair, number, kept))
        elif kept and not cells.is_blank(record.fields.get(measure.column)):
            unheard[key_of(pair)] = record
    links = {key_of(pair) for pair, _, kept in found if kept}
    if silent := [key for key in unheard if key not in links]:
        placeholder = cells.text_of(unheard[silent[0]].fields[measure.column])
        account.caveat(
            f"{quoted(placeholder)} in {quoted(measure.column)} means no reading, which leaves out "
            f"{counted(len(silent), 'link')}, such as {between(*silent[0])}."
        )
    limits.require_at_most(len(nodes), limits.RADIO_NODES, "nodes for a radio")
    index = {node: i for i, node in enumerate(sorted(nodes))}
    lowest, highest = np.full((2, len(index), len(index)), np.nan)
    for pair, number, kept in found:
        if kept or key_of(pair) not in links:
            first, second = pair if oriented else key_of(pair)
            cell = index[first], index[second]
            lowest[cell], highest[cell] = (
                np.fmin(lowest[cell], number),
                np.fmax(highest[cell], number),
            )
    return Readings(measure.role, list(index), lowest, highest, oriented), set(silent)


def _is_lossless(measure: MeasuredColumn, record: Record, first: Node, second: Node) -> bool:
    """Between two nodes in one place, a loss of 0 is no placeholder."""
    places = [(node.x, node.y, node.lat, node.lon) for node in (first, second)]
    together = places[0] == places[1] and any(axis is not None for axis in places[0])
    is_zero = cells.number_in(cells.text_of(record.fields.get(measure.column))) == 0
    return together and is_zero and measure.role in ("path_loss", "gain") and measure.unit is DB


def read_signal(measure: MeasuredColumn, record: Record, account: Account) -> float | None:
    """A record's reading, or a refusal that names its place and the other roles."""
    try:
        return measure.read(record)
    except InputError as error:
        others = [role for role in SIGNAL_ROLES if role != measure.role]
        raise InputError(
            f"{account.source} {record.place}: {error} If it is another quantity, give it the role "
            f"{', '.join(others[:-1])} or {others[-1]} and a unit; "
            f"{measure.role}=none leaves it out."
        ) from None


def matrix_numbers(matrix: Matrix, measure: MeasuredColumn | None, account: Account) -> Floats:
    """[row, column]: each cell's reading, or without a `measure` 1; NaN where there is no link."""
    known: dict[str, float] = {}

    def number(row: int, column: int, text: str) -> float:
        if text not in known:
            reading: float | None = 1 if matrix.is_link(text) else None
            if reading and measure:
                reading = read_signal(measure, matrix.record(row, column, text), account)
            known[text] = math.nan if reading is None else reading
        return known[text]

    numbers = np.full((len(matrix.names), len(matrix.names)), np.nan)
    for row in matrix.rows:
        texts = matrix.texts(row)
        if measure and measure.unit is measure.quantity.usual:
            with suppress(ValueError):  # a row of plain numbers needs no look at each cell
                plain = np.array([text or "nan" for text in texts], dtype=float)
                quantity = measure.quantity
                fit = (quantity.least <= plain) & (plain <= quantity.most)
                numbers[row] = np.where(fit & ~np.isin(plain, quantity.placeholders), plain, np.nan)
        for column in np.flatnonzero(np.isnan(numbers[row])).tolist():
            numbers[row, column] = number(row, column, texts[column])
        if len(known) > _CELLS_KEPT:
            known.clear()
    return numbers
