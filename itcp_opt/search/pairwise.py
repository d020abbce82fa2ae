"""What is left of a pairwise optimum when interference adds up."""

from dataclasses import replace

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Network
from itcp_opt.minislot.rows import limiting
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.search.exact import exact


def require_fixed_rates(network: Network) -> None:
    """Refuse a network whose rates adapt to the SINR."""
    if network.radio and "mcs" in network.radio:
        raise Unsuitable("pairwise has no rates to plan with, since mcs takes them from the SINR.")


def pairwise(problem: Problem, settings: Settings) -> Answer:
    """The optimum without the radio, less each link in the minislots in which its SINR fails."""
    unaware = replace(problem, network=replace(problem.network, radio=None))
    theirs, ours = unaware.slot.table, problem.slot.table
    runs = []
    for links, minislots in exact(unaware, settings).runs:
        link = theirs.link[ints(links)]
        at_full_power = ours.first[link] + ints(links) - theirs.first[link]
        failing = [transmission for transmission, _ in limiting(ours, at_full_power)]
        runs.append((tuple(t for t in at_full_power.tolist() if t not in failing), minislots))
    unfilled = sum(minislots for _, minislots in runs) < problem.minislots
    return Answer(runs, cut_short=unfilled and settings.deadline.expired)
