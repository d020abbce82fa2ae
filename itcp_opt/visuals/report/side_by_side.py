"""Sections that have the same sites under other settings, in one table."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from itcp_opt.harness.runs.records import Methods, Place
from itcp_opt.harness.study.result import caveats_of
from itcp_opt.visuals.report import cells, estimates
from itcp_opt.visuals.report.cells import Cell
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.sections import Runs, Section
from itcp_opt.visuals.report.wording import brackets

_ALL_SETTINGS = (
    "A gain comes from all the settings in which two scenarios differ, such as the length of the "
    "frame, whether or not their names show them."
)


def settings_table(sections: Sequence[Section]) -> ReportTable:
    """Each method's mean in each such section, and its gain over the first section."""
    pairable = [section for section in sections if _has_each_layout_once(section)]
    others = [section for section in pairable[1:] if _varies(pairable[0], section)]
    if not others:
        return cells.table("settings", "", [])
    first, shown = pairable[0], [pairable[0], *others]
    by_scenario = len({section.scenario for section in shown}) == len(shown)
    places = {_layout(place): place for place in first.networks.values()}

    def gain(section: Section, methods: Methods, runs: Runs) -> Cell:
        paired = [
            replace(run, place=places[_layout(run.place)])
            for run in runs
            if _layout(run.place) in places
        ]
        found = None
        if section is not first and first.objective.merit:
            found = estimates.gain(first, paired, first.runs[methods], first.objective)
        cell = cells.estimate("Gain", key := f"{first.objective.key}_gain", found, ",.1%")
        return cells.covering(cell, key, len(paired) if found else 0, len(runs))

    def line(section: Section, methods: Methods, runs: Runs) -> Iterator[Cell]:
        objective = section.objective
        yield cells.name("Scenario", section.scenario if by_scenario else section.title)
        yield cells.method(first, methods, runs)
        mean = estimates.mean_of(section, runs, objective)
        yield cells.estimate(objective.title, objective.key, mean, objective.style)
        yield gain(section, methods, runs)
        yield cells.mean_gap(section, "tree", runs)

    lines = (
        line(section, methods, section.runs[methods])
        for methods in first.runs
        for section in shown
        if methods in section.runs
    )
    caption = (
        "The same sites under other settings: the gain in the mean is over the same method in "
        f"“{first.scenario if by_scenario else first.title}”, {brackets(first.interval)}"
    )
    table = cells.table("settings", caption, lines, text_columns=2)
    caveats = caveats_of([run for section in shown for run in section.every_run])
    return table._replace(notes=[_ALL_SETTINGS, *table.notes], caveats=caveats)


def _layout(place: Place) -> Hashable:
    return place.placement, place.nodes, place.network_seed


def _has_each_layout_once(section: Section) -> bool:
    places = section.networks.values()
    generated = all(place.network_seed is not None for place in places)
    once = len(set(map(_layout, places))) == len(places)
    return section.problem == "schedule" and bool(places) and generated and once


def _varies(first: Section, other: Section) -> bool:
    """Whether it has some of the first's methods and layouts, but other networks."""
    ours, theirs = _networks(first), _networks(other)
    return any(theirs[key] != network for key, network in ours.items() if key in theirs)


def _networks(section: Section) -> dict[Hashable, str]:
    return {
        (methods, run.run.direction, _layout(run.place)): run.run.network
        for methods, runs in section.runs.items()
        for run in runs
    }
