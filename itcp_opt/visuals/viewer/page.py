"""`view`: checked plans as one self-contained page."""

from collections.abc import Sequence

from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.network import DIRECTIONS, Network, graph_of, summary_of
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import percent
from itcp_opt.formats.text.atomic import write_text
from itcp_opt.formats.text.files import FilePath
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.verify.plan import check
from itcp_opt.visuals.layout import has_map
from itcp_opt.visuals.pages import render
from itcp_opt.visuals.subframe import colour_range, misfit, subframe_of
from itcp_opt.visuals.transmissions import (
    CHANNEL_COLOURS,
    about_notes,
    channel_colour,
    channel_label,
)
from itcp_opt.visuals.viewer.contrast import contrast
from itcp_opt.visuals.viewer.panel import Panel, colour_of, panel_data

_ORDINALS = ("first", "second")


def view(
    network: Network,
    plans: Plan | Sequence[Plan],
    path: FilePath,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> None:
    """Write a page that steps through one plan, or two side by side. It needs no network access.

    Each plan is checked first, with `time_limit` as in `check`. To tell whether a worse plan's tree
    or its schedule is to blame, that tree is scheduled exactly, for a few seconds at most.

    Raises:
        CheckError: a plan is not valid for this network. Nothing is written.
    """
    listed = list(plans) if isinstance(plans, Sequence) else [plans]
    if not 1 <= len(listed) <= 2 or not all(isinstance(plan, Plan) for plan in listed):
        raise InputError("view takes a plan or a list of two. Read a plan file with load_plan.")
    reports = [check(network, plan, time_limit=time_limit) for plan in listed]
    for ordinal, plan, report in zip(_ORDINALS, listed, reports, strict=False):
        if not report.valid:
            which = f"the {ordinal} plan" if len(listed) > 1 else "the plan"
            raise CheckError(f"cannot show {which}. {misfit(network, plan, report.violations)}")

    panels = []
    for number, (plan, report) in enumerate(zip(listed, reports, strict=True), 1):
        subframes = {d: subframe_of(network, plan, d, report.bounds) for d in plan.schedules}
        panels.append(
            Panel(f"Plan {number}" if len(listed) > 1 else "Plan", plan, report, subframes)
        )
    page = _page(network, panels, time_limit)
    write_text(path, page.encode(errors="replace").decode())  # a name may hold lone surrogates


def _page(network: Network, panels: list[Panel], time_limit: float) -> str:
    graph, layouts = graph_of(network), ["map", "tree"] if has_map(network) else ["tree"]
    directions = [d for d in DIRECTIONS if any(d in panel.subframes for panel in panels)]
    scales = {}
    for direction in directions:
        shown = [panel.subframes[direction] for panel in panels if direction in panel.subframes]
        scales[direction] = colour_range(ratio for one in shown for ratio in one.ratios.values())
    schedules = (schedule for panel in panels for schedule in panel.plan.schedules.values())
    in_use = {c for schedule in schedules for entry in schedule.entries for c in entry.channels}
    data = {
        "ids": graph.ids,
        "gateways": graph.gateways.tolist(),
        "nulls": (graph.dofs - 1).tolist(),
        "channelColours": CHANNEL_COLOURS,
        "scale": {d: list(map(percent, ends)) for d, ends in scales.items()},
        "minislots": {d: network.minislots(d) for d in directions},
        "contrast": {d: contrast(panels, d, time_limit) for d in directions if len(panels) > 1},
        "plans": [panel_data(network, panel, layouts, scales) for panel in panels],
    }
    return render(
        "viewer/page.html",
        network=network,
        summary=summary_of(network),
        caveats=dict.fromkeys(c for p in panels for s in p.subframes.values() for c in s.caveats),
        titles=list(map(_title, panels)),
        directions=directions,
        layouts=layouts,
        ramp=[colour_of(step / 8) for step in range(9)],
        channels=[(channel_label(network, c), channel_colour(c)) for c in sorted(in_use)],
        about_notes=about_notes(network),
        data=data,
    )


def _title(panel: Panel) -> str:
    methods = (("tree", panel.plan.tree_method), ("scheduler", panel.plan.scheduler))
    made = ", ".join(f"{kind} {name}" for kind, name in methods if name)
    return f"{panel.name}: {made}" if made else panel.name
