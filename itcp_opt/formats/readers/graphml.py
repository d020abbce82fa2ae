"""GraphML.

Not read through networkx, which would expand entities, overwrite a repeated node, invent the
missing end of an edge and skip the defaults of keys, all without a word.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from xml.etree.ElementTree import Element

from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.formats.readers.listing import GRAPH_ROLES, Listing, Record
from itcp_opt.formats.text.xml_text import text_in

_NUMBERS = {"int": int, "long": int, "float": float, "double": float}


def read_graphml(root: Element) -> Listing:
    """The first graph of a document, with the nodes and edges of any graphs nested in it."""
    keys, graphs = {key.get("id", ""): key for key in root.findall("key")}, root.findall("graph")
    if not graphs:
        raise InputError("the GraphML has no <graph>.")
    if len(graphs) > 1:
        notice(f"it has {len(graphs)} graphs; only the first is read.")
    graph = graphs[0]
    if hyperedges := len(list(graph.iter("hyperedge"))):
        notice(f"ignored {counted(hyperedges, 'hyperedge')}; a link has two ends.")
    nodes, edges = _records(graph, "node", keys), _records(graph, "edge", keys)
    settings = _defaults(keys, "graph") | _data(graph, keys)
    directed = graph.get("edgedefault") == "directed"
    return Listing([*nodes], [*edges], GRAPH_ROLES, settings, directed=directed, graph=True)


def _records(graph: Element, tag: str, keys: Mapping[str, Element]) -> Iterator[Record]:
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
