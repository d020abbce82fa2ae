"""The figure of a DOF question: the nulls that answer it, or the witness against it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from itcp_opt.core.errors import CheckError, counted
from itcp_opt.core.frozen import Floats
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.dof.problem import DofResult, dof_problem
from itcp_opt.verify.minislot import Rules, minislot_faults, witness_faults
from itcp_opt.visuals import marks
from itcp_opt.visuals.layout import WIDTH
from itcp_opt.visuals.sheet import Sheet, figure_on, swatch, text_width
from itcp_opt.visuals.style import BLUE, GREY, MUTED, VERMILION, Figure, legible

_COLUMNS = (0.3 * WIDTH, 0.7 * WIDTH)
_OTHER_PAIR: Any = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 2}
_TALLEST = 3000.0  # past this the rows shrink, and their names are left out


def plot_dofs(network: Network, result: DofResult, *, ax: Axes | None = None) -> Figure:
    """Draw an answer of `assign_dofs`: a row for each link, and a line for each interfering pair.

    A yes shows which end of each pair forms the null. A no shows the witness and its pairs.
    `ax` is as in `plot_tree`. An answer that does not hold for this network raises `CheckError`.
    """
    return figure_on(ax, lambda sheet: draw_dofs(sheet, network, result))


def draw_dofs(sheet: Sheet, network: Network, result: DofResult) -> None:
    problem, ids = dof_problem(network, result.links), graph_of(network).ids
    rules, faults = Rules.of(network), []
    if result.nulls is not None:
        faults = minislot_faults(rules, result.links, result.nulls)
    elif result.witness is not None:
        faults = witness_faults(rules, result.links, result.witness)
    if faults:
        raise CheckError(f"the answer does not hold for this network: {faults[0]}")

    pairs = [(ids[tx], ids[rx]) for tx, rx in problem.pairs] if problem.shared_node is None else []
    links = result.links
    step = min(float(np.clip(260 / max(len(links), 1), 17, 60)), _TALLEST / max(len(links), 1))
    radius, height = min(8, step / 4.2), step * max(len(links), 1)
    rows = [[(x, height - step * (row + 0.5)) for x in _COLUMNS] for row in range(len(links))]
    ends = np.array(rows).reshape(-1, 2, 2)
    names = [node for link in links for node in link]
    at = dict(zip(names, ends.reshape(-1, 2), strict=True))

    def lines(chosen: Sequence[Pair]) -> Floats:
        return np.array([(at[first], at[second]) for first, second in chosen]).reshape(-1, 2, 2)

    witness = set(result.witness or ())
    sheet.heading("Can these links be active together?", result.reason)
    sheet.skip(6)
    axes = sheet.canvas(height)
    marks.draw_beams(axes, ends, radius)
    key = marks.draw_nodes(axes, ends[:, 0], radius, "transmitters", **marks.TRANSMITTER)
    key += marks.draw_nodes(axes, ends[:, 1], radius, "receivers", **marks.RECEIVER)
    key.append(swatch("beam", color=BLUE, linewidth=2))
    if result.nulls is not None:
        key += marks.draw_nulls(axes, lines(result.nulls), radius, 34, bend=0)
    else:
        inside = lines([pair for pair in pairs if witness.issuperset(pair)])
        outside = lines([pair for pair in pairs if not witness.issuperset(pair)])
        ringed = ends.reshape(-1, 2)[[name in witness for name in names]]
        strong: Any = {"color": VERMILION, "linewidth": 0.4 + radius / 7, "zorder": 3}
        others = "other pair" if len(inside) else "interfering pair"
        key += marks.draw_nodes(
            axes, ringed, 1.3 * radius + 2, "witness", "witness", 11, **marks.RING
        )
        key += marks.draw_lines(axes, inside, "witness-pairs", "pair within the witness", **strong)
        key += marks.draw_lines(axes, outside, "other-pairs", others, **_OTHER_PAIR)
    if step >= 12:
        _draw_names(axes, result, ends, radius, rules)
    sheet.key(key)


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
