"""Algorithm 5 line by line, with a maximum flow for every link in every minislot."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from itcp_opt.core.frozen import ints
from itcp_opt.dof.flow import assign_dofs
from itcp_opt.dof.problem import DofProblem, Link
from itcp_opt.minislot.entries import Null
from itcp_opt.minislot.sets import LinkSet, fits, runs_of, steps_by_link
from itcp_opt.minislot.slot import without_nulls
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Answer, Problem

_QUICK_WORK = 400_000  # minislots × links², up to which it takes seconds


def greedy_flow(problem: Problem, settings: Settings) -> Answer:
    """Algorithm 5 (Solve-USP). Ties go to the first in the file; unloaded links are left out.

    A link needs ⌈traffic / rate⌉ minislots in Step 1, and a wire none. Beyond the paper, a link
    sends at full power on the first channel that fits, and is served by what it then carries. With
    several radios, Step 3 is repeated until it adds nothing.
    """
    link_sets: list[LinkSet] = []
    nulls: dict[LinkSet, list[Null]] = {}
    needed = problem.loads(problem.demand).tolist()  # Step 1
    served, waiting = Counter[int](), problem.links

    for _ in range(problem.minislots):  # Step 4
        waiting = [i for i in waiting if served[i] < needed[i]]
        waiting.sort(key=lambda i: (Fraction(served[i], needed[i]), i))  # Step 2
        minislot, added = _Minislot(problem), True
        while added and not settings.deadline.expired:
            added = False
            for i in waiting:  # Step 3
                if served[i] + minislot.steps[i] < needed[i] and not settings.deadline.expired:
                    added |= minislot.add(i)
        if not minislot.active or settings.deadline.expired:
            break
        served += minislot.steps
        link_sets.append(tuple(sorted(minislot.active)))
        nulls[link_sets[-1]] = minislot.nulls
    unserved = any(served[i] < needed[i] for i in waiting)
    unfilled = len(link_sets) < problem.minislots
    return Answer(runs_of(link_sets), nulls=nulls, cut_short=unserved and unfilled)


class _Minislot:
    """Its nulls come from Algorithm 6, and the rest of its rule from the table."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._other_rules = problem, without_nulls(problem.slot)
        self.active, self.steps = list[int](), Counter[int]()
        self._nulls: dict[int, Sequence[Link]] = {}  # by channel

    @property
    def nulls(self) -> list[Null]:
        return [(*null, channel) for channel, own in self._nulls.items() for null in own]

    def add(self, link: int) -> bool:
        """Activate a link on the first channel that fits, if one does."""
        table = self._problem.slot.table
        for new in range(table.first[link], table.first[link + 1]):
            allowed = not table.power[new] and fits(self._other_rules, [*self.active, new])
            if allowed and self._assign_dof(new):
                self.active.append(new)
                self.steps = Counter(steps_by_link(self._other_rules, [tuple(self.active)])[0])
                return True
        return False

    def _assign_dof(self, new: int) -> bool:
        """Algorithm 6, with the short cut of its Step 1."""
        table = self._problem.slot.table
        channel = int(table.channel[new])
        together = [t for t in (*self.active, new) if table.channel[t] == channel]
        question = DofProblem.of_nulls(table, ints(together))
        if len(question.pairs) == len(self._nulls.get(channel, ())):  # it interferes with no other
            return True
        if (nulls := assign_dofs(question).nulls) is not None:
            self._nulls[channel] = nulls
        return nulls is not None


def too_slow(problem: Problem) -> str | None:
    if problem.minislots * len(problem.links) ** 2 <= _QUICK_WORK:
        return None
    return "it is slow at this size; --scheduler greedy-flow runs it anyway."
