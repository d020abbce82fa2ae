"""A binary search over the levels of a goal, around the test of a target."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Protocol

from itcp_opt.minislot.sets import Cover
from itcp_opt.runtime import progress
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import tightest
from itcp_opt.scheduling.problem import Bound
from itcp_opt.search.feasibility import SearchProof
from itcp_opt.search.flows.feasibility import FlowTest
from itcp_opt.search.flows.target import Flow, Target
from itcp_opt.search.levels import narrow, within_precision
from itcp_opt.search.proof import WeightProof
from itcp_opt.search.trees.routes import Routes

SEARCHER = "an integer program over every link set that could take part"


class Goal(Protocol):
    """What is to be as high as possible. `at_least` and `below` are those of `Levels`."""

    def at_least(self, level: Fraction) -> Fraction: ...

    def below(self, level: Fraction) -> Fraction: ...

    def target(self, level: Fraction) -> Target:
        """What a flow must deliver to reach a level."""

    def best_use(self, routes: Routes, cover: Cover) -> tuple[Fraction, Flow] | None:
        """The highest level that a cover reaches, and how."""

    def by_weights(self, routes: Routes, proof: WeightProof) -> Bound | None:
        """The bound that a proof gives on these routes, if any."""

    def by_search(self, level: Fraction) -> Bound:
        """The bound that a finished search for a level gives."""


class FlowSearch:
    """The best flow so far, its level, and the best bound on some routes."""

    def __init__(
        self, goal: Goal, routes: Routes, level: Fraction, flow: Flow, bound: Bound
    ) -> None:
        self.goal, self.routes, self.level, self.flow, self.bound = goal, routes, level, flow, bound
        self._test: FlowTest | None = None
        self.at_least, self.below = goal.at_least, goal.below

    @property
    def ceiling(self) -> Fraction:
        return self.bound.value

    def offer(self, routes: Routes, cover: Cover) -> None:
        """Keep a cover if it reaches a higher level."""
        if (used := self.goal.best_use(routes, cover)) and used[0] > self.level:
            self.level, self.flow = used

    def run(self, rounds: Iterable[int], settings: Settings, doing: str) -> None:
        """A binary search for each effort, until the level is near enough to the bound."""
        near_enough = within_precision(self.routes.graph, settings)
        for effort in rounds:
            if near_enough.close_enough(self.level, self.ceiling) or settings.deadline.expired:
                return
            progress.report(f"{doing} of the {self.routes.direction}")
            with suppress(Unfinished):
                narrow(self, partial(self._attempt, effort, settings), near_enough)

    def _attempt(self, effort: int, settings: Settings, level: Fraction) -> object:
        self._test = self._test or FlowTest(self.routes, self.flow)
        verdict = self._test(self.goal.target(level), effort, settings, self._bank)
        if isinstance(verdict, WeightProof):
            self._bank(verdict)
        elif isinstance(verdict, SearchProof):
            self.bound = tightest(self.bound, self.goal.by_search(level))
        elif verdict:
            self.offer(*verdict)
        return verdict

    def _bank(self, proof: WeightProof) -> None:
        self.bound = tightest(self.bound, self.goal.by_weights(self.routes, proof))
