"""The second rule of reading: whatever is merged, dropped or overridden is named.

One note says how a file was read. What can alter the answer is a caveat, which results repeat.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from itcp_opt.core.errors import collected_notices, counted, notice, quoted, some
from itcp_opt.core.network import Network, graph_of
from itcp_opt.formats.readers.draft import Draft


@dataclass
class Account:
    """How the nodes or the links of one file were read."""

    source: str
    noun: str  #: "node" or "link"
    used: dict[str, str] = field(default_factory=dict)  #: the purpose of each column that was read
    caveats: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Say something that only whoever reads the file needs to know."""
        notice(f"{self.source}: {text}")

    def caveat(self, sentence: str) -> None:
        """Say something about the file that can alter the answer."""
        self.note(_as_a_line(sentence))
        self.caveats.append(sentence)

    def tell_purposes(self) -> None:
        """Say what each column was taken for."""
        purposes = [
            f"{purpose} {'by' if purpose[0] == '-' else 'from'} {quoted(column)}"
            for column, purpose in self.used.items()
            if purpose
        ]
        if purposes:
            self.note(f"{self.noun}s: {', '.join(purposes)}.")


def with_caveat(draft: Draft, sentence: str) -> Draft:
    """As `Account.caveat`, for the steps that work on a draft."""
    notice(f"{draft.source}: {_as_a_line(sentence)}")
    return replace(draft, caveats=(*draft.caveats, sentence))


def _as_a_line(sentence: str) -> str:
    """The lines of the note begin with a small letter."""
    return sentence[0].lower() + sentence[1:]


def between(first: str, second: str) -> str:
    """A pair of nodes in a message."""
    return f"{quoted(first)} to {quoted(second)}"


@contextmanager
def accounting(source: str) -> Iterator[list[Network]]:
    """Give all the notices of a block as one. The block adds its network to the list."""
    made: list[Network] = []
    try:
        with collected_notices() as notices:
            yield made
    finally:
        lines = [line.removeprefix(f"{source}: ") for line in dict.fromkeys(notices)]
        head = f"{source} was read as {_counts(*made)}:" if made else f"{source}:"
        if lines:
            notice("\n  ".join([head, *lines]))


def _counts(network: Network) -> str:
    graph, gateways = graph_of(network), len(network.gateways)
    links, wires = (relation.matrix.nnz // 2 for relation in (graph.links, graph.wires))
    parts = map(
        counted, (len(graph.ids) - gateways, links, wires), ("station", "radio link", "wire")
    )
    return f"{', '.join(parts)} and {counted(gateways, 'gateway')} ({some(network.gateways)})"
