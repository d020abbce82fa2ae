"""The DOF question by node index, and its answer."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.pairs import ends_of, excluders, interfering_pairs
from itcp_opt.minislot.table import Medium, Table, table_of
from itcp_opt.solvers.solved import Solved

Link: TypeAlias = tuple[int, int]  #: (transmitter, receiver)
Null: TypeAlias = tuple[int, int]  #: (node that spends the DOF, node it points at)


@dataclass(frozen=True)
class DofProblem:
    """Links that want one minislot. `pairs` is the paper's TR: each needs a null at one end."""

    links: Sequence[Link]
    pairs: Sequence[tuple[int, int]]
    dofs: Ints  #: by node
    #: Each link that no null can save, with the fewest transmitters that rule it out.
    excluded: Mapping[Link, Sequence[int]]

    @classmethod
    def of(cls, medium: Medium, links: Sequence[Link]) -> "DofProblem":
        """The question for links that share one channel, at full power."""
        ends = ints(links).reshape(-1, 2)
        one_channel = replace(medium, channels=1, radios=medium.radios.clip(max=1))
        table = table_of(one_channel, ends[:, 0], ends[:, 1])
        firsts, excluded = table.first[:-1], {}
        for victim, sources in excluders(table, firsts).items():
            excluded[links[table.link[victim]]] = table.tx[table.link[sources]].tolist()
        return replace(cls.of_nulls(table, firsts), dofs=medium.dofs, excluded=excluded)

    @classmethod
    def of_nulls(cls, table: Table, transmissions: Ints) -> "DofProblem":
        """The question of nulls alone, for transmissions on one channel."""
        tx, rx = ends_of(table, transmissions)
        links = list(zip(tx.tolist(), rx.tolist(), strict=True))
        return cls(links, interfering_pairs(table, transmissions), table.spare + 1, {})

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
        """Why no nulls can help: a shared node, or a link and the transmitters that rule it out."""
        if (node := self.shared_node) is not None:
            return [node]
        return next(([*link, *others] for link, others in self.excluded.items()), None)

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
