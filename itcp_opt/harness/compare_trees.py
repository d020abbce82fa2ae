"""The tree methods on the ITCP."""

from collections.abc import Sequence
from dataclasses import replace

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.harness.comparison import Section
from itcp_opt.harness.contest import Contest, judged
from itcp_opt.harness.runs.runner import tree_runner
from itcp_opt.planning.methods import SEARCHES
from itcp_opt.planning.runner import TreeMethod
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.registry import row_of

_LAYERS_SHOWN = 14


def itcp_section(network: Network, also: TreeMethod, solvers: Sequence[Options]) -> Section:
    """Every tree method, and `also`. A tree outside the ITCP's rules is shown but not ranked."""
    methods = list[TreeMethod](TREE_METHODS)
    if also not in methods and not row_of(also, SEARCHES):
        methods.append(also)
    contest = Contest(network, "itcp", solvers)
    contest.hold(methods, TREE_METHODS, tree_runner, "ITCP")
    notes = []
    for key, ran in contest.ran.items():
        assert ran.tree
        row = contest.rows[key]
        contest.rows[key] = replace(row, note=row.note or _by_layer(ran.tree.max_children))
        if outside := ran.tree.outside_itcp:
            notes.append(f"{key} has no gap, since it is not an ITCP tree: {outside[0]}.")
    rows, failures = judged(contest.rows)
    title = "ITCP: the most children of a node, summed over the layers (lower is better)"
    return Section(title, rows, FrozenDict(contest.skipped), tuple(notes), failures)


def _by_layer(max_children: Sequence[int]) -> str:
    layers = " ".join(map(str, max_children[:_LAYERS_SHOWN]))
    more = " ..." if len(max_children) > _LAYERS_SHOWN else ""
    return f"by layer: {layers}{more}" if layers else ""
