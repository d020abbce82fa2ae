"""The Lagrangian heuristic on fixed loads, against brute force and against the LP."""

from collections import Counter

import numpy as np
import pytest

import itcp_opt
from itcp_opt.core.frozen import ints
from itcp_opt.minislot.sets import capacities
from itcp_opt.routing import itcp
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.lagrangian import COLD, WarmStart, lagrangian_cover
from itcp_opt.search.master import Links, Master
from itcp_opt.search.pack import pack
from tests import brute


def on_itcp_tree(network):
    return Problem(network, "uplink", itcp.solve(network, Options().start()).parent)


def found_for(problem, loads, minislots):
    """A cover must carry the loads in sets that brute force accepts."""
    found = lagrangian_cover(problem.slot, loads, minislots, COLD, 1, Options().start())
    if isinstance(found, Counter):
        names, heard = problem.names.links, brute.heard_in(problem.network)
        assert found.total() <= minislots and (capacities(problem.slot, found) >= loads).all()
        for links in found:
            assert brute.can_share([names[i] for i in links], heard, problem.network.dofs)
    return found


def test_it_finds_the_shortest_frame_of_tiny_networks_and_no_shorter():
    for seed in range(40):
        problem = on_itcp_tree(network := brute.tiny_network(seed))
        loads = ints(np.random.default_rng(seed).integers(1, 4, len(problem.parent)))
        loads *= problem.parent >= 0
        named = {problem.names.links[i]: int(loads[i]) for i in np.flatnonzero(loads)}
        shortest = brute.shortest_frame(named, brute.heard_in(network), network.dofs)
        assert isinstance(found_for(problem, loads, shortest), Counter), seed
        assert isinstance(found_for(problem, loads, shortest - 1), WarmStart), seed


@pytest.mark.parametrize("times", [1, 40])
def test_it_comes_close_to_the_lp_where_packing_does_not(times):
    """At 40 times the loads, several minislots go together."""
    problem = on_itcp_tree(itcp_opt.generate(90, 2, dofs=2))
    slot, loads = problem.slot, times * problem.loads(problem.demand)
    settings = Options().start()
    master = Master(slot, Links.as_rows(len(loads)), len(loads), settings)
    master.add((link,) for link in np.flatnonzero(loads).tolist())
    master.ask(loads, settings)
    length = master.optimise(0, np.inf, 1000).length
    assert pack(slot, loads, int(1.02 * length), settings.deadline) is None
    assert isinstance(found_for(problem, loads, int(1.02 * length)), Counter)
    assert isinstance(found_for(problem, loads, int(0.99 * length)), WarmStart)
