"""Which column or attribute plays which role, going by the names that people give them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product

from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.formats.text.cells import folded

#: For each role its names, best first, as `plain` spells them.
NAMES = {
    role: names.split()
    for role, names in {
        "id": "id siteid nodeid stationid featureid name sitename nodename stationname site node "
        "station sitecode siteno sitenumber hostname label placemarkid",
        "lat": "lat latitude latitud latitudine breitengrad breite",
        "lon": "lon lng long longitude longitud longitudine längengrad länge",
        "x": "x xm easting xcoord xcoordinate coordx posx pointx",
        "y": "y ym northing ycoord ycoordinate coordy posy pointy",
        "uplink": "uplink uplinkdemand demanduplink uldemand updemand demandup ul",
        "downlink": "downlink downlinkdemand demanddownlink dldemand downdemand demanddown dl",
        "gateway": "isgateway gateway isgw ispop isroot isbs",
        "dofs": "dofs dof",
    }.items()
}
_ENDS = [
    (first + suffix, second + suffix)
    for first, second in (
        ("source", "target"),
        ("from", "to"),
        ("tx", "rx"),
        ("source", "destination"),
        ("src", "dst"),
        ("src", "dest"),
        ("transmitter", "receiver"),
        ("start", "end"),
        ("child", "parent"),
    )
    for suffix in ("", "id", "site", "siteid", "sitename", "node", "nodeid", "name")
] + [(noun + a, noun + b) for noun in ("", "site", "node", "end") for a, b in ("ab", "12")][2:]
_ENDS += [("a", "b"), ("u", "v"), ("aend", "bend")]

#: Metres in each unit of length that a column's name may end in.
_METRES = {
    name: metres
    for metres, names in (
        (1000, "km kilometres kilometers"),
        (0.01, "cm"),
        (0.001, "mm"),
        (0.3048, "ft feet foot"),
        (1200 / 3937, "usft ftus"),
        (0.9144, "yd yards"),
        (1609.344, "mi miles"),
        (1852, "nmi"),
    )
    for name in names.split()
}
NAMES |= {axis: NAMES[axis] + [name + u for name in NAMES[axis] for u in _METRES] for axis in "xy"}

# Only units that change nothing: "uplink (Mbps)" must not pass for minislots.
_REMARK = re.compile(
    r"[(\[]\s*(m|metres|meters|°|deg|degrees|decimal( degrees)?|dd|dms|wgs ?84|(mini)?slots"
    r"|column \d+)\s*[)\]]"
)


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name without case, spaces, punctuation and harmless units: "Site ID" gives "siteid"."""
    return re.sub(r"[\W_]", "", _REMARK.sub("", folded(name)))


def words_of(name: str) -> list[str]:
    """The words of a name in lower case: "SiteID (km)" gives site, id and km."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def metres_in(column: str) -> float:
    """The unit that a column of x or y names, 1 if it names none."""
    words = words_of(column)
    spellings = ("".join(words[-2:]), "".join(words[-1:]), plain(column)[1:])
    return next((_METRES[unit] for unit in spellings if unit in _METRES), 1)


def last_part(name: str) -> str:
    """The plain name of a nested attribute without its parents."""
    return plain(name.rpartition(".")[2])


def matching(columns: Iterable[str], names: Sequence[str]) -> list[list[str]]:
    """The columns that go by each of `names`, best first; whole names before nested ones."""
    listed, found = list(columns), []
    for spell in (plain, last_part):
        by_name: dict[str, list[str]] = {}
        for column in listed:
            by_name.setdefault(spell(column), []).append(column)
        found += [by_name[name] for name in names if name in by_name]
    return found


def role_column(columns: Sequence[str], role: str) -> str | None:
    """The column for a node's role, if one goes by a usual name. Two alike are refused."""
    found = matching(columns, NAMES[role]) or [_compounds(columns, role)]
    if len(found[0]) > 1:
        raise InputError(
            f"{some(found[0])} could each be the {role}. Choose with --columns {role}=COLUMN."
        )
    return found[0][0] if found[0] else None


def usual_roles(columns: Sequence[str]) -> set[str]:
    """The roles of a node for which some column has a usual name."""
    return {role for role in NAMES if matching(columns, NAMES[role]) or _compounds(columns, role)}


def _compounds(columns: Sequence[str], role: str) -> list[str]:
    """Names such as "base_lat" and "LatitudeDeg". Radians and "latE7" are not degrees."""
    if role not in ("lat", "lon"):
        return []
    words = set(NAMES[role])
    return [
        column
        for column in columns
        if len(parts := words_of(column)) <= 3
        and words & set(parts)
        and not {"rad", "radians", "e"} & set(parts)
    ]


def end_columns(columns: Iterable[str]) -> tuple[str, str] | None:
    """The two columns that name the ends of a link, if they go by a usual pair of names."""
    by_name = {plain(column): column for column in reversed(list(columns))}
    return next(((by_name[a], by_name[b]) for a, b in _ENDS if a in by_name and b in by_name), None)


def end_positions(columns: Sequence[str], ends: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each end of a link, its columns such as "Lat A", by the rest of their names."""
    words = {c: [*words_of(c), *re.findall(r"\d+", c)] for c in columns}
    found: dict[str, dict[str, str]] = {end: {} for end in ends}
    for (end, other), column in product((ends, ends[::-1]), columns):
        own = set(words.get(end, ()))
        rest = " ".join(word for word in words[column] if word not in own)
        tagged = own.difference(words.get(other, ())).intersection(words[column])
        if tagged and usual_roles([rest]) & {"lat", "lon", "x", "y"}:
            found[end][rest] = column
    return found


def named_column(columns: Sequence[str], name: str) -> str | None:
    """The column that a user means by `name`, whatever its case and punctuation."""
    if name in columns:
        return name
    return next((found[0] for found in matching(columns, [plain(name)]) if plain(name)), None)


def require_column(columns: Sequence[str], name: str, option: str) -> str:
    """As `named_column`, or a refusal that lists the columns."""
    if (column := named_column(columns, name)) is None:
        raise InputError(
            f"{option}: there is no column or attribute {quoted(name)}. "
            f"There are: {some(columns, 20) or 'none'}."
        )
    return column


def numbered_column(columns: Sequence[str], wanted: str) -> str:
    """The column that --columns gives by its name, or by its number from 1."""
    if not wanted.isdecimal():
        return require_column(columns, wanted, "--columns")
    if not 1 <= int(wanted) <= len(columns):
        raise InputError(f"--columns asks for column {wanted}, but there are {len(columns)}.")
    return columns[int(wanted) - 1]


def chosen_columns(
    columns: Sequence[str], choice: Mapping[str, str], roles: Iterable[str]
) -> dict[str, str]:
    """The columns that --columns picks for these roles, by name."""
    return {r: require_column(columns, choice[r], "--columns") for r in roles if r in choice}
