"""KML 2.2 and its zipped form, KMZ: placemarks with points are nodes, those with lines links."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.formats.readers import listing
from itcp_opt.formats.readers.columns import plain
from itcp_opt.formats.readers.listing import GEOMETRY, Folders, Listing, Record, Shapes, Vertex
from itcp_opt.formats.text import files
from itcp_opt.formats.text.xml_text import parse_xml, text_in

_AREAS = ("Polygon", "LinearRing", "Model", "Track")


def read_kmz(archive: zipfile.ZipFile, source: str, encoding: str | None) -> Listing:
    """The main KML file of an archive, with the others in it that it links to."""

    def parsed(name: str) -> Element:
        return parse_xml(files.decode(files.read_member(archive, name), source, encoding))

    names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
    main = min(names, key=lambda name: (name.count("/"), name.lower() != "doc.kml"))
    roots = [parsed(main)]
    targets = [text_in(link.find(".//href")).removeprefix("./") for link in _network_links(roots)]
    roots += [parsed(name) for name in dict.fromkeys(targets) if name in names and name != main]
    return read_kml(roots)


def read_kml(roots: Sequence[Element]) -> Listing:
    """The placemarks of a document, followed by those of the documents that it links to."""
    if (unread := len(_network_links(roots)) - (len(roots) - 1)) > 0:
        notice(f"did not follow {counted(unread, 'NetworkLink')} to other files.")
    placemarks = (found for root in roots for found in _placemarks(root, Folders()))
    features = (_feature(*found, number) for number, found in enumerate(placemarks, 1))
    nodes, links = listing.map_records(features)
    radios = [node for node in nodes if not _is_demand_point(node)]
    if len(radios) < len(nodes):
        points = counted(len(nodes) - len(radios), "point")
        notice(f"left out {points} of site type DEMAND, which are not radios.")
    roles = dict(zip(("lon", "lat"), GEOMETRY, strict=True))
    return Listing(radios, links, roles, {"name": text_in(roots[0].find("Document/name"))})


def _network_links(roots: Sequence[Element]) -> list[Element]:
    return [link for root in roots for link in root.iter("NetworkLink")]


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


def _feature(placemark: Element, folder: Folders, number: int) -> tuple[Record, Shapes]:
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
        vertices.append(listing.vertex(lon, lat))
    return vertices
