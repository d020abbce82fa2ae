"""An order of the links in which those that hinder each other stand close together."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.table import Table

_SMOOTHINGS = 30  # rounds in which each node moves to the mean place of its neighbours


class Sweep(NamedTuple):
    """Links from one end of the network to the other. Those of one receiver stand together."""

    links: Ints
    #: The places at which no earlier link hinders any later one.
    breaks: Ints


def sweep(table: Table, links: Ints, weights: Ints) -> Sweep:
    """A table has no positions, so the order is one of breadth-first search, smoothed out."""
    nodes, ends = np.unique([table.tx[links], table.rx[links]], return_inverse=True)
    graph, rx = _closeness(table, links)[nodes][:, nodes], ends.reshape(2, -1)[1]
    component = csgraph.connected_components(graph, directed=False)[1][rx]
    place = np.argsort(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)).astype(float)
    total = graph @ np.ones(len(nodes))
    for _ in range(_SMOOTHINGS):
        place = (place + graph @ place / total) / 2
    order = np.lexsort((-(weights * table.best)[links], rx, place[rx].round(9), component))
    breaks = np.flatnonzero(np.diff(component[order])) + 1
    return Sweep(ints(links[order]), ints([] if len(table.sinr.gain) else breaks))


def _closeness(table: Table, links: Ints) -> sparse.csr_array:
    """Two nodes are close if they share a link, interfere, or receive on links that hinder."""
    near, nodes = table.near, len(table.radios)
    bits = np.unpackbits(near.bits.astype("<i8").view(np.uint8), bitorder="little")
    word, bit = np.divmod(np.flatnonzero(bits), 64)
    pairs = [(table.tx[links], table.rx[links])]
    pairs.append((np.searchsorted(near.start, word, side="right") - 1, 64 * near.word[word] + bit))

    conflicts = np.array(np.divmod(table.conflicts, len(table.tx)))
    one, other = table.rx[conflicts[:, np.isin(conflicts, links).all(axis=0)]]
    pairs.append((one, other))
    if len(table.sinr.gain):  # one link stands for all those of its receiver
        receivers, first = np.unique(table.rx[links], return_index=True)
        tx, rx = table.sinr.ends[table.first[links[first]]].T
        one, other = receivers[np.argwhere(table.sinr.power[np.ix_(tx, rx)] > 1).T]
        pairs.append((one, other))

    rows, columns = np.hstack(pairs)
    graph = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), (nodes, nodes))
    return sparse.csr_array(graph + graph.T, dtype=float)
