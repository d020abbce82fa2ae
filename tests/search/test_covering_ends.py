"""CP-SAT's default propagator never returns from this model, whatever its limits."""

import random
from itertools import permutations

from itcp_opt.minislot.slot import MINISLOT
from itcp_opt.runtime.compiled import INTS
from itcp_opt.runtime.settings import Options
from itcp_opt.search.enumeration import Covering

UNITS = 10**9  # in one Mbit/s


def test_flows_in_tiny_units_that_can_go_round_a_cycle_are_solved():
    covering, draws = Covering(MINISLOT, [], 0, INTS), random.Random(488)
    model, links = covering.model, [link for link in permutations(range(6), 2) if link[0]]
    flow = {link: model.new_int_var(0, 3000 * UNITS, "") for link in links}
    lasts = {link: model.new_int_var(0, 55, "") for link in links if draws.random() < 0.5}
    model.add(sum(lasts.values()) <= 55)
    for link in lasts:
        model.add(draws.randint(3, 28) * UNITS * lasts[link] >= flow[link])
    shares = []
    for station in range(1, 6):
        share = model.new_int_var(0, draws.randint(1, 8) * 142 * UNITS, "")
        shares.append((share, draws.choice((1, 2, 7))))
        leaving = [flow[link] for link in links if link[0] == station]
        model.add(sum(leaving) == share + sum(flow[link] for link in links if link[1] == station))
        used = [model.new_bool_var("") for _ in leaving]
        model.add_exactly_one(used)
        for is_used, variable in zip(used, leaving, strict=True):
            model.add(variable == 0).only_enforce_if(~is_used)
    target = draws.randrange(1000 * UNITS, 8000 * UNITS)
    model.add(sum(share * priority for share, priority in shares) >= target)
    model.minimize(sum(flow[link] for link in links if link not in lasts))
    _, value_of = covering.solve(1, Options().start())
    assert sum(value_of(share) * priority for share, priority in shares) >= target
