"""Algorithm 5 line by line, with a maximum flow for every link in every minislot."""

from fractions import Fraction

from itcp_opt.core.frozen import ints
from itcp_opt.dof.flow import assign_dofs
from itcp_opt.dof.problem import DofProblem, Link, Null
from itcp_opt.dof.sinr import passing
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Answer, LinkSet, Problem, runs_of

_QUICK_WORK = 400_000  # minislots × links², up to which it takes seconds


def greedy_flow(problem: Problem, settings: Settings) -> Answer:
    """Algorithm 5 (Solve-USP). Ties go to the first in the file; unloaded links are left out.

    A link needs ⌈traffic / rate⌉ minislots in Step 1, and a wire none.
    """
    link_sets: list[LinkSet] = []
    nulls: dict[LinkSet, list[Null]] = {}
    needed = problem.loads(problem.demand).tolist()  # Step 1
    served, waiting = [0] * len(needed), problem.links

    for _ in range(problem.minislots):  # Step 4
        waiting = [i for i in waiting if served[i] < needed[i]]
        waiting.sort(key=lambda i: (Fraction(served[i], needed[i]), i))  # Step 2
        active: list[Link] = []
        assigned: list[Null] = []
        for i in waiting:  # Step 3
            if settings.deadline.expired:
                break
            link = (i, problem.parents[i])
            if (found := _assign_dof(problem, active, link, assigned)) is not None:
                active.append(link)
                served[i] += 1
                assigned = found
        if not active:
            break
        link_sets.append(tuple(sorted(i for i, _ in active)))
        nulls[link_sets[-1]] = assigned
    return Answer(runs_of(link_sets), nulls=nulls)


def _assign_dof(
    problem: Problem, active: list[Link], link: Link, assigned: list[Null]
) -> list[Null] | None:
    """Algorithm 6, with the two short cuts of its Step 1."""
    if any(node in other for other in active for node in link):
        return None
    if not passing(problem.sinr, ints([i for i, _ in (*active, link)])).all():  # beyond the paper
        return None
    question = DofProblem.of([*active, link], problem.graph.interference, problem.graph.dofs)
    if len(question.pairs) == len(assigned):  # the new link interferes with none of the others
        return assigned
    nulls = assign_dofs(question).nulls
    return None if nulls is None else list(nulls)


def too_slow(problem: Problem) -> str | None:
    """Why `compare` skips this scheduler, if it does."""
    if problem.minislots * len(problem.links) ** 2 <= _QUICK_WORK:
        return None
    return "it is slow at this size; --scheduler greedy-flow runs it anyway."
