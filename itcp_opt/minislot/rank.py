"""What holds of whole links, on whichever channels and at whichever powers they send."""

from collections.abc import Sequence

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.exact import search_among
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.pairs import Pairs, exclusive, most_steps
from itcp_opt.minislot.slot import Minislot, minislot_for
from itcp_opt.minislot.table import Table, is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline

_RANK_WORK = 5_000_000  # operations for one search: some hundredths of a second
_MOST_IN_PAIRS = 10_000  # links or transmissions, for a table of all their pairs


def rank(slot: Minislot, links: Sequence[int], weights: Ints, deadline: Deadline) -> int:
    """A weight that the steps of these links never exceed in one minislot.

    It is the least such weight if a short search finds that. Otherwise it is the sum for the two
    halves of `links`, which is best if neighbours stand together.
    """
    table = slot.table
    if len(links) < 2:
        return sum(int(weights[link] * most_steps(table)[link]) for link in links)
    own = transmissions_of(table, ints(sorted(links)))
    try:
        return search_among(slot, own, weights, deadline, _RANK_WORK).heaviest()
    except OverBudget:
        halves = links[: len(links) // 2], links[len(links) // 2 :]
        return sum(rank(slot, half, weights, deadline) for half in halves)


def counting(slot: Minislot) -> Minislot:
    """A minislot in which the same sets fit, and every transmission makes one step."""
    table = slot.table
    if not is_adaptive(table):
        return slot
    sinr = table.sinr._replace(top=np.zeros_like(table.sinr.top))
    return minislot_for(table._replace(steps=ints([1]), best=np.ones_like(table.best), sinr=sinr))


def never_together(table: Table, links: Ints) -> Pairs:
    """Whether two different links can never share a minislot."""
    limits.require_at_most(len(links), _MOST_IN_PAIRS, "links for a conflict graph")
    apart = np.zeros((len(links), len(links)), bool)
    for one in (table.tx[links], table.rx[links]):
        for other in (table.tx[links], table.rx[links]):
            apart |= np.equal.outer(one, other) & (table.radios[one] == 1)[:, None]

    # A link with a choice of channels can avoid any other.
    first, end = table.first[links], table.first[links + 1]
    pinned = table.channel[first] == table.channel[end - 1]
    if pinned.any():
        own, counts = transmissions_of(table, links[pinned]), (end - first)[pinned]
        limits.require_at_most(len(own), _MOST_IN_PAIRS, "links × powers for a conflict graph")
        starts, always = counts.cumsum() - counts, np.logical_and.reduceat
        apart[np.ix_(pinned, pinned)] |= always(always(exclusive(table, own), starts), starts, 1)
    np.fill_diagonal(apart, False)
    return apart
