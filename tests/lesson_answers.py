"""Answers that students might give to the lessons' exercises, by the name of the function.

An answer is a function's body, or a change (old text, new text) to the solution.
"""

import re
from pathlib import Path


def from_the_manual(function, arguments):
    """A body that copies a function of the manual, which must solve no exercise."""
    pages = sorted((Path(__file__).parents[1] / "docs").glob("*.md"))
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    source = re.search(rf"(?ms)^def {function}\(.*?(?=^```)", text)[0]
    return f"\n    exec({source!r}, globals())\n    return {function}({arguments})"


GREEDY_PAYERS = """
    paid = {}
    for tx, rx in pairs:
        paid[tx, rx] = tx if [*paid.values()].count(tx) < dofs - 1 else rx
    return paid
"""
GREEDY_CLIQUE = """
    clique = []
    for link in sorted(loads, key=loads.get, reverse=True):
        if all(conflicts.has_edge(link, other) for other in clique):
            clique.append(link)
    return clique
"""
GREEDY_SET = """
    chosen = []
    for link in sorted(weights, key=weights.get, reverse=True):
        if task.fits([*chosen, link]):
            chosen.append(link)
    return chosen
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
HEAVIEST = "key=lambda clique: sum(loads[link] for link in clique)"
HALF = "f.model += 2 * load <= f.network.minislots(f.direction)"
FLOOR = "math.floor(bound * demand + 1e-9)"
PRUNE = "np.ceil(value) >= incumbent"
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
    "shortest_subframe": [("return 18", "give only"), ("return 60", "enough too")],
    "shifted_demands": [("return dict.fromkeys(middle + behind, 4)", "Which relay is busier")],
    "improved_tree": [
        ("return tree", "would still lower"),
        (("tree = best", "return best"), "would still lower"),
        ("return dict.fromkeys(tree, net.gateway)", "may not hang"),
        (from_the_manual("lightest_branch", "net"), "would still lower"),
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
        ("return list(loads)", "fit together"),
    ],
    "my_scheduler": [
        ("return least_satisfied_first(task)", "of 6 networks"),
        (from_the_manual("least_served", "task"), "of 6 networks"),
        ("return itcp_opt.plan(task.network, 'itcp', 'exact').uplink.entries", "your own work"),
    ],
    "repaired_cut": [
        (("2 * load", "load"), "cannot send on"),
        (("2 * load", "3 * load"), "it forbids"),
        ((TO_A_RELAY, "station != f.network.gateway"), "it forbids"),
        ((TO_A_RELAY, "station not in f.tree.values() and " + TO_A_RELAY), "cannot send on"),
    ],
    "rounded_down": [
        ((FLOOR, "round(bound * demand)"), "allows only"),
        ((FLOOR, "math.floor(Fraction(bound) * demand)"), "false bound"),
        ((" + 1e-9", ""), "false bound"),
        (("1e-9", "1e-2"), "allows only"),
        (("max(", "min("), "false bound"),
        (("in demands", "in [max(demands)]"), "false bound"),
        ("return bound", "return a Fraction"),
    ],
    "my_formulation": [
        (from_the_manual("cliques", "task"), "too loose"),
        (("if task.fits([*others, link])", "if not others"), "too tight"),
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
        ((PRUNE, "value >= incumbent"), "depth first"),
        (("reversed(cases)", "cases[:1]"), "depth first"),
        ((PRUNE, "math.ceil(value) >= incumbent"), "infinity"),
        ((PRUNE, "value > incumbent - 1"), "NoneType"),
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
        (("task.spare_dofs[node]", "0"), "others that fit"),
        (("task.spare_dofs[node]", "task.spare_dofs[node] + 1"), "do not fit"),
        (("by_transmitter + by_receiver", "by_transmitter"), "others that fit"),
        (("in task.null_pairs", "in []"), "do not fit"),
        (GREEDY_SET, "others that fit"),
    ],
}

#: Right answers that differ from the solution.
OTHER_WAYS = {
    "most_owed_first": [ALL_MINISLOTS_AT_ONCE],
    "repaired_cut": [
        ("2 * load", "pulp.lpSum([load, load])"),
        (HALF, "f.model.addConstraint(2 * load <= f.network.minislots(f.direction), station)"),
        (HALF, "load.upBound = f.network.minislots(f.direction) // 2"),
        ("2 * load", "load + f.variables['load'][f.tree[station]]"),
    ],
    "rounded_down": [(FLOOR, "int((bound + 1e-6) * demand)")],
    "bound_of_a_round": ["return math.ceil(duals @ loads / (duals @ column) - 1e-9)"],
}


def answer(given, head, solution):
    """The source of a function whose first line is `head`."""
    if isinstance(given, str):
        return f"{head} {given}"
    assert given[0] in solution
    return solution.replace(*given)
