"""Which stations can reach the gateway, and what to tell the user about those that cannot."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.graph import gateway_numbers
from itcp_opt.core.relation import Relation
from itcp_opt.core.rows import PackedRows, Pair
from itcp_opt.formats.readers.draft import Draft, only_among
from itcp_opt.formats.readers.listing import key_of

_FAR_IN_LINKS = 30  # of the usual distance to the nearest neighbour
_FAR_IN_METRES = (5000, 50_000)  # never less, and always enough


def linked_pairs(draft: Draft) -> Ints:
    """The radio links as rows of node indices. No range reaches a node that has no position."""
    if draft.links is not None:
        index = {node.id: i for i, node in enumerate(draft.nodes)}
        if isinstance(draft.links, PackedRows):
            return ints(draft.links.numbered(index))
        return ints([index[end] for pair in draft.links for end in pair]).reshape(-1, 2)
    places = Places.of(draft.nodes)
    placed = np.setdiff1d(np.arange(len(draft.nodes)), places.missing)
    if draft.transmission_range is None or len(placed) < 2:
        return ints([]).reshape(-1, 2)
    known = Places(places.points[placed], places.on_earth)
    what = "links within the transmission range (lower --transmission-range)"
    return ints(placed[known.pairs_within(draft.transmission_range, limits.LINKS, what)])


def radio_links(draft: Draft) -> list[Pair]:
    """The radio links by id."""
    ids = [node.id for node in draft.nodes]
    return [(ids[a], ids[b]) for a, b in linked_pairs(draft).tolist() if a != b]


def without_stale_rows(draft: Draft) -> Draft:
    """The draft without the rates, channels and conflicts of what is no longer a radio link."""
    if not (draft.rates or draft.link_channels or draft.conflicts):
        return draft
    links = set(map(key_of, radio_links(draft)))
    return replace(
        draft,
        rates=[row for row in draft.rates if key_of(row) in links],
        link_channels=[row for row in draft.link_channels if key_of(row) in links],
        conflicts=[both for both in draft.conflicts if links.issuperset(map(key_of, both))],
    )


def connected(draft: Draft, drop_unreachable: bool) -> Draft:
    """The draft without the stations that cannot reach a gateway, if they may be dropped."""
    ids = [node.id for node in draft.nodes]
    index = {node: i for i, node in enumerate(ids)}
    wires = ints([index[end] for pair in draft.wired for end in pair]).reshape(-1, 2)
    joined = Relation.of(len(ids), np.vstack([linked_pairs(draft), wires]))
    hops = joined.hops_from(gateway_numbers(draft.gateways, index))
    lost, stations = [ids[i] for i in np.flatnonzero(hops < 0)], len(ids) - len(draft.gateways)
    if not lost:
        return draft
    summary = f"{counted(len(lost), 'station')} of {stations:,}"
    goal = "any gateway" if draft.gateways[1:] else f"the gateway {quoted(draft.gateways[0])}"
    cause = f"cannot reach {goal}: {some(lost)}"
    if drop_unreachable and len(lost) == stations:
        raise InputError(
            f"no station reaches {goal}, so there is nothing to plan. Keep more links, raise the "
            "range, or choose another --gateway."
        )
    if not drop_unreachable:
        place = draft.row_of(lost[0]) if len(lost) == 1 else ""
        raise InputError(f"{place}{summary} {cause}{_advice(draft, hops)}")
    notice(f"dropped {summary} that {cause}.")
    caveat = f"Cut off and not in the ratios, as they get nothing: {summary} ({some(lost, 10)})."
    return only_among(replace(draft, caveats=(*draft.caveats, caveat)), set(ids) - set(lost))


def mention_far_sites(draft: Draft) -> None:
    """A wrong position hides a site's interference, and shows in the length of its radio links."""
    first, second = linked_pairs(draft).T
    lengths = Places.of(draft.nodes).distances(first, second)
    if np.isnan(lengths).all():
        return
    nearest = np.full(len(draft.nodes), np.nan)
    np.fmin.at(nearest, np.append(first, second), np.tile(lengths, 2))
    too_far = np.clip(_FAR_IN_LINKS * np.nanmedian(nearest), *_FAR_IN_METRES)
    if far := [draft.nodes[i].id for i in np.flatnonzero(nearest > too_far).tolist()]:
        notice(
            f"{draft.row_of(far[0])}the position of {some(far)} may be wrong: it is over "
            f"{too_far / 1000:,.0f} km from every site that it links to."
        )


def _advice(draft: Draft, hops: Ints) -> str:
    places = Places.of(draft.nodes)
    if draft.radio and draft.links is not None:
        return ". Add links, lower noise_dbm or sinr_db of --radio, or pass --drop-unreachable."
    if len(places.missing):
        return ". Add the missing links, or pass --drop-unreachable."
    reached, lost = np.flatnonzero(hops >= 0), np.flatnonzero(hops < 0)[:1]
    gaps = places.distances(ints(reached), ints(lost))
    nearest = quoted(draft.nodes[reached[gaps.argmin()]].id)
    first = quoted(draft.nodes[lost[0]].id)
    gap = f"nearest reachable site to {first}: {nearest}, {math.ceil(gaps.min()):,} m"
    metres = connecting_range(places)
    if draft.links is None:
        return f" ({gap}). Raise --transmission-range to {metres} or pass --drop-unreachable."
    return (
        f" ({gap}). Pass --drop-unreachable, or add links; in place of the listed links, "
        f"--transmission-range {metres} would connect all."
    )


def connecting_range(places: Places) -> int:
    """The smallest range in whole metres that connects all: a spanning tree's longest edge.

    Borůvka's algorithm: each round joins every group to its nearest other group. Two groups differ
    in some bit of their numbers, so a k-d tree for each side of each bit finds those neighbours
    without looking at all pairs.
    """
    places = Places(np.unique(places.points, axis=0), places.on_earth)
    size = len(places.points)
    groups, group, longest = size, ints(np.arange(size)), 0.0
    while groups > 1:
        gap, nearest = np.full(size, np.inf), ints(np.zeros(size))
        for bit in range((groups - 1).bit_length()):
            sides = [np.flatnonzero((group >> bit) & 1 == side) for side in (0, 1)]
            for ours, theirs in (sides, sides[::-1]):
                chords, found = KDTree(places.points[theirs]).query(places.points[ours])
                nearest[ours] = np.where(chords < gap[ours], theirs[found], nearest[ours])
                gap[ours] = np.minimum(chords, gap[ours])
        order = np.lexsort((gap, group))
        best = ints(order[np.unique(group[order], return_index=True)[1]])
        longest = max(longest, float(places.distances(best, nearest[best]).max()))
        joins = (np.ones(groups), (group[best], group[nearest[best]]))
        groups, merged = csgraph.connected_components(
            sparse.csr_array(joins, shape=(groups, groups)), directed=False
        )
        group = ints(merged[group])
    return math.ceil(longest)
