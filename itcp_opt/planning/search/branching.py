"""A proof by cases that no tree reaches some targets, or a tree that does.

A case either uses a link or avoids it. It ends where a count or weights rule out all its trees.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.network import Direction, Pair
from itcp_opt.core.plan import Case, Certificate
from itcp_opt.planning.search.count import count
from itcp_opt.planning.search.relaxation import Relaxations, split_stations
from itcp_opt.planning.search.route_lp import proven_bound
from itcp_opt.planning.search.routes import Allowed, Routes, Targets
from itcp_opt.scheduling.bounds import node_bound
from itcp_opt.scheduling.exact.feasibility import Verdict
from itcp_opt.scheduling.exact.proof import WeightProof
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.solvers.settings import Settings

_TRIED = 6  # split stations that are tried, for the one whose cases end soonest
_REMEMBERED = 6  # proofs that are tried again before a new one is sought
_TOLD = 6  # cases up to which the reason goes through them all
_NO_TREE = Certificate("empty", "Some station has no route.")
_SEARCHED = Certificate("search", "No schedule fits, by an integer program.")


class Leaf(NamedTuple):
    """Why the trees of a case fail."""

    direction: Direction
    certificate: Certificate


@dataclass
class Cases:
    """The search for one set of targets. It can be taken up again where its work ran out."""

    routes: Routes
    targets: Targets
    #: Schedules a tree for the targets: None if it reaches them, else the direction that fails.
    judge: Callable[[Ints, Targets], tuple[Direction, Verdict | None] | None]
    relaxations: Relaxations | None  #: None to go by counting alone
    ended: list[Case] = field(default_factory=list)
    tree: Ints | None = None  #: one that reaches the targets
    _open: list[tuple[tuple[int, bool], ...]] = field(default_factory=lambda: [()])
    _proofs: list[WeightProof] = field(default_factory=list)

    @property
    def refuted(self) -> bool:
        return not self._open

    def run(self, steps: int, effort: int, settings: Settings) -> None:
        """Look at up to so many cases. It stops at one that `effort` cannot settle.

        Raises:
            OutOfTime: the deadline passed.
        """
        for _ in range(steps):
            if not self._open or self.tree is not None:
                return
            settings.deadline.check()
            path = self._open[-1]
            if (outcome := self._examine(self._allowed(path), effort)) is None:
                return
            self._open.pop()
            if isinstance(outcome, Leaf):
                uses, avoids = (
                    self._named([e for e, used in path if used == side]) for side in (True, False)
                )
                self.ended.append(Case(uses, avoids, *outcome))
            else:
                self._open += [(*path, (outcome, False)), (*path, (outcome, True))]

    def _examine(self, allowed: Allowed, effort: int) -> Leaf | int | None:
        """Why a case fails, or the link to split it on; None if it has a tree, or is too hard."""
        flow = self._counted(allowed)
        if isinstance(flow, Leaf):
            return flow
        if self.relaxations:
            flow = np.zeros(len(self.routes))
            for direction, ratio in self.targets.items():
                found = self.relaxations.examine(direction, allowed, ratio, effort)
                if isinstance(found, WeightProof):
                    self._proofs = [found, *self._proofs[: _REMEMBERED - 1]]
                    return self._weighed(allowed)
                if found is None:
                    return None
                flow += found
        if split := split_stations(self.routes, flow * allowed):
            return self._best_split(allowed, flow, split)
        return self._on_tree(allowed, self.routes.tree_along(allowed, flow))

    def _counted(self, allowed: Allowed) -> Leaf | Floats:
        """The quick tests: why a case fails, or else a flow for it."""
        if not self.routes.has_tree(allowed):
            return Leaf(next(iter(self.targets)), _NO_TREE)
        flow = np.zeros(len(self.routes))
        for direction, ratio in self.targets.items():
            if isinstance(found := count(self.routes, allowed, direction, ratio), Bound):
                return Leaf(direction, found.certificate)
            flow += found
        return self._overloaded(allowed) or self._weighed(allowed) or flow

    def _overloaded(self, allowed: Allowed) -> Leaf | None:
        """A node that is too busy with the whole minislots that cannot avoid it."""
        routes = self.routes
        if routes.rate.max() <= 1:  # then the flow has seen it
            return None
        for direction, ratio in self.targets.items():
            needs = routes.needs(direction, ratio)
            node = routes.busiest_forced(allowed, needs)
            ends = (routes.child == node).astype(np.int64) + (routes.parent == node)
            if (busy := routes.least_weight(allowed, needs, ends)) > routes.network.minislots(
                direction
            ):
                return Leaf(
                    direction,
                    node_bound(routes.network, direction, ratio, [node], busy).certificate,
                )
        return None

    def _weighed(self, allowed: Allowed) -> Leaf | None:
        for proof in self._proofs:
            for direction, ratio in self.targets.items():
                if bound := proven_bound(self.routes, allowed, direction, proof, ratio):
                    return Leaf(direction, bound.certificate)
        return None

    def _best_split(self, allowed: Allowed, flow: Floats, split: list[int]) -> int:
        """A split station's busiest link: that for which most of the two cases end at once."""
        routes, best, most = self.routes, 0, -1
        for station in split[: 1 if self.relaxations else _TRIED]:
            first, last = routes.first[station : station + 2]
            link = int(first + (flow * allowed)[first:last].argmax())
            sides = routes.using(allowed, link), allowed & (np.arange(len(routes)) != link)
            ending = (
                0 if self.relaxations else sum(isinstance(self._counted(s), Leaf) for s in sides)
            )
            if ending > most:
                best, most = link, ending
            if ending == 2:
                break
        return best

    def _on_tree(self, allowed: Allowed, parent: Ints) -> Leaf | int | None:
        """The flow is a tree. If that fails, split on its busiest link that has rivals."""
        routes = self.routes
        if (failure := self.judge(parent, self.targets)) is None:
            self.tree = parent
            return None
        (direction, verdict), links = failure, routes.links_of(parent)
        problem = Problem(routes.network, direction, parent)
        traffic = problem.traffic(routes.needs(direction, self.targets[direction]))
        if isinstance(verdict, WeightProof):
            weights = np.zeros_like(routes.child)
            weights[links[parent >= 0]] = verdict.weights[parent >= 0]
            self._proofs = [verdict._replace(weights=weights), *self._proofs[: _REMEMBERED - 1]]
            if leaf := self._weighed(allowed):
                return leaf
            if self.relaxations is None:  # interference binds, which counting cannot see
                return None
            self.relaxations.widen(direction)
        if (open_traffic := traffic * (routes.options(allowed) > 1)).any():
            return int(links[open_traffic.argmax()])
        return (
            None if verdict is None or isinstance(verdict, Counter) else Leaf(direction, _SEARCHED)
        )

    def _allowed(self, path: Sequence[tuple[int, bool]]) -> Allowed:
        allowed = self.routes.everything
        for link, used in path:
            allowed = self.routes.using(allowed, link) if used else allowed
            allowed[link] = used
        return allowed

    def _named(self, links: list[int]) -> tuple[Pair, ...]:
        ids, pairs = self.routes.graph.ids, self.routes.pairs
        return tuple((ids[pairs[link][0]], ids[pairs[link][1]]) for link in links)


def by_cases(cases: Sequence[Case], ratio: Fraction) -> Certificate:
    """The certificate of a finished proof, in sentences where it is short."""
    both = len({case.direction for case in cases}) > 1
    if any(case.certificate.kind == "search" for case in cases):
        return Certificate(
            "search", f"No tree reaches {ratio}, by a search that leaves no proof to check."
        )
    whom = " for both directions" * both
    told = [f"Ratio {ratio} is out of reach{whom} in each of {counted(len(cases), 'case')}."]
    for case in cases if len(cases) <= _TOLD else ():
        when = f", in the {case.direction}" * both
        told.append(f"If {case.conditions}{when}: {case.certificate.reason}")
    return Certificate("cases", " ".join(told), ratio, cases=tuple(cases))
