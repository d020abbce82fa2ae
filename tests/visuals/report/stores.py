"""Stores of rows that are made by hand, and the files of their reports."""

import csv
import json
import zlib
from pathlib import Path

from pytest import approx

import itcp_opt
from itcp_opt.formats.writers.network_file import network_document
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.study.definition import Study
from itcp_opt.harness.study.grid import Grid
from itcp_opt.harness.study.store import writing
from itcp_opt.visuals.report.looks import styles_of
from itcp_opt.visuals.report.panels import figure_of, panels_of
from itcp_opt.visuals.report.sections import sections_of

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
NETWORK = itcp_opt.generate(4)


def make_store(path, finished, pending=()):
    packed = zlib.compress(json.dumps(network_document(NETWORK)).encode())
    every = [*finished, *pending]
    grid = Grid([(r.place, r.run) for r in every], {r.run.network: packed for r in every})
    with writing(path) as store:
        store.begin(Study(SCRIPT, FORMULA, Path(), ()), grid)
        for record in finished:
            store.add(record)
    return path


def read(folder, pattern):
    (path,) = folder.glob(pattern)
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(records, *keys):
    return [approx(tuple(float(record[key]) for key in keys), abs=1e-3) for record in records]


def section_of(rows, **options):
    (section,) = sections_of(score(rows)[0], **options)
    return section


def drawn(section, name):
    """The figure of the panel with this name."""
    (panel,) = (panel for panel in panels_of(section) if panel.name == name)
    return figure_of(panel, styles_of(section.runs))
