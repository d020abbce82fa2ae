"""Tree and schedule together: what the schedule, the tree and the fewest-hop rule each cost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import TREES_OF, Scope
from itcp_opt.core.result import describe_gap, gap_range, status_of
from itcp_opt.harness.compare_schedules import schedule_row
from itcp_opt.harness.comparison import Row, Section, Step
from itcp_opt.harness.contest import hold, judged
from itcp_opt.planning.methods import SEARCHES, scope_of
from itcp_opt.planning.run import PlanRun, load_planner
from itcp_opt.planning.search.routes import Routes
from itcp_opt.routing.run import TreeMethod
from itcp_opt.runtime.settings import Options
from itcp_opt.solvers.user_code import method_name


def own_tree_rows(on_tree: Section, tree: TreeMethod) -> dict[str, Row]:
    """The rows of a section that scheduled a tree, if no other table has that tree."""
    name = method_name(tree)
    if name == "itcp" or scope_of(tree) != "tree":
        return {}
    rows = {f"{name} + {key}": on_tree.rows.get(key) for key in ("greedy", "exact")}
    return {key: replace(row, method=key) for key, row in rows.items() if row}


def joint_section(
    network: Network,
    direction: Direction,
    also: TreeMethod,
    solvers: Sequence[Options],
    yours: Mapping[str, Row],
) -> Section:
    """The paper's plan, then the best schedule on its tree, then the best fewest-hop tree too.

    `yours` are plans on another fewest-hop tree.
    """
    rivals = {}
    for scheduler in ("greedy", "exact"):
        run = load_planner("itcp", scheduler)(network, [direction], solvers[0].start())
        rivals[f"itcp + {scheduler}"] = _row(f"itcp + {scheduler}", run)
    section = _section(network, direction, "joint", {**yours, **rivals}, also, solvers)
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
) -> Section:
    """`yours`, the best fewest-hop tree from the `earlier` section, and the best of all."""
    rivals = {name: row for name, row in earlier.rows.items() if name == "joint + exact"}
    section = _section(network, direction, "any", {**yours, **rivals}, also, solvers)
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
        if name.endswith("exact") and (lost := _loss(row, rival)):
            steps.append(
                Step("The best schedule on the chosen tree", row, f"{lost} to the best {kind}")
            )
    note = f"The fewest-hop rule costs {loss} of what the best tree gives."
    return replace(section, notes=(note,), _steps=tuple(steps))


def _section(
    network: Network,
    direction: Direction,
    scope: Scope,
    rivals: Mapping[str, Row],
    also: TreeMethod,
    solvers: Sequence[Options],
) -> Section:
    """The methods of a scope, below `rivals` whose trees lie within it."""
    routes = Routes.of(network, scope, direction)
    methods = [method for method in dict.fromkeys([*SEARCHES, also]) if scope_of(method) == scope]
    unasked = {name: row for name, row in SEARCHES.items() if name in methods and name != also}
    too_slow = {name: why for name, row in unasked.items() if (why := row.too_slow(routes))}
    contest = hold(
        [method for method in methods if method not in too_slow],
        SEARCHES,
        solvers,
        lambda method, options: load_planner(method, "exact")(
            network, [direction], options.start()
        ),
        f"Planning the {direction}",
    )
    own = {
        key: contest.row(key, _row(key, run), run.tree.solved) for key, run in contest.runs.items()
    }
    if scope in own:
        own = {f"{scope} + exact": replace(own.pop(scope), method=f"{scope} + exact"), **own}
    bound = min((row.bound for row in own.values() if row.bound is not None), default=Fraction(1))
    widened = {
        key: replace(
            row, bound=bound, status=status_of(row.value, bound, passed=row.status != "invalid")
        )
        for key, row in rivals.items()
    }
    models = {key: run.tree.solved for key, run in contest.runs.items() if key != scope}
    rows, failures = judged(widened | own, models)
    failures += [
        f"{key} failed the checker: {row.note}"
        for key, row in {**rivals, **own}.items()
        if row.status == "invalid"
    ]
    title = f"Tree and schedule together: minimum {direction} satisfaction over {TREES_OF[scope]}"
    return Section(title, rows, FrozenDict(too_slow | contest.skipped), failures=tuple(failures))


def _row(name: str, run: PlanRun) -> Row:
    if not run.schedules:
        row = Row(name, run.tree.status, None, None, run.tree.runtime)
    else:
        row = schedule_row(name, *run.schedules.values())
    return replace(row, note=run.faults[0]) if run.faults else row


def _loss(worse: Row, better: Row | None) -> str | None:
    """What the optimum of one row's problem loses to that of another's, as far as is known.

    A heuristic has its value, whatever its bound.
    """
    if better is None or worse.value is None or better.value is None or better.bound is None:
        return None
    best = max(worse.value, better.value)
    most = worse.value if worse.method.endswith("greedy") or worse.bound is None else worse.bound
    least = gap_range(min(most, best), best, best)[0]
    return describe_gap(least, gap_range(worse.value, best, better.bound)[1])
