"""The DOF question by node index, and its answer."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.propagation import TOLERANCE, Propagation
from itcp_opt.core.relation import Relation
from itcp_opt.dof.sinr import limiting, sinr_for
from itcp_opt.solvers.model import Families
from itcp_opt.solvers.solved import Solved

Link: TypeAlias = tuple[int, int]  #: (transmitter, receiver)
Null: TypeAlias = tuple[int, int]  #: (node that spends the DOF, node it points at)


@dataclass(frozen=True)
class DofProblem:
    """Links that want one minislot. `pairs` is the paper's TR: each needs a null at one end."""

    links: Sequence[Link]
    pairs: Sequence[tuple[int, int]]
    dofs: Ints  #: by node
    #: Each link whose SINR fails, with the fewest transmitters that make it fail.
    drowned: Mapping[Link, Sequence[int]]

    @classmethod
    def of(
        cls,
        links: Sequence[Link],
        interference: Relation,
        dofs: int | Ints,
        channel: Propagation | None = None,
    ) -> "DofProblem":
        receivers, intended = {rx for _, rx in links}, set(links)
        pairs = [
            (tx, rx)
            for tx in dict.fromkeys(tx for tx, _ in links)
            for rx in interference[tx].tolist()
            if rx in receivers and (tx, rx) not in intended
        ]
        drowned = {}
        if channel and links:
            sinr = sinr_for(channel, interference, *ints(links).T)
            for i, leaks in limiting(sinr, ints(range(len(links)))).items():
                loudest = sorted(leaks, key=leaks.__getitem__, reverse=True)
                enough = bisect_right([*accumulate(leaks[j] for j in loudest)], TOLERANCE) + 1
                drowned[links[i]] = [links[j][0] for j in loudest[:enough]]
        return cls(links, pairs, np.broadcast_to(dofs, len(interference)), drowned)

    def spare(self, node: int) -> int:
        """The nulls that a node can form."""
        return int(self.dofs[node]) - 1

    @property
    def aims(self) -> list[Null]:
        """Every null that would be of use."""
        return list(dict.fromkeys(aim for u, v in self.pairs for aim in ((u, v), (v, u))))

    @property
    def nodes(self) -> list[int]:
        return sorted({node for link in self.links for node in link})

    @property
    def plain_witness(self) -> list[int] | None:
        """Why no nulls can help: a shared node, or a link with the transmitters that drown it."""
        if self.shared_node is not None:
            return [self.shared_node]
        return next(([*link, *others] for link, others in self.drowned.items()), None)

    @property
    def shared_node(self) -> int | None:
        """A node that two of the links use, if there is one: primary interference."""
        uses = Counter(node for link in self.links for node in link)
        return next((node for node, count in uses.items() if count > 1), None)


@dataclass(frozen=True)
class DofAnswer:
    """Nulls if the links can be active together, a witness if not, neither if time ran out."""

    nulls: Sequence[Null] | None = None
    witness: Sequence[int] | None = None
    solved: Solved | None = None  #: if a formulation gave it


def read_nulls(point: Families) -> DofAnswer:
    """The answer at a point of either model."""
    return DofAnswer(nulls=[aim for aim, formed in point["null"].items() if formed])


def read_witness(point: Families) -> DofAnswer:
    """The answer at a point of either witness model."""
    return DofAnswer(witness=[node for node, chosen in point["chosen"].items() if chosen])
