"""`view`: checked plans as one self-contained page."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.graph import WIRED
from itcp_opt.core.metrics import jain_index, satisfaction
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, graph_of, summary_of
from itcp_opt.core.plan import Plan, describe_throughput
from itcp_opt.core.result import describe_ratio, percent
from itcp_opt.formats.text.atomic import write_text
from itcp_opt.formats.text.files import FilePath
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.verify.minislot import Rules
from itcp_opt.verify.plan import CheckReport, check
from itcp_opt.verify.tree import rates_of
from itcp_opt.visuals.layout import Layout, has_map, layout_of
from itcp_opt.visuals.pages import render
from itcp_opt.visuals.subframe import Bottleneck, colour_range, named_by, subframe_of
from itcp_opt.visuals.viewer.proof import ANY_OF, cases_of, explanation, standing

_ORDINALS = ("first", "second")
_MOST_CASES = 200

_Scales: TypeAlias = Mapping[Direction, tuple[Fraction, Fraction]]  # the ends of the colours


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
    scales = {
        d: colour_range(
            ratio
            for plan in listed
            if d in plan.schedules
            for ratio in subframe_of(network, plan, d).ratios.values()
        )
        for d in directions
    }
    data = {
        "ids": graph_of(network).ids,
        "gateways": graph_of(network).gateways.tolist(),
        "nulls": (graph_of(network).dofs - 1).tolist(),
        "scale": {d: list(map(percent, ends)) for d, ends in scales.items()},
        "minislots": {d: network.minislots(d) for d in directions},
        "demands": {d: graph_of(network).demand[d].tolist() for d in directions},
        "plans": [
            _plan(network, plan, report, layouts, scales)
            for plan, report in zip(listed, reports, strict=True)
        ],
    }
    page = render(
        "viewer/page.html",
        network=network,
        summary=summary_of(network),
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


def _plan(
    network: Network, plan: Plan, report: CheckReport, layouts: list[str], scales: _Scales
) -> dict[str, Any]:
    """Nodes are indices from here on, so that no id is ever a key or markup in the page."""
    graph, rates = graph_of(network), rates_of(network, plan.tree)
    capacities = {frozenset(row[:2]): row[2] for row in network.capacities}
    return {
        "rates": [rates.get(node, WIRED) for node in graph.ids],
        "capacities": [capacities.get(frozenset((n, plan.tree.get(n, n)))) for n in graph.ids],
        "parents": [graph.index[plan.tree[n]] if n in plan.tree else None for n in graph.ids],
        "layouts": {kind: _layout(layout_of(network, plan.tree, kind)) for kind in layouts},
        "subframes": {d: _subframe(network, plan, d, report, scales) for d in plan.schedules},
    }


def _layout(layout: Layout) -> dict[str, Any]:
    """With y downwards, from the corner of the box that the nodes fill."""
    points = layout.points * [1, -1]
    width, height = np.ptp(points, axis=0).round(1).tolist()
    return {
        "points": (points - points.min(axis=0)).round(1).tolist(),
        "width": width,
        "height": height,
        "isMap": layout.metres is not None,
        "radius": round(layout.radius, 2),
        "caption": layout.caption,
    }


def _subframe(
    network: Network, plan: Plan, direction: Direction, report: CheckReport, scales: _Scales
) -> dict[str, Any]:
    shown, graph = subframe_of(network, plan, direction), graph_of(network)
    index, schedule, verdict = graph.index, shown.schedule, report.bounds[direction]
    demands = network.demands(direction)
    ratios = satisfaction(demands, schedule.allocation)
    bound, (least, most) = f"bound, {ANY_OF[plan.scope]}", scales[direction]
    cases, powers = cases_of(shown, plan, report), Rules.of(network).powers

    def numbered(pairs: Iterable[Pair]) -> list[tuple[int, int]]:
        return [(index[a], index[b]) for a, b in pairs]

    def marked(named: Bottleneck) -> dict[str, Any]:
        nodes = [index[node] for node in named.nodes]
        return {"name": named.name, "nodes": nodes, "links": numbered(named.links)}

    return {
        "figures": [
            ("minimum ratio", describe_ratio(schedule.min_ratio)),
            (
                bound if verdict == "verified" else f"{bound}, not verified",
                describe_ratio(schedule.bound),
            ),
            ("status", standing(shown, verdict)),
            ("throughput", describe_throughput(schedule)),
            ("Jain's index", f"{jain_index(demands, schedule.allocation):.3f}"),
        ],
        "why": [*plan.caveats, *explanation(shown, plan, report)]
        + [f"The first {_MOST_CASES} cases are listed."] * (len(cases) > _MOST_CASES),
        "cases": [
            marked(named_by(case.certificate))
            | {"text": text, "uses": numbered(case.uses), "avoids": numbered(case.avoids)}
            for case, text in cases[:_MOST_CASES]
        ],
        "allocation": [schedule.allocation.get(node, 0) for node in graph.ids],
        "gets": [shown.gets(node) for node in graph.ids],
        "ratios": [describe_ratio(ratios[n]) if n in ratios else "" for n in graph.ids],
        "colours": [
            _colour(float((ratios[n] - least) / (most - least))) if demands.get(n) else "#fff"
            for n in graph.ids
        ],
        "loads": [shown.loads.get(node, 0) for node in graph.ids],
        "busy": [shown.busy[node] for node in graph.ids],
        "bottleneck": marked(shown.bottleneck),
        "entries": [
            {
                "first": start + 1,
                "last": end,
                "links": numbered(entry.links),
                "nulls": numbered(dict.fromkeys(entry.nulls)),
                "margins": [round(m, 1) for m in powers.margins(entry.links)]
                if powers and entry.links
                else [],
            }
            for start, end, entry in shown.spans
        ],
    }


def _colour(ratio: float) -> str:
    return to_hex(colormaps["viridis"](ratio))
