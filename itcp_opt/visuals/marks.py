"""The marks of a network: nodes, lines, beams, nulls, names and the scale of a map."""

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
from itcp_opt.visuals.sheet import Sheet, text_width
from itcp_opt.visuals.style import BLUE, GREEN, INK, VERMILION

TRANSMITTER: Any = {"marker": "o", "mfc": BLUE, "mec": BLUE}
GATEWAY: Any = {"marker": "s", "color": INK, "zorder": 6.5}
RING: Any = {"marker": "o", "mfc": "none", "mec": VERMILION, "mew": 2}
_RECEIVER: Any = {"marker": "o", "mfc": "white", "mec": BLUE, "mew": 1.5}
_WIRE: Any = {"color": GREEN, "linewidth": 1.8, "linestyle": (0, (3, 1)), "zorder": 3.5}
_LABEL = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
_TURNS = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_WAYS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_TO_EDGE = _WAYS / np.abs(_WAYS).max(axis=1, keepdims=True)
_GAPS = (1.5, 10, 20, 34, 50)  # from the mark; all but the first get a pointer line


class Drawing:
    """A canvas for a network's layout, above any scale. It gathers the `key` of what is drawn.

    Each kind of mark is one artist, whose `gid` is its id in an SVG file.
    """

    def __init__(self, sheet: Sheet, network: Network, layout: Layout) -> None:
        self.axes, self.layout, self.key = sheet.canvas(layout.height), layout, list[Line2D]()
        self._index = graph_of(network).index
        if layout.metres:
            _draw_scale(sheet.canvas(12), layout.metres)

    def at(self, nodes: Iterable[str]) -> Floats:
        return self.layout.points[[self._index[node] for node in nodes]]

    def ends(self, pairs: Iterable[Pair]) -> Floats:
        """The two ends of each pair, in the shape (count, 2, 2)."""
        return self.at(node for pair in pairs for node in pair).reshape(-1, 2, 2)

    def explain(self, label: str, **look: Any) -> None:
        """Add to the key a line, or a marker alone if `look` has one and no `linestyle`."""
        look.setdefault("linestyle", "" if "marker" in look else "-")
        self.key.append(Line2D([], [], label=label, **look))

    def lines(self, lines: Floats, gid: str, label: str = "", **look: Any) -> None:
        self.axes.add_collection(LineCollection(list(lines), gid=gid, **look), autolim=False)
        if label and len(lines):
            self.explain(label, **look)

    def nodes(
        self, points: Floats, radius: float, gid: str, label: str = "", ms: int = 8, **look: Any
    ) -> None:
        """Equal marks above all lines. `ms` is their size in the key."""
        look.setdefault("zorder", 6)
        x, y = points.reshape(-1, 2).T
        self.axes.plot(x, y, linestyle="", markersize=2 * radius, clip_on=False, gid=gid, **look)
        if label and len(points):
            self.explain(label, ms=ms, **look)

    def wires(self, wires: Sequence[Pair]) -> None:
        self.lines(self.ends(wires), "wires", "wire", **_WIRE)

    def radios(self, ends: Floats, radius: float) -> None:
        """The transmitter and the receiver of each link."""
        self.nodes(ends[:, 0], radius, "transmitters", "transmitter", **TRANSMITTER)
        self.nodes(ends[:, 1], radius, "receivers", "receiver", **_RECEIVER)

    def beams(self, lines: Floats, radius: float, colours: Sequence[str] = (BLUE,)) -> None:
        """An arrow from each transmitter to the rim of its receiver."""
        along, across, length = _bearings(lines)
        head = np.minimum(radius + 4, np.maximum(length - 2 * radius, 3))
        tip = lines[:, 1] - along * radius
        base = tip - along * head
        corners = np.stack([tip, base + across * head * 0.42, base - across * head * 0.42], axis=1)
        heads = PolyCollection(list(corners), color=colours, lw=0, zorder=5)
        self.axes.add_collection(heads, autolim=False)
        self.lines(lines, "beams", color=colours, linewidth=1 + radius / 6, zorder=5)

    def nulls(self, lines: Floats, radius: float, reach: float, bend: float) -> None:
        """A barred stub at the node that spends the DOF, dotted on to its target.

        The line bows by `bend` of its length, which keeps it off a link between the same nodes.
        """
        _, across, length = _bearings(lines)
        start, middle, target = lines[:, 0], lines.mean(1) + across * length * bend, lines[:, 1]

        def curves(upto: Floats) -> Floats:
            t = np.linspace(0, upto, 16)
            points: Floats = (1 - t) ** 2 * start + 2 * t * (1 - t) * middle + t**2 * target
            return points.swapaxes(0, 1)

        stubs, width = curves(np.minimum((radius + reach) / length, 0.5)), 0.6 + radius / 8
        end, bar = stubs[:, -1], _bearings(stubs[:, -2:])[1] * (1 + radius / 3)
        dotted: Any = {"linestyle": (0, (1.5, 2)), "linewidth": 0.7 * width, "alpha": 0.7}
        self.lines(curves(np.ones_like(length)), "nulls", color=VERMILION, zorder=3, **dotted)
        for gid, part in (("stubs", stubs), ("bars", np.stack([end - bar, end + bar], 1))):
            self.lines(part, gid, color=VERMILION, linewidth=width, zorder=5.5)
        if len(lines):
            label = "null, formed at the barred end"
            self.explain(label, color=VERMILION, marker="|", mew=1.5, linestyle=":")


def side_by_side(lines: Floats, links: Sequence[Pair], gap: float) -> Floats:
    """The lines of `links`, with those of one link moved `gap` apart."""
    places = [links[:i].count(link) - (links.count(link) - 1) / 2 for i, link in enumerate(links)]
    across: Floats = _bearings(lines)[1] * gap * np.reshape(places, (-1, 1))
    return lines + across[:, None]


def _draw_scale(axes: Axes, metres_per_point: float) -> None:
    """A bar of a round length."""
    most = metres_per_point * WIDTH / 6
    unit = 10 ** np.floor(np.log10(most))
    metres = max(step * unit for step in (1, 2, 5) if step == 1 or step * unit <= most)
    length = metres / metres_per_point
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
