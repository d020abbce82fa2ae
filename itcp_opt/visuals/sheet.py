"""A figure that grows downwards like a page, so that headings, keys and drawings cannot collide."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform

from itcp_opt.core.errors import require_instance
from itcp_opt.visuals.layout import WIDTH
from itcp_opt.visuals.style import INK, Figure, legible, styled

T = TypeVar("T")
_BORDER = 14.0


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """The width of one line in points, with a little to spare for hinting."""
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return 1.04 * float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def figure_on(ax: Axes | None, draw: Callable[["Sheet"], None]) -> Figure:
    """Draw into the user's axes, or else on a figure of its own."""
    if ax is not None:
        require_instance(ax, Axes)
    with styled():
        sheet = Sheet() if ax is None else _Guest(cast(Figure, ax.figure), host=ax)
        draw(sheet)
        return sheet.finished()


@dataclass
class Sheet:
    """Columns of `WIDTH` points. Each call adds something below the last."""

    figure: Figure = field(default_factory=Figure)
    _left: float = _BORDER
    _top: float = _BORDER
    _bottom: float = 0.0
    _boxes: dict[Axes, tuple[float, float, float, float]] = field(default_factory=dict)

    def heading(self, title: str, summary: str) -> None:
        self.write(title, size=12, bold=True)
        self.write(summary)

    def write(self, text: str, *, size: float = 9, bold: bool = False, colour: str = INK) -> None:
        """A paragraph, wrapped to the column."""
        if not text:
            return
        text = legible(text, 1000)
        for letters in range(140, 0, -5):
            lines = textwrap.wrap(text, letters)
            if all(text_width(line, size, bold=bold) <= WIDTH for line in lines):
                break
        look = {"size": size, "weight": "bold" if bold else "normal", "color": colour}
        for line in lines:
            self.figure.text(self._left, self._top + size, line, look, transform=self._from_top())
            self.skip(1.45 * size)

    def key(self, items: Sequence[Artist]) -> None:
        """A legend, in as many columns as fit."""
        widths = [text_width(str(item.get_label()), 9) + 46 for item in items]
        columns = len(items) if sum(widths) <= WIDTH else max(1, int(WIDTH // max(widths)))
        legend = self.figure.legend(
            handles=items,
            ncols=columns,
            loc="upper left",
            bbox_to_anchor=(self._left, self._top + 4),
            bbox_transform=self._from_top(),
            borderaxespad=0,
            labelspacing=1,
        )
        self.skip(legend.get_window_extent().height * 72 / self.figure.dpi + 10)

    def axes(self, height: float, left: float = 0, right: float = 0) -> Axes:
        """Axes of this height, indented from the column's edges."""
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._boxes[axes] = self._left + left, self._top + height, WIDTH - left - right, height
        self.skip(height)
        return axes

    def canvas(self, height: float) -> Axes:
        """Bare axes whose unit is the point."""
        axes = self.axes(height)
        axes.set(xlim=(0, WIDTH), ylim=(0, height))
        axes.set_axis_off()
        return axes

    def skip(self, height: float) -> None:
        self._top += height
        self._bottom = max(self._bottom, self._top)

    def columns(self, items: Iterable[T]) -> Iterator[T]:
        """Begin a column for each item, all at the present height."""
        top = self._top
        for number, item in enumerate(items):
            self._left, self._top = _BORDER + number * (WIDTH + 2 * _BORDER), top
            yield item

    def finished(self) -> Figure:
        """The figure, cut to size."""
        across, down = self._left + WIDTH + _BORDER, self._bottom + _BORDER
        self.figure.set_size_inches(across / 72, down / 72)
        for axes, (left, bottom, width, height) in self._boxes.items():
            axes.set_position((left / across, 1 - bottom / down, width / across, height / down))
        return self.figure

    def _from_top(self) -> Transform:
        """From points right of and below the top left corner, whatever size the figure gets."""
        corner = ScaledTranslation(0, 1, cast(Affine2D, self.figure.transFigure))
        return Affine2D().scale(1 / 72, -1 / 72) + self.figure.dpi_scale_trans + corner


@dataclass(kw_only=True)
class _Guest(Sheet):
    """In a user's axes: the first drawing fills them, others hang below, and prose is left out."""

    host: Axes
    _height: float = 0.0  # of the first drawing; `_top` is how far below it the next part goes

    def heading(self, title: str, summary: str) -> None:
        self.host.set_title(legible(title, 80), parse_math=False)

    def write(self, text: str, *, size: float = 9, bold: bool = False, colour: str = INK) -> None:
        pass

    def skip(self, height: float) -> None:
        self._top += 1.6 * height  # text keeps its size where the drawing shrinks

    def key(self, items: Sequence[Artist]) -> None:
        corner = (0.5, -self._top / (self._height or 1))
        self.host.legend(
            handles=items, ncols=3, loc="upper center", bbox_to_anchor=corner, fontsize=7
        )

    def axes(self, height: float, left: float = 0, right: float = 0) -> Axes:
        if not self._height:
            self._height, self._top = height, 0
            return self.host
        self._top += height
        left, right = (0, 0) if self.host.axison else (left / WIDTH, right / WIDTH)
        bottom, tall = -self._top / self._height, height / self._height
        return self.host.inset_axes((left, bottom, 1 - left - right, tall))

    def finished(self) -> Figure:
        """Marks are sized in points, so they shrink or grow with a canvas."""
        if self.host.axison:
            return self.figure
        self.host.set_aspect("equal")
        self.host.apply_aspect()
        scale = self.host.get_window_extent().width * 72 / self.figure.dpi / WIDTH
        for line in self.host.lines:
            line.set_markersize(line.get_markersize() * scale)
            line.set_linewidth(line.get_linewidth() * scale)
        for marks in self.host.collections:
            marks.set_linewidth(np.multiply(marks.get_linewidth(), scale).tolist())
            if isinstance(marks, PathCollection):
                marks.set_sizes(marks.get_sizes() * scale**2)
        for text in self.host.texts:
            text.set_fontsize(max(5, float(text.get_fontsize()) * scale))
        return self.figure
