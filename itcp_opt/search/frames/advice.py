"""Advice on frame lengths: how long a subframe full demand needs, and how long any service."""

from dataclasses import replace

from itcp_opt.core.errors import CheckError
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.plan import FrameNeed, FrameProof, Schedule
from itcp_opt.minislot.entries import as_cover, as_entries
from itcp_opt.minislot.pairs import airtime
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime import budget
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.frames.search import ShortestCover, shortest
from itcp_opt.verify.schedule import advice_of
from itcp_opt.verify.traffic import Traffic


class Adviser:
    """For the schedules of one tree. Each frame's search starts from the one before."""

    def __init__(self) -> None:
        self._last: ShortestCover | None = None

    def advised(self, problem: Problem, schedule: Schedule, settings: Settings) -> Schedule:
        """The schedule with the frames that would serve it better, as far as bounded work tells."""
        if schedule.min_ratio == 0:
            schedule = self.with_any_service(problem, schedule, settings.share(budget.ANY_SERVICE))
        if schedule.min_ratio == 1:
            return schedule
        need, proof = self._frame(problem, problem.demand, schedule, settings)
        return _checked(problem, replace(schedule, full_demand_frame=need, full_demand_proof=proof))

    def with_any_service(
        self, problem: Problem, schedule: Schedule, settings: Settings
    ) -> Schedule:
        """The schedule with the frame that gives each station one minislot."""
        need, proof = self._frame(problem, ints(problem.demand > 0), schedule, settings)
        return _checked(problem, replace(schedule, any_service_frame=need, any_service_proof=proof))

    def _frame(
        self, problem: Problem, allocation: Ints, schedule: Schedule, settings: Settings
    ) -> tuple[FrameNeed, FrameProof] | tuple[None, None]:
        """Nothing, if time ran out before there was anything better than one link at a time."""
        settings = settings.less(budget.checking(len(allocation)))
        if settings.deadline.expired:
            return None, None
        slot, loads, ids = problem.slot, problem.loads(allocation), problem.graph.ids
        like = self._last if problem.medium.reversible else None
        known = as_cover(slot.table, problem.names, schedule.entries)
        self._last = frame = shortest(slot, loads, settings, insist=False, like=like, known=known)
        if (
            not frame.settled
            and settings.deadline.expired
            and frame.cover.total() == airtime(slot.table, loads).sum()
        ):
            return None, None
        entries = as_entries(slot, problem.names, [*frame.cover.items()])
        if frame.proof is None:
            return frame.need, FrameProof(entries)
        claim = frame.proof.certificate(slot, ids)
        return frame.need, FrameProof(entries, claim.weights, frame.proof.heaviest, claim.parts)


def _checked(problem: Problem, schedule: Schedule) -> Schedule:
    if schedule.any_service_frame is schedule.full_demand_frame is None:
        return schedule
    tree = named_tree(problem.network, problem.parent)
    for advice in advice_of(Traffic(problem.network, problem.direction), tree, schedule):
        for fault in advice.faults:
            raise CheckError(fault)
    return schedule
