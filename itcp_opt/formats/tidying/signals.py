"""The column of links that says how well they are heard: a loss, a gain, a power or an SNR."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from itcp_opt.core.errors import InputError, counted, quoted
from itcp_opt.core.network import Pair
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import column_for, columns_option, signal_role, words_of
from itcp_opt.formats.readers.draft import Readings
from itcp_opt.formats.readers.listing import Arc, Listing, Record, key_of
from itcp_opt.formats.readers.measure import MeasuredColumn, measure_of, numbers_in, unit_of
from itcp_opt.formats.readers.options import SIGNAL_ROLES, ReadOptions
from itcp_opt.formats.readers.quantities import QUANTITIES
from itcp_opt.formats.readers.units import DB, POWERS, find_unit, unit_called
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account, between
from itcp_opt.formats.tidying.decimals import with_mark
from itcp_opt.formats.tidying.filters import columns_of

#: The names under which a column is used unasked, best first.
_USUAL = {
    "path_loss": {"pathloss", "loss", "pl", "attenuation", "fspl"},
    "signal": {"rssi", "rsl", "rss", "rsrp", "signal", "signallevel", "signalstrength", "prx"}
    | {who + what for who in ("rx", "received") for what in ("power", "level", "signal")},
    "gain": {"gain", "pathgain", "channelgain", "linkgain"},
}
_VAGUE = {"loss", "pl", "attenuation", "gain"}  # also of packets, of rain and of antennas
_FILLERS = {"mean", "avg", "median", "measured", "properties"}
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
            role = _loss_or_else(column, stated, records, account)
        measure = signal_column(role, column, stated, records) if column else None
    elif listing.matrix:
        measure = _of_matrix(listing.matrix, records)
    else:
        measure = usual_measure(columns, records)
    return measure and with_mark(measure, records, columns, listing, account)


def usual_measure(columns: Sequence[str], records: Sequence[Record]) -> MeasuredColumn | None:
    """The column that --radio takes unasked."""
    names = {column: _bare_name(column) for column in columns if "%" not in column}
    found = [
        signal_column(role, column, None, records)
        for role, usual in _USUAL.items()
        for column, name in names.items()
        if name in usual
    ]
    found = [measure for measure in found if any(_has_a_value(measure, r) for r in records)]
    in_range = (measure for measure in found if is_in_range(measure, records))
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


def is_in_range(measure: MeasuredColumn, records: Sequence[Record]) -> bool:
    """Whether most of a column's numbers could be of its quantity."""
    fitting = []
    for record in records:
        with suppress(InputError):
            if (number := measure.converted(record)) is not None:
                fitting.append(measure.quantity.holds(number))
        if len(fitting) == _SAMPLE:
            break
    return 2 * sum(fitting) > len(fitting)


def signal_column(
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
    if role := signal_role(column):
        return role
    if unit_of(column, records, POWERS):
        return "signal"
    return "path_loss" if unit_of(column, records, (DB,)) else None


def _loss_or_else(
    column: str, stated: str | None, records: Sequence[Record], account: Account
) -> str:
    """The role path_loss also stands for received powers, and for what its column says it is."""
    if stated and unit_called(stated, POWERS):
        return "signal"
    if stated and unit_called(stated, (DB,)):
        return "path_loss"
    if role := _stated_role(column, records):
        return role
    if not _are_negative(records, column):
        return "path_loss"
    account.caveat(
        f"{quoted(column)} gives no unit, and is taken as received dBm. To state that, pass "
        f"{columns_option({'signal': column})}; for path gains, {columns_option({'gain': column})}."
    )
    return "signal"


def _of_matrix(column: str, records: Sequence[Record]) -> MeasuredColumn | None:
    if role := _stated_role(column, records):
        return signal_column(role, column, None, records)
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
    unit = f" in {measure.unit.name}" if measure.unit else ""
    account.used[measure.column] = measure.quantity.name + unit
    found: list[tuple[Pair, float, bool]] = []
    unheard: dict[Pair, Record] = {}
    for (pair, record), kept in rows:
        try:
            number = _read(measure, record, account)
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
    counting = [
        (*pair, number) for pair, number, kept in found if kept or key_of(pair) not in links
    ]
    return Readings(measure.role, counting, oriented), set(silent)


def _is_lossless(measure: MeasuredColumn, record: Record, first: Node, second: Node) -> bool:
    """Between two nodes in one place, a loss of 0 is no placeholder."""
    places = [(node.x, node.y, node.lat, node.lon) for node in (first, second)]
    together = places[0] == places[1] and any(axis is not None for axis in places[0])
    is_zero = cells.number_in(cells.text_of(record.fields.get(measure.column))) == 0
    return together and is_zero and measure.role in ("path_loss", "gain") and measure.unit is DB


def _read(measure: MeasuredColumn, record: Record, account: Account) -> float | None:
    try:
        return measure.read(record)
    except InputError as error:
        others = [role for role in SIGNAL_ROLES if role != measure.role]
        raise InputError(
            f"{account.source} {record.place}: {error} If it is another quantity, give it the role "
            f"{', '.join(others[:-1])} or {others[-1]} and a unit; "
            f"{measure.role}=none leaves it out."
        ) from None
