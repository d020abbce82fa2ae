"""`shortest_frame`: loads on links by id in, a checked schedule out."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import CheckError, InputError, notice, quoted, some
from itcp_opt.core.frozen import ints
from itcp_opt.core.graph import Relation
from itcp_opt.core.network import Pair, as_pair
from itcp_opt.core.node import Places
from itcp_opt.core.plan import Entry
from itcp_opt.core.propagation import Propagation, propagation_of, require_working
from itcp_opt.core.radio import Radio, among, completed, parse_radio
from itcp_opt.core.result import Result
from itcp_opt.core.rows import Conflict, checked_conflicts
from itcp_opt.core.status import status_of
from itcp_opt.minislot.entries import Names, as_entries
from itcp_opt.minislot.slot import minislot_for
from itcp_opt.minislot.table import Medium, table_of
from itcp_opt.runtime import clock
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, interruptible
from itcp_opt.runtime.settings import Options
from itcp_opt.search.frames.search import shortest
from itcp_opt.search.timetable import can_trim, trimmed
from itcp_opt.verify.minislot import Rules
from itcp_opt.verify.schedule import frame_faults

if TYPE_CHECKING:
    import networkx as nx


def shortest_frame(
    loads: Mapping[Pair, int],
    interference: "Iterable[Pair] | nx.Graph[Any]" = (),
    dofs: int = 1,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    radio: Radio | None = None,
    conflicts: "Iterable[Conflict] | nx.Graph[Any]" = (),
) -> Result[tuple[Entry, ...]]:
    """The fewest minislots that carry `loads`, given by (transmitter, receiver).

    The links may be any directed links. With `dofs=1` this is the classical STDMA problem. At the
    time limit the result is the best checked schedule and a proven lower bound.

    Args:
        interference: all pairs of nodes that disturb each other, or a networkx graph on the nodes.
        radio: with a `path_loss`, all other interference adds up. With no pairs and `dofs=1`, that
            is minimum-length scheduling under the SINR model.
        conflicts: pairs of links that are never active together, or a networkx graph on the links.

    >>> shortest_frame({("a", "b"): 3, ("c", "d"): 2}, interference=[("a", "d")]).objective
    5
    """
    options = Options(time_limit, seed=seed)
    dofs = limits.whole(dofs, "dofs (K)", 1, limits.DOFS)
    wanted = _checked_loads(loads)
    heard, apart = (
        _checked_interference(interference, wanted),
        _checked_conflicts(conflicts, wanted),
    )
    index = {node: i for i, node in enumerate(dict.fromkeys(n for link in wanted for n in link))}
    limits.require_at_most(max(len(index), len(wanted)), limits.NODES, "nodes or links")
    if strangers := dict.fromkeys(node for pair in heard for node in pair if node not in index):
        notice(f"ignored the interference of nodes that are on no link: {some(strangers)}.")
    propagation = _propagation(radio, index, [link for link, load in wanted.items() if load])
    if not any(wanted.values()):
        return Result(0, 0, status_of(0, 0), 0.0, ())

    with interruptible():
        started, settings = clock.now(), options.start()
        pairs = ints([(index[u], index[v]) for u, v in heard if u in index and v in index])
        tx, rx = ints([(index[u], index[v]) for u, v in wanted]).T
        medium = Medium.plain(Relation.of(len(index), pairs), dofs, propagation)
        by_index = ints([index[node] for pair in apart for link in pair for node in link])
        medium = replace(medium, conflicts=by_index.reshape(-1, 2, 2))
        slot = minislot_for(table_of(medium, tx, rx))
        amounts = ints(list(wanted.values()))
        frame = shortest(slot, amounts, settings, insist=True)
        cover = frame.cover
        if can_trim(cover, len(wanted)):
            cover = trimmed(slot, cover, amounts)
        entries = as_entries(slot, Names(medium, list(index), list(wanted)), [*cover.items()])
    rules = Rules.of_pairs(heard, dofs, apart).with_radio(propagation, index)
    for fault in frame_faults(rules, wanted, entries, frame.needed):
        raise CheckError(f"the frame failed the checker: {fault}")
    length, bound = cover.total(), frame.needed
    return Result(length, bound, status_of(length, bound), clock.now() - started, entries)


def _propagation(
    given: Radio | None, index: Mapping[str, int], links: list[Pair]
) -> Propagation | None:
    if given is None or (radio := parse_radio(given)) is None:
        return None
    if "path_loss" not in radio or radio.get("path_loss_exponent"):
        raise InputError(
            "radio: links have no positions here, so give a path_loss and no exponent."
        )
    if unusable := radio.keys() & {"mcs", "beamwidth_deg"}:
        raise InputError(f"radio: shortest_frame takes no {min(unusable)}. Plan a network instead.")
    ends = (node for row in radio["path_loss"] for node in row[:2])
    if strangers := dict.fromkeys(node for node in ends if node not in index):
        notice(f"ignored the path losses of nodes that are on no link: {some(strangers)}.")
    nowhere = Places(np.full((len(index), 2), np.nan), on_earth=False)
    propagation = propagation_of(completed(among(radio, index.keys()), 0), index, nowhere, ints([]))
    require_working(
        propagation, [*index], ints([(index[u], index[v]) for u, v in links]).reshape(-1, 2)
    )
    return propagation


def _checked_loads(loads: object) -> dict[Pair, int]:
    if not isinstance(loads, Mapping):
        raise InputError("loads must map each (transmitter, receiver) to its minislots.")
    checked = {}
    for link, load in loads.items():
        tx, rx = as_pair(link, "a link")
        place = f"link {quoted(tx)} to {quoted(rx)}"
        if not tx or not rx:
            raise InputError(f"{place}: a node has no id.")
        if tx == rx:
            raise InputError(f"{place}: a node cannot send to itself.")
        if (tx, rx) in checked:
            raise InputError(f"{place} has two loads, as ids are compared as text.")
        checked[tx, rx] = limits.whole(load, f"{place}: the load", 0, limits.DEMAND)
    return checked


def _checked_interference(given: object, loads: Mapping[Pair, int]) -> list[Pair]:
    rows = _rows(given, "interference")
    pairs = [as_pair(row, "an interfering pair") for row in rows]
    nodes = {node for link in loads for node in link}
    for row, pair in zip(rows, pairs, strict=True):
        for end, node in zip(row, pair, strict=True):
            if node not in nodes and _is_link(end, loads):
                raise InputError(
                    f"interference is between nodes, but {quoted(end)} is a link. Pass a conflict "
                    "graph, or pairs of links, as conflicts=."
                )
    return pairs


def _is_link(value: object, loads: Mapping[Pair, int]) -> bool:
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
        return False
    tx, rx = as_pair(value, "a link")
    return (tx, rx) in loads or (rx, tx) in loads


def _checked_conflicts(given: object, loads: Mapping[Pair, int]) -> tuple[Conflict, ...]:
    conflicts = checked_conflicts(_rows(given, "conflicts"))
    for first, second in conflicts:
        for tx, rx in (first, second):
            if (tx, rx) not in loads:
                raise InputError(
                    f"conflicts: loads has no link from {quoted(tx)} to {quoted(rx)}. Write each "
                    "link as (transmitter, receiver), and give an idle one the load 0."
                )
        if first == second:
            raise InputError(f"conflicts: the link {quoted(first)} cannot conflict with itself.")
    return conflicts


def _rows(given: Any, name: str) -> list[Any]:
    """The edges of a networkx graph, or else the pairs as they are given."""
    if hasattr(given, "edges"):
        return list(given.edges())
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise InputError(
            f"{name} must be a list of pairs or a networkx graph, not {quoted(given)}."
        )
    return list(given.tolist() if isinstance(given, np.ndarray) else given)
