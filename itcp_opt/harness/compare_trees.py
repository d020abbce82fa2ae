"""The tree methods on the ITCP."""

from collections.abc import Sequence

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.harness.comparison import Row, Section
from itcp_opt.harness.contest import hold, judged
from itcp_opt.planning.methods import SEARCHES
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.routing.run import TreeMethod, TreeRun, load_tree_method
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.registry import row_of

_LAYERS_SHOWN = 14


def itcp_section(network: Network, also: TreeMethod, solvers: Sequence[Options]) -> Section:
    """Every tree method, and `also`. A tree outside the ITCP's rules is shown but not ranked."""
    contest = hold(
        dict.fromkeys([*TREE_METHODS, *([] if row_of(also, SEARCHES) else [also])]),
        TREE_METHODS,
        solvers,
        lambda method, options: load_tree_method(method)(network, options.start()),
        "ITCP",
    )
    runs = contest.runs
    rows = {key: contest.row(key, _row(key, run), run.solved) for key, run in runs.items()}
    inside = {key: run.solved for key, run in runs.items() if not run.outside_itcp}
    ranked, failures = judged({key: rows[key] for key in inside}, inside, maximise=False)
    failures += [f"{key} failed the checker: {r.faults[0]}" for key, r in runs.items() if r.faults]
    notes = tuple(
        f"{name} has no gap, since it is not an ITCP tree: {run.outside_itcp[0]}."
        for name, run in runs.items()
        if run.outside_itcp
    )
    return Section(
        "ITCP: the most children of a node, summed over the layers (lower is better)",
        FrozenDict(rows | ranked),
        FrozenDict(contest.skipped),
        notes,
        tuple(failures),
    )


def _row(name: str, run: TreeRun) -> Row:
    layers = " ".join(map(str, run.max_children[:_LAYERS_SHOWN]))
    more = " ..." if len(run.max_children) > _LAYERS_SHOWN else ""
    note = f"by layer: {layers}{more}" if layers else ""
    return Row(name, run.status, run.objective, run.bound, run.runtime, note=note)
