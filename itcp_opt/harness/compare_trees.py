"""The tree methods on the ITCP."""

from itcp_opt.core import progress
from itcp_opt.core.clock import interrupted
from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.harness.comparison import Row, Section, with_gaps
from itcp_opt.harness.cross_check import contradictions
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.routing.run import TreeFunction, TreeRun, load_tree_method
from itcp_opt.solvers.settings import Options
from itcp_opt.solvers.user_code import method_name

_LAYERS_SHOWN = 14


def itcp_section(network: Network, also: str | TreeFunction, options: Options) -> Section:
    """Every tree method, and `also`. A tree outside the ITCP's rules is shown but not ranked."""
    runs, skipped = dict[str, TreeRun](), {}
    for method in dict.fromkeys([*TREE_METHODS, *([] if also == "joint" else [also])]):
        name = method_name(method)
        progress.report(f"ITCP by {name}")
        try:
            if interrupted() and runs:
                raise Unsuitable("interrupted.")
            runs[name] = load_tree_method(method)(network, options.start())
        except Unsuitable as reason:
            skipped[name] = str(reason)

    rows = {name: _row(name, run) for name, run in runs.items()}
    ranked = [rows[name] for name, run in runs.items() if not run.outside_itcp]
    failures = [f"{name} failed the checker: {r.faults[0]}" for name, r in runs.items() if r.faults]
    failures += contradictions((row.claim for row in ranked), maximise=False)
    notes = tuple(
        f"{name} has no gap, since it is not an ITCP tree: {run.outside_itcp[0]}."
        for name, run in runs.items()
        if run.outside_itcp
    )
    return Section(
        "ITCP: the most children of a node, summed over the layers (lower is better)",
        FrozenDict(rows | with_gaps(ranked, maximise=False)),
        FrozenDict(skipped),
        notes,
        tuple(failures),
    )


def _row(name: str, run: TreeRun) -> Row:
    layers = " ".join(map(str, run.max_children[:_LAYERS_SHOWN]))
    more = " ..." if len(run.max_children) > _LAYERS_SHOWN else ""
    note = f"by layer: {layers}{more}" if layers else ""
    return Row(name, run.status, run.objective, run.bound, run.runtime, note=note)
