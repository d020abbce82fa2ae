"""What holds of whole links, on whichever channels and at whichever powers they send."""

from collections.abc import Collection

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.exact import heavier_than
from itcp_opt.minislot.pairs import Pairs, exclusive
from itcp_opt.minislot.slot import Minislot, minislot_for
from itcp_opt.minislot.table import Table, is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings

_EFFORT = 0.1  # of the search for one rank: some hundredths of a second
_MOST_IN_PAIRS = 10_000  # links or transmissions, for a table of all their pairs


def rank(slot: Minislot, links: Collection[int], weights: Ints, deadline: Deadline) -> int:
    """A weight that the steps of these links never exceed in one minislot.

    It is the least such weight if a short search finds that, and else a sum over parts of them.
    """
    own = np.zeros_like(weights)
    own[list(links)] = weights[list(links)]
    return heavier_than(slot, own, 0, _EFFORT, Settings(deadline)).most if links else 0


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
