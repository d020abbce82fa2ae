"""The time to keep back for turning an answer into a schedule."""

from itcp_opt.minislot.sets import Cover, count_nulls
from itcp_opt.minislot.slot import Minislot, sums_to_check
from itcp_opt.runtime import budget


def finishing_time(slot: Minislot, cover: Cover) -> float:
    """The seconds to keep back for turning a cover into a checked schedule."""
    largest, links = max(cover, key=len, default=()), sum(map(len, cover))
    nulls = links * count_nulls(slot, largest) // max(1, len(largest))
    return budget.finishing(links, nulls, sum(sums_to_check(slot, len(one)) for one in cover))
