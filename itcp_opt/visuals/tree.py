"""The figure of a routing tree: loads, satisfaction and the bottleneck."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D

from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import Floats
from itcp_opt.core.network import Network, dofs_of, graph_of
from itcp_opt.core.plan import Plan, describe_amount
from itcp_opt.core.status import describe_mbps, describe_ratio, percent
from itcp_opt.visuals import marks
from itcp_opt.visuals.layout import Layout, layout_of, spread
from itcp_opt.visuals.sheet import Sheet, figure_on, swatch
from itcp_opt.visuals.style import FAINT, GREY, INK, MUTED, VERMILION, Figure, legible
from itcp_opt.visuals.subframe import Subframe, checked_subframe, colour_range

_MOST_SPARE_LINKS = 4000  # more would only paint the background grey
_ALL_NAMED, _SOME_NAMED = 60, 10


def plot_tree(
    network: Network,
    plan: Plan,
    direction: str | None = None,
    *,
    layout: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a plan's tree: links by load, stations by satisfaction, and what limits the plan.

    Args:
        direction: "uplink" or "downlink"; by default the uplink, if the plan has one.
        layout: "map" or "tree"; by default the map, if most nodes have a position.
        ax: matplotlib axes to draw into, in place of a figure of its own.

    Raises:
        CheckError: the plan is not valid for this network.
    """
    shown = checked_subframe(network, plan, direction)
    placed = layout_of(network, plan.tree, layout)
    return figure_on(ax, lambda sheet: draw_tree(sheet, shown, placed))


def draw_tree(sheet: Sheet, shown: Subframe, layout: Layout) -> None:
    network, schedule, graph = shown.network, shown.schedule, graph_of(shown.network)
    named = f" of {legible(network.name, 48)}" if network.name else ""
    sheet.heading(
        f"{shown.direction.capitalize()} {'routes' if schedule.flows else 'tree'}{named}",
        f"{counted(len(graph.ids), 'node')}, {dofs_of(network)}, "
        f"{counted(shown.minislots, 'minislot')}. Minimum ratio "
        f"{describe_ratio(schedule.min_ratio)}, "
        f"throughput {describe_amount(schedule, schedule.throughput)}.",
    )
    by_load = sorted(graph.ids, key=lambda node: -sum(shown.busy[node].values()))
    chosen = by_load if len(by_load) <= _ALL_NAMED else by_load[:_SOME_NAMED]
    marked, worst = shown.explanation.marks, shown.explanation.worst_served[:_SOME_NAMED]
    notable = (*network.gateways, *marked.nodes, *worst, *chosen)
    names = {graph.index[node]: legible(node) for node in notable}
    for station, mbps in (schedule.allocation_mbps or {}).items():
        if graph.index[station] in names:
            names[graph.index[station]] = f"{legible(station, 16)}: {describe_mbps(mbps)}"
    ringed = [graph.index[node] for node in marked.nodes]
    sizes = np.full(len(graph.ids), layout.radius)
    sizes[list(names)] = large = max(layout.radius, 5.5)
    radii = sizes + 0.4
    radii[graph.gateways] = 1.3 * large
    radii[ringed] = 1.4 * large + 3.5
    layout = spread(layout, radii + 0.2 * layout.radius)

    axes = sheet.canvas(layout.height)
    links = _draw_links(axes, shown, layout)
    stations, key = _draw_nodes(axes, shown, layout, sizes)
    if ringed:
        rings, size = layout.points[ringed], radii.max() - 1
        key += marks.draw_nodes(axes, rings, size, "bottleneck", marked.name, 11, **marks.RING)
    trunk = [link for link in shown.loads if link[0] in chosen]
    lines = marks.lines_of(network, layout, [*shown.loads, *trunk * 5])
    marks.draw_labels(axes, layout, radii, names, lines, len(names))

    marks.draw_scale(sheet, layout)
    sheet.skip(4)
    bar = sheet.figure.colorbar(stations, sheet.axes(7, 290, 130), orientation="horizontal")
    ends = colour_range(shown.ratios.values())
    bar.set_ticks(list(map(float, ends)), labels=list(map(percent, ends)), size=8)
    label = "station's share of its demand"
    bar.ax.text(-0.07, 0.5, label, ha="right", va="center", size=8, transform=bar.ax.transAxes)
    sheet.skip(16)
    sheet.key(key + links)
    for paragraph in (*shown.caveats, *shown.explanation.sentences):
        sheet.write(paragraph)
    captions = [layout.caption]
    if chosen is not by_load:
        captions.append("The busiest and the worst-served nodes are larger, and named.")
    if shown.in_mbps:
        captions.append("After each name stand the Mbit/s that it gets.")
    sheet.write(" ".join(captions).strip(), size=8, colour=MUTED)


def _draw_links(axes: Axes, shown: Subframe, layout: Layout) -> list[Line2D]:
    network, ids, key = shown.network, graph_of(shown.network).ids, []
    wires = set(shown.wires)
    by_radio = [link for link in shown.loads if link not in wires]
    loads = np.array([shown.loads[link] for link in by_radio], int)
    most, widest = int(loads.max(initial=0)), 0.6 * layout.radius + 2.5
    widths = 0.6 + widest * loads / max(most, 1)
    lines = marks.lines_of(network, layout, by_radio)
    marks.draw_lines(axes, lines, "tree", color=MUTED, linewidths=widths, zorder=3)
    for load in sorted({int(loads.min(initial=most)), most}) if len(loads) else ():
        width = 0.6 + widest * load / max(most, 1)
        key.append(swatch(shown.describe_load(load), color=MUTED, lw=width, solid_capstyle="butt"))
    key += marks.draw_wires(axes, network, layout, shown.wires)

    pairs = graph_of(network).joined.pairs()
    if layout.metres and len(shown.loads) < len(pairs) <= _MOST_SPARE_LINKS:
        used = set(map(frozenset, shown.loads))
        spare = [(ids[a], ids[b]) for a, b in pairs.tolist() if {ids[a], ids[b]} not in used]
        lines = marks.lines_of(network, layout, spare)
        key += marks.draw_lines(axes, lines, "unused", "unused link", color=FAINT, lw=0.7, zorder=1)
    if (marked := shown.explanation.marks).links:
        lines = marks.lines_of(network, layout, marked.links)
        look: Any = {"color": VERMILION, "alpha": 0.45, "linewidth": widest + 3.5}
        marks.draw_lines(axes, lines, "bottleneck", zorder=2, capstyle="round", **look)
        key.insert(0, swatch(marked.name, solid_capstyle="butt", **look))
    return key


def _draw_nodes(
    axes: Axes, shown: Subframe, layout: Layout, sizes: Floats
) -> tuple[PathCollection, list[Line2D]]:
    graph, demands = graph_of(shown.network), shown.network.demands(shown.direction)
    ratios, asking = shown.ratios, list(shown.ratios)
    least, most = colour_range(ratios.values())
    rows = [graph.index[station] for station in asking]
    x, y = layout.points[rows].T
    stations = axes.scatter(x, y, (2 * sizes[rows]) ** 2, gid="stations", zorder=6)
    stations.set(array=[float(ratios[station]) for station in asking], cmap="viridis")
    stations.set_clim(float(least), float(most))
    stations.set(edgecolor=INK, linewidth=layout.radius / 10)

    gateways = layout.points[graph.gateways]
    key = marks.draw_nodes(axes, gateways, sizes.max(), "gateway", **marks.GATEWAY)
    if worst := [graph.index[station] for station in shown.explanation.worst_served]:
        x, y = layout.points[worst].T
        areas = (1.1 * sizes[worst]) ** 2
        axes.scatter(x, y, areas, "white", marker="v", lw=0, gid="worst", zorder=7)
        key.append(swatch(f"worst served ({len(worst):,})", marker="v", mfc="white", mec=INK, ms=7))
    idle = layout.points[[graph.index[station] for station in demands if not demands[station]]]
    relay: Any = {"marker": "o", "mfc": "white", "mec": GREY}
    key += marks.draw_nodes(axes, idle, 0.8 * layout.radius, "relays", "no demand", 7, **relay)
    return stations, key
