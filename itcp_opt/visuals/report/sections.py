"""Runs sorted into the sections of a report."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

from itcp_opt.core.errors import require_known
from itcp_opt.core.plan import Scope
from itcp_opt.core.result import status_of
from itcp_opt.harness.runs.measures import OBJECTIVES, OF_A_PLAN, Measure, shown_value, users_metric
from itcp_opt.harness.runs.records import NO_METHOD, Methods, Place, Record, Studied
from itcp_opt.harness.runs.scores import SCOPES
from itcp_opt.harness.study.result import CUT_SHORT, apart_from_zeros
from itcp_opt.planning.methods import Method

Runs: TypeAlias = Sequence[Record]

BY_NAME = "network"  #: the axis of networks that are no family, so that no line may join them

_DOFS = {"special": "K of the special case", "own": "each with its own K"}
_SOURCES = {"file": "files", "library": "library networks"}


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
    tree: Method | None  #: the tree method that all its runs share, unless it is a search
    hidden: frozenset[Methods] = frozenset()  #: the methods that its figures leave out

    @property
    def title(self) -> str:
        return f"{self.scenario} ({self.subtitle})"

    @property
    def subtitle(self) -> str:
        if self.tree is None:
            return self.family
        tree = "own" if self.tree.is_given else self.tree.name
        return f"{self.family}, on each network's {tree} tree"

    @property
    def drawn(self) -> dict[Methods, Runs]:
        return {methods: runs for methods, runs in self.runs.items() if methods not in self.hidden}

    @cached_property
    def every_run(self) -> list[Record]:
        return [run for runs in self.runs.values() for run in runs]

    @cached_property
    def cut_short(self) -> dict[Methods, set[str]]:
        """For each method that the time limit cut short, the networks on which it did."""
        networks = defaultdict(set)
        for run in self.every_run:
            if run.cut_short:
                networks[run.methods].add(run.place.network_name)
        return dict(networks)

    def plain_name(self, methods: Methods) -> str:
        """Without the tree, where there is only one."""
        return str(methods._replace(tree=NO_METHOD) if self.tree else methods)

    def name(self, methods: Methods, runs: Runs | None = None) -> str:
        """With a mark if it was cut short in these runs, or else in any."""
        marked = methods in self.cut_short if runs is None else any(r.cut_short for r in runs)
        return self.plain_name(methods) + (CUT_SHORT if marked else "")

    @cached_property
    def networks(self) -> dict[str, Place]:
        """By name, the smallest first."""
        places = {run.place.network_name: run.place for run in self.every_run}
        return dict(sorted(places.items(), key=lambda named: named[1].nodes))

    @cached_property
    def easy(self) -> int:
        """The networks on which every method meets all demand."""
        short = {r.place.network_name for r in self.every_run if r.value != 1}
        return len(self.networks.keys() - short) if self.problem == "schedule" else 0

    @cached_property
    def solvers(self) -> "Section | None":
        """Its exact methods for one problem: the one for which it has the most formulations."""
        by_problem: dict[str, dict[Methods, Runs]] = defaultdict(dict)
        for methods, runs in self.runs.items():
            if methods.exact:
                by_problem[_solved_by(methods)][methods] = runs
        rivals = max(by_problem.values(), key=_formulations, default={})
        return replace(self, runs=rivals) if _formulations(rivals) else None

    @property
    def of_solvers(self) -> bool:
        """Whether it has no other methods than those."""
        return self.solvers is not None and len(self.solvers.runs) == len(self.runs)

    @cached_property
    def scopes(self) -> list[Scope]:
        """Those to which it can tell gaps: some method, or the library, has sought the optimum."""
        every = self.every_run
        settled = sum(bool(run.gap and run.gap[0] == run.gap[1]) for run in every)
        sought = 2 * settled > len(every) or any(methods.exact for methods in self.runs)
        return [scope for scope in SCOPES if sought and any(run.gap_in(scope) for run in every)]

    def along_axis(self, runs: Runs) -> dict[float, list[Record]]:
        """Runs by their place on the axis, in rising order. Named networks are numbered."""
        points = defaultdict(list)
        number = {name: i for i, name in enumerate(self.networks if self.axis == BY_NAME else ())}
        for run in runs:
            place = run.place
            x = number[place.network_name] if self.axis == BY_NAME else _settings(place)[self.axis]
            points[x].append(run)
        return dict(sorted(points.items()))

    @property
    def objective(self) -> Measure:
        return OBJECTIVES[self.problem]

    @cached_property
    def metrics(self) -> list[Measure]:
        """The user's."""
        names = (name for runs in self.runs.values() for name in runs[0].run.metrics)
        return [users_metric(name) for name in dict.fromkeys(names)]

    @cached_property
    def measures(self) -> list[Measure]:
        """Its objective, the measures that apply to some of its plans, and the user's."""
        taken = [measure for measure in OF_A_PLAN if self._networks_with[measure]]
        return [self.objective, *taken, *self.metrics]

    def value(self, measure: Measure, run: Record) -> float | None:
        """A run's value. One without an answer has 0 where that is the worst, and else none."""
        if run.value is not None:
            is_objective = measure.key == self.objective.key
            return float(run.value) if is_objective else shown_value(run, measure)
        return 0 if measure.merit and self.applies(measure, run) else None

    def applies(self, measure: Measure, run: Record) -> bool:
        """Whether a measure is one for the run's network, as far as any plan there tells."""
        name = run.place.network_name
        if measure not in OF_A_PLAN or name not in self._networks_with[self.objective]:
            return True
        return name in self._networks_with[measure]

    @cached_property
    def _networks_with(self) -> dict[Measure, set[str]]:
        """For the objective and each measure of a plan, the networks where some run has it."""
        answered = [run for run in self.every_run if run.value is not None]
        found = {self.objective: {run.place.network_name for run in answered}}
        for measure in OF_A_PLAN:
            having = (run for run in answered if shown_value(run, measure) is not None)
            found[measure] = {run.place.network_name for run in having}
        return found


def sections_of(records: Iterable[Record]) -> list[Section]:
    """The sections in the order of the study."""
    scenarios = defaultdict(list)
    for run in records:
        if run.stop != "skipped":
            named = run.place.placement in _SOURCES
            scenarios[run.place.scenario, run.methods.problem, named].append(run)
    sections: list[Section] = []
    for (scenario, problem, named), runs in scenarios.items():
        axis, families = BY_NAME if named else _axis(runs), defaultdict(list)
        for run in runs:
            families[_family(run, axis)].append(run)
        for family, members in families.items():
            (telling, zeros), methods = apart_from_zeros(members), defaultdict(list)
            for run in telling:
                methods[run.methods].append(run)
            number, tree = len(sections) + 1, _shared_tree(methods)
            sections.append(
                Section(number, scenario, family, axis, problem, dict(methods), zeros, tree)
            )
    return sections


def drawing_only(sections: Sequence[Section], names: Sequence[str]) -> list[Section]:
    """The sections with all methods hidden that have none of the names.

    Raises:
        InputError: no method has one of the names.
    """
    known = {methods: _names(methods) for section in sections for methods in section.runs}
    every = list(dict.fromkeys(name for its in known.values() for name in its))
    for name in names:
        require_known("method", name, every)
    hidden = frozenset(methods for methods, its in known.items() if set(names).isdisjoint(its))
    return [replace(section, hidden=hidden) for section in sections]


def _names(methods: Methods) -> list[str]:
    """Its whole name, that without its tree, and those of its tree, scheduler and solver."""
    parts = *methods.label.split(" + "), methods.tree.name, methods.scheduler.name, methods.solver
    return [str(methods), str(methods._replace(tree=NO_METHOD)), *filter(None, parts)]


def tree_runs(records: Iterable[Record]) -> Iterator[Record]:
    """In scenarios that schedule on the trees of the ITCP's models, those trees as runs."""
    listed = [r for r in records if r.methods.problem == "schedule" and r.methods.exact_tree]
    modelled = {record.place.scenario for record in listed if record.methods.tree.is_formulation}
    seen = set()
    for record in listed:
        place, method, figures = record.place, record.methods.tree, record.tree
        alone = Methods(method, solver=record.methods.solver if method.kind == "ilp" else None)
        run = record.run._replace(methods=alone, direction="uplink", code="", metrics=())
        if place.scenario in modelled and record.stop is None and (place, run) not in seen:
            seen.add((place, run))
            value = None if figures.itcp_objective is None else Fraction(figures.itcp_objective)
            status, seconds = status_of(value, figures.itcp_bound), record.tree_time
            yield Record(run, status, value=value, tree=figures, solve_time=seconds, place=place)


def _shared_tree(every: Iterable[Methods]) -> Method | None:
    trees = {methods.tree if methods.problem == "schedule" else None for methods in every}
    tree = trees.pop() if len(trees) == 1 else None
    return None if tree is None or tree.searches_routes else tree


def _solved_by(methods: Methods) -> str:
    """Equal for exact methods that must reach the same optimum."""
    if methods.exact_tree:
        return "itcp"
    return methods.tree.scope if methods.tree.searches_routes else methods.tree.name


def _formulations(every: Iterable[Methods]) -> int:
    return sum(methods.model is not None for methods in every)


def _settings(place: Place) -> Mapping[str, Any]:
    dofs = int(place.dofs) if place.dofs.isdecimal() else place.dofs
    return {"nodes": place.nodes, "K": dofs, **dict(place.variant)}


def _axis(runs: Runs) -> str:
    """The size if there are several, and else the number setting with the most values."""
    every = [_settings(run.place) for run in runs]
    values = {key: [settings[key] for settings in every] for key in every[0]}
    counts = {k: len(set(v)) for k, v in values.items() if {*map(type, v)} <= {int, float}}
    return "nodes" if counts["nodes"] > 1 else max(counts, key=counts.__getitem__)


def _family(run: Record, axis: str) -> str:
    place = run.place
    parts = [_SOURCES.get(place.placement, f"{place.placement} networks")]
    if axis not in ("nodes", BY_NAME):
        parts.append(f"{place.nodes} nodes")
    if axis != "K":
        parts.append(_DOFS.get(place.dofs, f"K = {place.dofs}"))
    for key, value in place.variant:
        if key != axis:
            parts.append(f"{key} = {json.dumps(value) if isinstance(value, tuple) else value}")
    subject = {"itcp": "the ITCP", "dof": "drawn link sets"}.get(
        run.methods.problem, run.run.direction
    )
    return ", ".join([*parts, subject])
