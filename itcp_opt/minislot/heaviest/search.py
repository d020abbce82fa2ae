"""What the exact searches share: the Russian doll scheme, and a budget of work.

The things to choose stand in a row, and a set is built from left to right. The search first solves
the short rows at the right end, and then ever longer ones. Their optima, the *dolls*, bound what a
partial set can still gain: a union of two sets weighs no more than the two apart.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import WORK_PER_CALL, Minislot
from itcp_opt.runtime.clock import Deadline

MOST_TRANSMISSIONS = 3000  #: a search holds a few tables of all their pairs

FOUND, FINISHED, PAUSED = 0, 1, 2  #: how a kernel's call ended
UNSOLVED = 2**61  #: in place of a doll that is not yet known; heavier than any set


class OverBudget(Exception):
    """The search did as much work as it was allowed, and has proven nothing."""


class Search(ABC):
    """Questions about the sets among some transmissions, under one weight for each link."""

    #: By place in the row: no set from there rightwards is heavier. The last is 0.
    doll: Ints

    def __init__(self, slot: Minislot, size: int, deadline: Deadline, budget: float) -> None:
        if size > MOST_TRANSMISSIONS:
            raise OverBudget
        self.slot, self._deadline, self._budget = slot, deadline, slot.work[0] + budget

    @abstractmethod
    def begin(self, first: int) -> None:
        """Turn to the sets whose leftmost member is at this place."""

    @abstractmethod
    def explore(self, floor: int, work: int) -> int:
        """Go on to the next of those sets that weighs more than `floor`, for so much work."""

    @abstractmethod
    def found(self) -> tuple[LinkSet, int]:
        """The set that `explore` has stopped at, and its weight."""

    def heavy(self, floor: int, enough: int = 0) -> Iterator[LinkSet]:
        """For each place, ever heavier sets that begin there, if they are above `floor`.

        After `enough` of them, a set must also beat all before it. The heaviest is always among
        them, so if there are none, no set weighs more than `floor`.
        """
        best = 0
        for first in reversed(range(len(self.doll) - 1)):
            self.begin(first)
            to_beat = min(best, floor) if enough > 0 else best
            while self._advance(to_beat):
                links, to_beat = self.found()
                if to_beat > floor:
                    enough -= 1
                    yield links
            best = self.doll[first] = max(best, to_beat)

    def heaviest(self) -> int:
        """The weight of the heaviest set. It is known at once after `heavy` has come to its end."""
        if self.doll[0] == UNSOLVED:
            next(self.heavy(UNSOLVED), None)
        return int(self.doll[0])

    def all_heavier_than(self, floor: int) -> Iterator[LinkSet]:
        """Every set that weighs more than `floor`, but for the numbering of like channels."""
        self.heaviest()
        for first in range(len(self.doll) - 1):
            self.begin(first)
            while self._advance(floor):
                yield self.found()[0]

    def _advance(self, floor: int) -> bool:
        while True:
            self._deadline.check()
            if (left := self._budget - self.slot.work[0]) < 0:
                raise OverBudget
            if (outcome := self.explore(floor, int(min(left + 1, WORK_PER_CALL)))) != PAUSED:
                return outcome == FOUND
