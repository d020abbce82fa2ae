"""The figures of which links are active together: in a subframe, a minislot or a DOF question."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from itcp_opt.core import limits
from itcp_opt.core.errors import CheckError, InputError, counted
from itcp_opt.core.frozen import Floats
from itcp_opt.core.network import Network, channel_name, dofs_of, graph_of
from itcp_opt.core.plan import Entry, Plan, Transmission, transmissions_of
from itcp_opt.dof.problem import DofResult, dof_problem
from itcp_opt.verify.minislot import Rules, minislot_faults, witness_faults
from itcp_opt.visuals import subframe
from itcp_opt.visuals.layout import WIDTH, Layout, layout_of, spread
from itcp_opt.visuals.marks import RING, TRANSMITTER, Drawing, draw_labels, side_by_side
from itcp_opt.visuals.sheet import Sheet, figure_on, text_width
from itcp_opt.visuals.style import BLUE, FAINT, GREY, INK, MUTED, ORANGE, VERMILION, Figure, legible
from itcp_opt.visuals.subframe import Subframe, checked_subframe

_MOST_ROWS = 40  # of a Gantt chart
_RIGHT = 40.0  # room for its totals
_GATEWAY: Any = {"ms": 9, "marker": "s", "mfc": "none", "mec": INK}
_IDLE: Any = {"marker": "o", "color": GREY, "mew": 0, "alpha": 0.6, "zorder": 2}
_ALL_NAMED = 25  # in a larger network, only active nodes are named
_MOST_LISTED = 40  # transmissions
_COLUMNS = (0.3 * WIDTH, 0.7 * WIDTH)
_OTHER_PAIR: Any = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 2}
_TALLEST = 3000.0  # past this a DOF question's rows shrink, and their names are left out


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
    return f"{link}, {legible(subframe.channel_label(shown.network, row.channel), 16)}"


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
    active = list(dict.fromkeys(graph.index[node] for link in links for node in link))
    radius, small = max(layout.radius, 3.5), 0.5 * layout.radius
    radii = np.full(len(graph.ids), small)
    radii[active] = radius + 0.8
    radii[graph.gateways] = radius + 3
    room = radii + 0.3
    room[active] = min(radius + 10, 170 / np.sqrt(len(active) + 1))  # for arrows and stubs
    layout = spread(layout, room)

    drawing = Drawing(sheet, network, layout)
    tree, ends = drawing.ends(shown.loads), drawing.ends(links)
    beams, aims = side_by_side(ends, links, 0.7 * radius + 2), drawing.ends(n[:2] for n in nulls)
    channels = [sent.channel for sent in transmissions_of(entry)]
    drawing.lines(tree, "tree", color=FAINT, linewidth=0.4 + radius / 8, zorder=1)
    drawing.radios(ends, radius)
    drawing.beams(beams, radius, list(map(subframe.channel_colour, channels)))
    for channel in sorted(set(channels)):
        name = f"channel {legible(channel_name(network.channel_names, channel))}"
        label = name if network.channels > 1 else "beam"
        drawing.explain(label, color=subframe.channel_colour(channel), linewidth=2)
    drawing.nulls(aims, radius, 2 * radius, bend=0.18)
    drawing.wires(shown.wires)
    drawing.nodes(drawing.at(network.gateways), radius + 2.5, "gateway", "gateway", **_GATEWAY)
    drawing.nodes(np.delete(layout.points, active, 0), small, "idle", "idle", 5, **_IDLE)
    both = sorted({tx for tx, _ in links} & {rx for _, rx in links})  # on different channels
    drawing.nodes(drawing.at(both), radius / 2, "both", **TRANSMITTER)

    others = range(len(graph.ids)) if len(graph.ids) <= _ALL_NAMED else ()
    notable = (*graph.gateways.tolist(), *active, *others)
    names = {node: legible(graph.ids[node]) for node in notable}
    notes = shown.notes_on(entry)  # the middle of each beam is labelled as one more node
    names |= dict(enumerate(notes, len(radii)))
    layout = replace(layout, points=np.vstack([layout.points, beams.mean(axis=1)[: len(notes)]]))
    radii = np.concatenate([radii, np.full(len(notes), 2.0)])
    insist = len(names) if len(active) <= _ALL_NAMED else 1
    draw_labels(drawing.axes, layout, radii, names, np.concatenate([beams, beams, aims]), insist)
    sheet.key(drawing.key)
    captions = [layout.caption, subframe.about_notes(network)]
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


def plot_dofs(network: Network, result: DofResult, *, ax: Axes | None = None) -> Figure:
    """Draw an answer of `assign_dofs`: a row for each link, and a line for each interfering pair.

    A yes shows which end of each pair forms the null. A no shows the witness and its pairs.
    `ax` is as in `plot_tree`. An answer that does not hold for this network raises `CheckError`.
    """
    return figure_on(ax, lambda sheet: draw_dofs(sheet, network, result))


def draw_dofs(sheet: Sheet, network: Network, result: DofResult) -> None:
    problem, graph = dof_problem(network, result.links), graph_of(network)
    rules, faults = Rules.of(network), []
    if result.nulls is not None:
        faults = minislot_faults(rules, result.links, result.nulls)
    elif result.witness is not None:
        faults = witness_faults(rules, result.links, result.witness)
    if faults:
        raise CheckError(f"the answer does not hold for this network: {faults[0]}")

    links, ids, witness = result.links, graph.ids, set(result.witness or ())
    pairs = [(ids[tx], ids[rx]) for tx, rx in problem.pairs] if problem.shared_node is None else []
    step = min(float(np.clip(260 / max(len(links), 1), 17, 60)), _TALLEST / max(len(links), 1))
    radius, height = min(8, step / 4.2), step * max(len(links), 1)
    rows = [[(x, height - step * (row + 0.5)) for x in _COLUMNS] for row in range(len(links))]
    ends, names = np.array(rows).reshape(-1, 2, 2), [node for link in links for node in link]
    points = np.zeros((len(ids), 2))
    points[[graph.index[name] for name in names]] = ends.reshape(-1, 2)

    sheet.heading("Can these links be active together?", result.reason)
    sheet.skip(6)
    drawing = Drawing(sheet, network, Layout(points, height, radius, ""))
    drawing.radios(ends, radius)
    drawing.beams(ends, radius)
    drawing.explain("beam", color=BLUE, linewidth=2)
    if result.nulls is not None:
        drawing.nulls(drawing.ends(result.nulls), radius, 34, bend=0)
    else:
        inside = drawing.ends(pair for pair in pairs if witness.issuperset(pair))
        outside = drawing.ends(pair for pair in pairs if not witness.issuperset(pair))
        ringed = ends.reshape(-1, 2)[[name in witness for name in names]]
        strong: Any = {"color": VERMILION, "linewidth": 0.4 + radius / 7, "zorder": 3}
        others = "other pair" if len(inside) else "interfering pair"
        drawing.nodes(ringed, 1.3 * radius + 2, "witness", "witness", 11, **RING)
        drawing.lines(inside, "witness-pairs", "pair within the witness", **strong)
        drawing.lines(outside, "other-pairs", others, **_OTHER_PAIR)
    if step >= 12:
        _draw_names(drawing.axes, result, ends, radius, rules)
    sheet.key(drawing.key)


def _draw_names(axes: Axes, result: DofResult, ends: Floats, radius: float, rules: Rules) -> None:
    links, nulls = result.links, result.nulls
    spent = Counter(node for node, _ in nulls or ())
    for side, (outwards, align) in enumerate(((-1, "right"), (1, "left"))):
        names = [legible(link[side], 14) for link in links]
        x = _COLUMNS[side] + outwards * (1.3 * radius + 7)
        beyond = x + outwards * (max((text_width(name, 9) for name in names), default=0) + 10)
        for name, link, y in zip(names, links, ends[:, side, 1], strict=True):
            axes.text(x, y, name, ha=align, va="center_baseline")
            if nulls:
                count = f"{spent[link[side]]} of {counted(rules.dofs(link[side]) - 1, 'null')}"
                axes.text(beyond, y, count, ha=align, va="center_baseline", size=8, color=MUTED)
