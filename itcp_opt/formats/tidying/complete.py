"""From a draft to a network: options override the file, and stated defaults fill what is left."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import Relation, gateway_numbers
from itcp_opt.core.network import Network, split_frame, tree_faults
from itcp_opt.core.node import Places, place_of
from itcp_opt.formats.readers.listing import Draft, network_fields
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.tidying.account import CAVEATS
from itcp_opt.formats.tidying.channels import with_channels
from itcp_opt.formats.tidying.signals import with_radio
from itcp_opt.formats.tidying.traffic import with_demands

# The paper's settings
DOFS = 3
MINISLOTS = 1024
INTERFERENCE_PER_RANGE = 3
INTERFERENCE_HOPS = 2  # for listed links, which have no range to multiply
_FAR_IN_LINKS = 30  # of the usual distance to the nearest neighbour
_FAR_IN_METRES = (5000, 50_000)  # never less, and always enough


def complete(draft: Draft, options: ReadOptions) -> Network:
    """The network that a draft and the options describe together."""
    if not draft.nodes:
        raise InputError("it has no nodes.")
    assumed: list[str] = []
    gateways = _gateways(draft, options.gateways)
    moved = bool(options.gateways) and set(gateways) != set(draft.gateways)
    relinked = options.links or options.link_filter or options.transmission_range is not None
    draft = _with_links(replace(draft, gateways=gateways), options)
    draft = with_radio(draft, options)
    if relinked or not draft.native:
        draft = draft.without_stale_rows()
    if options.rate:
        draft = replace(draft, rates=[(*link, options.rate) for link in draft.radio_links()])
    draft = with_channels(_connected(draft, options.drop_unreachable), options)
    if draft.links and (options.links or not draft.native):
        _mention_far_sites(draft)
    draft = with_demands(draft, options, assumed)
    draft = _with_frame_and_dofs(draft, options, assumed)
    draft = _with_interference(draft, options, assumed)

    given = network_fields(draft)
    given["caveats"] = tuple(dict.fromkeys((*CAVEATS.get(), *draft.caveats)))
    changed = relinked or options.wired is not None or options.node_filter or moved
    if draft.tree is not None and changed:
        given["tree"] = None
        if faults := tree_faults(Network(**given), draft.tree):
            notice(f"left out its tree, which the options rule out: {faults[0]}.")
        else:
            given["tree"] = draft.tree
    network = Network(**given)
    if assumed:
        notice(f"it does not give these, so defaults apply: {'; '.join(assumed)}.")
    return network


def _gateways(draft: Draft, asked: Sequence[str]) -> Sequence[str]:
    """Those of --gateway, else those that the file names or marks."""
    own = draft.gateways or draft.marked or ([] if draft.nodes[1:] else list(draft.by_id))
    chosen = [name if name in draft.by_id else draft.aliases.get(name, name) for name in asked]
    unknown = [name for name in chosen if name not in draft.by_id]
    if unknown or not (chosen or own):
        links = Counter(chain.from_iterable(draft.links or ()))
        advice = f"Candidates: {some(own or sorted(draft.by_id, key=lambda node: -links[node]))}."
        if not unknown:
            raise InputError(f"no gateway is marked. Choose one with --gateway ID. {advice}")
        if alike := [n for n in draft.by_id if unknown[0].strip().casefold() in n.casefold()]:
            advice = f"Did you mean {some(alike)}?"
        raise InputError(f"--gateway: there is no node {quoted(unknown[0])}. {advice}")
    if chosen and len(own) > 1 and (others := [name for name in own if name not in chosen]):
        notice(f"--gateway makes stations of the gateways {some(others)}.")
    return chosen or own


def _with_links(draft: Draft, options: ReadOptions) -> Draft:
    if (metres := options.transmission_range) is not None:
        draft = replace(draft, transmission_range=metres)
        if draft.links is not None and (options.links or options.link_filter):
            return _without_long_links(draft, metres)
        if draft.links:
            notice(f"--transmission-range replaces the {counted(len(draft.links), 'listed link')}.")
        draft = replace(draft, links=None)
    if draft.links is not None or len(draft.nodes) == len(draft.gateways):
        return draft
    if draft.transmission_range is None:
        if draft.wired:
            return draft
        if not (placed := list(filter(place_of, draft.nodes))):
            raise InputError(
                "it has neither links nor positions. Pass --links FILE, or name the columns that "
                "hold positions with --columns lat=COLUMN,lon=COLUMN (or x and y)."
            )
        metres = connecting_range(Places.of(placed))
        raise InputError(
            "it has no links and no transmission_range. Pass --links FILE or --transmission-range "
            f"METRES; the smallest range that connects all is {metres} m."
        )
    if not options.drop_unreachable or set(draft.gateways) & set(_unplaced(draft)):
        advice = "List links with --links FILE, or leave such stations out with --drop-unreachable"
        _require_positions(draft, "a transmission range", advice)
    return draft


def _without_long_links(draft: Draft, metres: float) -> Draft:
    _require_positions(draft, "--transmission-range", "Leave it out to use all the listed links")
    links = draft.links or []
    lengths = Places.of(draft.nodes).distances(*draft.linked_pairs().T)
    kept = [pair for pair, length in zip(links, lengths, strict=True) if length <= metres + 1e-9]
    if too_long := len(links) - len(kept):
        notice(f"dropped {counted(too_long, 'link')} longer than {metres:g} m.")
    return replace(draft, links=kept)


def _unplaced(draft: Draft) -> list[str]:
    return [node.id for node in draft.nodes if not place_of(node)]


def _require_positions(draft: Draft, what: str, advice: str) -> None:
    if len(draft.nodes) > 1 and (lacking := _unplaced(draft)):
        if len(lacking) == len(draft.nodes) and not draft.native:
            advice += ", or name the positions with --columns lat=COLUMN,lon=COLUMN (or x and y)"
        raise InputError(
            f"{draft.row_of(lacking[0])}{what} needs positions, and there is none for "
            f"{some(lacking)}. {advice}."
        )


def _with_frame_and_dofs(draft: Draft, options: ReadOptions, assumed: list[str]) -> Draft:
    dofs = options.dofs or draft.dofs
    own = [node.id for node in draft.nodes if node.dofs]
    if own and options.dofs and "dofs" not in options.columns:
        notice(f"--dofs replaces the DOFs of {counted(len(own), 'node')}.")
        draft = replace(draft, nodes=[replace(node, dofs=None) for node in draft.nodes])
    if dofs is None and len(own) < len(draft.nodes):
        assumed.append(f"K = {DOFS} DOFs (--dofs)")
    minislots = draft.minislots if options.minislots is None else options.minislots
    if minislots is None and draft.frame is None:
        minislots = MINISLOTS
        assumed.append(f"a frame of {MINISLOTS} minislots (--minislots)")
    if minislots is not None:
        stations = (node for node in draft.nodes if node.id not in draft.gateways)
        draft = replace(draft, frame=split_frame(minislots, stations))
    return replace(draft, dofs=dofs or DOFS)


def _with_interference(draft: Draft, options: ReadOptions, assumed: list[str]) -> Draft:
    metres, hops = options.interference_range, options.interference_hops
    flags = "(--interference-range, --interference-hops)"
    if options.interference:
        draft = replace(draft, interference="none", interference_range=None, interference_hops=None)
    elif metres is not None or hops is not None:
        draft = replace(draft, interference=None, interference_range=metres, interference_hops=hops)
    elif (draft.interference, draft.interference_range, draft.interference_hops) == (None,) * 3:
        if draft.native:
            assumed.append(f"interference between linked nodes only {flags}")
        elif draft.transmission_range is not None and not _unplaced(draft):
            metres = min(INTERFERENCE_PER_RANGE * draft.transmission_range, limits.COORDINATE)
            draft = replace(draft, interference_range=metres)
            assumed.append(f"interference within {metres:,.10g} m {flags}")
        else:
            draft = replace(draft, interference_hops=INTERFERENCE_HOPS)
            assumed.append(f"interference within {INTERFERENCE_HOPS} hops {flags}")
    if draft.interference is None and draft.interference_range is not None:
        _require_positions(draft, "an interference range", "Pass --interference-hops instead")
    return draft


def _connected(draft: Draft, drop_unreachable: bool) -> Draft:
    """The draft without the stations that cannot reach a gateway, if they may be dropped."""
    ids = [node.id for node in draft.nodes]
    index = {node: i for i, node in enumerate(ids)}
    wires = ints([index[end] for pair in draft.wired for end in pair]).reshape(-1, 2)
    joined = Relation.of(len(ids), np.vstack([draft.linked_pairs(), wires]))
    hops = joined.hops_from(gateway_numbers(draft.gateways, index))
    lost, stations = [ids[i] for i in np.flatnonzero(hops < 0)], len(ids) - len(draft.gateways)
    if not lost:
        return draft
    summary = f"{counted(len(lost), 'station')} of {stations:,}"
    goal = "any gateway" if draft.gateways[1:] else f"the gateway {quoted(draft.gateways[0])}"
    cause = f"cannot reach {goal}: {some(lost)}"
    if drop_unreachable and len(lost) == stations:
        raise InputError(
            f"no station reaches {goal}. Keep more links, raise the range, or change --gateway."
        )
    if not drop_unreachable:
        place = draft.row_of(lost[0]) if len(lost) == 1 else ""
        raise InputError(f"{place}{summary} {cause}{_advice(draft, hops)}")
    notice(f"dropped {summary} that {cause}.")
    caveat = f"Cut off and not in the ratios, as they get nothing: {summary} ({some(lost, 10)})."
    return replace(draft, caveats=(*draft.caveats, caveat)).only_among(set(ids) - set(lost))


def _mention_far_sites(draft: Draft) -> None:
    """A wrong position hides a site's interference, and shows in the length of its radio links."""
    first, second = draft.linked_pairs().T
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
        joins = Relation.of(groups, np.column_stack([group[best], group[nearest[best]]]))
        groups, merged = csgraph.connected_components(joins.matrix.astype(np.int8))
        group = ints(merged[group])
    return math.ceil(longest)
