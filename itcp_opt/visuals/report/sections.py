"""Runs sorted into the sections of a report, and the methods of each ranked."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from itcp_opt.core.certificate import Scope
from itcp_opt.core.errors import require_known
from itcp_opt.core.status import status_of
from itcp_opt.harness.runs import measures
from itcp_opt.harness.runs.measures import MIN_RATIO, OF_A_PLAN, Measure, shown_value
from itcp_opt.harness.runs.records import NO_METHOD, Pairing, Place, Record, Studied, grouped
from itcp_opt.harness.runs.scores import SCOPES
from itcp_opt.harness.statistics import Interval, shifted_geometric_mean
from itcp_opt.harness.study.result import CUT_SHORT, apart_from_zeros
from itcp_opt.runtime.clock import checked_limit
from itcp_opt.visuals.report.axis import NAMED_SOURCES, Axis, axes_of, chosen_axis

Runs: TypeAlias = Sequence[Record]

MOST_NAMES = 12  #: that fit along an axis
TIME_SHIFT = 0.1  # seconds
_NO_LIMIT = checked_limit(math.inf)


@dataclass(frozen=True)
class Section:
    """A scenario's runs on one family of networks, without skipped runs and optima of 0."""

    scenario: str
    family: str
    axis: Axis
    objective: Measure
    runs: Mapping[Pairing, Runs]
    names: Mapping[Pairing, str]  #: as short as they can be here
    zeros: int  #: the networks that are left out, as their optimum is 0
    interval: Interval
    hidden: frozenset[Pairing] = frozenset()  #: the methods that its figures leave out

    @property
    def title(self) -> str:
        return f"{self.scenario} ({self.family})"

    @property
    def problem(self) -> Studied:
        return next(iter(self.runs), Pairing()).problem

    @property
    def drawn(self) -> dict[Pairing, Runs]:
        return {methods: runs for methods, runs in self.runs.items() if methods not in self.hidden}

    @cached_property
    def every_run(self) -> list[Record]:
        return [run for runs in self.runs.values() for run in runs]

    def name(self, methods: Pairing, runs: Runs = ()) -> str:
        """With a mark if it was cut short in these runs, or else in any."""
        marked = any(run.cut_short for run in runs or self.runs[methods])
        return self.names[methods] + (CUT_SHORT if marked else "")

    @property
    def has_curves(self) -> bool:
        """Whether its axis has several values, and room for them."""
        values = len(self.axis.positions)
        return values > 1 and (self.axis.is_numeric or values <= MOST_NAMES)

    def curves(self, chosen: Mapping[Pairing, Runs]) -> dict[Pairing, list[Record]]:
        """Methods that differ only in the parameter on the axis are joined under the first."""
        firsts, joined = dict[str, Pairing](), defaultdict[Pairing, list[Record]](list)
        for methods, runs in chosen.items():
            name = self.axis.curve_name(methods, self.names[methods])
            joined[firsts.setdefault(name, methods)] += runs
        return joined

    @cached_property
    def networks(self) -> dict[str, Place]:
        """By name, the smallest first."""
        places = {run.place.network_name: run.place for run in self.every_run}
        return dict(sorted(places.items(), key=lambda named: named[1].nodes))

    @cached_property
    def easy(self) -> int:
        """The networks on which every method meets all demand."""
        short = {r.place.network_name for r in self.every_run if r.value != 1}
        return len(self.networks.keys() - short) if self.objective.share else 0

    @cached_property
    def solvers(self) -> "Section | None":
        """Its exact methods for one problem: the one for which it has the most formulations."""
        by_problem = grouped((methods for methods in self.runs if methods.exact), _solved_by)
        rivals = {m: self.runs[m] for m in max(by_problem.values(), key=_formulations, default=[])}
        return replace(self, runs=rivals) if _formulations(rivals) else None

    @property
    def of_solvers(self) -> bool:
        """Whether it has no other methods than those."""
        return self.solvers is not None and len(self.solvers.runs) == len(self.runs)

    @cached_property
    def ranking(self) -> list[Pairing]:
        """Those that prove the most first, and among them the fastest."""
        return sorted(self.runs, key=lambda m: (-proofs(self.runs[m]), typical_time(self.runs[m])))

    @cached_property
    def scopes(self) -> list[Scope]:
        """Those to which it can tell gaps: some method, or the library, has sought the optimum."""
        every = self.every_run
        settled = sum(bool(run.gap and run.gap[0] == run.gap[1]) for run in every)
        sought = 2 * settled > len(every) or any(methods.exact for methods in self.runs)
        return [scope for scope in SCOPES if sought and any(run.gap_in(scope) for run in every)]

    @cached_property
    def metrics(self) -> list[Measure]:
        """The user's."""
        names = (name for runs in self.runs.values() for name in runs[0].run.metrics)
        return [measures.users_metric(name) for name in dict.fromkeys(names)]

    @cached_property
    def measures(self) -> list[Measure]:
        """Its objective, the measures that apply to some of its plans, and the user's."""
        shown = set[Measure]().union(*self._shown.values())
        taken = [measure for measure in OF_A_PLAN if measure in shown and not self.of_solvers]
        ratio = [MIN_RATIO] if self.problem == "schedule" else []
        return [*dict.fromkeys([self.objective, *ratio]), *taken, *self.metrics]

    def value(self, measure: Measure, run: Record) -> float | None:
        """A run's value. One without an answer has 0 where that is the worst, and else none."""
        if run.value is not None:
            is_objective = measure.key == self.objective.key
            return float(run.value) if is_objective else shown_value(run, measure)
        lost = bool(run.gaps) or not run.has_no_value  # and not where no method can have a value
        # On a network in Mbit/s a throughput in minislots is none, and the other way round.
        shown = self._shown.get(run.place.network_name)
        applies = measure not in OF_A_PLAN or shown is None or measure in shown
        return 0 if lost and measure.merit and applies else None

    @cached_property
    def _shown(self) -> dict[str, set[Measure]]:
        """By network that has a plan, the measures of a plan that some plan on it has."""
        shown = defaultdict[str, set[Measure]](set)
        for run in self.every_run:
            if run.value is not None:
                own = (measure for measure in OF_A_PLAN if shown_value(run, measure) is not None)
                shown[run.place.network_name].update(own)
        return dict(shown)


def by_network(runs: Runs) -> dict[str, list[Record]]:
    """A method's runs by network: one for each of its seeds."""
    return grouped(runs, lambda run: run.place.network_name)


def typical_time(runs: Runs) -> float:
    """The shifted geometric mean. A run that did not finish counts as its time limit, if any."""
    times = (r.seconds if r.finished or r.run.limit >= _NO_LIMIT else r.run.limit for r in runs)
    return shifted_geometric_mean(list(times), TIME_SHIFT)


def proofs(runs: Runs) -> int:
    return sum(run.proved for run in runs)


def sections_of(
    records: Sequence[Record], x: str | None = None, interval: Interval = "gaffke"
) -> list[Section]:
    """In the order of the study. `x` is "KEY" or "KEY=LABEL", for the sections that have it."""
    scenarios = defaultdict(list)
    in_mbps = {run.run.network for run in records if "throughput_mbps" in run.measures}
    for run in records:
        if run.stop != "skipped":
            objective = measures.objective_of(run.methods)
            if run.methods.options.objective == "throughput" and run.run.network in in_mbps:
                title, label = (f"{text} (Mbit/s)" for text in (objective.title, objective.axis))
                objective = objective._replace(title=title, axis=label)
            is_named = run.place.placement in NAMED_SOURCES
            scenarios[run.place.scenario, objective, is_named].append(run)
    axes = {group: list(axes_of(runs)) for group, runs in scenarios.items()}
    key, _, label = (x or "").partition("=")
    key = "K" if key == "dofs" else key
    if x is not None:
        require_known("axis", key, dict.fromkeys(a.key for its in axes.values() for a in its))
    sections = []
    for group, runs in scenarios.items():
        (scenario, objective, _), axis = group, chosen_axis(axes[group], key)
        axis = axis._replace(label=label) if label and axis.key == key else axis
        for family, members in grouped(runs, axis.family).items():
            telling, zeros = apart_from_zeros(members)
            methods = dict(grouped(telling, lambda run: run.methods))
            tree = _shared_tree(methods)
            words = f"{family}, on each network's {tree} tree" if tree else family
            words += f", for {objective.axis}" if runs[0].methods.options.has_objective else ""
            names = _short_names(methods, with_trees=tree is None)
            section = Section(scenario, words, axis, objective, methods, names, zeros, interval)
            sections.append(section)
    return sections


def drawing_only(sections: Sequence[Section], names: Sequence[str]) -> list[Section]:
    """The sections with all methods hidden that have none of the names."""
    known = {methods: _names(methods) for section in sections for methods in section.runs}
    every = list(dict.fromkeys(name for its in known.values() for name in its))
    for name in names:
        require_known("method", name, every)
    hidden = frozenset(methods for methods, its in known.items() if set(names).isdisjoint(its))
    return [replace(section, hidden=hidden) for section in sections]


def _names(methods: Pairing) -> list[str]:
    """Its whole name, that without its tree, and those of its tree, scheduler and solver."""
    titles = _titles(methods)
    labels = (re.sub(r" \[.*\]$", "", title) for title in titles)  # without the parameters
    parts = *titles, *labels, methods.tree.name, methods.scheduler.name, methods.solver
    return [str(methods), str(methods._replace(tree=NO_METHOD)), *filter(None, parts)]


def _titles(methods: Pairing) -> tuple[str, str]:
    """Its tree and its scheduler, each by the author's label if it has one."""
    label, tree, scheduler = methods.label, methods.tree.name, methods.scheduler.name
    if not (label and tree and scheduler):
        return tree and (label or tree), scheduler and (label or scheduler)
    if label.endswith(f" + {scheduler}") and not label.startswith(f"{tree} + "):
        return label.removesuffix(f" + {scheduler}"), scheduler
    first, _, second = label.partition(" + ")
    return first, second


def _short_names(every: Collection[Pairing], *, with_trees: bool) -> dict[Pairing, str]:
    """An author's label stands alone wherever that tells which pair of methods is meant."""
    pairs = Counter(title for pair in set(map(_titles, every)) for title in pair)
    names = {}
    for methods in every:
        titles = _titles(methods)
        labels = [t for t in titles if t not in (methods.tree.name, methods.scheduler.name)]
        if not with_trees:
            names[methods] = str(methods._replace(label=titles[1]))
        elif len(labels) == 1 and pairs[labels[0]] == 1:
            names[methods] = str(methods._replace(label=labels[0]))
        else:
            names[methods] = str(methods)
    return names


def tree_runs(records: Iterable[Record]) -> Iterator[Record]:
    """In scenarios that schedule on the trees of the ITCP's models, those trees as runs."""
    listed = [r for r in records if r.methods.problem == "schedule" and r.methods.exact_tree]
    modelled = {record.place.scenario for record in listed if record.methods.tree.is_formulation}
    seen = set()
    for record in listed:
        place, method, figures = record.place, record.methods.tree, record.tree
        alone = Pairing(method, solver=record.methods.solver if method.kind == "ilp" else None)
        run = record.run._replace(methods=alone, direction="uplink", code="", metrics=())
        if place.scenario in modelled and record.stop is None and (place, run) not in seen:
            seen.add((place, run))
            value = None if figures.itcp_objective is None else Fraction(figures.itcp_objective)
            status, seconds = status_of(value, figures.itcp_bound), record.tree_time
            yield Record(run, status, value=value, tree=figures, solve_time=seconds, place=place)


def _shared_tree(every: Collection[Pairing]) -> str | None:
    """What to call the tree that all these schedulers work on, if there is just one."""
    if any(methods.problem != "schedule" or methods.tree.searches_routes for methods in every):
        return None
    trees = {"own" if methods.tree.is_given else _titles(methods)[0] for methods in every}
    return trees.pop() if len(trees) == 1 else None


def _solved_by(methods: Pairing) -> str:
    """Equal for exact methods that must reach the same optimum."""
    if methods.exact_tree:
        return "itcp"
    return methods.tree.scope if methods.tree.searches_routes else methods.tree.name


def _formulations(every: Iterable[Pairing]) -> int:
    return sum(methods.model is not None for methods in every)
