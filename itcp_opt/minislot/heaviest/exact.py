"""Sets above a weight, or the proof that there are none, by whichever search suits the table."""

from contextlib import suppress
from itertools import islice

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.heaviest.by_link import ByLink
from itcp_opt.minislot.heaviest.by_receiver import ByReceiver
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS, OverBudget, Search
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings

# For each unit of effort:
SEARCH_WORK = 50_000_000  #: operations
_CPSAT_WORK = 0.3  # deterministic seconds

_MOST_FOUND = 100  # sets that one search hands back


def search_among(
    slot: Minislot, transmissions: Ints, weights: Ints, deadline: Deadline, budget: float
) -> Search:
    """A search that has not begun.

    Raises:
        OverBudget: there are too many transmissions.
    """
    one_channel = len(np.unique(slot.table.channel[transmissions])) <= 1
    if one_channel and not is_adaptive(slot.table):
        return ByReceiver(slot, transmissions, weights, deadline, budget)
    return ByLink(slot, transmissions, weights, deadline, budget)


def heavier_than(
    slot: Minislot, weights: Ints, floor: int, effort: int, settings: Settings
) -> list[LinkSet] | int:
    """Sets that weigh more than `floor`, or else a weight up to `floor` that no set exceeds.

    Raises:
        OverBudget: `effort` was not enough to tell.
    """
    weighted = transmissions_of(slot.table, np.flatnonzero(weights))
    found: list[LinkSet] = []
    with suppress(OverBudget):
        if (most := _channel_by_channel(slot, weighted, weights, effort, settings)) <= floor:
            return int(most)
    if len(weighted) > MOST_TRANSMISSIONS:
        raise OverBudget
    with suppress(OverBudget):
        search = search_among(slot, weighted, weights, settings.deadline, SEARCH_WORK * effort)
        found += islice(search.heavy(floor), _MOST_FOUND)
        return found or search.heaviest()
    if found:
        return found

    from itcp_opt.minislot.heaviest import model

    heavier = model.heavier_than(slot, weights, floor, settings, _CPSAT_WORK * effort)
    return [heavier] if heavier else floor


def _channel_by_channel(
    slot: Minislot, transmissions: Ints, weights: Ints, effort: int, settings: Settings
) -> float:
    """With several channels, a bound: the weight that they would have if radios were no limit."""
    table, total, known = slot.table, 0, dict[bytes, int]()
    channels = np.unique(table.channel[transmissions])
    if len(channels) < 2:
        return np.inf
    for channel in channels:
        own = transmissions[table.channel[transmissions] == channel]
        if (links := table.link[own].tobytes()) not in known:
            search = search_among(slot, own, weights, settings.deadline, SEARCH_WORK * effort)
            known[links] = search.heaviest()
        total += known[links]
    return total
