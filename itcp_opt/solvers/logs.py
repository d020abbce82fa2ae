"""An ILP solver's progress, read from its log.

A callback would slow the solver down, and some solvers have none. The log is watched from outside
as it grows, which dates its lines far more finely than most solvers do.
"""

import re
import time
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from itcp_opt.core.trace import Point

_NONE = 1e19  # from here on, a solver's number stands for none


class LogFormat(NamedTuple):
    """Lines with the groups `objective` and `bound`; and `seconds`, if the log comes in bursts."""

    lines: tuple[str, ...] = ()
    rounding: float = 0.0  #: how far its numbers may be off, relative to their size or to 1


_CBC_TIME = r".*\((?P<seconds>[\d.]+) seconds\)"
_CBC_ROOT = r"^Continuous objective value is (?P<bound>\S+) - (?P<seconds>[\d.]+) seconds"
_CBC_SOLUTION = rf"Integer solution of (?P<objective>\S+) found{_CBC_TIME}"

CBC = LogFormat((_CBC_ROOT, _CBC_SOLUTION, rf"best possible (?P<bound>[^\s)]+){_CBC_TIME}"), 5e-6)
#: The CBC inside OR-Tools also logs the bounds of its heuristics' subproblems, in the same words.
BUILT_IN_CBC = LogFormat((_CBC_ROOT, _CBC_SOLUTION), 5e-6)
CPLEX = LogFormat(
    (
        r"^Found incumbent of value (?P<objective>\S+)",
        r"^[ *][ \d]{5}\d[ +][ \d]{4}\d.{20}(?P<objective> .{13})(?P<bound> .{13})(?!\S)",
    ),
    5e-5,
)
GLPK = LogFormat(
    (
        r"^Solution found by heuristic: (?P<objective>\S+)",
        r"^\+ *\d+: (?:mip =|>>>>>) (?P<objective>.*) [<>]= +(?P<bound>\S+)",
    ),
    5e-10,
)
GUROBI = LogFormat(
    (
        r"^(?:Found heuristic solution:|Loaded user MIP start with) objective (?P<objective>\S+)",
        r"^[H* ] *\d+ +\d+ .* (?P<objective>\S+) +(?P<bound>\S+) +(?:\S+%|-) +\S+ +\d+s$",
    ),
    5e-6,
)
HIGHS = LogFormat((r"^ [ A-Za-z](?: +\d\w*){3} +\S+% +(?P<bound>\S+) +(?P<objective>\S+)",), 5e-10)
SCIP = LogFormat((r"\| *(?P<bound>\S+) *\| *(?P<objective>\S+) *\| *(?:Inf|Large|\S+%)",), 5e-7)
XPRESS = LogFormat(
    (
        r"^ \*\*\* Solution found: +(?P<objective>\S+)",
        r"^[A-Za-z* ] *(?:\d+ +[A-Z]? +)?"
        r"(?:(?P<objective>-?\d*\.\d+) +)?(?P<bound>-?\d*\.\d+) +\d+ ",
    ),
    5e-7,
)


class Watch:
    """Notes how long a log is whenever it is asked to `look`."""

    def __init__(self, path: Path) -> None:
        self._path, self._skipped = path, path.stat().st_size
        self._sizes, self._moments = [self._skipped], [time.perf_counter()]

    def look(self) -> None:
        with suppress(OSError):
            if (size := self._path.stat().st_size) > self._sizes[-1]:
                self._sizes.append(size)
                self._moments.append(time.perf_counter())

    def progress(self, form: LogFormat, started: float) -> Iterator[Point]:
        """What each line tells, with its seconds since the solver `started`."""
        self.look()
        patterns, end = [re.compile(line) for line in form.lines], self._skipped
        written = self._path.read_bytes()[end : self._sizes[-1]] if patterns else b""
        for line in written.splitlines(keepends=True):
            end, text = end + len(line), line.decode(errors="replace").rstrip("\r\n")
            for found in filter(None, (pattern.search(text) for pattern in patterns)):
                told = found.groupdict()
                seen = self._moments[bisect_left(self._sizes, end)] - started
                seconds = float(told.get("seconds", seen))
                yield seconds, number(told.get("objective")), number(told.get("bound"))


def number(told: str | float | None) -> float | None:
    """A solver's number, or None for its many ways of saying that it has none."""
    with suppress(ValueError):
        if told is not None and abs(float(told)) < _NONE:
            return float(told)
    return None
