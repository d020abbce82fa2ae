"""The exact methods when interference adds up. Name parts to run only those: proofs, classical."""

import math
import random
import statistics
import sys
from itertools import combinations, product

from measure import header, network_of, row, share, timed, warm_up
from ortools.sat.python import cp_model
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import itcp_opt
from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options

RADIOS = ({"path_loss_exponent": 3, "margin_db": 3}, {"path_loss_exponent": 2, "margin_db": 10})
LIMIT = 60


def proofs(seeds=range(500, 502)):
    header("Tree", "K", "Limit", "Proved", "Verified", "Median", "Slowest")
    for (tree, limit), dofs in product({"itcp": 10, "joint": 30}.items(), (1, 2, 3)):
        proved, verified, seconds = [], 0, []
        for radio, direction, seed in product(RADIOS, ("uplink", "downlink"), seeds):
            network, settings = network_of(150, seed, dofs, radio=radio), Options(limit).start()
            run, taken = timed(load_planner(tree, "exact"), network, [direction], settings)
            proved.append(run.plan.schedules[direction].status == "optimal")
            verified += proved[-1] and itcp_opt.check(network, run.plan).verified
            seconds.append(taken)
        times = (f"{of(seconds):.1f} s" for of in (statistics.median, max))
        row(f"`{tree}`", dofs, f"{limit} s", share(proved), verified, *times)


def random_links(count, seed):
    """Links of 20 to 100 m in a square kilometre; exponent 3, and 10 dB to spare at 100 m."""
    draws, at = random.Random(seed), {}
    for i in range(count):
        x, y, angle = 1000 * draws.random(), 1000 * draws.random(), 2 * math.pi * draws.random()
        length = 20 + 80 * draws.random()
        at |= {
            f"t{i}": (x, y),
            f"r{i}": (x + length * math.cos(angle), y + length * math.sin(angle)),
        }
    return {
        (a, b): 30 + 30 * math.log10(max(1, math.dist(at[a], at[b])))
        for a, b in combinations(at, 2)
    }


def parts_of(loss, count):
    """[j][i]: the part of link i's tolerance that link j takes, cut off just above all of it."""

    def power(j, i):
        return 10 ** ((110 - (loss.get((f"t{j}", f"r{i}")) or loss[f"r{i}", f"t{j}"])) / 10)

    links = range(count)
    return [
        [min(power(j, i) / (power(i, i) / 10 - 1), 1.001) * (i != j) for i in links] for j in links
    ]


def big_m_on_highs(parts, slots):
    """Variable i·slots + t activates link i in slot t. The last ones say which slots are used."""
    links = len(parts)
    rows = sparse.lil_array((links + 2 * links * slots + slots, (links + 1) * slots))
    low, high = [1] * links, [math.inf] * links
    for i, t in product(range(links), range(slots)):
        column, at = [part[i] for part in parts], len(low)
        rows[i, i * slots + t] = 1
        rows[at, range(t, links * slots, slots)] = column
        rows[at, i * slots + t] = big_m = max(0, sum(column) - 1)
        rows[at + 1, [i * slots + t, links * slots + t]] = 1, -1
        low, high = [*low, -math.inf, -math.inf], [*high, 1 + big_m, 0]
    for t in range(slots):
        rows[len(low) + t, [links * slots + t, links * slots + max(t - 1, 0)]] = (1, -1) if t else 0
    limits = LinearConstraint(rows.tocsr(), low + [-math.inf] * slots, high + [0] * slots)
    cost, options = [0] * (links * slots) + [1] * slots, {"time_limit": LIMIT, "mip_rel_gap": 0}
    found = milp(cost, constraints=limits, integrality=1, bounds=(0, 1), options=options)
    return round(found.fun) if found.status == 0 else None


def big_m_on_cpsat(parts, slots):
    model, links = cp_model.CpModel(), range(len(parts))
    active = {key: model.new_bool_var("") for key in product(links, range(slots))}
    used = [model.new_bool_var("") for _ in range(slots)]
    for i in links:
        model.add_exactly_one(active[i, t] for t in range(slots))
        for t in range(slots):
            leaked = sum(math.ceil(1e6 * parts[j][i]) * active[j, t] for j in links)
            model.add(leaked <= 10**6).only_enforce_if(active[i, t])
            model.add_implication(active[i, t], used[t])
    for t in range(1, slots):
        model.add_implication(used[t], used[t - 1])
    model.minimize(sum(used))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = LIMIT, 1
    return round(solver.objective_value) if solver.solve(model) == cp_model.OPTIMAL else None


def classical(sizes=(20, 30, 40, 60, 80, 100, 120, 150)):
    """A big-M model gets one slot more than the best frame found, and stops after two misses."""
    header("Links", "Frame", "`shortest_frame`", "Big-M, HiGHS", "Big-M, CP-SAT")
    misses = dict.fromkeys((big_m_on_highs, big_m_on_cpsat), 0)
    for count in sizes:
        loss, loads = (
            random_links(count, 500 + count),
            {(f"t{i}", f"r{i}"): 1 for i in range(count)},
        )
        radio = {"path_loss": [[*pair, decibels] for pair, decibels in loss.items()]}
        ours, taken = timed(itcp_opt.shortest_frame, loads, radio=radio, time_limit=LIMIT)
        times = [taken if ours.status == "optimal" else None]
        for model in misses:
            asked = parts_of(loss, count), ours.objective + 1
            length, taken = timed(model, *asked) if misses[model] < 2 else (None, None)
            assert length is None or ours.bound <= length <= ours.objective
            misses[model] += length is None
            times.append(length and taken)
        frame = " to ".join(map(str, dict.fromkeys((ours.bound, ours.objective))))
        row(count, frame, *(f"{t:.2f} s" if t else "no proof" for t in times))


if __name__ == "__main__":
    warm_up()
    for part in (proofs, classical):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
            print()
