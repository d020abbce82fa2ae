"""The benchmark library: named networks with a tree, and what is known of their optima.

benchmarks/library.py makes the files in `data`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property

from itcp_opt.core.errors import require_known
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.formats.load import load_network, shipped
from itcp_opt.formats.readers.plan_file import load_plan


@dataclass(frozen=True)
class Instance:
    """A network of the library. `best` and `bound` are for the uplink on its own tree.

    Of its `tags`, one is "easy" (a count proves the optimum), "hard" (the proof needs more) or
    "open" (a gap remains). The others give its family and its size.
    """

    name: str
    tags: tuple[str, ...]
    best: Fraction  #: the highest minimum ratio of any known plan
    bound: Fraction  #: no plan has a higher one
    _nodes: int = field(repr=False)

    @cached_property
    def network(self) -> Network:
        """The network, with its `tree`."""
        return load_network(shipped(f"{self.name}.json.xz"))

    @cached_property
    def plan(self) -> Plan:
        """A plan that reaches `best`, with the certificate for `bound`."""
        return load_plan(shipped(f"{self.name}.plan.json.xz"))


@cache
def instances() -> Mapping[str, Instance]:
    """The benchmark library by name, smallest first. A network is read when it is asked for.

    >>> instance = instances()["paper-n50-k2"]
    >>> 0 < instance.best <= instance.bound and len(instance.network.nodes)
    50
    """
    every = (
        Instance(name, tuple(e["tags"]), Fraction(e["best"]), Fraction(e["bound"]), e["nodes"])
        for name, e in shipped("index.json").items()
    )
    return FrozenDict({instance.name: instance for instance in every})


def chosen(word: str) -> list[Instance]:
    """The instance of this name, those with this tag, or with "all", every one."""
    every = instances().values()
    tags = sorted({tag for instance in every for tag in instance.tags})
    require_known("instance or tag", word, [*instances(), *tags, "all"])
    return [instance for instance in every if word in (instance.name, *instance.tags, "all")]
