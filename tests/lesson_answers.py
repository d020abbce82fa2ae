"""Answers that students might give to the lessons' exercises, by the name of the function.

An answer is a function's body, or a change (old text, new text) to the solution.
"""

GREEDY_PAYERS = """
    paid = {}
    for tx, rx in pairs:
        paid[tx, rx] = tx if [*paid.values()].count(tx) < dofs - 1 else rx
    return paid
"""
GREEDY_CLIQUE = """
    clique = []
    for e in map(int, np.argsort(-loads)):
        if all(tuple(sorted((e, f))) in conflicts for f in clique):
            clique.append(e)
    return clique
"""
GREEDY_SET = """
    from itcp_opt import Network, Node, assign_dofs
    nodes = sorted({node for link in links for node in link})
    heard = [(links[e][0], links[f][1]) for e, f in pairs]
    settings = {"gateway": "0", "dofs": 2, "frame": (1, 1), "links": links, "interference": heard}
    net = Network(nodes=[*map(Node, nodes)], **settings)
    chosen = []
    for e in np.argsort(-weights):
        if assign_dofs(net, [links[f] for f in (*chosen, e)]).feasible:
            chosen.append(e)
    return [e in chosen for e in range(len(links))]
"""
ALL_MINISLOTS_AT_ONCE = """
    owed, frame = dict(task.loads), []
    for _ in range(task.minislots):
        frame.append(active := set())
        for link in reversed(sorted(owed, key=owed.get)):
            if owed[link] and task.fits([*active, link]):
                active.add(link)
                owed[link] -= 1
    return frame
"""
HEAVIEST = "key=lambda clique: loads[clique].sum()"
TO_A_RELAY = "f.tree[station] != f.network.gateway"

#: Each with words that its check must say.
MISTAKES = {
    "most_links": [
        ("return 2 * dofs", "too many nulls"),
        ("return dofs", "fit too"),
        ("return 2 ** dofs - 1", "too many nulls"),
    ],
    "payers": [
        ("return {pair: pair[0] for pair in pairs}", "only K - 1"),
        (GREEDY_PAYERS, "only K - 1"),
    ],
    "worth_upgrading": [
        ("return [*cut, 'r4']", "r4 is idle"),
        ("return [*cut, 'hub']", "hub is idle"),
        ("return ['s4']", "helps"),
    ],
    "never_together": [
        ("return links[:2]", "these two fit"),
        ("return links[:1] * 2", "different"),
    ],
    "uneven_demands": [
        ("return dict.fromkeys(middle, 6)", "both trees give"),
        (('"mill": 12', '"mill": 13'), "add up to 24"),
    ],
    "shortest_subframe": [("return 18", "receives and sends"), ("return 60", "enough too")],
    "shifted_demands": [("return dict.fromkeys(middle + behind, 4)", "Which relay is busier")],
    "balanced_tree": [
        (("+= wanted[station]", "+= 1"), "weir hangs on"),
        (("load[branch.get(node)]", "wanted.get(node, 0)"), "weir hangs on"),
        (("load[branch.get(node)]", "[*tree.values()].count(node)"), "weir hangs on"),
        (("min(parents", "max(parents"), "weir hangs on"),
    ],
    "links_for_a_detour": [((', ("farm", "inn")', ""), "fewest hops already")],
    "most_owed_first": [
        (("task.fits([*active, link])", "not active"), "leaves out"),
        (("yield active", "return active"), "`yield`"),
        (("-owed[link])", "owed[link])"), "leaves out"),
        (("-owed[link])", "-task.loads[link])"), "leaves out"),
        (("owed[link] and ", ""), "owed nothing"),
        ((" and task.fits([*active, link])", ""), "do not fit"),
        (("task.minislots", "10"), "leaves out"),
    ],
    "heaviest_clique": [
        ((HEAVIEST, "key=len"), "and another"),
        ((HEAVIEST, "key=lambda clique: 0"), "and another"),
        (GREEDY_CLIQUE, "and another"),
        ("return range(len(loads))", "fit together"),
    ],
    "beyond_cliques": [
        ("return [(0, 1), (1, 2), (2, 0)], [1, 1, 1]", "those are enough"),
        ("return [(0, 1), (1, 2), (2, 3), (3, 0)], [2] * 4", "those are enough"),
    ],
    "repaired_cut": [
        (("2 * load <= f.network.minislots(f.direction)", "load >= 0"), "cannot send on"),
        (("2 * load", "load"), "cannot send on"),
        (("2 * load", "3 * load"), "it forbids"),
        ((TO_A_RELAY, "station != f.network.gateway"), "it forbids"),
        ((TO_A_RELAY, "station not in f.tree.values() and " + TO_A_RELAY), "cannot send on"),
    ],
    "effect_on_covering": [("return 'lowers it'", "how many links"), ("return 'no'", "return")],
    "rounded_down": [
        (("int(bound * demand + 1e-9)", "round(bound * demand)"), "above the bound"),
        (("+ 1e-9", "- 1e-9"), "allows more"),
        (("max(", "min("), "allows more"),
        (("in demands", "in [max(demands)]"), "allows more"),
        ("return bound", "return a Fraction"),
    ],
    "branches": [
        (("[(*case, up), (*case, down)]", "[(up,), (down,)]"), "keep the earlier"),
        (("math.floor(value)", "0"), "should be"),
        (("math.ceil(value)", "round(value)"), "should be"),
        (("enumerate(z)", "reversed([*enumerate(z)])"), "should be"),
        (("value != round(value)", "value"), "needs no branch"),
    ],
    "branch_and_bound": [
        (("waiting.pop()", "waiting.pop(0)"), "depth first"),
        (("np.ceil(value) >=", "value >="), "should be pruned"),
        (("reversed(cases)", "cases[:1]"), "is missing"),
    ],
    "falls_under": [
        ((" and not set(case.avoids) & chosen", ""), "should under one"),
        (("set(case.uses) <= chosen and ", ""), "should under one"),
        (("set(case.uses) <= chosen", "bool(set(case.uses) & chosen)"), "should under one"),
    ],
    "bound_of_a_round": [
        ("return 61", "is no bound"),
        ("return duals @ loads", "is no bound"),
        ("return loads.max()", "your bound is only"),
        ("return duals @ loads - (duals @ column - 1) * loads.sum()", "twice as large"),
    ],
    "heaviest_with_nulls": [
        (("sum(own) <= 1", "sum(own) <= 0"), "weigh more"),
        (("sum(own) <= 1", "sum(own) <= 2"), "do not fit"),
        (("by_transmitter + by_receiver", "by_transmitter"), "weigh more"),
        (("in pairs", "in []"), "do not fit"),
        (GREEDY_SET, "weigh more"),
    ],
}

#: Right answers that differ from the solution.
OTHER_WAYS = {
    "most_owed_first": [ALL_MINISLOTS_AT_ONCE],
    "repaired_cut": [("f.direction)", "f.direction), f'half {station}'")],
    "effect_on_covering": ["return 'Nothing.'"],
    "bound_of_a_round": ["return math.ceil(duals @ loads / (duals @ column) - 1e-9)"],
}


def answer(given, head, solution):
    """The source of a function whose first line is `head`."""
    if isinstance(given, str):
        return f"{head} {given}"
    assert given[0] in solution
    return solution.replace(*given)
