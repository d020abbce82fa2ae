"""What is left of a pairwise optimum when interference adds up."""

from dataclasses import replace
from itertools import compress

from itcp_opt.core.frozen import ints
from itcp_opt.dof.sinr import passing
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.exact.search import exact
from itcp_opt.scheduling.problem import Answer, Problem


def pairwise(problem: Problem, settings: Settings) -> Answer:
    """The optimum without the radio, less each link in the minislots in which its SINR fails."""
    unaware = exact(replace(problem, network=replace(problem.network, radio=None)), settings)
    return Answer(
        [
            (tuple(compress(links, passing(problem.sinr, ints(links)))), minislots)
            for links, minislots in unaware.runs
        ]
    )
