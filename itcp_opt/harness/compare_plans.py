"""Tree and schedule together: what the schedule, the tree and the fewest-hop rule each cost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import TREES_OF, Scope, status_within
from itcp_opt.core.result import describe_gap, gap_range
from itcp_opt.harness.comparison import Row, Section, Step
from itcp_opt.harness.contest import Contest, judged, renamed
from itcp_opt.harness.runs.runner import Runner, plan_runner
from itcp_opt.planning.methods import SEARCHES, scope_of
from itcp_opt.planning.runner import TreeMethod
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.user_code import method_name

_RIVALS = ("greedy", "exact")  # the schedulers that stand for a fixed tree


def own_tree_rows(on_tree: Section, tree: TreeMethod) -> dict[str, Row]:
    """The rows of a section that scheduled a tree, if no other table has that tree."""
    name = method_name(tree)
    if name == "itcp" or scope_of(tree) != "tree":
        return {}
    return _on_tree(name, on_tree.rows)


def _on_tree(tree: str, rows: Mapping[str, Row]) -> dict[str, Row]:
    names = {f"{tree} + {scheduler}": scheduler for scheduler in _RIVALS}
    return {name: renamed(rows[key], name) for name, key in names.items() if key in rows}


def joint_section(
    network: Network,
    direction: Direction,
    also: TreeMethod,
    solvers: Sequence[Options],
    yours: Mapping[str, Row],
    order: bool,
) -> Section:
    """The paper's plan, then the best schedule on its tree, then the best fewest-hop tree too.

    `yours` are plans on another fewest-hop tree.
    """
    on_itcp = Contest(network, "schedule", solvers, direction)
    load = partial(plan_runner, "itcp", direction=direction, order=order)
    on_itcp.hold(_RIVALS, SCHEDULERS, load, f"Planning the {direction}")
    rivals = _on_tree("itcp", on_itcp.rows)
    section = _section(network, direction, "joint", {**yours, **rivals}, also, solvers, order)
    paper, scheduled, joint = *rivals.values(), section.rows.get("joint + exact")
    by_schedule, by_tree = _loss(paper, scheduled), _loss(scheduled, joint)
    note = (
        f"Algorithm 5 loses {by_schedule} to the best schedule on the ITCP tree, "
        f"which loses {by_tree} to the best fewest-hop tree."
    )
    steps = (
        Step("The paper's tree and scheduler", paper, by_schedule and f"{by_schedule} to the next"),
        Step("The best schedule on that tree", scheduled, by_tree and f"{by_tree} to the next"),
    )
    return replace(section, notes=(note,) if by_schedule and by_tree else (), _steps=steps)


def any_section(
    network: Network,
    direction: Direction,
    also: TreeMethod,
    solvers: Sequence[Options],
    yours: Mapping[str, Row],
    earlier: Section,
    order: bool,
) -> Section:
    """`yours`, the best fewest-hop tree from the `earlier` section, and the best of all."""
    rivals = {name: row for name, row in earlier.rows.items() if name == "joint + exact"}
    section = _section(network, direction, "any", {**yours, **rivals}, also, solvers, order)
    joint, best = rivals.get("joint + exact"), section.rows.get("any + exact")
    if not (joint and best and (loss := _loss(joint, best))):
        return section
    unproven = best.gap and best.gap[1] and f"{describe_gap(*best.gap)}, unproven"
    steps = [
        Step("The best tree with fewest hops", joint, f"{loss} to the next"),
        Step("The best of all trees", best, unproven or "nothing: proven optimal"),
    ]
    for name, row in yours.items():
        rival, kind = (
            (joint, "tree with fewest hops") if name in earlier.rows else (best, "of all trees")
        )
        if row._run.run.methods.exact and (lost := _loss(row, rival)):
            steps.append(
                Step("The best schedule on the chosen tree", row, f"{lost} to the best {kind}")
            )
    note = f"The fewest-hop rule costs {loss} of what the best tree gives."
    return replace(section, notes=(note,), _steps=tuple(steps))


def multipath_section(
    network: Network,
    direction: Direction,
    solvers: Sequence[Options],
    earlier: Section,
    order: bool,
) -> Section:
    """The best of all trees from the `earlier` section, and the best routes that may split."""
    rivals = {name: row for name, row in earlier.rows.items() if name == "any + exact"}
    section = _section(network, direction, "multipath", rivals, "multipath", solvers, order)
    tree, best = rivals.get("any + exact"), section.rows.get("multipath + exact")
    if not (tree and best and (loss := _loss(tree, best))):
        return section
    note = f"Keeping to a tree costs {loss} of what split routes give."
    step = Step("The best split routes", best, f"the best tree loses {loss} to this")
    return replace(section, notes=(note,), _steps=(step,))


def _section(
    network: Network,
    direction: Direction,
    scope: Scope,
    rivals: Mapping[str, Row],
    also: TreeMethod,
    solvers: Sequence[Options],
    order: bool,
) -> Section:
    """The methods of a scope, below `rivals` whose trees lie within it."""
    routes = Routes.of(network, scope, direction)
    methods = list[TreeMethod](name for name in SEARCHES if scope_of(name) == scope)
    if scope_of(also) == scope and also not in methods:
        methods.append(also)
    unasked = {name: row for name, row in SEARCHES.items() if name in methods and name != also}
    too_slow = {name: why for name, row in unasked.items() if (why := row.too_slow(routes))}

    def load(method: TreeMethod) -> Runner:
        return plan_runner(method, "exact", direction, order)

    contest = Contest(network, "schedule", solvers, direction)
    quick = [method for method in methods if method not in too_slow]
    contest.hold(quick, SEARCHES, load, f"Planning the {direction}")
    own = contest.rows
    if scope in own:
        own = {f"{scope} + exact": renamed(own.pop(scope), f"{scope} + exact"), **own}
    bound = min((row.bound for row in own.values() if row.bound is not None), default=1)
    widened = {key: _under(Fraction(bound), row) for key, row in rivals.items()}
    rows, failures = judged(widened | own, scope)
    title = f"Tree and schedule together: minimum {direction} satisfaction over {TREES_OF[scope]}"
    return Section(title, rows, FrozenDict(too_slow | contest.skipped), failures=failures)


def _under(bound: Fraction, row: Row) -> Row:
    """A row with the bound of a wider scope than its own."""
    if row.value is None:
        return replace(row, bound=bound)
    status = status_within(Fraction(row.value), bound, in_mbps=row.throughput_mbps is not None)
    return replace(row, bound=bound, status=status)


def _loss(worse: Row, better: Row | None) -> str | None:
    """What the optimum of one row's problem loses to that of another's, as far as is known.

    A heuristic has its value, whatever its bound.
    """
    if better is None or worse.value is None or better.value is None or better.bound is None:
        return None
    best = max(worse.value, better.value)
    bound = best if better.status == "optimal" else better.bound
    most = worse.value
    if worse._run.run.methods.exact and worse.status != "optimal" and worse.bound is not None:
        most = worse.bound
    least = gap_range(min(most, best), best, best)[0]
    return describe_gap(least, gap_range(worse.value, best, bound)[1])
