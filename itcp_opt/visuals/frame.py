"""The figure of a subframe: a Gantt chart of its links."""

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from itcp_opt.core.errors import counted
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan, Transmission, transmissions_of
from itcp_opt.visuals.sheet import Sheet, figure_on, text_width
from itcp_opt.visuals.style import BLUE, FAINT, GREY, ORANGE, Figure, legible
from itcp_opt.visuals.subframe import Subframe, channel_label, checked_subframe

_MOST_ROWS = 40
_RIGHT = 40.0  # room for the totals


def plot_frame(
    network: Network, plan: Plan, direction: str | None = None, *, ax: Axes | None = None
) -> Figure:
    """Draw when each link is active: the 40 busiest links in rows, and a count of all below.

    The arguments are as in `plot_tree`.
    """
    shown = checked_subframe(network, plan, direction)
    return figure_on(ax, lambda sheet: draw_frame(sheet, shown))


def draw_frame(sheet: Sheet, shown: Subframe) -> None:
    runs = _runs(shown)
    totals = {row: sum(length for _, length in runs[row]) for row in runs}
    rows = sorted(runs, key=lambda row: -totals[row])[:_MOST_ROWS]
    used = sum(entry.minislots for entry in shown.schedule.entries)
    which = f" The rows are the {len(rows)} busiest." if len(rows) < len(runs) else ""
    sheet.heading(
        f"{shown.direction.capitalize()} subframe",
        f"{used:,} of {counted(shown.minislots, 'minislot')} scheduled, on "
        f"{counted(len({row[:2] for row in runs}), 'link')}.{which}",
    )
    if not rows:
        return

    names = [_name(shown, row) for row in rows]
    left = max(60, *(text_width(name, 8) + 8 for name in names))
    sheet.skip(16)
    axes = sheet.axes(len(rows) * (18 if len(rows) <= 15 else 11.5), left, _RIGHT)
    name, nodes, links = shown.explanation.marks
    marked = {row for row in rows if shown.upward(row[:2]) in links or set(row[:2]) & set(nodes)}
    for y, row in enumerate(rows):
        bars = [(start + 0.5, length) for start, length in runs[row]]
        colour = ORANGE if row in marked else BLUE
        axes.axhline(y, color=FAINT, linewidth=0.6, zorder=0)
        axes.broken_barh(bars, (y - 0.36, 0.72), color=colour, linewidth=0, snap=False)
    column = {-0.9: "total"} | {y: f"{totals[row]:,}" for y, row in enumerate(rows)}
    for height, text in column.items():
        at = (1, height), (_RIGHT, 0), ("axes fraction", "data"), "offset points"
        axes.annotate(text, *at, annotation_clip=False, size=8, ha="right", va="center")
    axes.set(xlim=(0.5, shown.minislots + 0.5), ylim=(len(rows) - 0.5, -0.5), xticks=[])
    axes.set_yticks(range(len(rows)), names, size=8, parse_math=False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

    sheet.skip(12)
    _draw_counts(sheet.axes(46, left, _RIGHT), shown)
    sheet.skip(32)
    if marked:
        label = name if links else f"links at the {name}"
        others = [Patch(color=BLUE, label="other links")] if len(marked) < len(rows) else []
        sheet.key([Patch(color=ORANGE, label=label), *others])


def _name(shown: Subframe, row: Transmission) -> str:
    link = " → ".join(legible(node, 16) for node in (row.tx, row.rx))
    if shown.network.channels == 1:
        return link
    return f"{link}, {legible(channel_label(shown.network, row.channel), 16)}"


def _runs(shown: Subframe) -> dict[Transmission, list[tuple[int, int]]]:
    """By link and channel, the unbroken (start, length) in which it is active at any power."""
    runs: dict[Transmission, list[tuple[int, int]]] = {}
    for start, end, entry in shown.spans:
        for tx, rx, channel, _ in transmissions_of(entry):
            own = runs.setdefault(Transmission(tx, rx, channel), [])
            begin = own.pop()[0] if own and sum(own[-1]) == start else start
            own.append((begin, end - begin))
    return runs


def _draw_counts(axes: Axes, shown: Subframe) -> None:
    counts = [len(entry.links) for *_, entry in shown.spans]
    edges = [0.5, *(end + 0.5 for _, end, _ in shown.spans)]
    axes.stairs(counts, edges, fill=True, color=GREY, linewidth=0, snap=False, gid="counts")
    axes.set(xlim=(0.5, shown.minislots + 0.5), ylim=(0, max(counts)), yticks=[0, max(counts)])
    axes.set_xlabel("minislot")
    axes.set_ylabel("active\nlinks", rotation=0, ha="right", va="center", size=8)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.tick_params(labelsize=8)
