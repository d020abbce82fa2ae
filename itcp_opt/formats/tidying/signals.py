"""`--radio`: from a column of losses, gains, powers or SNRs to the radio's path losses."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, quoted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.node import Places, place_of
from itcp_opt.core.propagation import distances_for_loss, propagation_of
from itcp_opt.core.radio import DEFAULTS, EXPONENT, SLACK_DB, Radio, completed, reach_of
from itcp_opt.core.rows import PackedRows, Pair
from itcp_opt.formats.readers.columns import signal_role, words_of
from itcp_opt.formats.readers.listing import Arc, Draft, Matrix, Readings, Record, key_of
from itcp_opt.formats.readers.options import SIGNAL_ROLES, ReadOptions, columns_option
from itcp_opt.formats.readers.units import BIT_RATES, DB, GAIN, POWERS, find_unit
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Table, between, caveat, such_as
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
_EXPONENTS = (1.0, 6.0)  # between which one is fitted
_SPREAD = 2  # times the shortest measured distance that the longest must be, to fit an exponent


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
    numbers = (t for t in table.tally(column) if not cells.truth_of(t) and t.lower() != "x")
    return next(numbers, None)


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


def with_radio(draft: Draft, options: ReadOptions) -> Draft:
    """The draft with its radio in full. Only a network file keeps links that fail alone."""
    if options.without_radio or (draft.radio is None and options.radio is None):
        return replace(draft, radio=None)
    limits.require_at_most(len(draft.nodes), limits.RADIO_NODES, "nodes for a radio")
    given, radio = options.radio or {}, dict(draft.radio or {})
    if "margin_db" in given or given.get("path_loss_exponent", 1) is None:
        radio.pop("loss_at_1m_db", None)
    if "mcs" in given:
        radio.pop("sinr_db", None)
    radio |= given
    places, pairs = Places.of(draft.nodes), draft.linked_pairs()
    if draft.measured and not np.isnan(draft.measured.lowest).all() and "path_loss" not in given:
        radio["path_loss"] = _losses(draft, draft.measured, DEFAULTS | radio)
        if not len(places.missing):
            radio = _with_other_pairs(draft, radio, places)
    by_distance = radio.get("path_loss_exponent", "path_loss" not in radio)
    by_margin = by_distance and "loss_at_1m_db" not in radio
    full = completed(radio, reach_of(draft.transmission_range, places, pairs) if by_margin else 1)
    draft = replace(draft, radio=full, measured=None)
    return draft if draft.native else _without_failing_links(draft, full, places, pairs)


def _losses(draft: Draft, readings: Readings, radio: Radio) -> PackedRows:
    """Of several values for one pair, a link takes the weakest signal and any other the loudest."""
    ids, chosen = readings.ids, readings.lowest
    _tell_of_merged(readings, radio)
    if readings.highest is not readings.lowest:
        index, linked = {node: i for i, node in enumerate(ids)}, np.zeros(chosen.shape, bool)
        for a, b in draft.links or ():
            linked[index[a], index[b]] = linked[index[b], index[a]] = True
        chosen = np.where(linked == (readings.role == "path_loss"), readings.highest, chosen)
    listed = ~np.isnan(chosen) & ~np.tril(chosen == chosen.T)  # one row holds both ways
    ends = np.argwhere(listed).astype(np.int32)
    return PackedRows(ids, ends, _as_losses(chosen[listed], readings.role, radio))


def _as_losses(numbers: Floats, role: str, radio: Radio) -> Floats:
    if role in ("path_loss", "gain"):
        return np.abs(numbers)
    at_no_loss = radio["power_dbm"] - (radio["noise_dbm"] if role == "snr" else 0)
    losses: Floats = (at_no_loss - numbers).round(9).clip(max=limits.LOSS_DB[1])
    return losses


def _tell_of_merged(readings: Readings, radio: Radio) -> None:
    role, ids, lowest, highest, oriented = readings
    if len(torn := np.argwhere(lowest < highest)):
        a, b = torn[0]
        least, most = sorted(_as_losses(np.array([lowest[a, b], highest[a, b]]), role, radio))
        apart = ", and --columns transmitter=COLUMN,receiver=COLUMN keeps the directions apart"
        caveat(
            f"Of several readings, a link takes the weakest and any other pair the strongest: "
            f"{counted(len(torn), 'pair')}, such as {between((ids[a], ids[b]))} with losses of "
            f"{least:g} to {most:g} dB. --link-filter can choose among the rows"
            f"{'' if oriented else apart}."
        )
    read = ~np.isnan(lowest)
    one_way = read & ~read.T
    if oriented and 0 < one_way.sum() < read.sum():
        a, b = divmod(int(one_way.argmax()), len(ids))
        caveat(
            f"A reading in one direction alone holds for both, at {counted(one_way.sum(), 'pair')} "
            f"such as {between((ids[a], ids[b]))}. If the other is weaker, write its value in."
        )


def _with_other_pairs(draft: Draft, radio: dict[str, Any], places: Places) -> dict[str, Any]:
    """Pairs without a reading lose what the log-distance model says that fits the readings."""
    rows, size = radio["path_loss"], len(draft.nodes)
    first, second = rows.numbered({node.id: i for i, node in enumerate(draft.nodes)}).T
    measured = np.eye(size, dtype=bool)
    measured[first, second] = measured[second, first] = True
    unmeasured = int((~measured).sum()) // 2
    settled = radio.keys() & {"loss_at_1m_db", "margin_db"}
    if settled or not unmeasured or radio.get("path_loss_exponent", 1) is None:
        return {"path_loss_exponent": EXPONENT} | radio
    metres = distances_for_loss(places)[first, second]
    exponent, at_1m, error = _fitted(metres, rows.numbers, radio.get("path_loss_exponent"))
    caveat(
        f"The loss of {counted(unmeasured, 'pair')} without a reading is {at_1m:g} dB + "
        f"{10 * exponent:g} log10(metres), which fits the readings to {error:.1f} dB (RMS). "
        "To change it, pass --radio path_loss_exponent=N,loss_at_1m_db=DB."
    )
    return radio | {"path_loss_exponent": exponent, "loss_at_1m_db": at_1m}


def _fitted(metres: Floats, measured: Floats, exponent: float | None) -> tuple[float, float, float]:
    """By least squares: the exponent unless it is given, the loss at 1 m, and the RMS error."""
    decibels = 10 * np.log10(metres)
    if exponent is None and np.ptp(decibels) < 10 * math.log10(_SPREAD):
        exponent = EXPONENT
    elif exponent is None:
        slope = (decibels - decibels.mean()) @ measured / (decibels.var() * len(decibels))
        if measured.mean() < slope * decibels.mean():  # near pairs would gain power
            slope = (decibels @ measured) / (decibels @ decibels)
        exponent = round(float(np.clip(slope, *_EXPONENTS)), 2)
    rest = measured - exponent * decibels
    return exponent, round(float(rest.mean()), 1), float(rest.std())


def _without_failing_links(draft: Draft, radio: Radio, places: Places, pairs: Ints) -> Draft:
    ids = [node.id for node in draft.nodes]
    on_air, (first, second) = ints(np.flatnonzero(np.bincount(pairs.ravel()))), pairs.T
    propagation = propagation_of(radio, {node: i for i, node in enumerate(ids)}, places, on_air)
    margins = np.minimum(propagation.margins(first, second), propagation.margins(second, first))
    working = margins >= -SLACK_DB
    if working.all():
        return draft
    unread, weak = np.isneginf(margins), ~working & np.isfinite(margins)
    if unread.any():
        example = between([ids[end] for end in pairs[unread.argmax()]])
        caveat(f"Dropped {counted(unread.sum(), 'link')} without a reading, such as {example}.")
    if weak.any():
        needed = radio["noise_dbm"] + radio["sinr_db"]
        nearest = int(np.where(weak, margins, -np.inf).argmax())
        caveat(
            f"Dropped {counted(weak.sum(), 'link')} that would fail even alone with this radio, "
            f"such as {between([ids[end] for end in pairs[nearest]])} at "
            f"{needed + margins[nearest]:.4g} dBm. A link needs {needed:g} dBm, which is "
            "noise_dbm + sinr_db of --radio."
        )
    return replace(draft, links=PackedRows(ids, pairs[working].astype(np.int32)))
