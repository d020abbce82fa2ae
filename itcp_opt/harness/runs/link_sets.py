"""The link sets on which DOF methods are compared, on both sides of feasibility."""

import random
from bisect import bisect_left
from collections.abc import Iterable

from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.dof.flow import assign_dofs
from itcp_opt.dof.problem import Link
from itcp_opt.dof.result import dof_problem

_DRAWS = 6
_MOST_LINKS = 30


def drawn_link_sets(network: Network, seed: int) -> list[list[Pair]]:
    """Around random nodes, the most links that fit together and those with one more.

    One further set has two links that share a node.
    """
    graph, draws = graph_of(network), random.Random(seed)
    found: list[list[Link]] = []
    for _ in range(_DRAWS if len(graph.ids) > 1 else 0):
        hops = graph.links.hops_from(draws.randrange(len(graph.ids))).tolist()
        links: list[Link] = []
        busy: set[int] = set()
        for node in sorted(range(len(hops)), key=lambda i: hops[i] + 3 * draws.random()):
            partners = [] if node in busy else sorted(set(graph.links[node].tolist()) - busy)
            if partners and len(links) < _MOST_LINKS:
                links.append((node, draws.choice(partners)))
                busy.update(links[-1])
        prefixes = [links[: size + 1] for size in range(len(links))]
        fitting = bisect_left(prefixes, True, key=lambda prefix: _is_infeasible(network, prefix))
        found += prefixes[fitting - 1 : fitting + 1]
    found += [[(tx, rx), (rx, tx)] for links in found[:1] for tx, rx in links[:1]]
    distinct = dict.fromkeys(tuple(sorted(links)) for links in found)
    return [_named(network, links) for links in distinct]


def _is_infeasible(network: Network, links: list[Link]) -> bool:
    return assign_dofs(dof_problem(network, _named(network, links))).nulls is None


def _named(network: Network, links: Iterable[Link]) -> list[Pair]:
    ids = graph_of(network).ids
    return [(ids[tx], ids[rx]) for tx, rx in links]
