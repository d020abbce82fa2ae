"""The market on fixed loads, against brute force and against the LP."""

from collections import Counter

import numpy as np
import pytest

import itcp_opt
from itcp_opt.core.frozen import ints
from itcp_opt.routing import itcp
from itcp_opt.scheduling.adapter import link_names, tree_minislot
from itcp_opt.scheduling.exact.feasibility import Fitter
from itcp_opt.scheduling.exact.lagrangian import NO_START, Start, by_prices
from itcp_opt.scheduling.exact.pack import pack
from itcp_opt.scheduling.problem import Problem, capacities
from itcp_opt.solvers.settings import Options
from tests import brute


def on_itcp_tree(network):
    return Problem(network, "uplink", itcp.solve(network, Options().start()).parent)


def market(problem, loads, minislots):
    """What the market finds. A cover must carry the loads in sets that brute force accepts."""
    found = by_prices(tree_minislot(problem), loads, minislots, NO_START, 1, Options().start())
    if isinstance(found, Counter):
        names, heard = link_names(problem), brute.heard_in(problem.network)
        assert found.total() <= minislots and (capacities(found, len(loads)) >= loads).all()
        for links in found:
            assert brute.can_share([names[i] for i in links], heard, problem.network.dofs)
    return found


def test_it_finds_the_shortest_frame_of_tiny_networks_and_no_shorter():
    for seed in range(40):
        problem = on_itcp_tree(network := brute.tiny_network(seed))
        loads = ints(np.random.default_rng(seed).integers(1, 4, len(problem.parent)))
        loads *= problem.parent >= 0
        named = {link_names(problem)[i]: int(loads[i]) for i in np.flatnonzero(loads)}
        shortest = brute.shortest_frame(named, brute.heard_in(network), network.dofs)
        assert isinstance(market(problem, loads, shortest), Counter), seed
        assert isinstance(market(problem, loads, shortest - 1), Start), seed


@pytest.mark.parametrize("times", [1, 40])
def test_it_comes_close_to_the_lp_where_packing_does_not(times):
    """At 40 times the loads, several minislots go together."""
    problem = on_itcp_tree(itcp_opt.generate(90, 2, dofs=2))
    slot, loads = tree_minislot(problem), times * problem.loads(problem.demand)
    settings = Options().start()
    length = Fitter(slot, problem.links, settings).fractional(loads, 0).length
    assert pack(slot, loads, int(1.02 * length), settings.deadline) is None
    assert isinstance(market(problem, loads, int(1.02 * length)), Counter)
    assert isinstance(market(problem, loads, int(0.99 * length)), Start)
