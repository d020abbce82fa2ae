"""`view`: checked plans as one self-contained page."""

from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import to_hex

from itcp_opt.core.clock import DEFAULT_TIME_LIMIT
from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.metrics import jain_index, satisfaction
from itcp_opt.core.network import DIRECTIONS, Direction, Network, graph_of
from itcp_opt.core.plan import Plan
from itcp_opt.formats.text.atomic import write_text
from itcp_opt.formats.text.files import FilePath
from itcp_opt.verify.plan import CheckReport, check
from itcp_opt.visuals.layout import Layout, has_map, layout_of
from itcp_opt.visuals.pages import render
from itcp_opt.visuals.subframe import subframe_of
from itcp_opt.visuals.viewer.proof import explanation, standing

_ORDINALS = ("first", "second")
_BESIDE = 45  # room for the outermost names


def view(
    network: Network,
    plans: Plan | Sequence[Plan],
    path: FilePath,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> None:
    """Write a page that steps through one plan, or two side by side. It needs no network access.

    Each plan is checked first, with `time_limit` as in `check`.

    Raises:
        CheckError: a plan is not valid; the message names the violations, and nothing is written.
    """
    listed = list(plans) if isinstance(plans, Sequence) else [plans]
    if not 1 <= len(listed) <= 2 or not all(isinstance(plan, Plan) for plan in listed):
        raise InputError("view takes a plan or a list of two. Read a plan file with load_plan.")
    reports = [check(network, plan, time_limit=time_limit) for plan in listed]
    for ordinal, report in zip(_ORDINALS, reports, strict=False):
        if not report.valid:
            which = f"the {ordinal} plan" if len(listed) > 1 else "the plan"
            raise CheckError(f"cannot show {which}. {report!r}")

    layouts = ["map", "tree"] if has_map(network) else ["tree"]
    directions = [d for d in DIRECTIONS if any(d in plan.schedules for plan in listed)]
    data = {
        "ids": graph_of(network).ids,
        "gateway": graph_of(network).gateway,
        "nulls": network.dofs - 1,
        "minislots": {d: network.minislots(d) for d in directions},
        "demands": {d: graph_of(network).demand[d].tolist() for d in directions},
        "plans": [
            _plan(network, plan, report, layouts)
            for plan, report in zip(listed, reports, strict=True)
        ],
    }
    page = render(
        "viewer/page.html",
        network=network,
        titles=[_title(plan, i if len(listed) > 1 else None) for i, plan in enumerate(listed)],
        directions=directions,
        layouts=layouts,
        ramp=[_colour(step / 8) for step in range(9)],
        data=data,
    )
    write_text(path, page.encode(errors="replace").decode())  # a name may hold lone surrogates


def _title(plan: Plan, position: int | None) -> str:
    methods = (("tree", plan.tree_method), ("scheduler", plan.scheduler))
    made = ", ".join(f"{kind} {name}" for kind, name in methods if name)
    title = "Plan" if position is None else f"Plan {position + 1}"
    return f"{title}: {made}" if made else title


def _plan(network: Network, plan: Plan, report: CheckReport, layouts: list[str]) -> dict[str, Any]:
    """Nodes are indices from here on, so that no id is ever a key or markup in the page."""
    graph = graph_of(network)
    return {
        "parents": [graph.index[plan.tree[n]] if n in plan.tree else None for n in graph.ids],
        "layouts": {kind: _layout(layout_of(network, plan.tree, kind)) for kind in layouts},
        "subframes": {d: _subframe(network, plan, d, report) for d in plan.schedules},
    }


def _layout(layout: Layout) -> dict[str, Any]:
    """With y downwards, and cut to the width in use so that it can fill a narrow screen."""
    left, right = layout.points[:, 0].min() - _BESIDE, layout.points[:, 0].max() + _BESIDE
    return {
        "points": (layout.points * [1, -1] + [-left, layout.height]).round(1).tolist(),
        "width": round(right - left, 1),
        "height": round(layout.height, 1),
        "radius": round(layout.radius, 2),
        "caption": layout.caption,
    }


def _subframe(
    network: Network, plan: Plan, direction: Direction, report: CheckReport
) -> dict[str, Any]:
    shown, graph = subframe_of(network, plan, direction), graph_of(network)
    index, schedule, verdict = graph.index, shown.schedule, report.bounds[direction]
    demands = network.demands(direction)
    ratios = satisfaction(demands, schedule.allocation)
    bound = "bound, any fewest-hop tree" if plan.scope == "joint" else "bound, this tree"
    return {
        "figures": [
            ("minimum ratio", str(schedule.min_ratio)),
            (bound if verdict == "verified" else f"{bound}, not verified", str(schedule.bound)),
            ("status", standing(shown, verdict)),
            ("throughput", f"{schedule.throughput:,}"),
            ("Jain's index", f"{jain_index(demands, schedule.allocation):.3f}"),
        ],
        "why": explanation(shown, plan, verdict),
        "allocation": [schedule.allocation.get(node, 0) for node in graph.ids],
        "ratios": [str(ratios.get(node, "")) for node in graph.ids],
        "colours": [_colour(float(ratios[n])) if demands.get(n) else "#fff" for n in graph.ids],
        "loads": [shown.loads.get(node, 0) for node in graph.ids],
        "busy": [shown.busy[node] for node in graph.ids],
        "bottleneck": {
            "name": shown.bottleneck.name,
            "nodes": [index[node] for node in shown.bottleneck.nodes],
            "links": [(index[a], index[b]) for a, b in shown.bottleneck.links],
        },
        "entries": [
            {
                "first": start + 1,
                "last": end,
                "links": [(index[tx], index[rx]) for tx, rx in entry.links],
                "nulls": [(index[a], index[b]) for a, b in dict.fromkeys(entry.nulls)],
            }
            for start, end, entry in shown.spans
        ],
    }


def _colour(ratio: float) -> str:
    return to_hex(colormaps["viridis"](ratio))
