"""The figures of a whole network: as a problem, and with a plan's routes and bottleneck."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from itcp_opt.core.errors import counted, quoted, require_instance
from itcp_opt.core.frozen import Floats
from itcp_opt.core.graph import Graph, index_of
from itcp_opt.core.network import Network, dofs_of, graph_of, summary_of
from itcp_opt.core.plan import Plan, describe_amount
from itcp_opt.core.status import describe_mbps, describe_ratio, percent
from itcp_opt.visuals.layout import Layout, layout_of, spread
from itcp_opt.visuals.marks import GATEWAY, RING, Drawing, draw_labels
from itcp_opt.visuals.sheet import Sheet, figure_on
from itcp_opt.visuals.style import BLUE, FAINT, GREY, INK, MUTED, ORANGE, VERMILION, Figure, legible
from itcp_opt.visuals.subframe import Subframe, checked_subframe, colour_range

_STATION: Any = {"marker": "o", "mec": INK}
_CHOSEN: Any = {"marker": "o", "mew": 0, "color": BLUE, "zorder": 7}
_HALO: Any = {"marker": "o", "mew": 0, "color": ORANGE, "alpha": 0.55, "zorder": 4}
_RELAY: Any = {"marker": "o", "mfc": "white", "mec": GREY}
_ALL_NAMED, _SOME_NAMED = 60, 10
_MOST_SPARE_LINKS = 4000  # more would only paint the background grey
_MOST_LINKS = 50_000  # more would take minutes to draw, and show nothing more


def plot_network(
    network: Network, node: str | None = None, *, layout: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the problem: the gateways, the stations, and the links that a tree may use.

    It marks a `node` and those that interfere with it. `layout` and `ax` are as in `plot_tree`.
    """
    require_instance(network, Network)
    graph = graph_of(network)
    chosen = [] if node is None else [index_of(graph.index, node, "node")]
    placed = layout_of(network, {}, layout)
    radii = np.full(len(graph.ids), placed.radius + 0.4)
    radii[[*graph.gateways, *chosen]] = large = max(placed.radius, 5.5) + 1
    placed = spread(placed, radii + 0.2 * placed.radius)

    def draw(sheet: Sheet) -> None:
        sheet.heading(legible(network.name, 60) or "Network", f"{summary_of(network)}.")
        drawing = Drawing(sheet, network, placed)
        _draw_nodes(drawing, graph, chosen, large)
        _draw_links(drawing, graph)
        drawing.wires(network.wired)
        few = len(graph.ids) <= _ALL_NAMED
        named = [*chosen, *graph.gateways.tolist(), *(range(len(graph.ids)) if few else ())]
        names = {node: legible(graph.ids[node]) for node in named}
        lines = placed.points[graph.joined.pairs()[: 300 if few else 0]]
        draw_labels(drawing.axes, placed, radii, names, lines, len(names))
        sheet.key(drawing.key)
        sheet.write(placed.caption, size=8, colour=MUTED)

    return figure_on(ax, draw)


def _draw_nodes(drawing: Drawing, graph: Graph, chosen: list[int], large: float) -> None:
    points, radius, top = drawing.layout.points, drawing.layout.radius, graph.dofs.max()
    stations, fewer = points[~graph.is_gateway], points[~graph.is_gateway & (graph.dofs < top)]
    drawing.nodes(points[graph.gateways], large - 1, "gateway", "gateway", **GATEWAY)
    drawing.nodes(stations, radius, "stations", "station", mfc="white", **_STATION)
    drawing.nodes(fewer, radius, "fewer", f"K below {top}", mfc=GREY, **_STATION)
    for node in chosen:
        heard, name = points[graph.interference[node]], quoted(legible(graph.ids[node], 14))
        drawing.nodes(points[node], large, "chosen", name, **_CHOSEN)
        label = f"interferes with it ({len(heard):,})"
        drawing.nodes(heard, 1.8 * radius, "interferers", label, 12, **_HALO)


def _draw_links(drawing: Drawing, graph: Graph) -> None:
    pairs = graph.links.pairs()
    step = len(pairs) // _MOST_LINKS + 1
    rates = graph.rates(*pairs[::step].T).clip(1)
    thin, top = float(np.clip(18 / np.sqrt(len(pairs) + 1), 0.25, 1.2)), int(rates.max(initial=1))
    widths = thin * (1 + 2.5 * (rates - 1) / max(top - 1, 1))
    drawing.lines(drawing.layout.points[pairs[::step]], "links", color=GREY, linewidths=widths)
    name = "radio link" if step == 1 else f"one in {step} radio links"
    drawing.explain(name, color=GREY, lw=max(thin, 0.7))
    if top > 1:
        drawing.explain(f"at rate {top:,}", color=GREY, lw=3.5 * thin)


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

    drawing = Drawing(sheet, network, layout)
    stations = _draw_stations(drawing, shown, sizes)
    if ringed:
        drawing.nodes(layout.points[ringed], radii.max() - 1, "bottleneck", marked.name, 11, **RING)
    _draw_routes(drawing, shown)
    trunk = [link for link in shown.loads if link[0] in chosen]
    lines = drawing.ends([*shown.loads, *trunk * 5])
    draw_labels(drawing.axes, layout, radii, names, lines, len(names))

    sheet.skip(4)
    bar = sheet.figure.colorbar(stations, sheet.axes(7, 290, 130), orientation="horizontal")
    ends = colour_range(shown.ratios.values())
    bar.set_ticks(list(map(float, ends)), labels=list(map(percent, ends)), size=8)
    label = "station's share of its demand"
    bar.ax.text(-0.07, 0.5, label, ha="right", va="center", size=8, transform=bar.ax.transAxes)
    sheet.skip(16)
    sheet.key(drawing.key)
    for paragraph in (*shown.caveats, *shown.explanation.sentences):
        sheet.write(paragraph)
    captions = [layout.caption]
    if chosen is not by_load:
        captions.append("The busiest and the worst-served nodes are larger, and named.")
    if shown.in_mbps:
        captions.append("After each name stand the Mbit/s that it gets.")
    sheet.write(" ".join(captions).strip(), size=8, colour=MUTED)


def _draw_routes(drawing: Drawing, shown: Subframe) -> None:
    graph, wires = graph_of(shown.network), set(shown.wires)
    by_radio = [link for link in shown.loads if link not in wires]
    loads = np.array([shown.loads[link] for link in by_radio], int)
    most, widest = int(loads.max(initial=0)), 0.6 * drawing.layout.radius + 2.5
    if (marked := shown.explanation.marks).links:
        look: Any = {"color": VERMILION, "alpha": 0.45, "linewidth": widest + 3.5}
        drawing.lines(drawing.ends(marked.links), "bottleneck", zorder=2, capstyle="round", **look)
        drawing.explain(marked.name, solid_capstyle="butt", **look)
    widths = 0.6 + widest * loads / max(most, 1)
    drawing.lines(drawing.ends(by_radio), "tree", color=MUTED, linewidths=widths, zorder=3)
    for load in sorted({int(loads.min(initial=most)), most}) if len(loads) else ():
        width = 0.6 + widest * load / max(most, 1)
        drawing.explain(shown.describe_load(load), color=MUTED, lw=width, solid_capstyle="butt")
    drawing.wires(shown.wires)

    pairs, ids = graph.joined.pairs(), graph.ids
    if drawing.layout.metres and len(shown.loads) < len(pairs) <= _MOST_SPARE_LINKS:
        used = set(map(frozenset, shown.loads))
        spare = [(ids[a], ids[b]) for a, b in pairs.tolist() if {ids[a], ids[b]} not in used]
        drawing.lines(drawing.ends(spare), "unused", "unused link", color=FAINT, lw=0.7, zorder=1)


def _draw_stations(drawing: Drawing, shown: Subframe, sizes: Floats) -> PathCollection:
    network, ratios, axes, layout = shown.network, shown.ratios, drawing.axes, drawing.layout
    index, (least, most) = graph_of(network).index, colour_range(ratios.values())
    rows = [index[station] for station in ratios]
    x, y = layout.points[rows].T
    stations = axes.scatter(x, y, (2 * sizes[rows]) ** 2, gid="stations", zorder=6)
    stations.set(array=list(map(float, ratios.values())), cmap="viridis")
    stations.set_clim(float(least), float(most))
    stations.set(edgecolor=INK, linewidth=layout.radius / 10)

    drawing.nodes(drawing.at(network.gateways), sizes.max(), "gateway", "gateway", **GATEWAY)
    if worst := [index[station] for station in shown.explanation.worst_served]:
        x, y = layout.points[worst].T
        areas = (1.1 * sizes[worst]) ** 2
        axes.scatter(x, y, areas, "white", marker="v", lw=0, gid="worst", zorder=7)
        drawing.explain(f"worst served ({len(worst):,})", marker="v", mfc="white", mec=INK, ms=7)
    idle = drawing.at(node for node in network.demands(shown.direction) if node not in ratios)
    drawing.nodes(idle, 0.8 * layout.radius, "relays", "no demand", 7, **_RELAY)
    return stations
