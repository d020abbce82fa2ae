"""Which sites are gateways: those that a file marks, or those of --gateway."""

import shlex
from collections.abc import Sequence

import numpy as np

from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.core.geometry import Places
from itcp_opt.formats.readers.columns import NAMES, matching, plain, words_of
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Table
from itcp_opt.formats.tidying.reach import linked_pairs

KIND_COLUMNS = ("role", "type", "sitetype", "nodetype", "kind", "siterole", "noderole")
_GATEWAY_KINDS = {"gateway", "gw", "pop", "donor", "bs", "basestation", "root", "sink"}


def marked_gateways(
    table: Table, listed: Sequence[tuple[str, Record]], chosen: str | None
) -> list[str]:
    """The gateways by the first telling column: a yes, a kind of site, or each site's gateway.

    Unless --gateway gives some, sites whose kind only mentions a gateway are named.
    """
    flags, kinds = [chosen] if chosen else [], []
    if not chosen:
        flags = [column for found in matching(table.columns, NAMES["gateway"]) for column in found]
        kinds = [column for found in matching(table.columns, KIND_COLUMNS) for column in found]
    for column in flags + kinds:
        table.require_calculated(column)
        values: dict[str, str] = {}
        for name, record in listed:
            values[name] = record.text(column) or values.get(name, "")
        marked = _by_flag(values) if column in flags else _by_kind(values)
        near = {text for text in {*values.values()} if _GATEWAY_KINDS.intersection(words_of(text))}
        alike = [name for name in values if values[name] in near and name not in marked]
        if alike and (marked or not table.options.gateways):
            every = " ".join(f"--gateway {shlex.quote(quoted(n)[1:-1])}" for n in marked + alike)
            notice(f"by {quoted(column)}, {some(alike)} may be a gateway: pass {every}.")
        if marked:
            table.use(column, "gateway")
            return marked
    return []


def _by_kind(values: dict[str, str]) -> list[str]:
    return [name for name, value in values.items() if plain(value) in _GATEWAY_KINDS]


def _by_flag(values: dict[str, str]) -> list[str]:
    """The sites with a yes or, if the column holds ids rather than flags, those that it names."""
    yes = {name for name, value in values.items() if cells.truth_of(value) or plain(value) == "x"}
    named = {*values.values()} - {""}
    are_flags = all(cells.truth_of(v) is not None for v in named) and 2 * len(yes) <= len(values)
    if not (named <= values.keys() and not are_flags):
        named = yes.union(_by_kind(values))
    return [name for name in values if name in named]


def chosen_gateways(draft: Draft, asked: Sequence[str]) -> Sequence[str]:
    """Those of --gateway, else those that the file names or marks."""
    if asked:
        chosen = [_named(draft, name) for name in asked]
        for twice in (name for i, name in enumerate(chosen) if name in chosen[:i]):
            raise InputError(f"--gateway: {quoted(twice)} is given twice.")
        marked = draft.gateways or draft.marked
        if len(marked) > 1 and (others := [name for name in marked if name not in chosen]):
            notice(f"--gateway makes stations of the gateways {some(others)}.")
        return chosen
    if draft.gateways or len(draft.nodes) == 1:
        return draft.gateways or [draft.nodes[0].id]
    if not draft.marked:
        raise InputError(
            "no node is marked as the gateway. Choose one with --gateway ID. "
            f"Candidates: {_candidates(draft)}."
        )
    return draft.marked


def _named(draft: Draft, asked: str) -> str:
    ids = draft.by_id
    if asked in ids or asked in draft.aliases:
        return asked if asked in ids else draft.aliases[asked]
    alike = [node for node in ids if asked.strip().casefold() in node.casefold()]
    raise InputError(
        f"--gateway: there is no node {quoted(asked)}. "
        + (f"Did you mean {some(alike)}?" if alike else f"Candidates: {_candidates(draft)}.")
    )


def _candidates(draft: Draft) -> str:
    """The marked nodes, else those with the most links, else the most central."""
    if draft.marked:
        return some(draft.marked, 10)
    points = Places.of(draft.nodes).points
    if draft.links:
        rank = -np.bincount(linked_pairs(draft).ravel(), minlength=len(draft.nodes))
        how = " (most links first)"
    elif not np.isnan(points).any():
        rank, how = np.linalg.norm(points - points.mean(axis=0), axis=1), " (most central first)"
    else:
        rank, how = np.arange(len(draft.nodes)), ""
    return some(draft.nodes[i].id for i in np.argsort(rank, kind="stable")) + how
