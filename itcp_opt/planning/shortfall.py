"""For a network in Mbit/s: which radio or links hold it back, and by what factor."""

from dataclasses import replace

import numpy as np

from itcp_opt.core.errors import quoted
from itcp_opt.core.plan import Schedule
from itcp_opt.scheduling.problem import Problem

_NAMED = 3  # links
_EXPLAINS = 0.97  # of the shortfall, from which on one radio counts as the whole cause


def with_shortfall(problem: Problem, schedule: Schedule) -> Schedule:
    """The schedule with a sentence on its tree at full demand, in place of advice on frames."""
    if schedule.min_ratio == 1 or not problem.minislots:
        return schedule
    loads, ids = problem.loads(problem.demand), problem.graph.ids
    busy = problem.busy(loads) / problem.minislots
    node, factor = int(busy.argmax()), 1 / float(schedule.min_ratio or 1)

    def named(links: list[int]) -> str:
        return ", ".join(
            f"{quoted(ids[i])} to {quoted(ids[problem.parents[i]])} "
            f"({loads[i] / problem.minislots:,.0%})"
            for i in links[:_NAMED]
            if loads[i]
        )

    if not schedule.min_ratio and busy[node] <= 1:
        return schedule
    if busy[node] >= _EXPLAINS * factor:
        links = sorted(problem.links_at(node), key=lambda link: -loads[link])
        cause = f"The radio of {quoted(ids[node])} falls short by a factor of {busy[node]:,.2f}."
    else:
        weight = np.zeros(len(ids))
        for child, _, heavy in schedule.certificate.weights if schedule.certificate else ():
            weight[problem.graph.index[child]] += heavy
        links = np.argsort(-loads * (weight if weight.any() else 1), kind="stable").tolist()
        cause = f"Links that must take turns fall short by a factor of {factor:,.2f}."
    airtime = f"For full demand these links would need so much of the airtime: {named(links)}."
    return replace(schedule, _limit=f"{cause} {airtime}")
