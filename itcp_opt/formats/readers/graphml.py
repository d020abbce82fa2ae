"""GraphML.

Not read through networkx, which would expand entities, overwrite a repeated node, invent the
missing end of an edge and skip the defaults of keys, all without a word.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple
from xml.etree.ElementTree import Element

from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.formats.readers.listing import Listing, Record
from itcp_opt.formats.text.xml_text import text_in


class _Key(NamedTuple):
    name: str
    kind: str
    domain: str
    default: Element | None


def read_graphml(root: Element) -> Listing:
    """The first graph of a document, with the nodes and edges of any graphs nested in it."""
    keys = {
        key.get("id", ""): _Key(
            key.get("attr.name") or key.get("id", ""),
            key.get("attr.type", "string"),
            key.get("for", "all"),
            key.find("default"),
        )
        for key in root.findall("key")
    }
    graphs = root.findall("graph")
    if not graphs:
        raise InputError("the GraphML has no <graph>.")
    if len(graphs) > 1:
        notice(f"it has {len(graphs)} graphs; only the first is read.")
    graph = graphs[0]
    if hyperedges := len(list(graph.iter("hyperedge"))):
        notice(f"ignored {counted(hyperedges, 'hyperedge')}; a link has two ends.")
    return Listing(
        _records(graph, "node", ("id",), keys),
        _records(graph, "edge", ("source", "target"), keys),
        roles={role: role for role in ("id", "source", "target")},
        settings=_defaults(keys, ["graph"]) | _data(graph, keys),
        directed=graph.get("edgedefault") == "directed",
        graph=True,
    )


def _records(
    graph: Element, tag: str, required: tuple[str, ...], keys: Mapping[str, _Key]
) -> list[Record]:
    records, defaults = [], _defaults(keys, [tag, "all"])
    for number, element in enumerate(graph.iter(tag), 1):
        place, fields = f"<{tag}> number {number}", defaults | _data(element, keys)
        for name in required:
            if not element.get(name):
                raise InputError(f"{place} has no {quoted(name)}.")
            if name in fields:
                fields[f"data.{name}"] = fields[name]
            fields[name] = element.get(name)
        records.append(Record(place, fields))
    return records


def _defaults(keys: Mapping[str, _Key], domains: list[str]) -> dict[str, object]:
    return {
        key.name: _value(key.default, key.kind)
        for key in keys.values()
        if key.default is not None and key.domain in domains
    }


def _data(element: Element, keys: Mapping[str, _Key]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for data in element.findall("data"):
        key = keys.get(name := data.get("key", ""), _Key(name, "string", "all", None))
        if not len(data):
            fields[key.name] = _value(data, key.kind)
        elif label := text_in(data.find(".//NodeLabel")):  # yEd keeps the label in its drawing
            fields.setdefault("label", label)
    return fields


def _value(element: Element, kind: str) -> object:
    if kind == "string":
        return element.text or ""
    with suppress(ValueError):
        if kind in ("int", "long"):
            return int(text_in(element))
        if kind in ("float", "double"):
            return float(text_in(element))
    return text_in(element)
