"""Telling a source's format from its content, and handing it to that format's reader.

The readers of XML and workbooks are imported when needed, as their libraries are slow to load.
"""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.network import Network
from itcp_opt.formats.readers import shipped
from itcp_opt.formats.readers.draft import Draft, network_fields
from itcp_opt.formats.readers.geojson import read_geojson
from itcp_opt.formats.readers.graphs import read_gml, read_graph, read_node_link
from itcp_opt.formats.readers.listing import Listing
from itcp_opt.formats.readers.network_file import is_network_file, read_network_file
from itcp_opt.formats.readers.options import NODE_ROLES, ReadOptions
from itcp_opt.formats.readers.rows import Request
from itcp_opt.formats.readers.table import lists_links, read_delimited
from itcp_opt.formats.text import files
from itcp_opt.formats.text.json_text import parse_json, require_shallow
from itcp_opt.formats.tidying.account import Account
from itcp_opt.formats.tidying.lines import with_lines
from itcp_opt.formats.tidying.listing_to_draft import draft_from, joined, sites_of, with_links
from itcp_opt.formats.tidying.nodes import Sites

_TABLES = (".csv", ".tsv", ".txt")
_GML = re.compile(r'(\s*(#.*|\w+[ \t]+("[^"]*"|[\d.]+))\s*\n){0,20}\s*graph\s*\[')
_JSON_HEADING = re.compile(r"\{[^\r\n]{0,100000}\} *(?=\r?\n\w+[,;\t])")


def name_of(source: object) -> str:
    """What messages call a source."""
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else "network"


def read_draft(source: object, options: ReadOptions) -> Draft:
    """Read a source, and the file of links if there is one."""
    name = name_of(source)
    with files.blaming(name):
        content = _content(source, name, Request(options))
        if isinstance(content, Listing):
            content = with_lines(content, needs_nodes=not content.nodes)
            sites, linking = sites_of(content, options)
        else:
            _refuse_table_options(options)
            sites = Sites(Account(name, "node"), {node.id: node for node in content.nodes})
            linking = Listing(name)
    if options.links:
        request = Request(options, True, {*sites.nodes, *sites.aliases}, list(sites.nodes))
        linking = joined([_link_file(path, request) for path in options.links], options)
    if isinstance(content, Draft):
        return with_links(content, sites, linking, options)
    return draft_from(content, sites, linking, options)


def _refuse_table_options(options: ReadOptions) -> None:
    for flag, given in (
        ("--node-filter", options.node_filter),
        ("--columns", options.columns.keys() & set(NODE_ROLES)),
        ("--link-filter", not options.links and options.link_filter),
        ("--wired", not options.links and options.wired),
    ):
        if given:
            raise InputError(
                f"{flag} does not apply to a network file, which has no further columns. "
                "Use it on the file that this one was converted from."
            )


def _link_file(path: object, request: Request) -> Listing:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"links must be the path of a file, not {quoted(path)}.")
    name = name_of(path)
    with files.blaming(name):
        content = _file(name, request)
        if isinstance(content, Draft):
            raise InputError("--links takes a table or map of links, not a network file.")
        if not content.links:
            raise InputError("it lists no links.")
        return with_lines(content, needs_nodes=False)


def _content(source: object, name: str, request: Request) -> Draft | Listing:
    if isinstance(source, Network):
        return Draft(source=name, native=True, **network_fields(source))
    if isinstance(source, str | os.PathLike) and name.startswith(shipped.PREFIX):
        return read_network_file(shipped.document_of(name.removeprefix(shipped.PREFIX)), name)
    if isinstance(source, str | os.PathLike):
        return _file(name, request)
    if (networkx := sys.modules.get("networkx")) and isinstance(source, networkx.Graph):
        return read_graph(source, name)
    if isinstance(source, Mapping):
        require_shallow(document := dict(source))
        return _document(document, name, request)
    raise InputError(
        f"expected a path, a dict, a networkx graph or a Network, not {type(source).__name__}."
    )


def _file(name: str, request: Request) -> Draft | Listing:
    data = files.read_bytes(name)
    if data.startswith(b"PK\x03\x04"):
        return _archive(data, name, request)
    if data.startswith(b"\xd0\xcf\x11\xe0"):  # an old or encrypted workbook
        raise files.not_read()
    text = files.decode(data, name, request.options.encoding)
    del data
    suffix = PurePath(name.lower().removesuffix(".gz")).suffix
    start = text[:1000].lstrip()
    if _GML.match(start):
        return read_gml(text, name)
    if heading := _JSON_HEADING.match(text):  # as in a 6TiSCH trace
        return read_delimited(text[heading.end() :], name, request)
    if suffix in _TABLES and not start.startswith(('{"', "{\n", "{\r", "<?xml")):
        start = ""  # a title may begin with a bracket
    if start.startswith("<") or (suffix in (".kml", ".graphml", ".xml") and start[:1] not in "{["):
        return _xml(text, name)
    if start.startswith(("{", "[")) or (suffix in (".json", ".geojson")):
        return _document(parse_json(text), name, request)
    return read_delimited(text, name, request)


def _archive(data: bytes, name: str, request: Request) -> Listing:
    archive = files.open_zip(data)
    members = archive.namelist()
    if any(member.lower().endswith(".kml") for member in members):
        from itcp_opt.formats.readers.kml import read_kmz

        return read_kmz(archive, name, request.options.encoding)
    if any(member.startswith("xl/") for member in members):
        from itcp_opt.formats.readers.xlsx import read_workbook

        return read_workbook(data, name, request)
    raise files.not_read()


def _xml(text: str, name: str) -> Listing:
    from itcp_opt.formats.text.xml_text import parse_xml

    root = parse_xml(text)
    if root.tag == "graphml":
        from itcp_opt.formats.readers.graphml import read_graphml

        return read_graphml(root, name)
    if root.tag in ("kml", "Document", "Folder"):
        from itcp_opt.formats.readers.kml import read_kml

        return read_kml([root], name)
    raise files.not_read()


def _document(document: Any, name: str, request: Request) -> Draft | Listing:
    if isinstance(document, list) and document and isinstance(document[0], dict | list):
        links = request.links or isinstance(document[0], list) or lists_links([*document[0]])
        return read_node_link({"links" if links else "nodes": document}, name)
    if not isinstance(document, dict):
        raise InputError('the JSON must be a list of records, or have "nodes" or "features".')
    if is_network_file(document):
        return read_network_file(document, name)
    if document.get("type") in ("FeatureCollection", "Feature"):
        return read_geojson(document, name, request.options)
    if document.keys() & {"nodes", "links", "edges", "batadv", "collection"}:
        return read_node_link(document, name)
    raise files.not_read()
