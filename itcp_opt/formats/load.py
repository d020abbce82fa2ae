"""The one door through which every network comes in. A format is told from the content."""

import json
import lzma
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import resources
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal

from itcp_opt.core.errors import InputError, require_known
from itcp_opt.core.network import Network
from itcp_opt.core.node import as_id
from itcp_opt.formats.readers import network_file
from itcp_opt.formats.readers.graphs import read_gml, read_graph, read_graphml, read_node_link
from itcp_opt.formats.readers.listing import GRAPH_ROLES, Draft, Listing, Record, network_fields
from itcp_opt.formats.readers.maps import read_geojson, read_kml, read_kmz
from itcp_opt.formats.readers.options import (
    AUTO,
    LINK_ROLES,
    ColumnChoice,
    Conditions,
    ReadOptions,
    Request,
    read_options,
)
from itcp_opt.formats.readers.table import lists_links, read_delimited
from itcp_opt.formats.readers.xlsx import read_workbook
from itcp_opt.formats.text import files
from itcp_opt.formats.text.files import FilePath, parse_json, parse_xml, require_shallow
from itcp_opt.formats.tidying.account import Table, about, accounting
from itcp_opt.formats.tidying.complete import complete
from itcp_opt.formats.tidying.implied import sites_of, with_lines
from itcp_opt.formats.tidying.links import with_links

if TYPE_CHECKING:
    import networkx


LIBRARY = "library:"  #: before the name of a network of the benchmark library
_TABLES = (".csv", ".tsv", ".txt")
_GML = re.compile(r'(\s*(#.*|\w+[ \t]+("[^"]*"|[\d.]+))\s*\n){0,20}\s*graph\s*\[')
_JSON_HEADING = re.compile(r"\{[^\r\n]{0,100000}\} *(?=\r?\n\w+[,;\t])")


def load_network(
    source: "str | os.PathLike[str] | Mapping[str, Any] | networkx.Graph[Any] | Network",
    *,
    gateway: str | int | Iterable[str | int] | None = None,
    dofs: int | None = None,
    minislots: int | Literal["auto"] | None = None,
    transmission_range: float | None = None,
    interference_range: float | None = None,
    interference_hops: int | None = None,
    uplink_demand: int | None = None,
    downlink_demand: int | None = None,
    links: FilePath | Sequence[FilePath] | None = None,
    link_filter: Conditions | None = None,
    node_filter: Conditions | None = None,
    drop_unreachable: bool = False,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    wired: Conditions | None = None,
    rate: int | None = None,
    radio: Mapping[str, Any] | str | None = None,
    capacity: float | None = None,
    channels: int | None = None,
    radios: int | None = None,
    interference: Literal["none"] | None = None,
) -> Network:
    """Read a network from a file of any supported format, a JSON document or a networkx graph.

    An option overrides the source. What neither gives is filled with the paper's settings. An
    account of how the source was read is logged as a warning on the "itcp_opt" logger.

    >>> sites = {"nodes": [{"id": "bs", "x": 0, "y": 0}, {"id": "mill", "x": 700, "y": 250}]}
    >>> load_network(sites, gateway="bs", transmission_range=1000)
    Network: 2 nodes, 1 link, K = 3, 341 uplink and 683 downlink minislots

    Args:
        source: a path, "library:NAME", a parsed JSON document, a networkx graph, or a network to
            apply options to.
        gateway: the id of the gateway, or a list of several.
        dofs: the DOFs of every antenna, the paper's K.
        minislots: the length of the frame, which is split in proportion to total demand;
            or "auto", for the shortest that serves every station.
        transmission_range: link all pairs at most this many metres apart. Together with `links`
            or `link_filter`, keep only those of the chosen links that are this short.
        interference_range: pairs at most this many metres apart interfere.
        interference_hops: pairs at most this many links apart interfere.
        uplink_demand: give every station this uplink demand, in minislots per frame.
        downlink_demand: the same for the downlink.
        links: a file of links, or several, which replace those of the source.
        link_filter: the links to keep, as "los=true" or "loss<100", a list of such, or
            {"los": True}.
        node_filter: the nodes to keep, in the same form.
        drop_unreachable: leave out the stations that cannot reach the gateway.
        columns: which column or attribute holds what, as "id=Site,lat=Y,lon=X" or a mapping; for
            a table without a header, the roles in order, as "id,lat,lon". A unit may follow a
            column, as in "downlink=Download:Mbit/s".
        encoding: the encoding of text that has no byte-order mark, such as "cp1251".
        wired: the links that are wired, by any of some conditions as in `link_filter`; or "none".
        rate: give every radio link this rate, in units of demand per minislot.
        radio: keys of the SINR model to set, such as {"sinr_db": 6}; {} for the defaults, or
            "none" to remove it.
        capacity: the Mbit/s of the radio links that have no capacity, for demands in Mbit/s.
        channels: how many channels there are.
        radios: on how many channels every node can be active at once.
        interference: "none", so that no pair needs a null.

    Raises:
        InputError: the source is not a usable network. The message says where and what to do.
    """
    options = read_options(locals())
    name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else "network"
    with accounting(name) as made:
        draft = _draft(source, name, options)
        if isinstance(gateway, tuple) and as_id(gateway) in draft.by_id:
            options = replace(options, gateways=(as_id(gateway),))  # networkx allows tuples as ids
        with files.blaming(name):
            made.append(network := complete(draft, options))
    if minislots == AUTO:
        from itcp_opt.planning.frame import with_serving_frame

        network = with_serving_frame(network)
    return network


def _draft(source: object, name: str, options: ReadOptions) -> Draft:
    """Read a source, and the files of links if there are any."""
    with files.blaming(name):
        content = _content(source, name, Request(options))
        if isinstance(content, Listing):
            draft, linking = sites_of(content, options)
        else:
            network_file.refuse_table_options(options)
            draft, linking = content, Listing()
    if names := options.links:
        request = Request(options, True, {*draft.by_id, *draft.aliases}, list(draft.by_id))
        linking = _joined({file: _link_file(file, request) for file in names}, options)
    with about("--links" if names[1:] else "".join(names) or name):
        draft = with_links(draft, linking, options)
    if isinstance(content, Draft):
        return draft
    with files.blaming(name), files.blaming("graph attribute"):
        return network_file.with_attributes(draft, content, options)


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
            ends = Table.of("link", listing, options).ends()
        renamed = dict(zip(ends, LINK_ROLES, strict=False))
        for place, fields, line in listing.in_full().links:
            fields = {renamed.get(column, column): value for column, value in fields.items()}
            links.append(Record(f"{place} of {name}", fields, line))
    return replace(first, links=links, roles=GRAPH_ROLES, table=True, matrix=None)


def _content(source: object, name: str, request: Request) -> Draft | Listing:
    if isinstance(source, Network):
        return Draft(native=True, **network_fields(source))
    if name.startswith(LIBRARY):
        require_known("instance", instance := name.removeprefix(LIBRARY), shipped("index.json"))
        return network_file.read_network_file(shipped(f"{instance}.json.xz"))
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


def shipped(file: str) -> Any:
    """The document in one of the benchmark library's files."""
    data = (resources.files("itcp_opt.formats") / "library" / "data" / file).read_bytes()
    return json.loads(lzma.decompress(data) if file.endswith(".xz") else data)


def _file(name: str, request: Request) -> Draft | Listing:
    data = files.read_bytes(name)
    if data.startswith(b"PK\x03\x04"):
        members = (archive := files.open_zip(data)).namelist()
        if any(member.lower().endswith(".kml") for member in members):
            return read_kmz(archive, name, request.options.encoding)
        if any(member.startswith("xl/") for member in members):
            return read_workbook(data, request)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):  # the second is an old workbook
        raise InputError(files.NOT_READ)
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
        root = parse_xml(text)
        if root.tag not in ("graphml", "kml", "Document", "Folder"):
            raise InputError(files.NOT_READ)
        return read_graphml(root) if root.tag == "graphml" else read_kml([root])
    if start.startswith(("{", "[")) or (suffix in (".json", ".geojson")):
        return _document(parse_json(text), request)
    return read_delimited(text, request)


def _document(document: Any, request: Request) -> Draft | Listing:
    if isinstance(document, list) and document and isinstance(document[0], dict | list):
        links = request.links or isinstance(document[0], list) or lists_links([*document[0]])
        return read_node_link({"links" if links else "nodes": document})
    if not isinstance(document, dict):
        raise InputError('the JSON must be a list of records, or have "nodes" or "features".')
    if network_file.is_network_file(document):
        return network_file.read_network_file(document)
    if document.get("type") in ("FeatureCollection", "Feature"):
        return read_geojson(document, request.options)
    if document.keys() & {"nodes", "links", "edges", "batadv", "collection"}:
        return read_node_link(document)
    raise InputError(files.NOT_READ)
