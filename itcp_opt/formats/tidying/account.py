"""The second rule of reading: whatever is merged, dropped or overridden is named."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from itcp_opt.core.errors import InputError, collected_notices, counted, notice, quoted, some
from itcp_opt.core.network import Network, graph_of
from itcp_opt.formats.readers.columns import end_columns, numbered_column
from itcp_opt.formats.readers.listing import Listing, Record, Uncalculated, columns_of
from itcp_opt.formats.readers.options import LINK_ROLES, ReadOptions
from itcp_opt.formats.text.files import blaming

CAVEATS: ContextVar[list[str]] = ContextVar("caveats")  #: of the network that is being read


def caveat(sentence: str) -> None:
    """Say something about the file that can alter the answer. Every result repeats it."""
    notice(sentence[0].lower() + sentence[1:])
    CAVEATS.get().append(sentence)


def between(pair: Sequence[object]) -> str:
    """The two nodes with which a row begins, for a message."""
    return f"{quoted(pair[0])} to {quoted(pair[1])}"


def such_as(pairs: Sequence[Sequence[object]], noun: str = "link") -> str:
    """How many pairs there are, and the first of them."""
    return f"{counted(len(pairs), noun)}, such as {between(pairs[0])}"


@dataclass
class Table:
    """The records of one file's nodes or links, and what each of their columns was taken for."""

    noun: str  #: "node" or "link"
    listing: Listing
    options: ReadOptions
    columns: list[str]
    records: Sequence[Record]
    used: dict[str, str] = field(default_factory=dict)  #: a purpose of "" is told elsewhere

    @classmethod
    def of(cls, noun: str, listing: Listing, options: ReadOptions) -> "Table":
        records = listing.nodes if noun == "node" else listing.links
        return cls(noun, listing, options, columns_of(records), records)

    def only(self, records: Iterable[Record]) -> "Table":
        """Some of the records. What is used of them is used of the whole."""
        return replace(self, records=list(records))

    def tally(self, column: str) -> Counter[str]:
        """How often a column has each value."""
        return Counter(record.text(column) for record in self.records)

    def strings(self, column: str) -> list[str]:
        """The distinct cells of a column that the file has as text."""
        values = (record.fields.get(column) for record in self.records)
        return list(dict.fromkeys(value for value in values if isinstance(value, str)))

    def chosen(self, role: str, usual: str | None = None) -> str | None:
        """The column that --columns gives for a role, else the `usual` one. "none" gives none."""
        if (wanted := self.options.columns.get(role)) is None:
            return usual
        if wanted == "none" and "none" not in self.columns:
            return None
        return numbered_column(self.columns, wanted)

    def ends(self) -> Sequence[str]:
        """The two columns that name the ends of links; none if lines on a map stand in for them."""
        roles = dict(zip(LINK_ROLES, end_columns(self.columns) or (), strict=False))
        roles |= self.listing.roles
        if not self.listing.table:
            roles |= {role: column for role in LINK_ROLES if (column := self.chosen(role))}
        if roles.keys() >= set(LINK_ROLES):
            return [roles[role] for role in LINK_ROLES]
        if not any(record.line for record in self.records):
            raise InputError(
                f"its links have no source and target, only {some(self.columns, 10) or 'nothing'}. "
                "Name them with --columns source=COLUMN,target=COLUMN."
            )
        return []

    def use(self, column: str, purpose: str = "") -> None:
        """Note that a column is read, and for what."""
        self.require_calculated(column)
        self.used[column] = purpose

    def require_calculated(self, column: str) -> None:
        for record in self.records:
            if isinstance(cell := record.fields.get(column), Uncalculated):
                raise InputError(
                    f"cell {cell} holds a formula that was never calculated. Write its value in."
                )


@contextmanager
def about(source: str) -> Iterator[None]:
    """Begin the notices of a block, and its error, with the name of a file."""
    try:
        with collected_notices() as notices, blaming(source):
            yield
    finally:
        for line in notices:
            notice(line if line.startswith(f"{source} ") else f"{source}: {line}")


@contextmanager
def accounting(source: str) -> Iterator[list[Network]]:
    """Give all the notices of a block as one. The block adds its network to the list."""
    made, token = list[Network](), CAVEATS.set([])
    try:
        with collected_notices() as notices:
            yield made
    finally:
        CAVEATS.reset(token)
        lines = [line.removeprefix(f"{source}: ") for line in dict.fromkeys(notices)]
        head = f"{source} was read as {_counts(*made)}:" if made else f"{source}:"
        if lines:
            notice("\n  ".join([head, *lines]))


def _counts(network: Network) -> str:
    graph, gateways = graph_of(network), len(network.gateways)
    links, wires = (relation.matrix.nnz // 2 for relation in (graph.links, graph.wires))
    return (
        f"{counted(len(graph.ids) - gateways, 'station')}, {counted(links, 'radio link')}, "
        f"{counted(wires, 'wire')} and {counted(gateways, 'gateway')} ({some(network.gateways)})"
    )
