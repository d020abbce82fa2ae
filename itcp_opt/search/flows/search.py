"""A binary search over the levels of a goal, around the test of a target."""

from abc import ABC, abstractmethod
from contextlib import suppress
from fractions import Fraction
from functools import partial

from itcp_opt.minislot.sets import Cover
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.bounds import tightest
from itcp_opt.scheduling.problem import Bound
from itcp_opt.search.feasibility import SearchProof
from itcp_opt.search.flows.feasibility import FlowTest
from itcp_opt.search.flows.target import Flow, Target, least_weight
from itcp_opt.search.levels import narrow, within_precision
from itcp_opt.search.proof import WeightProof
from itcp_opt.search.trees.routes import Routes

SEARCHER = "an integer program over every link set that could take part"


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

        self.at_least, self.below = goal.at_least, goal.below

    @property
    def ceiling(self) -> Fraction:
        return self.bound.value

    def is_done(self, settings: Settings) -> bool:
        """Whether the level is near enough to the bound."""
        return within_precision(self.routes.graph, settings).close_enough(self.level, self.ceiling)

    def offer(self, routes: Routes, cover: Cover) -> None:
        """Keep a cover if it reaches a higher level."""
        if (used := self.goal.best_use(routes, cover)) and used[0] > self.level:
            self.level, self.flow = used

    def improve(self, effort: int, settings: Settings) -> None:
        """One binary search. A level that `effort` cannot decide counts as too high."""
        attempt = partial(self._attempt, effort, settings)
        with suppress(Unfinished):
            narrow(self, attempt, within_precision(self.routes.graph, settings))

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
        """Keep the bound that weights give, if it is lower."""
        weight = least_weight(self.routes, self.goal.target(self.ceiling), proof.weights)
        if weight > proof.heaviest * self.routes.network.minislots(self.routes.direction):
            self.bound = tightest(self.bound, self.goal.by_weights(self.routes, proof))
