"""What is left of the subframe once the minimum ratio is settled."""

from itcp_opt.core.clock import Deadline
from itcp_opt.core.frozen import Ints
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling.exact.timetable import Timetable, trimmed
from itcp_opt.scheduling.fill import fill
from itcp_opt.scheduling.problem import Cover, Problem


def hand_out(
    problem: Problem, slot: Minislot, cover: Cover, start: Ints, deadline: Deadline
) -> tuple[Cover, Ints]:
    """Raise the allocation `start`, least satisfied first, adding links wherever they fit."""
    timetable = Timetable(slot, trimmed(cover, problem.loads(start)), problem.minislots)
    room = [0] * len(start)  # minislots put in for a station that then failed further down

    def take(station: int) -> bool:
        route = problem.route(station)
        for link in reversed(route):  # from the gateway down, where room is scarcest
            if not room[link] and (deadline.expired or not timetable.insert(link, 1)):
                return False
            room[link] = 1
        for link in route:
            room[link] = 0
        return True

    allocation = fill(problem.demand, start, take)
    return timetable.cover(), allocation
