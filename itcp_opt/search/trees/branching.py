"""Branch and bound on the links of the tree: a proof that no tree reaches some ratio, or a tree.

A node of the search is a *case*: the trees that use some links and avoid others. It is a leaf if a
count or link weights rule out all its trees. The leaves together are a certificate.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.argument import by_cases_reason
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.network import Direction, Pair
from itcp_opt.core.plan import Case, Certificate
from itcp_opt.core.result import describe_ratio
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.search.feasibility import Verdict
from itcp_opt.search.master import EPSILON
from itcp_opt.search.proof import WeightProof
from itcp_opt.search.trees.count import count
from itcp_opt.search.trees.relaxation import Relaxation
from itcp_opt.search.trees.routes import Allowed, Targets

_CASES = 200  # that are explored in a round, times the cube of its effort
_LP_COST = 20  # a case that takes an LP counts as so many
_NO_TREE = Certificate("empty", "Some station has no route.")
_SEARCHED = Certificate("search", "No schedule fits, by an integer program.")


class Miss(NamedTuple):
    """A direction in which a tree misses its target, with the proof if there is one."""

    direction: Direction
    verdict: Verdict | None


#: Schedules a tree, given each node's parent. None means that it is the new incumbent.
Evaluate: TypeAlias = Callable[[Ints], Miss | None]
_Leaf: TypeAlias = tuple[Direction, Certificate]


class BranchAndBound:
    """A depth-first search for one set of targets. It goes on where its last round ended."""

    def __init__(self, relaxations: Mapping[Direction, Relaxation], targets: Targets) -> None:
        self.targets, self.leaves, self._relaxations = targets, list[Case](), relaxations
        self._routes = next(iter(relaxations.values())).routes
        self._open: list[dict[int, bool]] = [{}]  # each case: by link, whether its trees use it

    @property
    def refuted(self) -> bool:
        return not self._open

    def explore(self, evaluate: Evaluate, effort: int, settings: Settings) -> None:
        """Stop at a tree that reaches the targets, or at a case that `effort` cannot settle.

        Raises:
            OutOfTime: the deadline passed.
        """
        left = _CASES * effort**3
        while left > 0 and not self.refuted:
            settings.deadline.check()
            left -= _LP_COST if any(map(self._needs_lp, self.targets)) else 1
            case = self._open[-1]
            if (outcome := self._settle(self._allowed(case), evaluate, effort, settings)) is None:
                return
            self._open.pop()
            if isinstance(outcome, int):
                self._open += [case | {outcome: False}, case | {outcome: True}]
            else:
                self.leaves.append(
                    Case(self._named(case, True), self._named(case, False), *outcome)
                )

    def _settle(
        self, allowed: Allowed, evaluate: Evaluate, effort: int, settings: Settings
    ) -> _Leaf | int | None:
        """Why a case is a leaf, or else the link to branch on.

        None ends the round: a tree has reached the targets, or the only one left is undecided.
        """
        routes, flows = self._routes, dict[Direction, Floats | Ints]()
        if not routes.has_tree(allowed):
            return next(iter(self.targets)), _NO_TREE
        for d, ratio in self.targets.items():
            if isinstance(found := count(routes, allowed, d, ratio), Bound):
                return d, found.certificate
            flows[d] = found
        if leaf := self._by_known_weights(allowed):
            return leaf
        for d in filter(self._needs_lp, self.targets):
            flow = self._relaxations[d].solve(d, allowed, self.targets[d], effort, settings)
            if flow is None and (leaf := self._by_known_weights(allowed)):
                return leaf
            flows[d] = flows[d] if flow is None else flow  # if undecided, the count's will do

        # Branch on the busiest link of the station that sends the most traffic elsewhere.
        flow, busiest = np.sum([*flows.values()], axis=0) * allowed, np.zeros(routes.nodes)
        np.maximum.at(busiest, routes.child, flow)
        elsewhere = np.bincount(routes.child, flow, routes.nodes) - busiest
        if elsewhere.max() > 100 * EPSILON:
            return int(np.argmax(flow * (routes.child == elsewhere.argmax())))
        parent = routes.tree_along(allowed, flow)
        miss = evaluate(parent)
        return None if miss is None else self._after(miss, parent, allowed)

    def _after(self, miss: Miss, parent: Ints, allowed: Allowed) -> _Leaf | int | None:
        """The flow was a tree, and that failed. Branch on its busiest link that has rivals."""
        routes, (direction, verdict) = self._routes, miss
        links, stations = routes.links_of(parent), parent >= 0
        if isinstance(verdict, WeightProof):
            lp_missed_it = self._needs_lp(direction)  # so it lies beyond the horizon
            weights = np.zeros_like(routes.child)
            weights[links[stations]] = verdict.weights[stations]
            self._relaxations[direction].proofs.appendleft(verdict._replace(weights=weights))
            if leaf := self._by_known_weights(allowed):
                return leaf
            if lp_missed_it:
                self._relaxations[direction].horizon.widen()
        needs = routes.needs(direction, self.targets[direction])
        traffic = Problem(routes.network, direction, parent).traffic(needs)
        if (movable := traffic * (routes.options(allowed) > 1)).any():
            return int(links[movable.argmax()])
        return None if verdict is None or isinstance(verdict, Counter) else (direction, _SEARCHED)

    def _needs_lp(self, direction: Direction) -> bool:
        """The count is far quicker, and will do until secondary interference has mattered."""
        return self._relaxations[direction].has_lp and bool(self._relaxations[direction].proofs)

    def _by_known_weights(self, allowed: Allowed) -> _Leaf | None:
        for d, ratio in self.targets.items():
            if bound := self._relaxations[d].refutation(d, allowed, ratio):
                return d, bound.certificate
        return None

    def _allowed(self, case: Mapping[int, bool]) -> Allowed:
        allowed, child = self._routes.everything, self._routes.child
        for link, used in case.items():
            allowed &= ~(used & (child == child[link]))
            allowed[link] = used
        return allowed

    def _named(self, case: Mapping[int, bool], used: bool) -> tuple[Pair, ...]:
        ids, pairs = self._routes.graph.ids, self._routes.pairs
        return tuple((ids[pairs[e][0]], ids[pairs[e][1]]) for e in case if case[e] == used)


def by_cases(cases: Sequence[Case], ratio: Fraction) -> Certificate:
    """The certificate of a finished search."""
    if any(case.certificate.kind == "search" for case in cases):
        reason = f"No tree reaches {describe_ratio(ratio)}, by a search that leaves no short proof."
        return Certificate("search", reason)
    if len(cases) == 1:
        return cases[0].certificate
    claim = Certificate("cases", "", ratio, cases=tuple(cases))
    return replace(claim, reason=by_cases_reason(claim))
