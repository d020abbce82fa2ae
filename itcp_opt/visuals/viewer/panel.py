"""One plan as the page's scripts take it. Nodes are indices, so no id is ever a key or markup."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from itcp_opt.core.argument import (
    ANY_OF,
    blamed_links,
    blamed_nodes,
    describe_amount,
    describe_objective,
)
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Direction, Network, Pair, graph_of
from itcp_opt.core.plan import Case, Plan, describe_throughput
from itcp_opt.core.result import describe_ratio, percent
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.minislot import Rules
from itcp_opt.verify.plan import CheckReport
from itcp_opt.verify.traffic import Traffic
from itcp_opt.visuals.layout import Layout, layout_of
from itcp_opt.visuals.subframe import Subframe, backbone
from itcp_opt.visuals.transmissions import notes_on
from itcp_opt.visuals.viewer.proof import about_checks, links_left, proofs_of, status_of_plan

_Scale: TypeAlias = tuple[Fraction, Fraction]  # the ratios at the ends of the colours


class Panel(NamedTuple):
    """A checked plan, with the name that it has on the page."""

    name: str
    plan: Plan
    report: CheckReport
    subframes: Mapping[Direction, Subframe]

    def status(self, direction: Direction) -> str:
        """A caveat stands with the claim that every demand is met."""
        status, shown = status_of_plan(self.plan, direction, self.report), self.subframes[direction]
        if shown.caveats and shown.schedule.min_ratio == 1:
            return f"{status}, with the {'caveats' if len(shown.caveats) > 1 else 'caveat'} above"
        return status


def panel_data(
    network: Network, panel: Panel, layouts: Sequence[str], scales: Mapping[Direction, _Scale]
) -> dict[str, Any]:
    """The tree, its layouts and each direction."""
    graph, tree = graph_of(network), backbone(network, panel.plan)
    about = _about_links(network)
    links = [frozenset((node, tree.get(node, node))) for node in graph.ids]
    return {
        "parents": [graph.index[tree[node]] if node in tree else None for node in graph.ids],
        "aboutLinks": [about.get(link, "") if panel.plan.tree else "" for link in links],
        "layouts": {kind: _layout(layout_of(network, tree, kind)) for kind in layouts},
        "subframes": {
            d: _subframe(panel, shown, scales[d]) for d, shown in panel.subframes.items()
        },
    }


def colour_of(place: float) -> str:
    """The colour at a place from 0 to 1 on the scale."""
    return to_hex(colormaps["viridis"](place))


def _about_links(network: Network) -> dict[frozenset[str], str]:
    about = {}
    for a, b, rate in network.rates:
        about[frozenset((a, b))] = f"The link to its parent has rate {rate:,}."
    for a, b, mbps in network.capacities:
        about[frozenset((a, b))] = f"The link to its parent has a capacity of {mbps:g} Mbit/s."
    about |= dict.fromkeys(map(frozenset, network.wired), "It hangs by wire.")
    for a, b, mbps in network.wire_capacities:
        about[frozenset((a, b))] = f"It hangs by a wire of {mbps:g} Mbit/s."
    return about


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


def _subframe(panel: Panel, shown: Subframe, scale: _Scale) -> dict[str, Any]:
    network, direction, explanation = shown.network, shown.direction, shown.explanation
    ids, (least, most) = graph_of(network).ids, scale
    colours = {s: colour_of(float((r - least) / (most - least))) for s, r in shown.ratios.items()}
    (name, nodes, links), wires = explanation.marks, set(shown.wires)
    return {
        "figures": _figures(panel, shown),
        "why": [*explanation.sentences, *about_checks(panel.plan, direction, panel.report)],
        "worst": _numbers(network, explanation.worst_served),
        "marks": {"name": name, "nodes": _numbers(network, nodes), "links": _pairs(network, links)},
        "proofs": _proofs(network, panel, direction),
        "flows": [
            (*_numbers(network, (station, to)), describe_amount(shown.schedule, traffic))
            for station, to, traffic in shown.schedule.flows
            if traffic
        ]
        if panel.plan.scope == "multipath"
        else None,
        "gets": [_gets(shown, node) for node in ids],
        "colours": [colours.get(node, "#fff") for node in ids],
        "links": _pairs(network, shown.loads),
        "loads": [None if link in wires else load for link, load in shown.loads.items()],
        "busy": [shown.describe_busy(node) for node in ids],
        "entries": _entries(shown),
    }


def _figures(panel: Panel, shown: Subframe) -> list[tuple[str, str]]:
    schedule, direction = shown.schedule, shown.direction
    bound = f"bound, {ANY_OF[panel.plan.scope]}"
    if panel.report.bounds[direction] != "verified":
        bound += ", not verified"
    figures = [
        ("minimum ratio", describe_ratio(schedule.min_ratio)),
        (bound, describe_ratio(schedule.bound)),
        ("status", panel.status(direction)),
        ("throughput", describe_throughput(schedule)),
    ]
    if schedule.objective and schedule.objective.name != "throughput":
        figures.insert(0, (schedule.objective.noun, describe_objective(schedule.objective)))
    if (jain := jain_index(shown.network.demands(direction), schedule.allocation)) is not None:
        figures.append(("Jain's index", f"{jain:.3f}"))
    if schedule.in_frame is not None:
        figures.append(("in frame", percent(schedule.in_frame)))
    return figures


def _gets(shown: Subframe, node: str) -> str:
    if (ratio := shown.ratios.get(node)) is None:
        return "has no demand"
    share = percent(ratio, 2) if shown.in_mbps else describe_ratio(ratio)
    return f"gets {shown.gets(node)}, a ratio of {share}"


def _proofs(network: Network, panel: Panel, direction: Direction) -> list[dict[str, Any]]:
    if not (proofs := proofs_of(network, panel.plan, direction, panel.report)):
        return []
    choices = Choices.of(Traffic(network, direction), panel.plan.tree, panel.plan.scope)
    return [
        proof._asdict() | {"cases": [_case(network, choices, *case) for case in proof.cases]}
        for proof in proofs
    ]


def _case(network: Network, choices: Choices, case: Case, text: str) -> dict[str, Any]:
    forced, possible = links_left(choices, case)
    return {
        "forced": _pairs(network, forced),
        "possible": _pairs(network, possible),
        "text": text,
        "uses": _pairs(network, case.uses),
        "avoids": _pairs(network, case.avoids),
        "nodes": _numbers(network, blamed_nodes(case.certificate)),
        "links": _pairs(network, blamed_links(case.certificate)),
    }


def _entries(shown: Subframe) -> list[dict[str, Any]]:
    network, powers = shown.network, Rules.of(shown.network).powers
    return [
        {
            "first": start + 1,
            "last": end,
            "links": _pairs(network, entry.links),
            "channels": entry.channels,
            "notes": notes_on(network, powers, entry),
            "nulls": [(*_numbers(network, n[:2]), *n[2:]) for n in dict.fromkeys(entry.nulls)],
        }
        for start, end, entry in shown.spans
    ]


def _numbers(network: Network, nodes: Iterable[str]) -> list[int]:
    index = graph_of(network).index
    return [index[node] for node in nodes]


def _pairs(network: Network, pairs: Iterable[Pair]) -> list[list[int]]:
    return [_numbers(network, pair) for pair in pairs]
