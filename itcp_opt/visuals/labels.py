"""Names beside nodes, placed so that none covers a node or another name."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.visuals.layout import WIDTH, Layout
from itcp_opt.visuals.sheet import text_width
from itcp_opt.visuals.style import INK

_TURNS = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_WAYS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_TO_EDGE = _WAYS / np.abs(_WAYS).max(axis=1, keepdims=True)
_GAPS = (1.5, 10, 20, 34, 50)  # from the mark; all but the first get a pointer line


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
        text, at = name, layout.points[node]
        half = np.array([text_width(text, size) / 2 + 1.2, 0.7 * size])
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
                _write(axes, text, spots[best], size)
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


def _write(axes: Axes, text: str, spot: Floats, size: float) -> None:
    box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    x, y = spot
    axes.text(x, y, text, size=size, ha="center", va="center", bbox=box, zorder=9)


def _point(axes: Axes, start: Floats, node: Floats) -> None:
    x, y = np.column_stack([node, start])
    casing = [withStroke(linewidth=2.2, foreground="white")]
    axes.plot(x, y, "o-", color=INK, lw=0.8, ms=2, markevery=[0], path_effects=casing, zorder=8)
