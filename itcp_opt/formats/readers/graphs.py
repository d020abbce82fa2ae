"""Graphs: networkx's own, GML, GraphML, and JSON with lists of nodes and links, such as NetJSON."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.formats.readers.listing import GRAPH_ROLES, KEYS, Listing, Record, flattened
from itcp_opt.formats.readers.options import LINK_ROLES
from itcp_opt.formats.text import files
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.files import require_shallow, text_in

if TYPE_CHECKING:
    import networkx


#: Settings count beside the nodes, where a network file has them, as well as under "graph".
_SETTINGS = ("minislots", *(key for key in KEYS if key not in ("nodes", "links")))
_NAMING = ("node_id", "id", "name", "label")
_NUMBERS = {"int": int, "long": int, "float": float, "double": float}


def read_graph(graph: "networkx.Graph[Any]") -> Listing:
    """The nodes and edges of any kind of networkx graph. Ids become text."""
    limits.require_at_most(graph.number_of_edges(), 2 * limits.LINKS, "edges")
    require_shallow([data for *_, data in (*graph.nodes(data=True), *graph.edges(data=True))])
    named: dict[str, object] = {}
    nodes = []
    for node, data in graph.nodes(data=True):
        if (earlier := named.setdefault(name := text_of(node), node)) is not node:
            raise InputError(
                f"the nodes {earlier!r} and {node!r} would both have the id {quoted(name)}."
            )
        nodes.append(Record(f"node {quoted(name)}", flattened(data) | {"id": name}))
    ids = {node: name for name, node in named.items()}  # an edge may spell (0, 3) as (0.0, 3.0)
    links = [
        Record(f"edge {number}", flattened(data) | {"source": ids[a], "target": ids[b]})
        for number, (a, b, data) in enumerate(graph.edges(data=True), 1)
    ]
    return Listing(nodes, links, GRAPH_ROLES, graph.graph, directed=graph.is_directed(), graph=True)


def read_gml(text: str) -> Listing:
    """Nodes go by their labels if each has its own, else by their ids."""
    import networkx

    files.require_few_values(text.count(" ") + text.count("\n"), "words")
    # Files often list a link twice without saying so, which networkx would refuse.
    if not re.search(r"\bmultigraph\s+1\b", text):
        text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    try:
        graph = networkx.parse_gml(text.splitlines(), label=None)  # type: ignore[call-overload]
    except Exception as error:  # its parser lets through whatever bad input causes
        raise InputError(f"the GML cannot be read: {error}.") from None
    labels = {node: text_of(label) for node, label in graph.nodes(data="label")}
    if all(label and count == 1 for label, count in Counter(labels.values()).items()):
        graph = networkx.relabel_nodes(graph, labels)
    for _, data in graph.nodes(data=True):
        data.pop("graphics", None)  # a drawing's x and y are no positions
    return read_graph(graph)


def read_node_link(document: Mapping[str, Any]) -> Listing:
    """The nodes and links of a node-link document. Nested attributes get dotted names."""
    if document.get("type") == "NetworkCollection":
        members = document.get("collection")
        objects = [m for m in members if isinstance(m, dict)] if isinstance(members, list) else []
        if len(graphs := [m for m in objects if m.get("type") == "NetworkGraph"]) != 1:
            raise InputError(f"the collection must have one NetworkGraph, not {len(graphs)}.")
        document = graphs[0]
    if isinstance(document.get("batadv"), dict):  # the graph.json of older meshviewers
        document = document["batadv"]
    if "adjacency" in document:
        raise InputError(files.NOT_READ)
    if document.get("links") and document.get("edges"):
        raise InputError('it has both "links" and "edges". Keep one.')
    nodes = _records(document, "nodes")
    links = _records(document, "edges" if document.get("edges") else "links")
    if any(node.fields.keys() >= {"data.source", "data.target"} for node in nodes):
        raise InputError(files.NOT_READ)  # links among the nodes would pass for sites
    settings = document.get("graph")
    settings = dict(settings) if isinstance(settings, dict) else {}
    if document.get("type") == "NetworkGraph":
        settings["name"] = document.get("label")
    settings |= {key: document[key] for key in _SETTINGS if key in document}
    links = _by_name(links, nodes)
    directed = document.get("directed") is True
    return Listing(nodes, links, settings=settings, directed=directed, graph=True)


def _records(document: Mapping[str, Any], key: str) -> list[Record]:
    items = document.get(key)
    if isinstance(items, dict) and key == "nodes":  # keyed by id
        items = [{"id": k} | item if isinstance(item, dict) else item for k, item in items.items()]
    if not isinstance(items, list | tuple | None):
        raise InputError(f"{key} must be a list, not {quoted(items)}.")
    records = []
    for i, item in enumerate(items or ()):
        if key == "nodes" and isinstance(item, str | int):
            item = {"id": item}
        elif key != "nodes" and isinstance(item, list | tuple) and len(item) == 2:
            item = dict(zip(LINK_ROLES, item, strict=True))
        if not isinstance(item, dict):
            raise InputError(f"{key}[{i}] must be an object, not {quoted(item)}.")
        records.append(Record(f"{key}[{i}]", flattened(item)))
    return records


def _by_name(links: list[Record], nodes: list[Record]) -> list[Record]:
    """Older networkx, D3 and batman-adv name the ends of a link by their places in `nodes`."""
    ends: list[Any] = [link.fields.get(role) for link in links for role in LINK_ROLES]
    if not ends or not all(type(end) is int and 0 <= end < len(nodes) for end in ends):
        return links
    known = {node.text(key) for node in nodes for key in _NAMING}
    if not known.isdisjoint(map(str, ends)):
        return links
    names = [  # nodes without ids are numbered from 1
        next((node.text(key) for key in _NAMING if key in node.fields), str(number))
        for number, node in enumerate(nodes, 1)
    ]
    notice("the ends of links are read as places in the list of nodes, from 0.")
    return [
        Record(link.place, {**link.fields, "source": names[first], "target": names[second]})
        for link, first, second in zip(links, ends[::2], ends[1::2], strict=True)
    ]


def read_graphml(root: Element) -> Listing:
    """The first graph of a document, with the nodes and edges of any graphs nested in it.

    Not read through networkx, which would expand entities, overwrite a repeated node, invent the
    missing end of an edge and skip the defaults of keys, all without a word.
    """
    keys, graphs = {key.get("id", ""): key for key in root.findall("key")}, root.findall("graph")
    if not graphs:
        raise InputError("the GraphML has no <graph>.")
    if len(graphs) > 1:
        notice(f"it has {len(graphs)} graphs; only the first is read.")
    graph = graphs[0]
    if hyperedges := len(list(graph.iter("hyperedge"))):
        notice(f"ignored {counted(hyperedges, 'hyperedge')}; a link has two ends.")
    nodes, edges = _elements(graph, "node", keys), _elements(graph, "edge", keys)
    settings = _defaults(keys, "graph") | _data(graph, keys)
    directed = graph.get("edgedefault") == "directed"
    return Listing([*nodes], [*edges], GRAPH_ROLES, settings, directed=directed, graph=True)


def _elements(graph: Element, tag: str, keys: Mapping[str, Element]) -> Iterator[Record]:
    defaults = _defaults(keys, tag, "all")
    for number, element in enumerate(graph.iter(tag), 1):
        place, fields = f"<{tag}> number {number}", defaults | _data(element, keys)
        for name in ["id"] if tag == "node" else ["source", "target"]:
            if not element.get(name):
                raise InputError(f"{place} has no {quoted(name)}.")
            if name in fields:
                fields[f"data.{name}"] = fields[name]
            fields[name] = element.get(name)
        yield Record(place, fields)


def _defaults(keys: Mapping[str, Element], *domains: str) -> dict[str, object]:
    applying = (key for key in keys.values() if key.get("for", "all") in domains)
    return dict(_field(key, default) for key in applying for default in key.findall("default"))


def _data(element: Element, keys: Mapping[str, Element]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for data in element.findall("data"):
        name = data.get("key", "")
        if not len(data):
            fields.update([_field(keys[name] if name in keys else Element("key", id=name), data)])
        elif label := text_in(data.find(".//NodeLabel")):  # yEd keeps the label in its drawing
            fields.setdefault("label", label)
    return fields


def _field(key: Element, value: Element) -> tuple[str, object]:
    """The name that a key declares, and a value in its type."""
    name, kind = key.get("attr.name") or key.get("id", ""), key.get("attr.type", "string")
    with suppress(KeyError, ValueError):
        return name, _NUMBERS[kind](text_in(value))
    return name, (value.text or "") if kind == "string" else text_in(value)
