"""The DOF methods on link sets drawn from a network."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network
from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.harness.comparison import Section
from itcp_opt.harness.contest import Contest, judged
from itcp_opt.harness.runs.runner import dof_runner
from itcp_opt.runtime.settings import Options


def dof_section(network: Network, solvers: Sequence[Options]) -> Section:
    """A row for each answer that a method gave, with the number of link sets that got it."""
    contest = Contest(network, "dof", solvers)
    load = partial(dof_runner, seed=solvers[0].seed)
    contest.hold(DOF_METHODS, DOF_METHODS, load, "DOF feasibility")
    rows = {}
    for key, ran in contest.ran.items():
        for status in ("feasible", "infeasible", "unknown", "invalid"):
            if same := [result for result in ran.link_sets if result.status == status]:
                seconds = sum(result.runtime for result in same)
                rows[f"{key} ({status})"] = replace(
                    contest.rows[key], status=status, value=len(same), runtime=seconds
                )
    drawn = counted(len(contest.ran["flow"].link_sets), "drawn link set")
    title = f"DOF feasibility: how many of {drawn} got each answer"
    _, failures = judged(contest.rows)
    return Section(title, FrozenDict(rows), FrozenDict(contest.skipped), failures=failures)
