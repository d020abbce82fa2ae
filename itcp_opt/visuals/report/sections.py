"""Runs sorted into the sections of a report."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core.plan import Scope
from itcp_opt.harness.study.result import apart_from_zeros
from itcp_opt.harness.study.rows import Methods, Place, Studied
from itcp_opt.harness.study.scores import Score
from itcp_opt.planning.methods import scope_of

Runs: TypeAlias = Sequence[Score]

BY_NAME = "network"  #: the axis of networks that are no family, so that no line may join them

_DOFS = {"special": "K of the special case", "own": "each with its own K"}
_SOURCES = {"file": "files", "library": "library networks"}


class Metric(NamedTuple):
    """A measure of an answer, with the most that it can be."""

    key: str
    title: str
    unit: str
    digits: int
    most: float
    of: Callable[[Score], float]


def _value(run: Score) -> float:
    value = run.value
    return value.numerator / value.denominator if value else 0.0


#: By problem. A schedule that is not valid counts as 0; for the other two, 0 would be no penalty.
_METRICS = {
    "schedule": (
        Metric(
            "throughput",
            "Throughput",
            "throughput per frame",
            1,
            math.inf,
            lambda r: r.outcome.throughput or 0,
        ),
        Metric("min_ratio", "Minimum ratio", "minimum ratio", 3, 1, _value),
        Metric(
            "jain_index", "Jain's index", "Jain's index", 3, 1, lambda r: r.outcome.jain_index or 0
        ),
    ),
    "itcp": (
        Metric("objective", "ITCP objective", "sum of the most children", 2, math.inf, _value),
    ),
    "dof": (
        Metric("feasible_sets", "Feasible link sets", "feasible link sets", 1, math.inf, _value),
    ),
}


@dataclass(frozen=True)
class Section:
    """A scenario's runs on one family of networks, without skipped runs and optima of 0."""

    number: int
    scenario: str
    family: str
    axis: str  #: "nodes", "K", a setting that has several values, or `BY_NAME`
    problem: Studied
    runs: Mapping[Methods, Runs]
    zeros: int  #: the networks that are left out, as their optimum is 0

    @property
    def title(self) -> str:
        return f"{self.scenario} ({self.subtitle})"

    @property
    def subtitle(self) -> str:
        tree = "own tree" if self.tree == "given" else f"{self.tree} tree"
        return f"{self.family}, on each network's {tree}" if self.tree else self.family

    @property
    def metrics(self) -> Sequence[Metric]:
        return _METRICS[self.problem]

    @cached_property
    def tree(self) -> str | None:
        """The tree method that all its runs share, unless it is a search."""
        first, *others = {methods.tree for methods in self.runs} or {""}
        return None if others or self.problem != "schedule" or scope_of(first) != "tree" else first

    def name(self, methods: Methods) -> str:
        """Without the tree, where there is only one."""
        return str(methods._replace(tree="") if self.tree else methods)

    @cached_property
    def networks(self) -> dict[str, Place]:
        """By name, the smallest first."""
        places = {run.place.network_name: run.place for runs in self.runs.values() for run in runs}
        return dict(sorted(places.items(), key=lambda named: named[1].nodes))

    @cached_property
    def easy(self) -> int:
        """The networks on which every method meets all demand."""
        short = {r.place.network_name for runs in self.runs.values() for r in runs if r.value != 1}
        return len(self.networks.keys() - short) if self.problem == "schedule" else 0

    @cached_property
    def of_solvers(self) -> bool:
        """Whether all its methods solve one problem exactly, and some through a formulation."""
        trees = {
            "itcp" if m.exact_tree else m.tree if scope_of(m.tree) == "tree" else scope_of(m.tree)
            for m in self.runs
        }
        exact = all(methods.exact for methods in self.runs)
        return exact and len(trees) == 1 and any(methods.model for methods in self.runs)

    @cached_property
    def scopes(self) -> list[Scope]:
        """Those to which it can tell gaps: some method, or the library, has sought the optimum."""
        every = [run for runs in self.runs.values() for run in runs]
        settled = sum(bool(run.gap and run.gap[0] == run.gap[1]) for run in every)
        sought = 2 * settled > len(every) or any(methods.exact for methods in self.runs)
        scopes: list[Scope] = ["tree", "joint", "any"] if sought else []
        return [scope for scope in scopes if any(run.gap_in(scope) for run in every)]

    def along_axis(self, runs: Runs) -> dict[float, list[Score]]:
        """Runs by their place on the axis, in rising order. Named networks are numbered."""
        points = defaultdict(list)
        number = {name: i for i, name in enumerate(self.networks if self.axis == BY_NAME else ())}
        for run in runs:
            place = run.place
            x = number[place.network_name] if self.axis == BY_NAME else _settings(place)[self.axis]
            points[x].append(run)
        return dict(sorted(points.items()))

    def measured(self, runs: Runs) -> list[Score]:
        """The runs that count in a metric."""
        return [run for run in runs if run.value is not None or self.problem == "schedule"]


def sections_of(scores: Iterable[Score]) -> list[Section]:
    """The sections in the order of the study."""
    scenarios = defaultdict(list)
    for run in scores:
        if run.outcome.stop != "skipped":
            named = run.place.placement in _SOURCES
            scenarios[run.place.scenario, run.run.problem, named].append(run)
    sections: list[Section] = []
    for (scenario, problem, named), runs in scenarios.items():
        axis, families = BY_NAME if named else _axis(runs), defaultdict(list)
        for run in runs:
            families[_family(run, axis)].append(run)
        for family, members in families.items():
            (telling, zeros), methods = apart_from_zeros(members), defaultdict(list)
            for run in telling:
                methods[run.run.methods].append(run)
            head = len(sections) + 1, scenario, family, axis, problem
            sections.append(Section(*head, dict(methods), zeros))
    return sections


def _settings(place: Place) -> Mapping[str, Any]:
    return _parsed(place.nodes, place.dofs, place.variant)


@cache
def _parsed(nodes: int, dofs: str, variant: str) -> Mapping[str, Any]:
    return {
        "nodes": nodes,
        "K": int(dofs) if dofs.isdecimal() else dofs,
        **json.loads(variant or "{}"),
    }


def _axis(runs: Runs) -> str:
    """The size if there are several, and else the number setting with the most values."""
    every = [_settings(run.place) for run in runs]
    values = {key: [settings[key] for settings in every] for key in every[0]}
    counts = {k: len(set(v)) for k, v in values.items() if {*map(type, v)} <= {int, float}}
    return "nodes" if counts["nodes"] > 1 else max(counts, key=counts.__getitem__)


def _family(run: Score, axis: str) -> str:
    place, fixed = run.place, dict(_settings(run.place))
    parts = [_SOURCES.get(place.placement, f"{place.placement} networks")]
    parts += [f"{place.nodes} nodes"] * (axis not in ("nodes", BY_NAME))
    parts += [_DOFS.get(place.dofs, f"K = {place.dofs}")] * (axis != "K")
    parts += [f"{key} = {fixed[key]}" for key in fixed if key not in ("nodes", "K", axis)]
    subject = {"itcp": "the ITCP", "dof": "drawn link sets"}.get(run.run.problem, run.run.direction)
    return ", ".join([*parts, subject])
