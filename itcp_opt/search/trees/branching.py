"""Branch and bound on the links of the tree: a proof that no tree reaches some ratio, or a tree.

A node of the search is a *case*: the trees that use some links and avoid others. It is a leaf if a
count or link weights rule out all its trees. The leaves together are a certificate.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.certificate import Case, Certificate, with_reason
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.status import describe_ratio
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.search.feasibility import SearchProof, Verdict
from itcp_opt.search.master import EPSILON, WeightProof
from itcp_opt.search.routes import Allowed, Routes, Targets
from itcp_opt.search.trees.count import count
from itcp_opt.search.trees.relaxation import Relaxation

_CASES = 200  # that are explored in a round, times the cube of its effort
_LP_COST = 20  # a case that takes an LP counts as so many
NO_TREE = Certificate("empty", "Some station has no route.")
_SEARCHED = Certificate("search", "No schedule fits, by an integer program.")


class Miss(NamedTuple):
    """A direction in which a tree misses its target, with the proof if there is one."""

    direction: Direction
    verdict: Verdict | None


#: Schedules a tree, given each node's parent. None means that it is the new incumbent.
Evaluate: TypeAlias = Callable[[Ints], Miss | None]
_Case: TypeAlias = dict[int, bool]  # by link, whether its trees use it
_Leaf: TypeAlias = tuple[Direction, Certificate]


class _Failed(NamedTuple):
    """A tree that misses its target."""

    links: Ints  #: by station
    blame: Ints  #: by station: its traffic, if that takes a link which the tree fails on
    miss: Miss


class BranchAndBound:
    """A depth-first search for one set of targets. It goes on where its last round ended."""

    def __init__(self, relaxations: Mapping[Direction, Relaxation], targets: Targets) -> None:
        self.targets, self._relaxations = targets, relaxations
        self._routes = next(iter(relaxations.values())).routes
        self._open: list[_Case] = [{}]
        self._closed: list[tuple[_Case, _Leaf]] = []
        self._failed: _Failed | None = None  # the last tree that missed the targets

    @property
    def refuted(self) -> bool:
        return not self._open

    @property
    def leaves(self) -> list[Case]:
        return [as_case(self._routes, case, *leaf) for case, leaf in self._closed]

    def raise_to(self, targets: Targets) -> bool:
        """Go on with these targets, unless one is lower. Returns whether it does."""
        if any(targets[d] < ratio for d, ratio in self.targets.items()):
            return False
        if targets != self.targets and not self._routes.graph.divisible:
            self._open[:0] = [case for case, _ in self._closed]  # for the sums of the new ratio
            self._closed = []
        self.targets = targets
        return True

    def explore(self, evaluate: Evaluate, effort: int, settings: Settings) -> None:
        """Stop at a tree that reaches the targets, or at a case that `effort` cannot settle."""
        left = _CASES * effort**3
        while left > 0 and not self.refuted:
            settings.deadline.check()
            left -= _LP_COST if any(map(self._needs_lp, self.targets)) else 1
            allowed = allowed_by(self._routes, case := self._open[-1])
            if (outcome := self._settle(allowed, evaluate, effort, settings)) is None:
                return
            self._open.pop()
            if isinstance(outcome, int):
                self._open += [case | {outcome: False}, case | {outcome: True}]
            else:
                self._closed.append((case, outcome))

    def _settle(
        self, allowed: Allowed, evaluate: Evaluate, effort: int, settings: Settings
    ) -> _Leaf | int | None:
        """Why a case is a leaf, or else the link to branch on.

        None ends the round: a tree has reached the targets, or the only one left is undecided.
        """
        routes, flows = self._routes, dict[Direction, Floats | Ints]()
        if not routes.has_tree(allowed):
            return next(iter(self.targets)), NO_TREE
        for d, ratio in self.targets.items():
            if isinstance(found := count(routes, allowed, d, ratio), Bound):
                return d, found.certificate
            flows[d] = found
        if leaf := self._by_known_weights(allowed):
            return leaf
        if self._failed and allowed[self._failed.links].all():
            return self._after(self._failed, allowed)
        for d in filter(self._needs_lp, self.targets):
            flow = self._relaxations[d].solve(d, allowed, self.targets[d], effort, settings)
            if flow is None and (leaf := self._by_known_weights(allowed)):
                return leaf
            flows[d] = flows[d] if flow is None else flow  # if undecided, the count's will do

        # Branch on the busiest link of a station that has much traffic, and sends much elsewhere.
        flow = np.sum([*flows.values()], axis=0) * allowed
        total, busiest = routes.at_stations(flow)
        if (splits := total - busiest > 100 * EPSILON).any():
            station = np.argmax((total - busiest) * total * splits)
            return int(np.argmax(flow * (routes.child == station)))
        parent = routes.tree_along(allowed, flow)
        self._failed = self._overloaded(parent)
        if self._failed is None and (miss := evaluate(parent)):
            self._failed = self._explained(parent, miss)
            if leaf := self._by_known_weights(allowed):
                return leaf
        return self._failed and self._after(self._failed, allowed)

    def _overloaded(self, parent: Ints) -> _Failed | None:
        """A tree's failure, if a node is too busy or a wire too full. That is quick to tell."""
        routes = self._routes
        for d, ratio in self.targets.items():
            tree = Problem(routes.network, d, parent)
            traffic = tree.traffic(routes.needs(d, ratio))
            busy, at_fault = tree.busy(tree.loads_of(traffic)), traffic > tree.limit
            if busy.max() > tree.minislots:
                at_fault[tree.links_at(int(busy.argmax()))] = True
            if at_fault.any():
                return self._failure(tree, at_fault, Miss(d, SearchProof()))
        return None

    def _explained(self, parent: Ints, miss: Miss) -> _Failed:
        """The failure of a tree that was scheduled. Its weights may rule out other trees too."""
        routes, (direction, verdict) = self._routes, miss
        tree, relaxation = Problem(routes.network, direction, parent), self._relaxations[direction]
        if not isinstance(verdict, WeightProof):
            return self._failure(tree, parent >= 0, miss)
        if self._needs_lp(direction):  # it missed them, so they lie beyond the horizon
            relaxation.horizon.widen()
        weights = verdict.weights[routes.child] * (parent[routes.child] == routes.parent)
        own = routes.links_of(parent)
        parts = tuple(part._replace(links=own[part.links]) for part in verdict.parts)
        relaxation.proofs.appendleft(WeightProof(weights, verdict.heaviest, parts))
        return self._failure(tree, verdict.weights > 0, miss)

    def _failure(self, tree: Problem, at_fault: NDArray[np.bool_], miss: Miss) -> _Failed:
        routes, blamed = self._routes, at_fault.tolist()
        for station in tree.top_down:
            blamed[station] |= blamed[tree.parents[station]]
        traffic = tree.traffic(routes.needs(tree.direction, self.targets[tree.direction]))
        stations = tree.parent >= 0
        return _Failed(routes.links_of(tree.parent)[stations], (traffic * blamed)[stations], miss)

    def _after(self, failed: _Failed, allowed: Allowed) -> _Leaf | int | None:
        """Branch on the link with the most blame that has rivals."""
        routes, (direction, verdict) = self._routes, failed.miss
        has_rivals = routes.options(allowed)[routes.child[failed.links]] > 1
        if (movable := failed.blame * has_rivals).any():
            return int(failed.links[movable.argmax()])
        if isinstance(verdict, SearchProof | WeightProof):
            return direction, _SEARCHED
        self._failed = None  # to be scheduled again with more effort
        return None

    def _needs_lp(self, direction: Direction) -> bool:
        """The count is far quicker, and will do until secondary interference has mattered."""
        return self._relaxations[direction].has_lp and bool(self._relaxations[direction].proofs)

    def _by_known_weights(self, allowed: Allowed) -> _Leaf | None:
        for d, ratio in self.targets.items():
            if bound := self._relaxations[d].refutation(d, allowed, ratio):
                return d, bound.certificate
        return None


def allowed_by(routes: Routes, case: Mapping[int, bool]) -> Allowed:
    """The links of the trees that use some links and avoid others."""
    allowed = routes.everything
    for link, used in case.items():
        allowed &= ~(used & (routes.child == routes.child[link]))
        allowed[link] = used
    return allowed


def as_case(
    routes: Routes, case: Mapping[int, bool], direction: Direction, claim: Certificate
) -> Case:
    """The same trees by id, with why they fail."""
    uses, avoids = (tuple(routes.named(e) for e in case if case[e] == side) for side in (1, 0))
    return Case(uses, avoids, direction, claim)


def by_cases(network: Network, cases: Sequence[Case], ratio: Fraction) -> Certificate:
    """The certificate of a finished search."""
    if any(case.certificate.kind == "search" for case in cases):
        reason = f"No tree reaches {describe_ratio(ratio)}, by a search that leaves no short proof."
        return Certificate("search", reason)
    if len(cases) == 1:
        return cases[0].certificate
    claim = Certificate("cases", "", ratio, cases=tuple(cases))
    return with_reason(network, cases[0].direction, claim)
