"""The marks that several figures use: nodes, lines, beams, nulls, names and the scale of a map."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.visuals.layout import WIDTH, Layout
from itcp_opt.visuals.sheet import Sheet, swatch, text_width
from itcp_opt.visuals.style import BLUE, GREEN, INK, VERMILION

TRANSMITTER: dict[str, Any] = {"key": "transmitter", "marker": "o", "mfc": BLUE, "mec": BLUE}
RECEIVER: dict[str, Any] = {
    "key": "receiver",
    "marker": "o",
    "mfc": "white",
    "mec": BLUE,
    "mew": 1.5,
}
GATEWAY: dict[str, Any] = {"key": "gateway", "marker": "s", "color": INK, "zorder": 6.5}
_WIRE: dict[str, Any] = {"color": GREEN, "linewidth": 1.8, "linestyle": (0, (3, 1))}
RING: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": VERMILION, "mew": 2}
_LABEL = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
_TURNS = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_WAYS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_TO_EDGE = _WAYS / np.abs(_WAYS).max(axis=1, keepdims=True)
_GAPS = (1.5, 10, 20, 34, 50)  # from the mark; all but the first get a pointer line


def lines_of(network: Network, layout: Layout, pairs: Iterable[Pair]) -> Floats:
    """The two ends of each pair, in the shape (count, 2, 2)."""
    index = graph_of(network).index
    return layout.points[[index[node] for pair in pairs for node in pair]].reshape(-1, 2, 2)


def draw_lines(axes: Axes, lines: Floats, name: str, key: str = "", **look: Any) -> list[Line2D]:
    """Draw lines as one artist, with `name` as its id in an SVG file. Returns any `key`."""
    axes.add_collection(LineCollection(list(lines), gid=name, **look), autolim=False)
    return [swatch(key, **look)] if key and len(lines) else []


def draw_nodes(
    axes: Axes, points: Floats, radius: float, name: str, key: str = "", ms: int = 8, **look: Any
) -> list[Line2D]:
    """As `draw_lines`, for equal marks above all lines. `ms` is their size in the key."""
    look.setdefault("zorder", 6)
    x, y = points.reshape(-1, 2).T
    axes.plot(x, y, linestyle="", markersize=2 * radius, clip_on=False, gid=name, **look)
    return [swatch(key, ms=ms, **look)] if key and len(points) else []


def draw_wires(axes: Axes, network: Network, layout: Layout, wires: Sequence[Pair]) -> list[Line2D]:
    return draw_lines(axes, lines_of(network, layout, wires), "wires", "wire", zorder=3.5, **_WIRE)


def draw_beams(axes: Axes, lines: Floats, radius: float, colours: Sequence[str] = (BLUE,)) -> None:
    """An arrow from each transmitter to the rim of its receiver."""
    along, across, length = _bearings(lines)
    head = np.minimum(radius + 4, np.maximum(length - 2 * radius, 3))
    tip = lines[:, 1] - along * radius
    base = tip - along * head
    heads = np.stack([tip, base + across * head * 0.42, base - across * head * 0.42], axis=1)
    axes.add_collection(PolyCollection(list(heads), color=colours, lw=0, zorder=5), autolim=False)
    draw_lines(axes, lines, "beams", color=colours, linewidth=1 + radius / 6, zorder=5)


def side_by_side(lines: Floats, links: Sequence[Pair], gap: float) -> Floats:
    """The lines of `links`, with those of one link moved `gap` apart."""
    places = [links[:i].count(link) - (links.count(link) - 1) / 2 for i, link in enumerate(links)]
    across = _bearings(lines)[1] * gap * np.reshape(places, (-1, 1))
    moved: Floats = lines + across[:, None]
    return moved


def draw_nulls(axes: Axes, lines: Floats, radius: float, reach: float, bend: float) -> list[Line2D]:
    """A barred stub at the node that spends the DOF, dotted on to its target. Returns their key.

    The line bows by `bend` of its length, which keeps it off a link between the same nodes.
    """
    _, across, length = _bearings(lines)
    middle = lines.mean(axis=1) + across * length * bend

    def curves(upto: Floats) -> Floats:
        t = np.linspace(0, upto, 16)
        points: Floats = (1 - t) ** 2 * lines[:, 0] + 2 * t * (1 - t) * middle + t**2 * lines[:, 1]
        return points.swapaxes(0, 1)

    stubs, width = curves(np.minimum((radius + reach) / length, 0.5)), 0.6 + radius / 8
    end, bar = stubs[:, -1], _bearings(stubs[:, -2:])[1] * (1 + radius / 3)
    dotted: Any = {"linestyle": (0, (1.5, 2)), "linewidth": 0.7 * width, "alpha": 0.7}
    draw_lines(axes, curves(np.ones_like(length)), "nulls", color=VERMILION, zorder=3, **dotted)
    for name, part in (("stubs", stubs), ("bars", np.stack([end - bar, end + bar], 1))):
        draw_lines(axes, part, name, color=VERMILION, linewidth=width, zorder=5.5)
    label = "null, formed at the barred end"
    return [swatch(label, color=VERMILION, marker="|", mew=1.5, linestyle=":")][: len(lines)]


def draw_scale(sheet: Sheet, layout: Layout) -> None:
    """Under a map, a bar of a round length."""
    if layout.metres is None:
        return
    most = layout.metres * WIDTH / 6
    unit = 10 ** np.floor(np.log10(most))
    metres = max(step * unit for step in (1, 2, 5) if step == 1 or step * unit <= most)
    axes, length = sheet.canvas(12), metres / layout.metres
    axes.plot([4, 4, 4 + length, 4 + length], [8, 4, 4, 8], color=INK, linewidth=0.8, gid="scale")
    text = f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"
    axes.text(length + 9, 3, text, size=8)


def _bearings(lines: Floats) -> tuple[Floats, Floats, Floats]:
    """For each line, unit vectors along and across it, and its length as a column."""
    step = lines[:, 1] - lines[:, 0]
    length = np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-9)
    return step / length, step[:, ::-1] * [-1, 1] / length, length


def draw_labels(
    axes: Axes, layout: Layout, radii: Floats, names: Mapping[int, str], lines: Floats, insist: int
) -> None:
    """Label nodes in the order of `names`, each on the side where it crosses the fewest `lines`.

    A name with no room beside its node is left out, except that the first `insist` may stand
    further off. They are written as they are, so a user's text must be made `legible` first.
    `radii` are the sizes of the marks, and `lines` has the shape (count, 2, 2).
    """
    size = 9 if len(layout.points) <= 40 else 8
    discs = np.column_stack([layout.points, radii, radii])
    taken = np.empty((0, 4))  # boxes of names and pointers: centre, half width and half height
    ink = _dots(lines[:, 0], lines[:, 1], 40).reshape(-1, 4)
    for rank, (node, name) in enumerate(names.items()):
        at = layout.points[node]
        half = np.array([text_width(name, size) / 2 + 1.2, 0.7 * size])
        obstacles = np.vstack([np.delete(discs, node, axis=0), taken])
        for gap in _GAPS if rank < insist else _GAPS[:1]:
            spots = at + _TO_EDGE * half + _WAYS * (radii[node] + gap)
            inside = ((spots >= half) & (spots + half <= [WIDTH, layout.height])).all(axis=1)
            pointers = _dots(at.clip(spots - half, spots + half), at, 20 if gap > _GAPS[0] else 0)
            if pointers.size:
                clear = [not _hits(way[:, :2], np.zeros(2), taken).any() for way in pointers]
            else:
                clear = (_nearest(spots, half, layout.points, radii) == node).tolist()
            free = np.flatnonzero(inside & clear & (_hits(spots, half, obstacles) == 0))
            if len(free):
                best = free[_hits(spots[free], half, ink).argmin()]
                x, y = spots[best]
                axes.text(x, y, name, size=size, ha="center", va="center", bbox=_LABEL, zorder=9)
                if pointers.size:
                    _point(axes, pointers[best, 0, :2], at)
                taken = np.vstack([taken, [*spots[best], *half], pointers[best]])
                break


def _dots(starts: Floats, ends: Floats, count: int) -> Floats:
    """Each line as `count` small boxes, in the shape (lines, count, 4)."""
    centres = np.linspace(starts, ends, count, axis=1)
    return np.concatenate([centres, np.ones_like(centres)], axis=2)


def _hits(spots: Floats, half: Floats, boxes: Floats) -> Ints:
    """For a box at each spot, how many of the other boxes it overlaps."""
    return ints((np.abs(spots[:, None] - boxes[:, :2]) < half + boxes[:, 2:]).all(axis=2).sum(1))


def _nearest(spots: Floats, half: Floats, points: Floats, radii: Floats) -> Ints:
    """For a box at each spot, the node that a reader would take it to name."""
    gaps = np.linalg.norm(np.maximum(np.abs(spots[:, None] - points) - half, 0), axis=2)
    return ints((gaps - 2 * radii).argmin(axis=1))


def _point(axes: Axes, start: Floats, node: Floats) -> None:
    x, y = np.column_stack([node, start])
    casing = [withStroke(linewidth=2.2, foreground="white")]
    axes.plot(x, y, "o-", color=INK, lw=0.8, ms=2, markevery=[0], path_effects=casing, zorder=8)
