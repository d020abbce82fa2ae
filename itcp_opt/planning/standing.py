"""Where the joint search stands: the best tree with its schedules, and the bounds."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from itcp_opt.core import budget, ratios
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.scheduling.adapter import tree_minislot
from itcp_opt.scheduling.bounds import search_bound, tightest
from itcp_opt.scheduling.exact.fit import Fitter
from itcp_opt.scheduling.exact.search import exact
from itcp_opt.scheduling.problem import Answer, Bound, Problem
from itcp_opt.solvers.settings import Settings


@dataclass
class Standing:
    """The objective is the minimum ratio of the worse direction; the other one breaks ties."""

    network: Network
    bounds: dict[Direction, Bound]  #: for each direction on its own, over all fewest-hop trees
    parent: Ints
    answers: dict[Direction, Answer] = field(default_factory=dict)
    reached: dict[Direction, Fraction] = field(default_factory=dict)
    _searched_bound: Fraction = Fraction(1)

    @property
    def value(self) -> Fraction:
        return min(self.reached.values())

    @property
    def bound(self) -> Fraction:
        return min(self._searched_bound, *(bound.value for bound in self.bounds.values()))

    @property
    def proven(self) -> bool:
        return bool(self.reached) and self.value >= self.bound

    @property
    def demand(self) -> Ints:
        """The demands of all the directions in a row: they give the objective's possible values."""
        return np.concatenate([graph_of(self.network).demand[d] for d in self.bounds])

    @property
    def target(self) -> Fraction:
        """The least value that would be an improvement."""
        return ratios.above(self.demand, self.value)

    def problems(self, parent: Ints) -> list[Problem]:
        """A tree's problem in each direction, the one that has been hardest first."""
        hardest = sorted(self.bounds, key=lambda d: self.reached.get(d, self.bounds[d].value))
        return [Problem(self.network, direction, parent) for direction in hardest]

    def lower_bound_to(self, value: Fraction, searcher: str) -> None:
        """Record that a search has ruled out any objective above `value`."""
        self._searched_bound = min(self._searched_bound, value)
        if len(self.bounds) == 1:
            self.tighten(next(iter(self.bounds)), search_bound(value, searcher))

    def tighten(self, direction: Direction, bound: Bound | None) -> None:
        self.bounds[direction] = tightest(self.bounds[direction], bound)

    def consider(
        self, parent: Ints, settings: Settings, proving: float = budget.TREE_PROOF
    ) -> Fraction:
        """Schedule a tree exactly, keep it if it is the best, and return its objective's bound.

        Its proofs get only the share `proving` of the time, which leaves some for other trees.
        """
        answers, reached = {}, {}
        for problem, share in settings.shared_among(self.problems(parent)):
            answer = answers[problem.direction] = exact(problem, share, proving)
            assert answer.allocation is not None
            reached[problem.direction] = ratios.min_ratio(problem.demand, answer.allocation)
        if sorted(reached.values()) > sorted(self.reached.values()):
            self.parent, self.answers, self.reached = parent, answers, reached
        return min(answer.bound.value for answer in answers.values() if answer.bound)

    def is_beaten_by(self, parent: Ints, settings: Settings, *, insist: bool) -> bool:
        """Whether a tree reaches the target. With `insist`, a no is a proof.

        Raises:
            OutOfTime: the deadline passed.
        """
        settings.deadline.check()
        asked = [(problem, problem.loads_at(self.target)) for problem in self.problems(parent)]
        if any(problem.busy(loads).max() > problem.minislots for problem, loads in asked):
            return False
        for problem, loads in asked:
            fitter = Fitter(tree_minislot(problem), problem.links, settings)
            verdict = (fitter.decide if insist else fitter.attempt)(loads, problem.minislots)
            if not isinstance(verdict, Counter):
                return False
        return True
