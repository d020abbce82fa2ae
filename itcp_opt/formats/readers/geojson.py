"""GeoJSON (RFC 7946): points are nodes and lines are links. No datum is changed or fetched."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.formats.readers import listing
from itcp_opt.formats.readers.listing import GEOMETRY, Listing, Record, Shapes, Vertex, flattened
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text.cells import number_of
from itcp_opt.formats.text.files import blaming

if TYPE_CHECKING:
    import pyproj

_TRUE_TO_SCALE = 0.005  # a grid that is further off at the sites is turned into degrees


def read_geojson(document: Mapping[str, Any], options: ReadOptions) -> Listing:
    """The features of a FeatureCollection, or one Feature."""
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list | tuple):
        raise InputError('a FeatureCollection must have a list of "features".')
    read = [_feature(feature, f"features[{i}]") for i, feature in enumerate(features)]
    axes: Sequence[str] = ("lon", "lat")
    if (crs := document.get("crs")) is not None:  # of GeoJSON 2008; GDAL still writes one
        axes = _in_degrees_or_metres(crs, [shapes for _, shapes in read], options)
    roles = dict(zip(axes, GEOMETRY, strict=False))
    nodes, links = listing.map_records(read)
    placed = any(GEOMETRY[0] in node.fields for node in nodes)
    return Listing(nodes, links, roles if placed else {}, {"name": document.get("name")})


def _feature(feature: object, place: str) -> tuple[Record, Shapes]:
    with blaming(place):
        if not isinstance(feature, dict) or feature.get("type", "Feature") != "Feature":
            raise InputError(f"this is not a Feature: {quoted(feature)}.")
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            raise InputError(f"properties must be an object, not {quoted(properties)}.")
        fields = flattened(properties)
        if feature.get("id") is not None:
            fields["feature id"] = feature["id"]
        shapes = Shapes()
        _collect(feature.get("geometry"), shapes)
    return Record(place, fields), shapes


def _collect(geometry: object, shapes: Shapes) -> None:
    if geometry is None:
        return
    if not isinstance(geometry, dict):
        raise InputError(f"geometry must be an object or null, not {quoted(geometry)}.")
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        for part in _listed(geometry.get("geometries")):
            _collect(part, shapes)
    elif kind in ("Polygon", "MultiPolygon"):
        shapes.areas += 1
    elif kind not in ("Point", "MultiPoint", "LineString", "MultiLineString"):
        raise InputError(f"GeoJSON has no geometry of type {quoted(kind)}.")
    elif coordinates := _listed(geometry.get("coordinates")):  # an empty one counts as null
        for part in coordinates if kind.startswith("Multi") else [coordinates]:
            if kind.endswith("Point"):
                shapes.points.append(_vertex(part))
            else:
                shapes.add_line(list(map(_vertex, _listed(part))))


def _listed(value: object) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"the geometry has {quoted(value)} where a list belongs.")
    return list(value)


def _vertex(position: object) -> Vertex:
    if len(numbers := _listed(position)) < 2:
        raise InputError(f"a position must be [longitude, latitude], not {quoted(position)}.")
    return listing.vertex(*(number_of(number, "a coordinate", ".") for number in numbers[:2]))


def _in_degrees_or_metres(
    crs: object, shapes: Sequence[Shapes], options: ReadOptions
) -> tuple[str, ...]:
    """Turn the shapes into degrees or metres on the ground, and return the roles of their axes."""
    import pyproj

    parts = flattened(crs) if isinstance(crs, dict) else {}
    code = parts.get("properties.code")
    name = str(parts.get("properties.name") or (crs if code is None else f"EPSG:{code}"))
    vertices = [v for shape in shapes for part in (shape.points, *shape.lines) for v in part]
    try:
        axes, move = _conversion(pyproj.CRS.from_user_input(name), vertices)
    except pyproj.exceptions.ProjError:
        if options.columns.keys() & {"x", "lat"}:
            return ()
        raise InputError(
            f"its coordinate system {quoted(name)} is not a known one for maps. Export it as "
            "EPSG:4326; or, if its unit is a metre on the ground, pass "
            f"--columns x={GEOMETRY[0]},y={GEOMETRY[1]}."
        ) from None
    if "x" in options.columns and axes[0] == "lon":
        return ()
    for shape in shapes:
        shape.points = [move(*vertex) for vertex in shape.points]
        shape.lines = [[move(*vertex) for vertex in line] for line in shape.lines]
    return axes


def _conversion(
    system: "pyproj.CRS", vertices: Sequence[Vertex]
) -> tuple[tuple[str, str], Callable[[float, float], Vertex]]:
    import pyproj

    if not (system.is_geographic or system.is_projected or system.is_engineering):
        raise pyproj.exceptions.CRSError("not for maps")
    unit = system.axis_info[0].unit_conversion_factor  # in metres, or in radians
    if system.is_geographic:
        unit = round(math.degrees(unit), 12)
    elif system.is_projected and vertices:
        projection = pyproj.Proj(system.to_2d(), preserve_units=True)
        eastings, northings = zip(*vertices, strict=True)
        lon, lat = projection(eastings, northings, inverse=True)
        if all(map(math.isfinite, (*lon, *lat))):
            factors = projection.get_factors(lon, lat)
            scales = (*factors.tissot_semimajor, *factors.tissot_semiminor)  # type: ignore[misc]
            if any(abs(scale - 1) > _TRUE_TO_SCALE for scale in scales):
                return ("lon", "lat"), lambda x, y: projection(x, y, inverse=True)
    axes = ("lon", "lat") if system.is_geographic else ("x", "y")
    return axes, lambda x, y: (x, y) if unit == 1 else (x * unit, y * unit)
