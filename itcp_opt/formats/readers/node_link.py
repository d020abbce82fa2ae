"""JSON with lists of nodes and links: NetJSON NetworkGraph, networkx and Freifunk's meshviewer."""

from collections.abc import Mapping
from typing import Any

from itcp_opt.core.errors import InputError, notice, quoted
from itcp_opt.formats.readers.listing import Listing, Record, flattened
from itcp_opt.formats.readers.network_file import RULES
from itcp_opt.formats.readers.options import LINK_ROLES
from itcp_opt.formats.text.cells import text_of

#: Settings count beside the nodes, where a network file has them, as well as under "graph".
_SETTINGS = ("name", "gateway", "gateways", "dofs", "frame", "minislots", *RULES)
_NAMING = ("node_id", "id", "name", "label")


def read_node_link(document: Mapping[str, Any], source: str) -> Listing:
    """The nodes and links of a node-link document. Nested attributes get dotted names."""
    if document.get("type") == "NetworkCollection":
        document = _only_graph(document)
    if isinstance(document.get("batadv"), dict):  # the graph.json of older meshviewers
        document = document["batadv"]
    if "adjacency" in document:
        raise InputError("this is networkx's adjacency format: write it with node_link_data.")
    if document.get("links") and document.get("edges"):
        raise InputError('it has both "links" and "edges". Keep one.')
    nodes = _records(document, "nodes")
    links = _records(document, "edges" if document.get("edges") else "links")
    settings = document.get("graph")
    settings = dict(settings) if isinstance(settings, dict) else {}
    if document.get("type") == "NetworkGraph":
        settings["name"] = document.get("label")
    settings |= {key: document[key] for key in _SETTINGS if key in document}
    links = _by_name(links, nodes, source)
    return Listing(
        source, nodes, links, settings=settings, directed=document.get("directed") is True
    )


def _only_graph(document: Mapping[str, Any]) -> Mapping[str, Any]:
    members = document.get("collection")
    graphs = [
        member
        for member in (members if isinstance(members, list) else ())
        if isinstance(member, dict) and member.get("type") == "NetworkGraph"
    ]
    if len(graphs) != 1:
        raise InputError(
            f"the collection has {len(graphs)} NetworkGraph objects; it must have one."
        )
    return graphs[0]


def _records(document: Mapping[str, Any], key: str) -> list[Record]:
    items = document.get(key)
    if isinstance(items, dict) and key == "nodes":  # keyed by id
        items = [
            {"id": name} | item if isinstance(item, dict) else item for name, item in items.items()
        ]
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


def _by_name(links: list[Record], nodes: list[Record], source: str) -> list[Record]:
    """Older networkx, D3 and batman-adv name the ends of a link by their places in `nodes`."""
    ends: list[Any] = [link.fields.get(role) for link in links for role in LINK_ROLES]
    if not ends or not all(type(end) is int and 0 <= end < len(nodes) for end in ends):
        return links
    known = {text_of(node.fields.get(key)) for node in nodes for key in _NAMING}
    if not known.isdisjoint(map(str, ends)):
        return links
    names = [  # nodes without ids are numbered from 1
        next((text_of(node.fields[key]) for key in _NAMING if key in node.fields), str(number))
        for number, node in enumerate(nodes, 1)
    ]
    notice(f"{source}: the ends of links are read as places in the list of nodes, from 0.")
    return [
        Record(link.place, {**link.fields, "source": names[first], "target": names[second]})
        for link, first, second in zip(links, ends[::2], ends[1::2], strict=True)
    ]
