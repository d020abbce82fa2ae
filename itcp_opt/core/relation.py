"""A symmetric relation on node indices, stored sparsely: who is linked, or who interferes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.limits import require_at_most

_CELLS_AT_ONCE = 10_000_000
_DENSE_FROM = 8  # one pair in so many


@dataclass(frozen=True, eq=False)
class Relation:
    """`relation[i]` is the sorted array of the nodes related to `i`; it never holds `i`."""

    matrix: "sparse.csr_array[np.bool_]"

    @classmethod
    def of(cls, size: int, pairs: Ints) -> "Relation":
        """Relate each pair both ways. Repeats and a node paired with itself are ignored."""
        first, second = pairs.reshape(-1, 2).T.astype(np.int32, order="C")
        one_way = sparse.csr_array((first != second, (first, second)), shape=(size, size))
        del first, second
        matrix = sparse.csr_array(one_way + one_way.T)
        matrix.sort_indices()
        return cls(matrix)

    def __len__(self) -> int:
        return len(self.matrix.indptr) - 1

    def __getitem__(self, node: int) -> Ints:
        return ints(self.matrix.indices[self.matrix.indptr[node] : self.matrix.indptr[node + 1]])

    @property
    def degrees(self) -> Ints:
        return ints(np.diff(self.matrix.indptr))

    def among(self, kept: NDArray[np.bool_]) -> "Relation":
        """The relation of some of the nodes, numbered again in their order."""
        return Relation(sparse.csr_array(self.matrix[kept][:, kept]).sorted_indices())

    def holds(self, first: Ints, second: Ints) -> NDArray[np.bool_]:
        """Whether each `first[i]` is related to `second[i]`."""
        return np.asarray(self.matrix[first, second]) if len(first) else np.zeros(0, bool)

    def arcs(self) -> tuple[Ints, Ints]:
        """Every related pair in both orders, sorted."""
        return np.repeat(ints(np.arange(len(self))), self.degrees), ints(self.matrix.indices)

    def pairs(self) -> Ints:
        """Every related pair once, as sorted rows with the smaller index first."""
        first, second = self.arcs()
        return np.column_stack([first, second])[first < second]

    def hops_from(self, sources: int | Ints) -> Ints:
        """The fewest steps from any of the `sources` to each node, -1 where there is no path."""
        starts = np.atleast_1d(sources)
        hops = csgraph.dijkstra(self.matrix, indices=starts, unweighted=True, min_only=True)
        return ints(np.where(np.isfinite(hops), hops, -1))

    def within(self, hops: int, limit: int, what: str) -> "Relation":
        """The pairs at most `hops` steps apart, found a block of rows at a time, up to `limit`."""
        if hops > 1:  # the neighbours of one node are all two steps apart
            most = int(self.degrees.max())
            require_at_most(most * (most + 1) // 2, limit, what)
        blocks, arcs = [], 0
        rows = max(1, _CELLS_AT_ONCE // len(self)) if hops > 1 else len(self)
        for start in range(0, len(self), rows):
            reach = frontier = self.matrix[start : start + rows]
            for _ in range(hops - 1):
                frontier = sparse.csr_array(self._next_to(frontier) > reach)
                if not frontier.nnz:
                    break
                reach = sparse.csr_array(reach + frontier)
            itself = sparse.eye_array(*reach.shape, k=start, dtype=bool, format="csr")
            blocks.append(sparse.csr_array(reach > itself))
            blocks[-1].sort_indices()
            arcs += blocks[-1].nnz
            require_at_most(arcs // 2, limit, what)
        return Relation(sparse.csr_array(sparse.vstack(blocks, format="csr")))

    def _next_to(self, sets: "sparse.csr_array[np.bool_]") -> "sparse.csr_array[np.bool_]":
        """The neighbours of each row's nodes. Where most pairs are related, sparse is slow."""
        if self.matrix.nnz * _DENSE_FROM < len(self) ** 2:
            return sparse.csr_array(sets @ self.matrix)
        walks = sets.toarray().astype(np.float32) @ self.matrix.toarray().astype(np.float32)
        return sparse.csr_array(walks > 0)

    def __or__(self, other: "Relation") -> "Relation":
        return Relation(sparse.csr_array(self.matrix + other.matrix))
