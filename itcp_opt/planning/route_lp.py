"""Routing and scheduling in one LP, where traffic may split among all fewest-hop links.

Its weights bound every fewest-hop tree under secondary interference too, and its flows suggest
trees. See models/joint.md.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.dof.incremental import minislot_for
from itcp_opt.routing.problem import parent_choices, upward_links
from itcp_opt.scheduling.bounds import weight_bound
from itcp_opt.scheduling.exact.master import EPSILON, Master
from itcp_opt.scheduling.exact.proof import WeightProof, relax
from itcp_opt.scheduling.exact.rounding import weight_of
from itcp_opt.scheduling.problem import Bound
from itcp_opt.solvers.lp import GrowingLp
from itcp_opt.solvers.settings import Settings

_EFFORT = 15  # pricing over all these links takes so much more work than over one tree's
_ROUNDS = 30  # of column generation after each step of a dive
_STEPS = 4  # a dive settles one in so many of the split stations at a time


class RouteLp:
    """A row for each link (minislots ≥ flow), then one for each node (flow out - in ≥ need)."""

    def __init__(self, network: Network, settings: Settings) -> None:
        self._network, self._graph = network, graph_of(network)
        children, parents = upward_links(self._graph)
        self._links = len(children)
        self._parent = parents.tolist()
        self._leaving: dict[int, list[int]] = {node: [] for node in parent_choices(self._graph)}
        lp = GrowingLp(self._links + len(self._graph.ids))
        for link, (child, parent) in enumerate(zip(children.tolist(), self._parent, strict=True)):
            relayed = {} if parent == self._graph.gateway else {self._links + parent: -1}
            lp.add_column(
                0, {link: -1, self._links + child: 1} | relayed
            )  # column `link`: its flow
            self._leaving[child].append(link)
        slot = minislot_for(children, parents, self._graph.interference, network.dofs)
        self._master = Master(slot, ints(np.arange(self._links)), settings, lp)

    def learn(self, link_sets: Iterable[Iterable[tuple[int, int]]]) -> None:
        """Start from sets of (child, parent) links that are known to be feasible."""
        number = {(c, self._parent[i]): i for c, links in self._leaving.items() for i in links}
        self._master.add(tuple(sorted(number[link] for link in links)) for links in link_sets)

    def refute(self, direction: Direction, ratio: Fraction, effort: int) -> Bound | None:
        """A bound below `ratio`, if the LP gives one within `effort`."""
        demand, master = self._graph.demand[direction], self._master
        needs = self._set(ratios.needs(demand, ratio), self._leaving)
        weigh = partial(self._cheapest, self._leaving, needs)
        proof = relax(master, weigh, self._network.minislots(direction), _EFFORT * effort)
        if not isinstance(proof, WeightProof):
            return None
        return weight_bound(
            self._network,
            direction,
            proof.by_link(master.slot),
            proof.heaviest,
            lambda r: self._cheapest(self._leaving, ratios.needs(demand, r), proof.weights),
        )

    def dive(self, needs: Ints, minislots: int) -> Ints | None:
        """A tree that the LP likes: split stations are settled a few at a time while it fits."""
        allowed, random = dict(self._leaving), self._master.random
        while True:
            weigh = partial(self._cheapest, allowed, self._set(needs, allowed))
            # Aim below the subframe, since each station that is settled takes a little more.
            length, flow, *_ = self._master.optimise(weigh, 0.98 * minislots, minislots, _ROUNDS)
            if length > minislots + EPSILON:
                return None
            split = [v for v, links in allowed.items() if (flow[links] > EPSILON).sum() > 1]
            if not split:
                break
            for station in random.permutation(split)[: len(split) // _STEPS + 1].tolist():
                odds = flow[allowed[station]].clip(0) ** 2
                allowed[station] = [int(random.choice(allowed[station], p=odds / odds.sum()))]
        parent = [-1] * len(needs)
        for station, links in allowed.items():
            parent[station] = self._parent[max(links, key=flow.item)]
        return ints(parent)

    def _set(self, needs: Ints, allowed: dict[int, list[int]]) -> Ints:
        self._master.lp.set_needs(np.concatenate([np.zeros(self._links, np.int64), needs]))
        for station, links in self._leaving.items():
            for link in links:
                self._master.lp.allow(link, link in allowed[station])
        return needs

    def _cheapest(self, allowed: dict[int, list[int]], needs: Ints, weights: Ints) -> int:
        """What the needs weigh if every station takes its lightest route."""
        cost, weight = [0] * len(needs), weights.tolist()
        for station, links in allowed.items():
            cost[station] = min([weight[link] + cost[self._parent[link]] for link in links])
        return weight_of(needs, ints(cost))
