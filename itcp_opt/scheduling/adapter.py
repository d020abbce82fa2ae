"""Between ids and indices: a user's scheduler as a method, and an answer as a schedule."""

from collections.abc import Iterable, Sequence
from itertools import islice

from itcp_opt.core.errors import CheckError, quoted
from itcp_opt.core.frozen import FrozenDict, ints
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Pair
from itcp_opt.core.plan import Entry, Schedule
from itcp_opt.core.result import status_of
from itcp_opt.dof.incremental import Minislot, activate, nulls_for
from itcp_opt.routing.run import named_tree
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.custom import SchedulerFunction, SchedulingTask
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.general.sweep import tree_minislot
from itcp_opt.scheduling.problem import Answer, Bound, Problem, cover_of
from itcp_opt.solvers.settings import Settings
from itcp_opt.solvers.user_code import blaming_user


def run_custom(function: SchedulerFunction, problem: Problem, settings: Settings) -> Answer:
    """Call a user's scheduler. One that yields is stopped at the deadline.

    Raises:
        CheckError: what it returned is not link sets of this tree.
    """
    names, slot = _link_names(problem), tree_minislot(problem)
    number = {names[link]: link for link in problem.top_down}

    def listed(value: object, what: str) -> Iterable[object]:
        if not isinstance(value, Iterable) or isinstance(value, str):
            raise CheckError(f"expected {what}, not {quoted(value)}")
        return value

    def numbered(links: object) -> list[int]:
        found = []
        for link in listed(links, "the links of one minislot"):
            key = tuple(map(str, listed(link, "a (transmitter, receiver) pair")))
            if key not in number:
                raise CheckError(
                    f"{quoted(link)} is not a link of the tree in the {problem.direction}"
                )
            found.append(number[key[0], key[1]])
        return found

    def fits(links: Iterable[Pair]) -> bool:
        chosen = numbered(links)
        return activate(slot, ints(chosen)) == len(chosen)

    loads = problem.loads(problem.demand).tolist()
    task = SchedulingTask(
        problem.network,
        FrozenDict(named_tree(problem.network, problem.parent)),
        problem.direction,
        problem.minislots,
        FrozenDict({names[link]: loads[link] for link in problem.links}),
        settings.seed,
        fits,
    )
    with blaming_user(function):
        returned, link_sets = listed(function(task), "a link set for each minislot"), []
        for links in islice(returned, problem.minislots + 1):
            link_sets.append(numbered(links))
            if settings.deadline.expired and iter(returned) is returned:
                break
    if len(link_sets) > problem.minislots:
        raise CheckError(f"it returned more link sets than the {problem.minislots} minislots")
    return Answer(cover_of(link_sets))


def as_schedule(problem: Problem, answer: Answer, bound: Bound) -> Schedule:
    """Complete an answer with what it left out, and name its nodes. It is not yet checked."""
    ids = problem.graph.ids
    entries = as_entries(tree_minislot(problem), answer, ids, _link_names(problem))
    shares = fill_links(problem, answer.cover) if answer.allocation is None else answer.allocation
    allocation = dict(zip(ids, shares.tolist(), strict=True))
    del allocation[problem.network.gateway]
    ratio = ratios.min_ratio(problem.demand, shares)
    return Schedule(
        status=status_of(ratio, bound.value),
        min_ratio=ratio,
        bound=bound.value,
        throughput=int(shares.sum()),
        allocation=allocation,
        entries=entries,
        certificate=bound.certificate,
        jain_index=jain_index(problem.network.demands(problem.direction), allocation),
    )


def as_entries(
    slot: Minislot, answer: Answer, ids: Sequence[str], link_names: Sequence[Pair]
) -> tuple[Entry, ...]:
    """An answer's link sets by id, with their nulls."""
    entries = []
    for links, minislots in answer.cover.items():
        nulls = nulls_for(slot, links) if answer.nulls is None else answer.nulls[links]
        named_nulls = tuple([(ids[node], ids[target]) for node, target in nulls])
        entries.append(Entry(minislots, tuple([link_names[link] for link in links]), named_nulls))
    return tuple(entries)


def _link_names(problem: Problem) -> list[Pair]:
    ids = problem.graph.ids
    upward = [(ids[child], ids[parent]) for child, parent in enumerate(problem.parents)]
    return upward if problem.direction == "uplink" else [(rx, tx) for tx, rx in upward]
