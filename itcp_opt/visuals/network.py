"""The figure of a network before it is solved: its candidate links, and who interferes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from itcp_opt.core.errors import quoted, require_instance
from itcp_opt.core.graph import index_of
from itcp_opt.core.network import Network, graph_of, summary_of
from itcp_opt.visuals import marks
from itcp_opt.visuals.layout import Layout, layout_of, spread
from itcp_opt.visuals.sheet import Sheet, figure_on, swatch
from itcp_opt.visuals.style import BLUE, GREY, INK, MUTED, ORANGE, Figure, legible

_STATION: Any = {"marker": "o", "mec": INK}
_CHOSEN: Any = {"marker": "o", "mew": 0, "color": BLUE, "zorder": 7}
_HALO: Any = {"marker": "o", "mew": 0, "color": ORANGE, "alpha": 0.55, "zorder": 4}
_ALL_NAMED = 60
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
        axes = sheet.canvas(placed.height)
        key = _draw_nodes(axes, network, placed, chosen, large) + _draw_links(axes, network, placed)
        few = len(graph.ids) <= _ALL_NAMED
        named = [*chosen, *graph.gateways.tolist(), *(range(len(graph.ids)) if few else ())]
        names = {node: legible(graph.ids[node]) for node in named}
        lines = placed.points[graph.joined.pairs()[: 300 if few else 0]]
        marks.draw_labels(axes, placed, radii, names, lines, len(names))
        marks.draw_scale(sheet, placed)
        sheet.key(key)
        sheet.write(placed.caption, size=8, colour=MUTED)

    return figure_on(ax, draw)


def _draw_nodes(
    axes: Axes, network: Network, layout: Layout, chosen: list[int], large: float
) -> list[Line2D]:
    graph, points, radius = graph_of(network), layout.points, layout.radius
    stations, top = points[~graph.is_gateway], graph.dofs.max()
    fewer = points[~graph.is_gateway & (graph.dofs < top)]
    key = marks.draw_nodes(axes, points[graph.gateways], large - 1, "gateway", **marks.GATEWAY)
    key += marks.draw_nodes(axes, stations, radius, "stations", "station", mfc="white", **_STATION)
    key += marks.draw_nodes(axes, fewer, radius, "fewer", f"K below {top}", mfc=GREY, **_STATION)
    for node in chosen:
        heard, name = points[graph.interference[node]], quoted(legible(graph.ids[node], 14))
        key += marks.draw_nodes(axes, points[node], large, "chosen", name, **_CHOSEN)
        label = f"interferes with it ({len(heard):,})"
        key += marks.draw_nodes(axes, heard, 1.8 * radius, "interferers", label, 12, **_HALO)
    return key


def _draw_links(axes: Axes, network: Network, layout: Layout) -> list[Line2D]:
    graph = graph_of(network)
    pairs = graph.links.pairs()
    step = len(pairs) // _MOST_LINKS + 1
    rates = graph.rates(*pairs[::step].T).clip(1)
    thin, top = float(np.clip(18 / np.sqrt(len(pairs) + 1), 0.25, 1.2)), int(rates.max(initial=1))
    widths = thin * (1 + 2.5 * (rates - 1) / max(top - 1, 1))
    marks.draw_lines(axes, layout.points[pairs[::step]], "links", color=GREY, linewidths=widths)
    name = "radio link" if step == 1 else f"one in {step} radio links"
    key = [swatch(name, color=GREY, lw=max(thin, 0.7))]
    key += [swatch(f"at rate {top:,}", color=GREY, lw=3.5 * thin)] if top > 1 else []
    return key + marks.draw_wires(axes, network, layout, network.wired)
