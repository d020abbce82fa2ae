"""DOF feasibility: the question, a method's answer, and that answer checked and by node id."""

from collections import Counter
from collections.abc import Iterable, KeysView, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import CheckError, InputError, counted, quoted, require_instance, some
from itcp_opt.core.frozen import FrozenDict, Ints, ints
from itcp_opt.core.graph import index_of
from itcp_opt.core.network import Network, Pair, as_pair, graph_of
from itcp_opt.core.result import Statistics, WrongModel
from itcp_opt.core.status import Status, status_of
from itcp_opt.minislot.pairs import ends_of, excluders, interfering_pairs
from itcp_opt.minislot.table import Medium, Table, table_of
from itcp_opt.runtime import clock
from itcp_opt.solvers.model import Solved
from itcp_opt.verify.minislot import Rules, hindrances, minislot_faults, witness_faults

Link: TypeAlias = tuple[int, int]  #: (transmitter, receiver)
Null: TypeAlias = tuple[int, int]  #: (node that spends the DOF, node it points at)


@dataclass(frozen=True)
class DofProblem:
    """Links that want one minislot. `pairs` is the paper's TR: each needs a null at one end."""

    links: Sequence[Link]
    pairs: Sequence[tuple[int, int]]
    spare: Sequence[int]  #: by node: the nulls that it can form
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
        spare = (medium.dofs - 1).tolist()
        return replace(cls.of_nulls(table, firsts), spare=spare, excluded=excluded)

    @classmethod
    def of_nulls(cls, table: Table, transmissions: Ints) -> "DofProblem":
        """The question of nulls alone, for transmissions on one channel."""
        tx, rx = ends_of(table, transmissions)
        links = list(zip(tx.tolist(), rx.tolist(), strict=True))
        return cls(links, interfering_pairs(table, transmissions), table.spare.tolist(), {})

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


@dataclass(frozen=True, repr=False)
class DofResult(Displayed):
    """Whether `links` can be active together: `nulls` show how, or `witness` shows why not.

    The witness is one node that two links share, or a set of nodes with more interfering pairs
    among them than nulls, or a link's two ends and the transmitters that rule it out by the
    SINR or a conflict. `feasible` is None if time ran out.
    """

    links: tuple[Pair, ...]
    feasible: bool | None
    status: Status
    nulls: tuple[Pair, ...] | None
    witness: tuple[str, ...] | None
    reason: str
    runtime: float = field(compare=False)
    statistics: Statistics | None = field(default=None, compare=False)  #: of a formulation
    evidence: WrongModel | None = field(default=None, compare=False)  #: against a user's model

    def _blocks(self) -> list[TextTable | str]:
        table = [TextTable("", ("node", "null at"), self.nulls)] if self.nulls else []
        return [self.reason, *table]


@dataclass(frozen=True)
class DofTask:
    """What a user's formulation of DOF feasibility is given."""

    network: Network
    links: tuple[Pair, ...]
    spare_dofs: Mapping[str, int]  #: by node: the nulls that it can form
    _pairs: Mapping[Pair, None] = field(repr=False)

    @property
    def null_pairs(self) -> KeysView[Pair]:
        """Each (transmitter, receiver) that needs a null at one end: a set with a fixed order."""
        return self._pairs.keys()


def dof_task(network: Network, problem: DofProblem) -> DofTask:
    ids = graph_of(network).ids
    links = tuple((ids[tx], ids[rx]) for tx, rx in problem.links)
    pairs = FrozenDict({(ids[tx], ids[rx]): None for tx, rx in problem.pairs})
    return DofTask(network, links, spare_dofs(network), pairs)


def spare_dofs(network: Network) -> Mapping[str, int]:
    """By node, its DOFs less the one for its own link."""
    graph = graph_of(network)
    return FrozenDict(zip(graph.ids, (graph.dofs - 1).tolist(), strict=True))


def required(result: DofResult, method: str) -> DofResult:
    """The result, unless it failed the checker."""
    if result.evidence:
        raise result.evidence.error(method)
    if result.status == "invalid":
        raise CheckError(f"the answer of {method} failed the checker: {result.reason}")
    return result


def dof_problem(network: Network, links: Iterable[Pair]) -> DofProblem:
    """The question by index. A link that is given twice counts once."""
    require_instance(network, Network)
    graph, numbered = graph_of(network), []
    for link in links:
        tx, rx = as_pair(link, "a link")
        place = f"link {quoted(tx)} to {quoted(rx)}"
        numbered.append((index_of(graph.index, tx, place), index_of(graph.index, rx, place)))
        if rx not in network.neighbours(tx):
            raise InputError(f"{place}: the network has no such link.")
    return DofProblem.of(Medium.of(graph), list(dict.fromkeys(numbered)))


def checked(network: Network, problem: DofProblem, answer: DofAnswer, started: float) -> DofResult:
    """An answer by id, with the checker's verdict as its status."""
    ids, rules = graph_of(network).ids, Rules.of(network)
    named = tuple((ids[tx], ids[rx]) for tx, rx in problem.links)
    nulls = witness = feasible = None
    faults, reason = [], "Unknown: time ran out."
    if fault := answer.solved.fault if answer.solved else None:
        faults = [str(fault)]
    elif answer.nulls is not None:
        feasible, nulls = True, tuple((ids[u], ids[v]) for u, v in sorted(answer.nulls))
        faults = minislot_faults(rules, named, nulls)
        reason = f"Feasible: the links can be active together, with {counted(len(nulls), 'null')}."
    elif answer.witness is not None:
        feasible, witness = False, tuple(ids[node] for node in answer.witness)
        faults = witness_faults(rules, named, witness)
        reason = _why_not(problem, set(answer.witness), witness)
        if problem.excluded and len(witness) > 1:
            reason = f"Infeasible: {next(iter(hindrances(rules, named)), 'a link is ruled out')}."
    status = status_of(0 if feasible else None, None, passed=not faults, refuted=feasible is False)
    reason = "; ".join(faults) or reason
    seconds, solved = clock.now() - started, answer.solved
    seconds, figures = (seconds - solved.aside, solved.statistics) if solved else (seconds, None)
    return DofResult(named, feasible, status, nulls, witness, reason, seconds, figures, fault)


def _why_not(problem: DofProblem, nodes: set[int], witness: tuple[str, ...]) -> str:
    if len(witness) == 1:
        return f"Infeasible: two of the links share node {quoted(witness[0])}."
    pairs = sum(tx in nodes and rx in nodes for tx, rx in problem.pairs)
    nulls = sum(problem.spare[node] for node in nodes)
    dofs = " or ".join(map(str, sorted({problem.spare[node] + 1 for node in nodes})))
    return (
        f"Infeasible: nodes {some(witness, 12)} have {counted(pairs, 'interfering pair')} among "
        f"them, but only {counted(nulls, 'null')} with K = {dofs}."
    )
