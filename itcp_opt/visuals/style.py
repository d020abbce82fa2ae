"""The look that all figures share, and how they are saved. Nothing here touches pyplot."""

import io
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

import matplotlib.figure
import matplotlib.style
from matplotlib import font_manager

from itcp_opt.core.errors import InputError
from itcp_opt.formats.text.files import FilePath, replacing

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
INK, MUTED, GREY, FAINT = "#1f2933", "#52606d", "#7b8794", "#dde2e7"

#: By format, the metadata to leave out so that the same figure gives the same bytes.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
#: Used, where installed, for the scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")
_SETTINGS = {
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 9,
    "figure.dpi": 100,
    "savefig.dpi": 150,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": FAINT,
    "legend.frameon": False,
    "svg.hashsalt": "itcp-opt",
    "pdf.fonttype": 42,
}


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure that Jupyter shows even if pyplot was never imported."""

    def save(self, path: FilePath, dpi: int = 150) -> None:
        """Write it in the format of the name's suffix, whole or not at all, and with no date."""
        content = self._bytes(figure_format(path), dpi)
        with replacing(path) as scratch:
            scratch.write_bytes(content)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self._bytes("png", 150), {"width": round(self.get_figwidth() * self.dpi)}

    def _bytes(self, kind: str, dpi: int) -> bytes:
        content = io.BytesIO()
        with styled():
            self.savefig(content, format=kind, dpi=dpi, metadata=_FORMATS[kind])
        return content.getvalue()


def styled() -> AbstractContextManager[None]:
    """Build figures inside this. It ignores the user's settings and restores them afterwards.

    Text is never read as mathtext, so a logarithmic axis needs a plain tick formatter.
    """
    return matplotlib.style.context(["default", _SETTINGS | {"font.family": list(_fonts())}])


def legible(text: str, most: int = 24) -> str:
    """A user's text on one line: what no font can draw is spelt out, and a long middle is cut."""
    shown = "".join(c if c.isprintable() and ord(c) in _glyphs() else ascii(c)[1:-1] for c in text)
    tail = (most - 1) // 2
    return shown if len(shown) <= most else f"{shown[: most - 1 - tail]}…{shown[-tail:]}"


def figure_format(path: FilePath) -> str:
    """The format that a file name asks for, or a refusal."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot draw to {path}: end the name in .png, .svg or .pdf.")
    return kind


@cache
def _fonts() -> tuple[str, ...]:
    installed = font_manager.get_font_names()
    return ("DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed))


@cache
def _glyphs() -> frozenset[int]:
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in _fonts())
    return frozenset(code for font in fonts for code in font.get_charmap())
