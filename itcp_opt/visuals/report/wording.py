"""How a report writes its numbers."""

import math
from typing import NamedTuple

from itcp_opt.core.plan import Scope
from itcp_opt.core.result import describe_gap
from itcp_opt.harness.runs.records import GapRange
from itcp_opt.harness.statistics import FEWEST_DIFFERING, FEWEST_DRAWS, LARGEST, Estimate, Lack

NOTHING = "–"

INTERVALS = {
    "gaffke": "Gaffke's 95% intervals",
    "t": "Student's 95% t intervals",
    "none": "no intervals",
}
NO_INTERVAL: dict[Lack, str] = {
    "few": f"A value has no interval where it rests on fewer than {FEWEST_DRAWS} seeds or files.",
    "alike": f"A gain, or a mean with no upper limit, has no interval where fewer than "
    f"{FEWEST_DIFFERING} seeds or files differ from the rest.",
    "equal": "A value has no interval where it is the same on all its seeds or files.",
    "chosen": "There are no intervals, as the library's networks are no random sample.",
    "huge": f"A mean has no interval and no figure where its values pass {LARGEST:g}.",
}


class ScopeWords(NamedTuple):
    """How a report speaks of a scope."""

    gap: str
    optimum: str  #: what its exact method proves
    rival: str  #: what a gap is to


SCOPE_WORDS: dict[Scope, ScopeWords] = {
    "tree": ScopeWords("gap", "optimum on its tree", "the best schedule on its tree"),
    "joint": ScopeWords(
        "joint gap", "best fewest-hop tree and schedule", "the best fewest-hop tree"
    ),
    "any": ScopeWords("any-tree gap", "best of all trees and schedules", "the best of all trees"),
    "multipath": ScopeWords(
        "multipath gap", "best split routes and schedule", "the best split routes"
    ),
}


def brackets(interval: str) -> str:
    """For a caption."""
    return f"with {INTERVALS[interval]}" + ("" if interval == "none" else " in brackets")


def gap_text(gap: GapRange | None) -> str:
    """A gap in percent, as a range unless it is proven."""
    return NOTHING if gap is None else describe_gap(*gap)


def interval_text(estimate: Estimate) -> str:
    """What follows a percentage. It is rounded outward."""
    if estimate.low is None or estimate.high is None:
        return ""
    low, high = math.floor(1000 * estimate.low) / 10, math.ceil(round(1000 * estimate.high, 6)) / 10
    return f" [{low:.1f}, {high:.1f}]"


def share_text(share: float) -> str:
    """A whole percentage. Only all is 100%, and only none is 0%."""
    return ">99%" if 0.99 < share < 1 else "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def estimate_text(estimate: Estimate, style: str) -> str:
    """A value with its interval in brackets, in the format `style`."""
    value, low, high, _ = estimate
    if low is None or high is None:
        return _formatted(value, style)
    ends = (_formatted(end, style).removesuffix("%") for end in (low, high))
    return f"{_formatted(value, style)} [{', '.join(ends)}]"


def _formatted(value: float, style: str) -> str:
    """So many digits, but no exponent for a large number."""
    if style.endswith("g") and 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return format(value, f"z{style}")


def seconds_text(seconds: float) -> str:
    """Seconds, to the millisecond below ten."""
    return f"{seconds:.3f}" if seconds < 10 else f"{seconds:,.1f}"
