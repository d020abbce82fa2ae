"""The special case as an ILP and in CP-SAT: the allocation alone. See models/special.md.

It has no minislots. The other scheduling models build on it.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from itcp_opt.core import limits, ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.problem import Answer, Problem, search_bound
from itcp_opt.scheduling.units import widened
from itcp_opt.solvers.model import BuiltModel, Continuous, Families, Kind, Ratio
from itcp_opt.solvers.modeller import Modeller

_MOST_LEVELS = 100_000  # for continuous traffic: times a demand, it still fits in CP-SAT's 63 bits


def fair_shares(
    kind: Kind, name: str, demand: Ints, stations: Iterable[int], unit: Fraction | None
) -> tuple[Modeller, Ratio, dict[int, Any]]:
    """A model that maximises the minimum ratio, with its objective and each station's share.

    CP-SAT has only whole numbers. Two different ratios are at least 1 / q_max² apart, so a level of
    ⌊q_max² · ratio⌋ tells them apart. With continuous traffic no level can, and only the probes
    find the optimum.
    """
    model, wanted, share = Modeller.new(kind, name, unit), demand.tolist(), {}
    if kind == "ilp":
        level, scale = model.model.add_variable("ratio", 0, 1), 1
        model.add(level <= 1, "fair_at_most_all")
    else:
        greatest = max(1, *wanted)
        scale = greatest**2 if greatest <= limits.DEMAND else _MOST_LEVELS
        level = model.whole("level", scale)
    model.set_objective(level)
    for i in stations:
        share[i] = model.traffic(f"share_{i}", wanted[i])
        if wanted[i] or kind == "cpsat":
            model.add(scale * share[i] >= model.amount(wanted[i]) * level, f"fair_{i}")
    return model, Ratio(level, scale, demand), share


def build(kind: Kind, problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """Maximise the minimum ratio, with no node busy for longer than the subframe."""
    frame, nodes, unit = problem.minislots, len(problem.parent), problem.graph.unit
    stations = deadline.each(problem.stations)
    model, ratio, share = fair_shares(kind, "usp", problem.demand, stations, unit)
    rate, most = link_limits(problem)
    most_load = (frame * most_steps(problem.slot.table)).tolist()
    load = {i: model.whole(f"load_{i}", most_load[i]) for i in deadline.each(share) if rate[i]}
    traffic = {i: model.traffic(f"traffic_{i}", most[i]) for i in deadline.each(most)}
    carried = load | traffic  # at a rate of 1, the two are the same

    for i in deadline.each(share):
        relayed = model.total(carried[child] for child in problem.children[i])
        model.add(carried[i] == share[i] + relayed, f"relay_{i}")
        if i in load and i in traffic:
            model.add(model.carries(rate[i], load[i], traffic[i]), f"rate_{i}")
    for node in deadline.each(range(nodes)):
        weight, room = busy_row(problem, node)
        if weight or kind == "cpsat":  # a file of an ILP cannot hold an empty row
            model.add(model.total(weight[i] * load[i] for i in weight) <= room, f"busy_{node}")

    def read(point: Families) -> Answer:
        return Answer((), allocation_at(problem, point, by_node(point["load"], nodes)))

    def ratio_carried(point: Families) -> Fraction:
        return ratio_within(problem, by_node(point["load"], nodes))

    if continuous := continuous_of(problem.network, problem.direction, ratio_carried):
        continuous = continuous._replace(loads_at=problem.loads_at)
    families = {"share": share, "load": load, "traffic": traffic}
    write = partial(values_of, problem)
    return BuiltModel(kind, model.model, families, read, ratio, write, continuous=continuous)


def link_limits(problem: Problem) -> tuple[list[int], dict[int, int]]:
    """Each link's rate, cut to what it could use; and the most traffic, which a wire may limit.

    A link whose rate is 1 unit has no entry for its traffic, as that is its load.
    """
    most = np.minimum(problem.traffic(problem.demand), problem.limit)
    rate = np.minimum(problem.rate, most.clip(1)).tolist()
    apart = (i for i in problem.stations if rate[i] != 1 or problem.graph.divisible)
    return rate, {i: int(most[i]) for i in apart}


def busy_row(problem: Problem, node: int) -> tuple[dict[int, int], int]:
    """A weight for the load of each of a node's links, and the most that they can add up to.

    With one rate for each link, all weights are 1, and the most is the minislots of its radios.
    """
    table = problem.slot.table
    best = {link: table.best.item(link) for link in problem.links_at(node)}
    top = max(best.values(), default=1)
    room = top * table.radios.item(node) * problem.minislots
    return {link: top // steps for link, steps in best.items()}, room


def values_of(tree: Problem, answer: Answer) -> Families:
    """What each station gets in an answer, and what its link then carries."""
    shares = answer.allocation
    assert shares is not None
    arrays = {"share": shares, "load": tree.loads(shares), "traffic": tree.traffic(shares)}
    return {family: dict(enumerate(array.tolist())) for family, array in arrays.items()}


def allocation_at(problem: Problem, point: Families, loads: Ints) -> Ints:
    """The shares at a point whose links have these loads."""
    shares = by_node(point["share"], len(loads))
    if not problem.graph.divisible:
        return shares
    # Within its tolerance, a solver may overfill a link. All who use it then give way alike.
    shares = shares.clip(0, problem.demand)
    traffic, room = problem.traffic(shares).tolist(), _room(problem, loads).tolist()
    kept = [Fraction(1)] * len(shares)
    for i in problem.top_down:
        kept[i] = kept[problem.parents[i]]
        if traffic[i] > room[i]:
            kept[i] = min(kept[i], Fraction(room[i], traffic[i]))
    return ints([int(share * part) for share, part in zip(shares.tolist(), kept, strict=True)])


def ratio_within(problem: Problem, loads: Ints) -> Fraction:
    """The highest ratio that the wires can carry, and radio links with so many minislots."""
    room = _room(problem, loads)

    def fits(ratio: Fraction) -> bool:
        return bool((problem.traffic(ratios.needs(problem.demand, ratio)) <= room).all())

    return ratios.highest(problem.demand, fits)


def _room(problem: Problem, loads: Ints) -> Ints:
    """The traffic that each link can carry."""
    enough = problem.loads(problem.demand)  # more steps could overflow, and carry no more
    return np.where(problem.rate == WIRED, problem.limit, np.minimum(loads, enough) * problem.rate)


def continuous_of(
    network: Network, direction: Direction, carried: Callable[[Families], Fraction]
) -> Continuous | None:
    """What any scheduling model needs in Mbit/s; None if the network is in minislots."""

    def on_network(bound: Fraction) -> Fraction:
        return widened(network, [direction], search_bound(bound, "a solver")).value

    unit = graph_of(network).unit
    return Continuous(unit, carried, on_network) if unit else None


def by_node(family: Mapping[int, int], nodes: int) -> Ints:
    return ints([family.get(node, 0) for node in range(nodes)])
