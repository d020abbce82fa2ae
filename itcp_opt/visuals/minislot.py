"""The figure of one minislot: its beams and nulls."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted
from itcp_opt.core.network import Network, channel_name, dofs_of, graph_of
from itcp_opt.core.plan import Entry, Plan, transmissions_of
from itcp_opt.visuals import marks
from itcp_opt.visuals.layout import Layout, layout_of, spread
from itcp_opt.visuals.sheet import Sheet, figure_on, swatch
from itcp_opt.visuals.style import FAINT, GREY, INK, MUTED, Figure, legible
from itcp_opt.visuals.subframe import Subframe, about_notes, channel_colour, checked_subframe

_GATEWAY: Any = {"key": "gateway", "ms": 9, "marker": "s", "mfc": "none", "mec": INK}
_IDLE: Any = {"marker": "o", "color": GREY, "mew": 0, "alpha": 0.6, "zorder": 2}
_ALL_NAMED = 25  # in a larger network, only active nodes are named
_MOST_LISTED = 40  # transmissions


def plot_minislot(
    network: Network,
    plan: Plan,
    direction: str | None = None,
    *,
    minislot: int | None = None,
    layout: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the links that are active in one minislot, and who nulls whom.

    `minislot` is counted from 1 in the subframe, and by default is the first with the most links.
    The rest is as in `plot_tree`.
    """
    shown = checked_subframe(network, plan, direction)
    if minislot is not None:
        minislot = limits.whole(minislot, "minislot", 1, limits.MINISLOTS)
        if minislot > shown.minislots:
            raise InputError(
                f"there is no minislot {minislot:,}: the {shown.direction} subframe has "
                f"{shown.minislots:,}, counted from 1."
            )
    placed = layout_of(network, plan.tree, layout)
    return figure_on(ax, lambda sheet: draw_minislot(sheet, shown, placed, minislot))


def draw_minislot(sheet: Sheet, shown: Subframe, layout: Layout, minislot: int | None) -> None:
    network, graph = shown.network, graph_of(shown.network)
    start, end, entry = _span(shown, minislot)
    links, nulls = entry.links, list(dict.fromkeys(entry.nulls))
    lasting = f", in minislots {start + 1:,} to {end:,}" if end > start + 1 else ""
    number = f"minislot {minislot or start + 1:,} of {shown.minislots:,}"
    sheet.heading(
        f"{shown.direction.capitalize()} {number if shown.minislots else 'subframe of length 0'}",
        f"{counted(len(links), 'active link')} and {counted(len(nulls), 'null')}{lasting}. "
        + _about_nulls(network),
    )
    senders, receivers = ([graph.index[link[side]] for link in links] for side in (0, 1))
    active = list(dict.fromkeys(graph.index[node] for link in links for node in link))
    radius, small = max(layout.radius, 3.5), 0.5 * layout.radius
    radii = np.full(len(graph.ids), small)
    radii[active] = radius + 0.8
    radii[graph.gateways] = radius + 3
    room = radii + 0.3
    room[active] = min(radius + 10, 170 / np.sqrt(len(active) + 1))  # for arrows and stubs
    layout = spread(layout, room)

    axes = sheet.canvas(layout.height)
    tree = marks.lines_of(network, layout, shown.loads)
    beams = marks.side_by_side(marks.lines_of(network, layout, links), links, 0.7 * radius + 2)
    aims = marks.lines_of(network, layout, [null[:2] for null in nulls])
    channels = [sent.channel for sent in transmissions_of(entry)]
    marks.draw_lines(axes, tree, "tree", color=FAINT, linewidth=0.4 + radius / 8, zorder=1)
    points, idle = layout.points, np.delete(layout.points, active, 0)
    key = marks.draw_nodes(axes, points[senders], radius, "transmitters", **marks.TRANSMITTER)
    key += marks.draw_nodes(axes, points[receivers], radius, "receivers", **marks.RECEIVER)
    marks.draw_beams(axes, beams, radius, list(map(channel_colour, channels)))
    for channel in sorted(set(channels)):
        name = f"channel {legible(channel_name(network.channel_names, channel))}"
        label = name if network.channels > 1 else "beam"
        key.append(swatch(label, color=channel_colour(channel), linewidth=2))
    key += marks.draw_nulls(axes, aims, radius, 2 * radius, bend=0.18)
    key += marks.draw_wires(axes, network, layout, shown.wires)
    key += marks.draw_nodes(axes, points[graph.gateways], radius + 2.5, "gateway", **_GATEWAY)
    key += marks.draw_nodes(axes, idle, small, "idle", "idle", 5, **_IDLE)
    both = sorted(set(senders) & set(receivers))  # on different channels
    marks.draw_nodes(axes, layout.points[both], radius / 2, "both", **marks.TRANSMITTER)

    others = range(len(graph.ids)) if len(graph.ids) <= _ALL_NAMED else ()
    notable = (*graph.gateways.tolist(), *active, *others)
    names = {node: legible(graph.ids[node]) for node in notable}
    notes = shown.notes_on(entry)  # the middle of each beam is labelled as one more node
    names |= dict(enumerate(notes, len(radii)))
    layout = replace(layout, points=np.vstack([layout.points, beams.mean(axis=1)[: len(notes)]]))
    radii = np.concatenate([radii, np.full(len(notes), 2.0)])
    insist = len(names) if len(active) <= _ALL_NAMED else 1
    marks.draw_labels(axes, layout, radii, names, np.concatenate([beams, beams, aims]), insist)
    marks.draw_scale(sheet, layout)
    sheet.key(key)
    captions = [layout.caption, about_notes(network)]
    if both:
        captions.append("A receiver with a dot in it also sends.")
    if not others:
        captions.append("Active nodes are named where there is room.")
    sheet.write(" ".join(filter(None, captions)), size=8, colour=MUTED)
    for (tx, rx), note in list(zip(links, notes, strict=False))[:_MOST_LISTED]:
        sheet.write(f"{legible(tx)} → {legible(rx)}: {note}", size=8)
    if len(notes) > _MOST_LISTED:
        sheet.write(f"and {len(notes) - _MOST_LISTED:,} more", size=8)


def _about_nulls(network: Network) -> str:
    graph = graph_of(network)
    who = "a radio" if graph.radios.max() > 1 else "a node"
    up_to = "up to " if np.ptp(graph.dofs) else ""
    most = counted(int(graph.dofs.max()) - 1, "null")
    return f"With {dofs_of(network)}, {who} can form {up_to}{most}."


def _span(shown: Subframe, minislot: int | None) -> tuple[int, int, Entry]:
    """The entry that has a minislot, or the fullest. What is left of the subframe is idle."""
    used = sum(entry.minislots for entry in shown.schedule.entries)
    spans = (*shown.spans, (used, shown.minislots, Entry(shown.minislots - used, ())))
    if minislot is None:
        return max(spans, key=lambda span: len(span[2].links))
    return next((start, end, entry) for start, end, entry in spans if minislot <= end)
