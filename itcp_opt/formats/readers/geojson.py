"""GeoJSON (RFC 7946): points are nodes and lines are links."""

import re
from collections.abc import Mapping
from typing import Any

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.formats.readers.listing import (
    GEOMETRY,
    Listing,
    Record,
    Shapes,
    Vertex,
    flattened,
    map_records,
)
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.text.cells import number_of
from itcp_opt.formats.text.files import blaming

# GeoJSON 2008 allowed a "crs", and GDAL still writes one. These are the EPSG codes of the common
# systems in degrees, and of UTM zones and national grids whose unit is a true metre.
_DEGREES = re.compile(r"CRS:?8[34]h?$|\D(4326|4979|4258|4269|4283|7844|4167|4617|4674|6668)$")
_METRES = re.compile(
    r"\D(32[67][0-6]\d|258[23]\d|269[0-2]\d|283[45]\d|78[45]\d|27700|2154|2056|28992|2193|300[346])$"
    r'|^LOCAL_CS.*"metre"'
)


def read_geojson(document: Mapping[str, Any], source: str, options: Options) -> Listing:
    """The features of a FeatureCollection, or one Feature."""
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list | tuple):
        raise InputError('a FeatureCollection must have a list of "features".')
    roles = dict(zip(_axes(document.get("crs"), options), GEOMETRY, strict=False))
    read = (_feature(feature, f"features[{i}]") for i, feature in enumerate(features))
    nodes, links = map_records(read, source)
    placed = any(GEOMETRY[0] in node.fields for node in nodes)
    return Listing(source, nodes, links, roles if placed else {}, {"name": document.get("name")})


def _axes(crs: object, options: Options) -> tuple[str, ...]:
    if crs is None:
        return "lon", "lat"
    parts = flattened(crs) if isinstance(crs, dict) else {}
    name = str(parts.get("properties.name") or f":{parts.get('properties.code', crs)}")
    if _DEGREES.search(name):
        return "lon", "lat"
    if _METRES.search(name):
        return "x", "y"
    if options.columns.keys() & {"x", "lat"}:
        return ()
    raise InputError(
        f"its coordinate system {quoted(name)} is not one that is known to be in degrees or true "
        "metres. Export it as EPSG:4326; or, if its unit is a metre on the ground, pass "
        f"--columns x={GEOMETRY[0]},y={GEOMETRY[1]}."
    )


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
            elif len(_listed(part)) < 2:
                raise InputError("a line must have at least two positions.")
            else:
                shapes.lines.append(list(map(_vertex, part)))


def _listed(value: object) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"the geometry has {quoted(value)} where a list belongs.")
    return list(value)


def _vertex(position: object) -> Vertex:
    if len(numbers := _listed(position)) < 2:
        raise InputError(f"a position must be [longitude, latitude], not {quoted(position)}.")
    most, what = limits.COORDINATE, "a coordinate"
    x, y = (limits.finite(number_of(n, what, "."), what, -most, most) for n in numbers[:2])
    return x, y
