"""GeoJSON (RFC 7946), KML 2.2 and KMZ: points are nodes and lines are links. Nothing is fetched."""

import math
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.formats.readers.columns import end_columns, plain
from itcp_opt.formats.readers.listing import GEOMETRY, Folders, Listing, Record, Vertex, flattened
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text import files
from itcp_opt.formats.text.cells import number_of
from itcp_opt.formats.text.files import parse_xml, text_in

if TYPE_CHECKING:
    import pyproj


_TRUE_TO_SCALE = 0.005  # a grid that is further off at the sites is turned into degrees
_AREAS = ("Polygon", "LinearRing", "Model", "Track")


@dataclass
class Shapes:
    """The geometry of one feature of a map."""

    points: list[Vertex] = field(default_factory=list)
    lines: list[list[Vertex]] = field(default_factory=list)
    areas: int = 0

    def add_line(self, line: list[Vertex]) -> None:
        """A cut at the date line, which RFC 7946 asks for in section 3.1.9, is undone."""
        if len(line) < 2:
            raise InputError("a line must have at least two positions.")
        if self.lines and abs(line[0][0]) == 180 and self.lines[-1][-1][0] == -line[0][0]:
            self.lines[-1] += line[1:]
        else:
            self.lines.append(line)


def _vertex(numbers: Sequence[object]) -> Vertex:
    if len(numbers) < 2:
        raise InputError(f"a position must be [longitude, latitude], not {quoted(numbers)}.")
    most, what = limits.COORDINATE, "a coordinate"
    x, y = (limits.finite(number_of(n, what, "."), what, -most, most) for n in numbers[:2])
    return x, y


def _nodes_and_links(features: Iterable[tuple[Record, Shapes]]) -> tuple[list[Record], ...]:
    """A feature without geometry is a link if it names two ends, else a node with no position."""
    nodes, links, areas = [], [], 0
    for (place, fields, _), shapes in features:
        names_ends = end_columns(name for name, value in fields.items() if value not in (None, ""))
        links += [Record(place, fields, line) for line in shapes.lines]
        if not (shapes.lines and names_ends):  # else the point only carries the link's label
            for point in shapes.points:
                nodes.append(Record(place, {**fields, **dict(zip(GEOMETRY, point, strict=True))}))
        if not shapes.points and not shapes.lines:
            if shapes.areas:
                areas += 1
            else:
                (links if names_ends else nodes).append(Record(place, fields))
    if areas:
        notice(f"ignored {counted(areas, 'feature')} of other kinds than point and line.")
    return nodes, links


def read_geojson(document: Mapping[str, Any], options: ReadOptions) -> Listing:
    """The features of a FeatureCollection, or one Feature."""
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list | tuple):
        raise InputError('a FeatureCollection must have a list of "features".')
    read = [_geojson_feature(feature, f"features[{i}]") for i, feature in enumerate(features)]
    axes: Sequence[str] = ("lon", "lat")
    if (crs := document.get("crs")) is not None:  # of GeoJSON 2008; GDAL still writes one
        axes = _in_degrees_or_metres(crs, [shapes for _, shapes in read], options)
    roles = dict(zip(axes, GEOMETRY, strict=False))
    nodes, links = _nodes_and_links(read)
    placed = any(GEOMETRY[0] in node.fields for node in nodes)
    return Listing(nodes, links, roles if placed else {}, {"name": document.get("name")})


def _geojson_feature(feature: object, place: str) -> tuple[Record, Shapes]:
    with files.blaming(place):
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
                shapes.points.append(_vertex(_listed(part)))
            else:
                shapes.add_line([_vertex(_listed(position)) for position in _listed(part)])


def _listed(value: object) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"the geometry has {quoted(value)} where a list belongs.")
    return list(value)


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


def read_kmz(archive: zipfile.ZipFile, source: str, encoding: str | None) -> Listing:
    """The main KML file of an archive, with the others in it that it links to."""

    def parsed(name: str) -> Element:
        return parse_xml(files.decode(files.read_member(archive, name), source, encoding))

    names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
    main = min(names, key=lambda name: (name.count("/"), name.lower() != "doc.kml"))
    roots = [parsed(main)]
    targets = [text_in(h).removeprefix("./") for h in roots[0].iterfind(".//NetworkLink//href")]
    roots += [parsed(name) for name in dict.fromkeys(targets) if name in names and name != main]
    return read_kml(roots)


def read_kml(roots: Sequence[Element]) -> Listing:
    """The placemarks of a document, followed by those of the documents that it links to."""
    links_to_files = sum(len(root.findall(".//NetworkLink")) for root in roots)
    if (unread := links_to_files - (len(roots) - 1)) > 0:
        notice(f"did not follow {counted(unread, 'NetworkLink')} to other files.")
    placemarks = (found for root in roots for found in _placemarks(root, Folders()))
    features = (_kml_feature(*found, number) for number, found in enumerate(placemarks, 1))
    nodes, links = _nodes_and_links(features)
    radios = [node for node in nodes if not _is_demand_point(node)]
    if len(radios) < len(nodes):
        points = counted(len(nodes) - len(radios), "point")
        notice(f"left out {points} of site type DEMAND, which are not radios.")
    roles = dict(zip(("lon", "lat"), GEOMETRY, strict=True))
    return Listing(radios, links, roles, {"name": text_in(roots[0].find("Document/name"))})


def _is_demand_point(node: Record) -> bool:
    """The Terragraph planner draws where traffic arises as points among the sites."""
    kinds = (node.text(name) for name in node.fields if plain(name) == "sitetype")
    return GEOMETRY[0] in node.fields and "DEMAND" in kinds


def _placemarks(container: Element, folder: Folders) -> Iterator[tuple[Element, Folders]]:
    for child in container:
        if child.tag == "Placemark":
            yield child, folder
        elif child.tag in ("Folder", "Document"):
            name = text_in(child.find("name"))
            yield from _placemarks(child, Folders([*folder, name]) if name else folder)


def _kml_feature(placemark: Element, folder: Folders, number: int) -> tuple[Record, Shapes]:
    fields: dict[str, object] = {"folder": folder, "placemark id": placemark.get("id")}
    for data in placemark.iterfind("ExtendedData/Data"):
        fields[data.get("name", "")] = text_in(data.find("value"))
    for data in placemark.iterfind("ExtendedData/SchemaData/SimpleData"):
        fields[data.get("name", "")] = text_in(data)
    for tag in ("name", "description", "styleUrl", "visibility"):
        if text := text_in(placemark.find(tag)):
            fields = {name: v for name, v in fields.items() if plain(name) != tag} | {tag: text}
    place = f"placemark {number}"
    shapes = Shapes(areas=sum(element.tag in _AREAS for element in placemark.iter()))
    with files.blaming(place):
        for point in placemark.iter("Point"):
            if len(vertices := _vertices(point)) > 1:
                raise InputError("its point has several positions; a comma cannot be decimal here.")
            shapes.points += vertices
        for line in placemark.iter("LineString"):
            shapes.add_line(_vertices(line))
    return Record(place, fields), shapes


def _vertices(geometry: Element) -> list[Vertex]:
    """Tuples are "lon,lat[,altitude]" between spaces. Google Earth forgives spaces at commas."""
    text = re.sub(r" ?, ?", ",", " ".join(text_in(geometry.find("coordinates")).split()))
    vertices = []
    for position in text.split():
        try:
            lon, lat, *altitude = map(float, position.rstrip(",").split(","))
        except ValueError:
            altitude = None
        if altitude is None or len(altitude) > 1:
            raise InputError(f"coordinates must be lon,lat[,altitude], not {quoted(position)}.")
        vertices.append(_vertex([lon, lat]))
    return vertices
