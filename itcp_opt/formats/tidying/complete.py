"""From a draft to a network: options override the file, and stated defaults fill what is left."""

from dataclasses import replace

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, some
from itcp_opt.core.geometry import Places
from itcp_opt.core.network import Network, split_frame, tree_faults
from itcp_opt.formats.readers.draft import Draft, network_fields, place_of
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.tidying import reach
from itcp_opt.formats.tidying.account import CAVEATS
from itcp_opt.formats.tidying.channels import with_channels
from itcp_opt.formats.tidying.demands import with_demands
from itcp_opt.formats.tidying.gateways import chosen_gateways
from itcp_opt.formats.tidying.path_loss import with_radio

# The paper's settings
DOFS = 3
MINISLOTS = 1024
INTERFERENCE_PER_RANGE = 3
INTERFERENCE_HOPS = 2  # for listed links, which have no range to multiply


def complete(draft: Draft, options: ReadOptions) -> Network:
    """The network that a draft and the options describe together."""
    if not draft.nodes:
        raise InputError("it has no nodes.")
    assumed: list[str] = []
    gateways = chosen_gateways(draft, options.gateways)
    moved = bool(options.gateways) and set(gateways) != set(draft.gateways)
    relinked = options.links or options.link_filter or options.transmission_range is not None
    draft = _with_links(replace(draft, gateways=gateways), options)
    draft = with_radio(draft, options)
    if relinked or not draft.native:
        draft = reach.without_stale_rows(draft)
    if options.rate:
        draft = replace(draft, rates=[(*link, options.rate) for link in reach.radio_links(draft)])
    draft = with_channels(reach.connected(draft, options.drop_unreachable), options)
    if draft.links and (options.links or not draft.native):
        reach.mention_far_sites(draft)
    draft = with_demands(draft, options, assumed)
    draft = _with_frame_and_dofs(draft, options, assumed)
    draft = _with_interference(draft, options, assumed)

    given = network_fields(draft)
    given["caveats"] = tuple(dict.fromkeys((*CAVEATS.get(), *draft.caveats)))
    if draft.tree is not None and (
        relinked or options.wired is not None or options.node_filter or moved
    ):
        given["tree"] = None
        if faults := tree_faults(Network(**given), draft.tree):
            notice(f"left out its tree, which the options rule out: {faults[0]}.")
        else:
            given["tree"] = draft.tree
    network = Network(**given)
    if assumed:
        notice(f"it does not give these, so defaults apply: {'; '.join(assumed)}.")
    return network


def _with_links(draft: Draft, options: ReadOptions) -> Draft:
    if (metres := options.transmission_range) is not None:
        draft = replace(draft, transmission_range=metres)
        if draft.links is not None and (options.links or options.link_filter):
            return _without_long_links(draft, metres)
        if draft.links:
            listed = counted(len(draft.links), "listed link")
            notice(f"--transmission-range replaces the {listed}.")
        draft = replace(draft, links=None)
    if draft.links is not None or len(draft.nodes) == len(draft.gateways):
        return draft
    if draft.wired and draft.transmission_range is None:
        return draft
    places = Places.of(draft.nodes)
    if draft.transmission_range is None:
        if len(places.missing) == len(draft.nodes):
            raise InputError(
                "it has neither links nor positions. Pass --links FILE, or name the columns that "
                "hold positions with --columns lat=COLUMN,lon=COLUMN (or x and y)."
            )
        placed = Places(np.delete(places.points, places.missing, axis=0), places.on_earth)
        raise InputError(
            "it has no links and no transmission_range. Pass --links FILE or --transmission-range "
            f"METRES; the smallest range that connects all is {reach.connecting_range(placed)} m."
        )
    if not options.drop_unreachable or set(draft.gateways) & set(_unplaced(draft)):
        advice = "List links with --links FILE, or leave such stations out with --drop-unreachable"
        _require_positions(draft, "a transmission range", advice)
    return draft


def _without_long_links(draft: Draft, metres: float) -> Draft:
    _require_positions(draft, "--transmission-range", "Leave it out to use all the listed links")
    links = draft.links or []
    lengths = Places.of(draft.nodes).distances(*reach.linked_pairs(draft).T)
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
