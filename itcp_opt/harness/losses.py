"""The summary of `compare`: what the schedule, the tree and the fewest-hop rule each cost."""

from collections.abc import Callable
from dataclasses import replace

from itcp_opt.core.plan import Scope
from itcp_opt.core.result import describe_gap, gap_range
from itcp_opt.harness.comparison import Row, Section, Step
from itcp_opt.harness.runs.records import Methods


def with_losses(section: Section, scope: Scope) -> Section:
    """The table of a scope, with its lines of the summary and a sentence on what they show."""
    notes, steps = _LOSSES[scope](section)
    return replace(section, notes=(*section.notes, *notes), _steps=tuple(steps))


def _of_users_schedulers(section: Section) -> tuple[list[str], list[Step]]:
    what = "Your scheduler on the chosen tree"
    return [], [
        Step(what, row, f"{describe_gap(*row.gap)} to the best schedule")
        for row in section.rows.values()
        if row._record.methods.scheduler.own is not None and row.gap
    ]


def _of_the_papers_plan(section: Section) -> tuple[list[str], list[Step]]:
    paper = _row(section, lambda methods: methods.exact_tree and not methods.exact)
    scheduled = _row(section, lambda methods: methods.exact_tree and methods.exact)
    if paper is None or scheduled is None:
        return [], []
    by_schedule, by_tree = _loss(paper, scheduled), _loss(scheduled, _searched(section, "joint"))
    note = (
        f"Algorithm 5 loses {by_schedule} to the best schedule on the ITCP tree, "
        f"which loses {by_tree} to the best fewest-hop tree."
    )
    return [note] if by_schedule and by_tree else [], [
        Step("The paper's tree and scheduler", paper, by_schedule and f"{by_schedule} to the next"),
        Step("The best schedule on that tree", scheduled, by_tree and f"{by_tree} to the next"),
    ]


def _of_fewest_hops(section: Section) -> tuple[list[str], list[Step]]:
    joint, best = _searched(section, "joint"), _searched(section, "any")
    if not (joint and best and (loss := _loss(joint, best))):
        return [], []
    verdict = "nothing: proven optimal"
    if best.gap and best.gap[1]:
        verdict = f"{describe_gap(*best.gap)}, unproven"
    steps = [
        Step("The best tree with fewest hops", joint, f"{loss} to the next"),
        Step("The best of all trees", best, verdict),
    ]
    if chosen := _row(section, lambda methods: methods.tree.is_given and methods.exact):
        fewest_hop = chosen._record.tree.fewest_hop
        rival, kind = (joint, "tree with fewest hops") if fewest_hop else (best, "of all trees")
        if lost := _loss(chosen, rival):
            what = "The best schedule on the chosen tree"
            steps.append(Step(what, chosen, f"{lost} to the best {kind}"))
    return [f"The fewest-hop rule costs {loss} of what the best tree gives."], steps


def _of_keeping_to_a_tree(section: Section) -> tuple[list[str], list[Step]]:
    tree, best = _searched(section, "any"), _searched(section, "multipath")
    if not (tree and best and (loss := _loss(tree, best))):
        return [], []
    step = Step("The best split routes", best, f"the best tree loses {loss} to this")
    return [f"Keeping to a tree costs {loss} of what split routes give."], [step]


_LOSSES = {
    "tree": _of_users_schedulers,
    "joint": _of_the_papers_plan,
    "any": _of_fewest_hops,
    "multipath": _of_keeping_to_a_tree,
}


def _row(section: Section, is_it: Callable[[Methods], bool]) -> Row | None:
    return next((row for row in section.rows.values() if is_it(row._record.methods)), None)


def _searched(section: Section, scope: Scope) -> Row | None:
    """The row of the toolkit's own search over a scope."""
    return _row(section, lambda one: one.tree.scope == scope and one.tree.kind == "search")


def _loss(row: Row, rival: Row | None) -> str | None:
    """What the optimum of one row's problem loses to that of another's, as far as is known.

    A heuristic has its value, whatever its bound.
    """
    if rival is None:
        return None
    worse, better = row._record, rival._record  # a row's own bound may be that of a wider scope
    if worse.value is None or better.value is None or better.bound is None:
        return None
    best = max(worse.value, better.value)
    bound = best if better.status == "optimal" else better.bound
    most = worse.value
    if worse.methods.exact and worse.status != "optimal" and worse.bound is not None:
        most = worse.bound
    least = gap_range(min(most, best), best, best)[0]
    return describe_gap(least, gap_range(worse.value, best, bound)[1])
