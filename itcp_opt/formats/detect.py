"""Telling a source's format from its content, and handing it to that format's reader.

The readers of XML and workbooks are imported when needed, as their libraries are slow to load.
"""

import os
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from itcp_opt.core.errors import InputError
from itcp_opt.core.network import Network
from itcp_opt.formats.readers import shipped
from itcp_opt.formats.readers.draft import Draft, network_fields
from itcp_opt.formats.readers.geojson import read_geojson
from itcp_opt.formats.readers.graphs import read_gml, read_graph, read_node_link
from itcp_opt.formats.readers.listing import Listing, Record
from itcp_opt.formats.readers.network_file import is_network_file, read_network_file
from itcp_opt.formats.readers.options import LINK_ROLES, NODE_ROLES, ReadOptions
from itcp_opt.formats.readers.rows import Request
from itcp_opt.formats.readers.table import lists_links, read_delimited
from itcp_opt.formats.text import files
from itcp_opt.formats.text.json_text import parse_json, require_shallow
from itcp_opt.formats.tidying.account import Table, about
from itcp_opt.formats.tidying.attributes import with_attributes
from itcp_opt.formats.tidying.lines import with_lines
from itcp_opt.formats.tidying.links import end_roles, with_links
from itcp_opt.formats.tidying.sites import sites_of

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
            draft, linking = sites_of(with_lines(content, needs_nodes=not content.nodes), options)
        else:
            _refuse_table_options(options)
            draft, linking = content, Listing()
    if names := options.links:
        request = Request(options, True, {*draft.by_id, *draft.aliases}, list(draft.by_id))
        linking = _joined({file: _link_file(file, request) for file in names}, options)
    with about("--links" if names[1:] else "".join(names) or name):
        draft = with_links(draft, linking, options)
    if isinstance(content, Draft):
        return draft
    with files.blaming(name), files.blaming("graph attribute"):
        return with_attributes(draft, content, options)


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


def _link_file(name: str, request: Request) -> Listing:
    with about(name):
        content = _file(name, request)
        if isinstance(content, Draft):
            raise InputError("--links takes a table or map of links, not a network file.")
        if not content.links:
            raise InputError("it lists no links.")
        return with_lines(content, needs_nodes=False)


def _joined(listings: Mapping[str, Listing], options: ReadOptions) -> Listing:
    """The links of several files as one listing."""
    first, *others = listings.values()
    if not others:
        return first
    links = []
    for name, listing in listings.items():
        with files.blaming(name):
            ends = dict(
                zip(end_roles(Table.of("link", listing, options)), LINK_ROLES, strict=False)
            )
        for place, fields, line in listing.in_full().links:
            renamed = {ends.get(column, column): value for column, value in fields.items()}
            links.append(Record(f"{place} of {name}", renamed, line))
    roles = {role: role for role in LINK_ROLES}
    return replace(first, links=links, roles=roles, table=True, matrix=None)


def _content(source: object, name: str, request: Request) -> Draft | Listing:
    if isinstance(source, Network):
        return Draft(native=True, **network_fields(source))
    if name.startswith(shipped.PREFIX):
        return read_network_file(shipped.document_of(name.removeprefix(shipped.PREFIX)))
    if isinstance(source, str | os.PathLike):
        return _file(name, request)
    if (networkx := sys.modules.get("networkx")) and isinstance(source, networkx.Graph):
        return read_graph(source)
    if isinstance(source, Mapping):
        require_shallow(document := dict(source))
        return _document(document, request)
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
        return read_gml(text)
    if heading := _JSON_HEADING.match(text):  # as in a 6TiSCH trace
        return read_delimited(text[heading.end() :], request)
    if suffix in _TABLES and not start.startswith(('{"', "{\n", "{\r", "<?xml")):
        start = ""  # a title may begin with a bracket
    if start.startswith("<") or (suffix in (".kml", ".graphml", ".xml") and start[:1] not in "{["):
        return _xml(text)
    if start.startswith(("{", "[")) or (suffix in (".json", ".geojson")):
        return _document(parse_json(text), request)
    return read_delimited(text, request)


def _archive(data: bytes, name: str, request: Request) -> Listing:
    archive = files.open_zip(data)
    members = archive.namelist()
    if any(member.lower().endswith(".kml") for member in members):
        from itcp_opt.formats.readers.kml import read_kmz

        return read_kmz(archive, name, request.options.encoding)
    if any(member.startswith("xl/") for member in members):
        from itcp_opt.formats.readers.xlsx import read_workbook

        return read_workbook(data, request)
    raise files.not_read()


def _xml(text: str) -> Listing:
    from itcp_opt.formats.text.xml_text import parse_xml

    root = parse_xml(text)
    if root.tag == "graphml":
        from itcp_opt.formats.readers.graphml import read_graphml

        return read_graphml(root)
    if root.tag in ("kml", "Document", "Folder"):
        from itcp_opt.formats.readers.kml import read_kml

        return read_kml([root])
    raise files.not_read()


def _document(document: Any, request: Request) -> Draft | Listing:
    if isinstance(document, list) and document and isinstance(document[0], dict | list):
        links = request.links or isinstance(document[0], list) or lists_links([*document[0]])
        return read_node_link({"links" if links else "nodes": document})
    if not isinstance(document, dict):
        raise InputError('the JSON must be a list of records, or have "nodes" or "features".')
    if is_network_file(document):
        return read_network_file(document)
    if document.get("type") in ("FeatureCollection", "Feature"):
        return read_geojson(document, request.options)
    if document.keys() & {"nodes", "links", "edges", "batadv", "collection"}:
        return read_node_link(document)
    raise files.not_read()
