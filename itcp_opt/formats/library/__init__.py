"""The benchmark library: named networks with a tree, and what is known of their optima.

benchmarks/library.py makes the files in `data`.
"""

import json
import lzma
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

from itcp_opt.core.errors import require_known
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.runtime.late import load

PREFIX = "library:"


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
        network: Network = load("formats.load:load_network")(document_of(self.name))
        return network

    @cached_property
    def plan(self) -> Plan:
        """A plan that reaches `best`, with the certificate for `bound`."""
        plan: Plan = load("formats.readers.plan_file:load_plan")(_read(f"{self.name}.plan"))
        return plan


@cache
def instances() -> Mapping[str, Instance]:
    """The benchmark library by name, smallest first. A network is read when it is asked for.

    >>> instance = instances()["paper-n50-k2"]
    >>> 0 < instance.best <= instance.bound and len(instance.network.nodes)
    50
    """
    index = json.loads(files(__package__).joinpath("data", "index.json").read_text("utf-8"))
    return FrozenDict(
        {
            name: Instance(
                name, tuple(e["tags"]), Fraction(e["best"]), Fraction(e["bound"]), e["nodes"]
            )
            for name, e in index.items()
        }
    )


def chosen(word: str) -> list[Instance]:
    """The instance of this name, those with this tag, or with "all", every one."""
    every = instances().values()
    tags = sorted({tag for instance in every for tag in instance.tags})
    require_known("instance or tag", word, [*instances(), *tags, "all"])
    return [instance for instance in every if word in (instance.name, *instance.tags, "all")]


def document_of(name: str) -> dict[str, Any]:
    """The content of an instance's network file."""
    require_known("instance", name, instances())
    return _read(name)


def _read(stem: str) -> dict[str, Any]:
    packed = files(__package__).joinpath("data", f"{stem}.json.xz").read_bytes()
    return dict(json.loads(lzma.decompress(packed)))
