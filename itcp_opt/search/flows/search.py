"""A binary search over the levels of a goal, around the test of a target."""

from abc import ABC, abstractmethod
from contextlib import suppress
from fractions import Fraction

from itcp_opt.core.mbps import PRECISION
from itcp_opt.minislot.sets import Cover
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import tightest
from itcp_opt.scheduling.problem import Bound
from itcp_opt.search.feasibility import SearchProof
from itcp_opt.search.flows.feasibility import FlowTest
from itcp_opt.search.flows.target import Flow, Target
from itcp_opt.search.proof import WeightProof
from itcp_opt.search.trees.routes import Routes

SEARCHER = "an integer program over every link set that could take part"
_NEAR = PRECISION / 2  # in Mbit/s; the other half is left for widening the bound


class Goal(ABC):
    """What is to be as high as possible: its value is a *level*."""

    @abstractmethod
    def target(self, level: Fraction) -> Target:
        """What a flow must deliver to reach a level."""

    @abstractmethod
    def best_use(self, routes: Routes, cover: Cover) -> tuple[Fraction, Flow] | None:
        """The highest level that a cover reaches, and how."""

    @abstractmethod
    def at_least(self, level: Fraction) -> Fraction:
        """The lowest possible level that is no lower."""

    @abstractmethod
    def below(self, level: Fraction) -> Fraction:
        """The next possible level."""

    @abstractmethod
    def by_weights(self, routes: Routes, proof: WeightProof) -> Bound:
        """The bound that a proof gives on these routes."""

    @abstractmethod
    def by_search(self, level: Fraction) -> Bound:
        """The bound that a finished search for a level gives."""


class FlowSearch:
    """The best flow so far, its level, and the best bound on some routes."""

    def __init__(
        self, goal: Goal, routes: Routes, level: Fraction, flow: Flow, bound: Bound
    ) -> None:
        self.goal, self.routes, self.level, self.flow, self.bound = goal, routes, level, flow, bound
        self._test: FlowTest | None = None

    def is_done(self, settings: Settings, high: Fraction | None = None) -> bool:
        """Whether the level is near enough to the bound, or to a lower `high`."""
        high = self.bound.value if high is None else high
        return self.level >= high * (1 - self._tolerance(settings))

    def _tolerance(self, settings: Settings) -> Fraction:
        in_mbps = self.routes.graph.unit is not None
        return max(Fraction(settings.options.gap), _NEAR if in_mbps else Fraction(0))

    def offer(self, routes: Routes, cover: Cover) -> None:
        """Keep a cover if it reaches a higher level."""
        if (used := self.goal.best_use(routes, cover)) and used[0] > self.level:
            self.level, self.flow = used

    def improve(self, effort: int, settings: Settings) -> None:
        """One binary search. A level that `effort` cannot decide counts as too high."""
        high, near_the_optimum = self.bound.value, True
        with suppress(Unfinished):
            while not self.is_done(settings, high):
                settings.deadline.check()
                enough = high * (1 - self._tolerance(settings) / 2)
                aim = enough if near_the_optimum else min(enough, (self.level + high) / 2)
                level = self.goal.at_least(aim)
                self._test = self._test or FlowTest(self.routes, self.flow)
                verdict = self._test(self.goal.target(level), effort, settings)
                near_the_optimum = isinstance(verdict, WeightProof)  # the LP's bound usually is
                if isinstance(verdict, WeightProof):
                    self.bound = tightest(self.bound, self.goal.by_weights(self.routes, verdict))
                elif isinstance(verdict, SearchProof):
                    self.bound = tightest(self.bound, self.goal.by_search(level))
                elif verdict:
                    self.offer(*verdict)
                if self.level < level:
                    high = min(self.bound.value, self.goal.below(level))
