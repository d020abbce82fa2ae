"""Each node's interferers as a sparse bit set, so that a kernel tests 64 nodes in one step."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.core.graph import Relation
from itcp_opt.runtime.compiled import INTS, inner, kernel


class NodeSets(NamedTuple):
    """A node's set is the places from `start[node]` up to `start[node + 1]`.

    Bit b of `bits[place]` stands for node 64·`word[place]` + b. Empty words are left out.
    """

    start: Ints
    word: Ints
    bits: Ints


@lru_cache(maxsize=1)
def interferer_sets(interference: Relation) -> NodeSets:
    """The relation as bit sets. They take memory in proportion to its pairs, at most."""
    nodes, matrix = len(interference), interference.matrix
    places = np.minimum(interference.degrees, (nodes + 63) // 64).sum()
    sets = NodeSets(*(np.zeros(size, np.int64) for size in (nodes + 1, places, places)))
    if matrix.nnz:
        _gather(sets, ints(matrix.indptr), matrix.indices.astype(np.int32, copy=False))
    return sets


@kernel(NodeSets(INTS, INTS, INTS), INTS, INTS.astype(np.int32))
def _gather(sets: NodeSets, row_start: Ints, related: Any) -> None:
    place = -1
    for node in range(len(row_start) - 1):
        word = -1
        for other in related[row_start[node] : row_start[node + 1]]:
            if other >> 6 != word:
                place, word = place + 1, other >> 6
                sets.word[place] = word
            sets.bits[place] |= np.int64(1) << (other & 63)
        sets.start[node + 1] = place + 1


@inner
def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set. The compiler turns this into one instruction."""
    one, place = np.uint64(1), np.int64(0)
    below = ~np.uint64(bits) & (np.uint64(bits) - one)
    while below:
        below &= below - one
        place += 1
    return place  # type: ignore[return-value]  # a Python int would overflow in a shift by 63


def interfering(sets: NodeSets, nodes: Ints, others: Ints) -> Bits:
    """A table that holds 1 where one of `nodes` interferes with one of `others`."""
    rows = np.zeros((len(nodes), (len(sets.start) + 62) // 64), "<i8")
    for row, node in zip(rows, nodes.tolist(), strict=True):
        places = slice(sets.start[node], sets.start[node + 1])
        row[sets.word[places]] = sets.bits[places]
    bytes_of_others = rows.view(np.uint8)[:, others >> 3]
    return (bytes_of_others >> (others & 7).astype(np.uint8) & 1).astype(np.uint8)
