"""What a section is drawn over: a setting of its networks, or a parameter of its methods."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from statistics import fmean
from typing import Any, NamedTuple

from itcp_opt.harness.runs.records import Pairing, Place, Record
from itcp_opt.harness.statistics import LARGEST

BY_NAME = "network"  #: the key of the axis along which files and the library's networks stand
NAMED_SOURCES = {"file": "files", "library": "library networks"}  #: by placement

_LABELS = {
    "K": "DOFs per node, K",
    "minislots": "frame length (minislots)",
    "uplink_demand": "mean uplink demand (minislots per station)",
    "downlink_demand": "mean downlink demand (minislots per station)",
    "transmission_range": "transmission range (m)",
    "interference_range": "interference range (m)",
    "width": "width of the area (m)",
    "height": "height of the area (m)",
    "time_limit": "time limit (s)",
    "plain_share": "share of plain antennas",
    "wired_share": "share of wired stations",
    "sinr_db": "SINR threshold (dB)",
}
_SUBJECTS = {"itcp": "the ITCP", "dof": "drawn link sets"}
_DOFS = {"special": "K of the special case", "own": "each with its own K"}
_UNITS = {"db": "dB", "dbm": "dBm", "deg": "degrees"}  # by the last word of a key


class Axis(NamedTuple):
    """A key with the values that it takes."""

    key: str
    label: str
    is_parameter: bool
    positions: Mapping[Any, float]  #: by value, rising
    is_numeric: bool  #: otherwise the values stand in a row by name, and no line may join them

    def split(self, runs: Iterable[Record]) -> dict[Any, list[Record]]:
        """Runs by their value, in order. That is None for a method that lacks the parameter."""
        points = defaultdict(list)
        for run in runs:
            values = _parameters(run.methods) if self.is_parameter else settings_of(run.place)
            points[values.get(self.key)].append(run)
        return {value: points[value] for value in (None, *self.positions) if value in points}

    def family(self, run: Record) -> str:
        """In words, all that a section shares: the direction, and every setting but this one."""
        place, parts = run.place, list[str]()
        for key, value in settings_of(place).items():
            if key == BY_NAME or (key == self.key and not self.is_parameter):
                continue
            if key == "placement":
                parts.insert(0, NAMED_SOURCES.get(value, f"{value} networks"))
            elif key == "nodes":
                parts += [] if place.placement in NAMED_SOURCES else [f"{value} nodes"]
            elif key == "K":
                parts.append(_DOFS.get(value, f"K = {value}"))
            else:
                parts.append(f"{key} = {json.dumps(value) if isinstance(value, tuple) else value}")
        return ", ".join([*parts, _SUBJECTS.get(run.methods.problem, run.run.direction)])

    def curve_name(self, methods: Pairing, name: str) -> str:
        """A method's name without the parameter that is drawn: "Mine" for "Mine [power=2]"."""
        if not self.is_parameter or self.key not in (parameters := _parameters(methods)):
            return name
        item = re.escape(f"{self.key}={parameters[self.key]}")
        alone, first, later = rf" \[{item}\]", rf"(?<=\[){item}, ", rf", {item}(?=[,\]])"
        return re.sub(rf"(.*)(?:{alone}|{first}|{later})", r"\1", name, count=1)


@lru_cache(maxsize=4096)
def settings_of(place: Place) -> Mapping[str, Any]:
    """All that can tell the networks of a scenario apart, but for their seeds."""
    source = {BY_NAME: source_of(place)} if place.placement in NAMED_SOURCES else {}
    dofs = int(place.dofs) if place.dofs.isdecimal() else place.dofs
    usual = {"nodes": place.nodes, "K": dofs, "placement": place.placement}
    return {**source, **usual, **dict(place.variant)}


def source_of(place: Place) -> str:
    """A network's name, without the settings that a study adds to it."""
    return re.sub(r", \w+ = .*", "", place.network_name)


def axes_of(runs: Sequence[Record]) -> Iterator[Axis]:
    """Every setting of these runs, and every parameter that one of their methods has several of."""
    settings, parameters, tried = defaultdict(list), defaultdict(list), defaultdict(set)
    for place in sorted(dict.fromkeys(run.place for run in runs), key=lambda place: place.nodes):
        for key, value in settings_of(place).items():
            settings[key].append(value)
    for methods in dict.fromkeys(run.methods for run in runs):
        for key, text in _parameters(methods).items():
            parameters[key].append(text)
            tried[key, methods.tree, methods.scheduler].add(text)
    for key, values in settings.items():
        numbers = {v: fmean(v) if key.endswith("_demand") else v for v in values}
        yield _axis(key, numbers, is_parameter=False)
    for key in dict.fromkeys(key for (key, *_), texts in tried.items() if len(texts) > 1):
        yield _axis(key, {text: json.loads(text) for text in parameters[key]}, is_parameter=True)


def chosen_axis(axes: Sequence[Axis], asked: str) -> Axis:
    """The one that was asked for, or else that with the most numbers, which needs fewest sections.

    Named networks are no family, so their sizes are no axis unless they are asked for.
    """
    swept = [axis for axis in axes if axis.is_numeric and len(axis.positions) > 1]
    if axes[0].key == BY_NAME:
        swept = [axis for axis in swept if axis.is_parameter or axis.key != "nodes"]
    wanted = [axis for axis in axes if axis.key == asked]
    return max(wanted or swept or axes[:1], key=lambda axis: len(axis.positions))


def _axis(key: str, numbers: Mapping[Any, Any], *, is_parameter: bool) -> Axis:
    """It is numeric if each value stands for a number of its own."""
    *words, last = key.split("_")
    label = " ".join([*words, f"({_UNITS[last]})" if words and last in _UNITS else last])
    finite = {n for n in numbers.values() if type(n) in (int, float) and abs(n) < LARGEST}
    if len(finite) < len(numbers):
        return Axis(key, label, is_parameter, {v: i for i, v in enumerate(numbers)}, False)
    rising = {value: numbers[value] for value in sorted(numbers, key=numbers.__getitem__)}
    return Axis(key, label if is_parameter else _LABELS.get(key, label), is_parameter, rising, True)


@lru_cache(maxsize=256)
def _parameters(methods: Pairing) -> Mapping[str, str]:
    """As JSON, those that its name shows. A label hides the ones that have a single value."""
    given = {**methods.options.tree, **methods.options.scheduler}
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in given.items()}
    return {key: text for key, text in texts.items() if f"{key}={text}" in methods.label}
