"""The DOF question by node index, and its answer."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.core.relation import Relation
from itcp_opt.solvers.model import Families
from itcp_opt.solvers.registry import Solved

Link: TypeAlias = tuple[int, int]  #: (transmitter, receiver)
Null: TypeAlias = tuple[int, int]  #: (node that spends the DOF, node it points at)


@dataclass(frozen=True)
class DofProblem:
    """Links that want one minislot. `pairs` is the paper's TR: each needs a null at one end."""

    links: Sequence[Link]
    pairs: Sequence[tuple[int, int]]
    dofs: Ints  #: by node

    @classmethod
    def of(cls, links: Sequence[Link], interference: Relation, dofs: int | Ints) -> "DofProblem":
        receivers, intended = {rx for _, rx in links}, set(links)
        pairs = [
            (tx, rx)
            for tx in dict.fromkeys(tx for tx, _ in links)
            for rx in interference[tx].tolist()
            if rx in receivers and (tx, rx) not in intended
        ]
        return cls(links, pairs, np.broadcast_to(dofs, len(interference)))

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
