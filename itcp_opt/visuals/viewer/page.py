"""`view`: checked plans as one self-contained page.

In the data for its scripts, nodes are indices, so that no id is ever a key or markup.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from itcp_opt.core.certificate import ANY_OF, Case, blamed_links, blamed_nodes
from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, graph_of, summary_of
from itcp_opt.core.plan import Plan, describe_amount, describe_objective
from itcp_opt.core.ratios import jain_index
from itcp_opt.core.status import describe_ratio, percent
from itcp_opt.formats.text.files import FilePath, write_text
from itcp_opt.planning.explanation import describe_share
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.plan import check
from itcp_opt.verify.traffic import Traffic
from itcp_opt.visuals import subframe
from itcp_opt.visuals.layout import Layout, backbone, layout_of, map_of
from itcp_opt.visuals.pages import render
from itcp_opt.visuals.subframe import Subframe
from itcp_opt.visuals.viewer import verdicts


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
    names = {"Plan 1": "the first plan", "Plan 2": "the second plan"}
    named = dict(zip(names if len(listed) > 1 else ["Plan"], listed, strict=True))
    shown: list[Subframe] = []
    for name, plan in named.items():
        if not (report := check(network, plan, time_limit=time_limit)).valid:
            why = subframe.misfit(network, plan, report.violations)
            raise CheckError(f"cannot show {names.get(name, 'the plan')}. {why}")
        shown += [Subframe(network, plan, d, report.bounds, name) for d in plan.schedules]
    page = _page(network, named, [verdicts.beside(one, shown) for one in shown], time_limit)
    write_text(path, page.encode(errors="replace").decode())  # a name may hold lone surrogates


def _page(network: Network, plans: dict[str, Plan], shown: list[Subframe], limit: float) -> str:
    graph, layouts = graph_of(network), ["tree"] if map_of(network) is None else ["map", "tree"]
    rivals = {d: own for d in DIRECTIONS if (own := [one for one in shown if one.direction == d])}
    scales = {
        d: subframe.colour_range(ratio for one in own for ratio in one.ratios.values())
        for d, own in rivals.items()
    }
    pairs = {d: [*verdicts.contrast(own, limit)] for d, own in rivals.items() if len(own) > 1}
    contrast = {d: [f"Only one plan has the {d}, so there is nothing to compare."] for d in rivals}
    for d, sentences in pairs.items():
        contrast[d] = [*sentences, *(first for other, (first, *_) in pairs.items() if other != d)]
    subframes: dict[str, dict[Direction, object]] = {name: {} for name in plans}
    for one in shown:
        subframes[one.name][one.direction] = _subframe(one, *scales[one.direction])
    data = {
        "ids": graph.ids,
        "gateways": graph.gateways.tolist(),
        "nulls": (graph.dofs - 1).tolist(),
        "channelColours": subframe.CHANNEL_COLOURS,
        "scale": {d: list(map(percent, ends)) for d, ends in scales.items()},
        "minislots": {d: network.minislots(d) for d in rivals},
        "contrast": contrast,
        "plans": [_plan(network, plans[name], layouts, own) for name, own in subframes.items()],
    }
    used = {c for one in shown for entry in one.schedule.entries for c in entry.channels}
    key = [(subframe.channel_label(network, c), subframe.channel_colour(c)) for c in sorted(used)]
    return render(
        "viewer/page.html",
        network=network,
        summary=summary_of(network),
        caveats=dict.fromkeys(caveat for one in shown for caveat in one.caveats),
        plans=plans,
        directions=list(rivals),
        layouts=layouts,
        ramp=[_colour(step / 8) for step in range(9)],
        channels=key,
        about_notes=subframe.about_notes(network),
        data=data,
    )


def _plan(network: Network, plan: Plan, layouts: list[str], subframes: object) -> dict[str, Any]:
    graph, tree, about = graph_of(network), backbone(network, plan.tree), {}
    for a, b, rate in network.rates:
        about[frozenset((a, b))] = f"The link to its parent has rate {rate:,}."
    for a, b, mbps in network.capacities:
        about[frozenset((a, b))] = f"The link to its parent has a capacity of {mbps:g} Mbit/s."
    about |= dict.fromkeys(map(frozenset, network.wired), "It hangs by wire.")
    for a, b, mbps in network.wire_capacities:
        about[frozenset((a, b))] = f"It hangs by a wire of {mbps:g} Mbit/s."
    return {
        "parents": [graph.index[tree[node]] if node in tree else None for node in graph.ids],
        "aboutLinks": [about.get(frozenset((n, plan.tree.get(n, n))), "") for n in graph.ids],
        "layouts": {kind: _layout(layout_of(network, tree, kind)) for kind in layouts},
        "subframes": subframes,
    }


def _colour(place: float) -> str:
    return to_hex(colormaps["viridis"](place))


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


def _subframe(shown: Subframe, least: Fraction, most: Fraction) -> dict[str, Any]:
    network, schedule, explanation = shown.network, shown.schedule, shown.explanation
    ids, (name, nodes, links), wires = graph_of(network).ids, explanation.marks, set(shown.wires)
    colours = {s: _colour(float((r - least) / (most - least))) for s, r in shown.ratios.items()}
    flows = [
        (*_numbers(network, (station, to)), describe_amount(schedule, traffic))
        for station, to, traffic in schedule.flows
        if traffic
    ]
    return {
        "figures": _figures(shown),
        "why": [*explanation.sentences, *verdicts.about_checks(shown)],
        "worst": _numbers(network, explanation.worst_served),
        "marks": {"name": name, "nodes": _numbers(network, nodes), "links": _pairs(network, links)},
        "proofs": [
            {"title": title, "introduction": introduction, "cases": _cases(shown, cases)}
            for title, introduction, cases in verdicts.proofs_of(shown)
        ],
        "flows": flows if shown.plan.scope == "multipath" else None,
        "gets": [_gets(shown, number) for number in range(len(ids))],
        "colours": [colours.get(node, "#fff") for node in ids],
        "links": _pairs(network, shown.loads),
        "loads": [None if link in wires else load for link, load in shown.loads.items()],
        "busy": [shown.describe_busy(node) for node in ids],
        "entries": [
            {
                "first": start + 1,
                "last": end,
                "links": _pairs(network, entry.links),
                "channels": entry.channels,
                "notes": shown.notes_on(entry),
                "nulls": [(*_numbers(network, n[:2]), *n[2:]) for n in dict.fromkeys(entry.nulls)],
            }
            for start, end, entry in shown.spans
        ],
    }


def _figures(shown: Subframe) -> list[tuple[str, str]]:
    schedule, doubt = shown.schedule, "" if shown.is_verified(shown.direction) else ", not verified"
    figures = [
        ("minimum ratio", describe_ratio(schedule.min_ratio)),
        (f"bound, {ANY_OF[shown.plan.scope]}{doubt}", describe_ratio(schedule.bound)),
        ("status", verdicts.status_of(shown)),
        ("throughput", describe_amount(schedule, schedule.throughput)),
    ]
    if (objective := schedule.objective) and objective.name != "throughput":
        figures.insert(0, (objective.noun, describe_objective(objective)))
    jain = jain_index(shown.network.demands(shown.direction), schedule.allocation)
    if jain is not None:
        figures.append(("Jain's index", f"{jain:.3f}"))
    if schedule.in_frame is not None:
        figures.append(("in frame", percent(schedule.in_frame)))
    return figures


def _gets(shown: Subframe, number: int) -> str:
    node, schedule = shown.network.nodes[number], shown.schedule
    if (ratio := shown.ratios.get(node.id)) is None:
        return "has no demand"
    gets = describe_share(node, shown.direction, schedule)
    told = percent(ratio, 2) if shown.in_mbps else describe_ratio(ratio)
    return f"gets {gets}, a ratio of {told}"


def _cases(shown: Subframe, cases: list[tuple[Case, str]]) -> list[dict[str, Any]]:
    network, plan = shown.network, shown.plan
    choices, drawn = Choices.of(Traffic(network, shown.direction), plan.tree, plan.scope), []
    for case, text in cases:
        busy, left = blamed_nodes(case.certificate), _links_left(choices, case)
        links = {"uses": case.uses, "avoids": case.avoids, **left}
        links["links"] = [*blamed_links(case.certificate), *(load.link for load in case.loads)]
        pairs = {kind: _pairs(network, own) for kind, own in links.items()}
        drawn.append({"text": text, "nodes": _numbers(network, busy), **pairs})
    return drawn


def _links_left(choices: Choices, case: Case) -> dict[str, Sequence[Pair]]:
    """Those of the stations that a case denies a link, and all that must feed its busy nodes."""
    left = choices.narrowed(case.uses, case.avoids)
    stations = list(blamed_nodes(case.certificate))
    for node in stations:
        bound_to_it = (child for child in left.children[node] if len(left.parents[child]) == 1)
        stations += [child for child in bound_to_it if child not in stations]
    denied = [child for child, _ in case.avoids]
    parents = {child: left.parents.get(child, {}) for child in (*stations, *denied)}
    links = [(c, p) for c, own in parents.items() for p in own if (c, p) not in case.uses]
    return {
        "forced": [(c, p) for c, p in links if len(parents[c]) == 1],
        "possible": [(c, p) for c, p in links if len(parents[c]) > 1 and c in denied],
    }


def _numbers(network: Network, nodes: Iterable[str]) -> list[int]:
    index = graph_of(network).index
    return [index[node] for node in nodes]


def _pairs(network: Network, pairs: Iterable[Pair]) -> list[list[int]]:
    return [_numbers(network, pair) for pair in pairs]
