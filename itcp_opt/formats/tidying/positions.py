"""Where a file's sites stand: which columns say so, in what unit, and what cannot be right."""

import math
from collections.abc import Mapping, Sequence

from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import metres_in, plain, role_column, words_of
from itcp_opt.formats.readers.listing import POINT_NAMES, Listing, Record
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.graph_settings import is_ours

_POSITIONS = (("lat", "lon"), ("x", "y"))
_NEAR_ZERO = 1.0  # degrees within which other sites make 0, 0 a true position


def position_roles(free: Sequence[str], roles: Mapping[str, str]) -> dict[str, str]:
    """The two columns that hold positions, as far as `roles` leave them open."""
    settled = [pair for pair in _POSITIONS if roles.keys() & set(pair)]
    halves = []
    for pair in settled or _POSITIONS:
        found = {role: c for role in pair if (c := roles.get(role) or role_column(free, role))}
        if len(found) == 2:
            return found
        halves += [(column, *set(pair) - {role}) for role, column in found.items()]
    for column, lacking in halves:
        if settled or plain(column) in ("lat", "latitude", "lon", "longitude", "lng", "x", "y"):
            raise InputError(
                f"it has {quoted(column)} but no values for {lacking}. "
                f"Name their column with --columns {lacking}=COLUMN."
            )
    return {}


def listed_point_roles(
    records: Sequence[Record], free: Sequence[str], source: str
) -> dict[str, str]:
    """Roles for a position given as a list, such as [lon, lat, height]."""
    for first in free:
        name, second = first.removesuffix(".1"), first.removesuffix("1") + "2"
        if name == first or second not in free or name.split(".")[-1].lower() not in POINT_NAMES:
            continue
        sizes = [[r.fields.get(column) for r in records] for column in (first, second)]
        one, two = (
            max((abs(v) for v in s if isinstance(v, int | float)), default=0) for s in sizes
        )
        axes = ("lat", "lon") if "latl" in name.lower() or one <= 90 < two else ("lon", "lat")
        if max(one, two) > 180 or min(one, two) > 90:
            axes = ("x", "y")
        notice(
            f"{source}: read {quoted(name)} as [{', '.join(axes)}]. If it is not, say so with "
            f"--columns, as in {axes[1]}={first},{axes[0]}={second}."
        )
        return dict(zip(axes, (first, second), strict=True))
    return {}


def position_of(
    name: str, record: Record, roles: Mapping[str, str], mark: str | None
) -> dict[str, float]:
    """A record's coordinates, in degrees or metres."""
    given = {
        role: record.fields.get(roles[role]) for p in _POSITIONS for role in p if role in roles
    }
    values: dict[str, float] = {}
    for role, value in given.items():
        if cells.is_blank(value):
            continue
        if role in ("x", "y"):
            number, unit = cells.number_of(value, role, mark), metres_in(roles[role])
            values[role] = number if unit == 1 else round(number * unit, 9)
        elif {"rad", "radians"}.intersection(words_of(roles[role])):
            values[role] = math.degrees(cells.number_of(value, role, mark))
        else:
            values[role] = cells.degrees_of(value, role)
    if len(values) == 1:
        (lacking,) = given.keys() - values.keys()
        raise InputError(
            f"{quoted(name)} has no {lacking} under {quoted(roles[lacking])}. Fill it in, or leave "
            "both blank."
        )
    if abs(values.get("lat", 0)) > 90 or abs(values.get("lon", 0)) > 180:
        lat, lon = roles["lat"], roles["lon"]
        swapped = abs(values.get("lat", 0)) <= 180 and abs(values.get("lon", 0)) <= 90
        raise OffTheGlobe(
            f"{quoted(name)} has lat {quoted(given['lat'])} and lon {quoted(given['lon'])}, but "
            "lat runs from -90 to 90 and lon from -180 to 180.",
            f"If all are swapped, pass --columns {quoted(f'lat={lon},lon={lat}')}."
            if swapped
            else f"If all are metres, pass --columns {quoted(f'x={lon},y={lat}')}.",
        )
    return values


class OffTheGlobe(Exception):
    """Its arguments are the fault, and the advice for when most rows have it."""


def screened(
    records: Sequence[Record], roles: Mapping[str, str], listing: Listing, options: Options
) -> list[Record]:
    """The records, without the few degrees that cannot be right, where nothing hangs on them."""
    if "lat" not in roles:
        return list(records)
    found, faults = dict[int, dict[str, float]](), dict[int, OffTheGlobe]()
    for i, record in enumerate(records):
        try:
            name = cells.text_of(record.fields.get(roles.get("id", ""))) or "it"
            found[i] = position_of(name, record, roles, None)
        except OffTheGlobe as fault:
            faults[i] = fault
        except InputError:
            continue  # it is reported with its node
    sound = [max(map(abs, position.values())) for position in found.values() if position]
    ranged = (options.transmission_range, options.interference_range) != (None, None)
    for i, off in faults.items():
        where = f"{listing.source} {records[i].place}"
        if len(faults) >= len(sound):
            raise InputError(f"{where}: {' '.join(off.args)}")
        if ranged or not (listing.links or options.links):
            raise InputError(f"{where}: {off.args[0]} Correct this row.")
    for i, off in list(faults.items())[:5]:
        notice(f"{listing.source} {records[i].place}: {off.args[0]} It gets no position.")
    zeros = {i for i, position in found.items() if position == {"lat": 0, "lon": 0}}
    if is_ours(listing.settings) or min(filter(None, sound), default=0) < _NEAR_ZERO:
        zeros = set()
    if zeros:
        names = [cells.text_of(records[i].fields.get(roles.get("id", ""))) for i in sorted(zeros)]
        notice(
            f"{listing.source} {records[min(zeros)].place}: 0, 0 is far from all other sites, and "
            f"is taken as no position for {some(names)}."
        )
    blank = {roles["lat"]: None, roles["lon"]: None}
    return [
        record._replace(fields={**record.fields, **blank}) if i in faults or i in zeros else record
        for i, record in enumerate(records)
    ]


def _has_unit(column: str) -> bool:
    return column.lower().endswith(("m", "m)", "m]")) or metres_in(column) != 1


def question_degrees(
    nodes: Sequence[Node], roles: Mapping[str, str], listing: Listing, options: Options
) -> None:
    """Refuse x and y that could be degrees, unless the source is ours or no range is applied."""
    points = [(abs(n.x), abs(n.y)) for n in nodes if n.x is not None and n.y is not None]
    x, y = roles["x"], roles["y"]
    if len(points) < 2 or is_ours(listing.settings) or _has_unit(x):
        return
    narrow, wide = sorted(map(max, zip(*points, strict=True)))
    decimals = 2 if (0, 0) in points else 0  # a survey from its own origin, to the centimetre
    if narrow > 90 or wide > 180 or all(round(v, decimals) == v for p in points for v in p):
        return
    doubt = (
        f"{quoted(x)} and {quoted(y)} look like degrees. If they are, pass --columns "
        f"{quoted(f'lon={x},lat={y}')}; if they are metres, --columns {quoted(f'x={x},y={y}')}."
    )
    ranges = (options.transmission_range, options.interference_range)
    if listing.table or not listing.links or ranges != (None, None):
        raise InputError(doubt)
    notice(f"{listing.source}: {doubt} They are read as metres.")
