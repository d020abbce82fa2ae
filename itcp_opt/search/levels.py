"""The binary search of every exact method: for a ratio, a throughput or the length of a frame.

What is to be as high as possible is a *level*. Each attempt asks whether one level can be reached,
and keeps the schedule or the bound that comes of it.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Protocol

from itcp_opt.core.graph import Graph
from itcp_opt.core.status import PRECISION
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.feasibility import SearchProof
from itcp_opt.search.master import Guess, WeightProof

_JUST_ABOVE = Fraction(1, 10**15)  # less than any two levels differ by


class Levels(Protocol):
    """What a search has found so far, and the levels that are possible."""

    @property
    def level(self) -> Fraction:
        """The highest that has been reached."""

    @property
    def ceiling(self) -> Fraction:
        """The highest that has not been ruled out."""

    def at_least(self, level: Fraction) -> Fraction:
        """The lowest possible level that is no lower."""

    def below(self, level: Fraction) -> Fraction:
        """The next level that is worth asking for, after this one was not reached."""


def within_precision(graph: Graph, settings: Settings) -> Settings:
    """Where traffic is divisible, a search ends at a gap that still counts as optimal."""
    if not graph.divisible:
        return settings
    # The other half is left for widening the bound.
    return settings.with_gap(max(settings.options.gap, PRECISION / 2))


def narrow(
    search: Levels,
    attempt: Callable[[Fraction], object],
    settings: Settings,
    most: Fraction | None = None,
) -> None:
    """One binary search, up to `most`. A level that an attempt cannot decide counts as too high."""
    gap, most = settings.options.gap, search.ceiling if most is None else most
    high, misses = min(most, search.ceiling), 0  # since the LP last gave a bound
    verdict = None
    while search.level < high:
        enough = min(most, search.ceiling) * (1 - gap)
        if search.level >= enough:
            return
        settings.deadline.check()
        if not misses:  # that is usually the optimum; half a gap lower, it is easier to settle
            aim = high * (1 - gap / 2)
        elif isinstance(verdict, SearchProof):  # whole minislots leave few levels to reach
            aim = search.level / (1 - gap) + _JUST_ABOVE
        elif gap and misses == 1 and enough <= high:
            aim = enough
        elif settings.close_enough(search.level, high):
            return
        else:
            aim = (search.level + high) / 2
        level = min(high, search.at_least(aim)) if search.level < aim < high else high
        verdict = attempt(level)
        misses = 0 if isinstance(verdict, WeightProof | Guess) else misses + 1
        high = min(search.ceiling, search.below(level) if search.level < level else high)
