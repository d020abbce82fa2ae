"""GeoJSON (RFC 7946): points are nodes and lines are links."""

from collections.abc import Mapping, Sequence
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
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text.cells import number_of
from itcp_opt.formats.text.files import blaming


def read_geojson(document: Mapping[str, Any], source: str, options: ReadOptions) -> Listing:
    """The features of a FeatureCollection, or one Feature."""
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list | tuple):
        raise InputError('a FeatureCollection must have a list of "features".')
    read = [_feature(feature, f"features[{i}]") for i, feature in enumerate(features)]
    axes: Sequence[str] = ("lon", "lat")
    if (crs := document.get("crs")) is not None:  # of GeoJSON 2008; GDAL still writes one
        from itcp_opt.formats.readers.crs import convert

        axes = convert(crs, [shapes for _, shapes in read], options)
    roles = dict(zip(axes, GEOMETRY, strict=False))
    nodes, links = map_records(read, source)
    placed = any(GEOMETRY[0] in node.fields for node in nodes)
    return Listing(source, nodes, links, roles if placed else {}, {"name": document.get("name")})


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
