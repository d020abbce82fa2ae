"""How a report writes its numbers."""

import math

from itcp_opt.core.result import describe_gap
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.scores import GapRange

NOTHING = "–"


def gap_text(gap: GapRange | None) -> str:
    """A gap in percent, as a range unless it is proven."""
    return NOTHING if gap is None else describe_gap(*gap)


def interval_text(interval: tuple[float, float] | None) -> str:
    """What follows a percentage. It is rounded outward."""
    if interval is None:
        return ""
    low, high = math.floor(1000 * interval[0]) / 10, math.ceil(round(1000 * interval[1], 6)) / 10
    return f" [{low:.1f}, {high:.1f}]"


def share_text(share: float) -> str:
    """A whole percentage. Only all is 100%, and only none is 0%."""
    return ">99%" if 0.99 < share < 1 else "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def estimate_text(estimate: Estimate | None, style: str) -> str:
    """A value and, after ±, half the width of its interval, both in the format `style`."""
    if estimate is None:
        return NOTHING
    value = format(estimate.value, f"z{style}")
    if estimate.high is None or estimate.low is None:
        return value
    return f"{value} ± {max(estimate.high - estimate.value, estimate.value - estimate.low):{style}}"


def seconds_text(seconds: float) -> str:
    """Seconds, to the millisecond below ten."""
    return f"{seconds:.3f}" if seconds < 10 else f"{seconds:,.1f}"
