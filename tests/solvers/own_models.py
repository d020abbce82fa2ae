"""A right, a too loose and a too tight formulation of each problem, as a user would write them.

They are named PROBLEM_KIND, PROBLEM_KIND_loose and PROBLEM_KIND_tight.
"""

import math
from functools import partial, update_wrapper

import pulp
from ortools.sat.python import cp_model

import itcp_opt


class Either:
    """The few calls in which PuLP and CP-SAT differ."""

    def __init__(self, kind, sense=pulp.LpMinimize):
        self.ilp, self.count = kind == "ilp", 0
        self.model = pulp.LpProblem("own", sense) if self.ilp else cp_model.CpModel()
        self.sum = pulp.lpSum if self.ilp else sum

    def whole(self, most=1):
        self.count += 1
        if self.ilp:
            return self.model.add_variable(f"x_{self.count}", 0, most, "Integer")
        return self.model.new_int_var(0, most, "")

    def add(self, row):
        (self.model.addConstraint if self.ilp else self.model.add)(row)


def usp(task, kind, fault=""):
    """For one channel and fixed rates. Too loose: a null to spare. Too tight: no nulls at all."""
    m, slots = Either(kind, pulp.LpMaximize), range(task.minislots)
    active = {(link, t): m.whole() for link in task.loads for t in slots}
    share = {station: m.whole(q) for station, q in task.demands.items()}
    level, scale = (m.model.add_variable("ratio", 0, 1), 1) if m.ilp else (m.whole(1000), 1000)
    for station, demand in task.demands.items():
        m.add(scale * share[station] >= demand * level)
    for link in task.loads:
        traffic = m.sum(share[s] for s in share if link in task.route(s))
        m.add(task.rates([link])[0] * m.sum(active[link, t] for t in slots) >= traffic)
    for t in slots:
        for one, other in task.conflicts.edges:
            if fault != "loose" or {*one} & {*other}:
                m.add(active[one, t] + active[other, t] <= 1)
        nulls = {node: [] for node in task.spare_dofs}
        for tx, rx in task.null_pairs if fault != "loose" else ():
            ends = m.whole(), m.whole(0 if fault == "one-sided" else 1)
            nulls[tx].append(ends[0]), nulls[rx].append(ends[1])
            sends = m.sum(active[link, t] for link in task.loads if link[0] == tx)
            hears = m.sum(active[link, t] for link in task.loads if link[1] == rx)
            m.add(sends + hears <= 1 + m.sum(ends))
        for node, own in nulls.items():
            m.add(m.sum(own) <= (0 if fault == "tight" else task.spare_dofs[node]))

    def decode(value):
        return [[link for link in task.loads if value(active[link, t])] for t in slots]

    if m.ilp:
        m.model += level
        return itcp_opt.Model(m.model, decode)
    m.model.maximize(level)
    return itcp_opt.Model(m.model, decode, objective=lambda level: level / 1000)


def itcp(task, kind, fault=""):
    """Too loose: it counts half the children. Too tight: each takes its first parent."""
    m, layers = Either(kind), task.layers
    link = {(s, p): m.whole() for s, parents in task.parents.items() for p in parents}
    for station, parents in task.parents.items():
        m.add(m.sum(link[station, p] for p in parents) == 1)
        if fault == "tight":
            m.add(link[station, parents[0]] == 1)
    top = 1 if list(layers.values()).count(0) == 1 else 0
    most = {h: m.whole(len(layers)) for h in range(top, max(layers.values()))}
    for node, h in layers.items():
        if h in most:
            children = m.sum(x for (s, p), x in link.items() if p == node and layers[s] > h)
            m.add(children <= (2 if fault == "loose" else 1) * most[h])
    (m.model.setObjective if m.ilp else m.model.minimize)(m.sum(most.values()))
    return itcp_opt.Model(m.model, lambda value: {s: p for (s, p), x in link.items() if value(x)})


def dof(task, kind, fault=""):
    """Too loose: any number of nulls. Too tight: only receivers form them."""
    m = Either(kind)
    null = {aim: m.whole() for pair in task.null_pairs for aim in (pair, pair[::-1])}
    for tx, rx in task.null_pairs:
        m.add(null[rx, tx] + (0 if fault == "tight" else null[tx, rx]) >= 1)
    for node, spare in task.spare_dofs.items():
        if fault != "loose":
            m.add(m.sum(x for aim, x in null.items() if aim[0] == node) <= spare)
    return itcp_opt.Model(m.model, lambda value: [aim for aim, x in null.items() if value(x)])


def in_mbps(task, wires=True):
    """Continuous shares, for a network whose conflicts are pairwise."""
    model, slots = pulp.LpProblem("mbps", pulp.LpMaximize), range(task.minislots)
    ratio, numbers = model.add_variable("ratio", 0, 1), {e: i for i, e in enumerate(task.loads)}
    active = {
        (e, t): model.add_variable(f"x_{i}_{t}", cat="Binary")
        for e, i in numbers.items()
        for t in slots
    }
    model += ratio
    for e in task.loads:
        demand = math.fsum(q for s, q in task.demands.items() if e in task.route(s))
        in_a_minislot = task.rates([e])[0] / sum(task.network.frame)
        model += in_a_minislot * pulp.lpSum(active[e, t] for t in slots) >= demand * ratio
    for one, other in task.conflicts.edges:
        for t in slots:
            model += active[one, t] + active[other, t] <= 1
    for child, _, capacity in task.network.wire_capacities if wires else ():
        model += task.demands[child] * ratio <= capacity
    return itcp_opt.Model(model, lambda v: [[e for e in numbers if v(active[e, t])] for t in slots])


def raises(task):
    return pulp.LpProblem("raises").add_variable("x", 0, 1, "no such category", "one too many")


for _function in (usp, itcp, dof):
    for _kind in ("ilp", "cpsat"):
        for _fault in ("", "loose", "tight"):
            _made = update_wrapper(partial(_function, kind=_kind, fault=_fault), _function)
            _made.__name__ = "_".join(filter(None, (_function.__name__, _kind, _fault)))
            globals()[_made.__name__] = _made
