"""Which column or attribute plays which role, going by the names that people give them."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise, product

from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.formats.readers.units import E7, LENGTHS, RADIANS, find_unit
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
        "parent": "parent parentid parentsite parentnode parentname upstreamsite upstreamnode "
        "uplinksite fedfrom fedby connectsto connectedto nexthop",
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

_SIGNAL_WORDS = {
    "path_loss": {"loss", "losses", "pathloss", "pl", "attenuation", "fspl"},
    "gain": {"gain", "gains", "pathgain"},
    "snr": {"snr", "sinr", "cinr", "tonoise"},
    "signal": {"rssi", "rsl", "rss", "rsrp", "prx", "signal", "signals", "level", "received"}
    | {"rxpower", "rxpwr", "rxlevel"},
}
#: What tells the two ends apart in names such as "site_0_lat" and "Lat B".
_END_TAGS = [("a", "b"), ("0", "1"), ("1", "2"), ("from", "to"), ("tx", "rx"), ("src", "dst")]
_END_TAGS += [("source", "target"), ("start", "end"), ("near", "far"), ("local", "remote")]

_LENGTHS = [unit.name for unit in LENGTHS]
_LENGTHS += ["kilometres", "kilometers", "feet", "foot", "ftus", "yards", "miles"]
NAMES |= {
    axis: NAMES[axis] + [name + unit for name in NAMES[axis] for unit in _LENGTHS] for axis in "xy"
}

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


def unnamed(number: int) -> str:
    return f"column {number}"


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
    """The column for a node's role, if one goes by a usual name."""
    found = matching(columns, NAMES[role]) or [_compounds(columns, role)]
    return only_column(found[0], role)


def only_column(found: Sequence[str], role: str) -> str | None:
    """The one column that could play a role, if there is any. Two alike are refused."""
    if len(found) > 1:
        raise InputError(f"{some(found)} could each be the {role}. Pass --columns {role}=COLUMN.")
    return found[0] if found else None


def usual_roles(columns: Sequence[str]) -> set[str]:
    """The roles of a node for which some column has a usual name."""
    return {role for role in NAMES if matching(columns, NAMES[role]) or _compounds(columns, role)}


def _compounds(columns: Sequence[str], role: str) -> list[str]:
    """Names such as "base_lat" and "LatitudeDeg". Those in degrees come before the others."""
    if role not in ("lat", "lon"):
        return []
    names = set(NAMES[role])
    found = [c for c in columns if len(words := words_of(c)) <= 3 and names.intersection(words)]
    return [column for column in found if not find_unit(column, (RADIANS, E7))[0]] or found


def signal_role(name: str) -> str | None:
    """The role of a column that says how well links are heard, by the words of its name."""
    words = words_of(name)
    spelled = {*words, *map("".join, pairwise(words))}
    return next((role for role, known in _SIGNAL_WORDS.items() if spelled & known), None)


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


def placed_ends(columns: Sequence[str]) -> list[dict[str, str]]:
    """Where links give their ends by position alone: for each end, its column for each axis."""
    tagged: dict[str, dict[str, str]] = {}
    for column in columns:
        words = [*words_of(column), *re.findall(r"\d+", column)]
        for tag in {tag for pair in _END_TAGS for tag in pair}.intersection(words):
            rest = " ".join(word for word in words if word != tag)
            for axis in usual_roles([rest]) & {"lat", "lon", "x", "y"}:
                tagged.setdefault(tag, {})[axis] = column
    if matching(columns, [*NAMES["lat"], *NAMES["x"]]):  # each row has a position of its own
        return []
    for tags, axes in product(_END_TAGS, (("lon", "lat"), ("x", "y"))):
        if all(axis in tagged.get(tag, ()) for tag in tags for axis in axes):
            return [{axis: tagged[tag][axis] for axis in axes} for tag in tags]
    return []


def named_column(columns: Sequence[str], name: str) -> str | None:
    """The column that a user means by `name`, whatever its case, punctuation and unit."""
    if name in columns:
        return name
    if not plain(name):
        return None
    if name.isdecimal() and f"column {name}" in columns:
        return unnamed(int(name))
    if found := matching(columns, [plain(name)]):
        return found[0][0]
    bare = [c for c in columns if plain(re.sub(r"[(\[][^(\[]*$", "", c)) == plain(name)]
    return bare[0] if len(bare) == 1 else None


def require_column(columns: Sequence[str], name: str, option: str) -> str:
    """As `named_column`, or a refusal that lists the columns."""
    if (column := named_column(columns, name)) is None:
        nor_unit = ", nor a known unit after its colon" if ":" in name else ""
        raise InputError(
            f"{option}: there is no column or attribute {quoted(name)}{nor_unit}. "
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
