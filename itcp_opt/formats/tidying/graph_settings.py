"""A network's settings as attributes of a graph: plain values that any graph format can hold."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.network_file import checked_settings, listed_pairs
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.text.cells import text_of
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.text.json_text import parse_json
from itcp_opt.formats.tidying.reach import linked_pairs

GRAPH_FORMAT = "itcp-opt/graph"


def is_ours(settings: Mapping[str, Any]) -> bool:
    """Whether `settings_of` wrote these attributes."""
    return text_of(settings.get("format")) == GRAPH_FORMAT


def with_settings(draft: Draft, settings: Mapping[str, Any], options: Options) -> Draft:
    """The draft with what a graph's attributes say. Its edges, which may be edited, still rule."""
    given = dict(settings)
    with blaming("graph attribute"):
        for key, kind in (("frame", dict), ("interference", list), ("links", list), ("tree", dict)):
            value = given.pop(key, None)
            if isinstance(value, str) and is_ours(settings):
                value = parse_json(value)
            if isinstance(value, kind):
                given[key] = value
            elif value is not None and is_ours(settings):
                raise InputError(f"{key} cannot be {quoted(value)}.")
        if "minislots" in given:
            given["frame"] = {"minislots": given["minislots"]}
        draft = replace(draft, name=text_of(given.get("name")), **checked_settings(given))
        index = {node.id: i for i, node in enumerate(draft.nodes)}
        if options.gateway is None and (gateway := text_of(given.get("gateway"))):
            if gateway not in index:
                raise InputError(f"gateway: there is no node {quoted(gateway)}. Pass --gateway.")
            draft = replace(draft, gateway=gateway)
        heard = _among(given.get("interference"), index)
        tree = given.get("tree")
        draft = replace(
            draft,
            native=is_ours(settings),
            interference=listed_pairs(heard, "interference", index, limits.INTERFERING_PAIRS),
            tree=tree and {text_of(child): text_of(parent) for child, parent in tree.items()},
        )
        if not is_ours(settings):
            return draft
        listed = listed_pairs(_among(given.get("links"), index), "links", index, limits.LINKS)
    as_written = replace(draft, links=listed)
    edges = replace(draft, links=draft.links or [])
    return as_written if _link_set(as_written) == _link_set(edges) else edges


def _among(pairs: list[Any] | None, index: Mapping[str, int]) -> list[Any] | None:
    """With ids as text, and without the pairs of nodes that have been removed from the graph."""
    return pairs and [
        list(map(text_of, pair)) if isinstance(pair, list | tuple) else pair
        for pair in pairs
        if not isinstance(pair, list | tuple) or all(text_of(end) in index for end in pair)
    ]


def _link_set(draft: Draft) -> set[tuple[int, int]]:
    return {(min(a, b), max(a, b)) for a, b in linked_pairs(draft).tolist() if a != b}
