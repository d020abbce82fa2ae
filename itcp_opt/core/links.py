"""One record for each link, whichever of a network's lists speak of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from itcp_opt.core.frozen import Ints, ints

#: In place of a rate: the link takes no minislots.
WIRED = 0
#: In place of a channel: the link may use any.
ANY_CHANNEL = -1
#: In place of a limit on traffic. It is more than all demand together.
UNLIMITED = 2**58


class Link(NamedTuple):
    """What holds for a link in both of its directions."""

    rate: int  #: the units of demand in one step of its load, or `WIRED`
    channel: int  #: the only one that it may use, counted from 0, or `ANY_CHANNEL`
    limit: int = UNLIMITED  #: a wire's capacity: the most traffic of one direction


@dataclass(frozen=True, eq=False)
class LinkRecords:
    """Most links have the usual record, so only the others take memory."""

    _row: "sparse.csr_array[np.int64]"  #: [smaller index, larger index]; 0 is the usual record
    _records: Ints  #: [row, field of `Link`]

    @classmethod
    def of(cls, nodes: int, usual: Link, others: Mapping[tuple[int, int], Link]) -> "LinkRecords":
        first, second = ints(list(others)).reshape(-1, 2).T
        rows = sparse.csr_array((np.arange(1, len(others) + 1), (first, second)), (nodes, nodes))
        return cls(rows, ints([usual, *others.values()]))

    def rates(self, first: Ints, second: Ints) -> Ints:
        """The `rate` of each link `first[i]`, `second[i]`."""
        return self._records[:, 0].take(self._rows(first, second))

    def channels(self, first: Ints, second: Ints) -> Ints:
        """The `channel` of each."""
        return self._records[:, 1].take(self._rows(first, second))

    def limits(self, first: Ints, second: Ints) -> Ints:
        """The `limit` of each."""
        return self._records[:, 2].take(self._rows(first, second))

    def _rows(self, first: Ints, second: Ints) -> Ints:
        if not self._row.nnz or not len(first):
            return np.zeros(len(first), np.int64)
        return np.asarray(self._row[np.minimum(first, second), np.maximum(first, second)])
