"""The DOF methods on link sets drawn from a network, on both sides of feasibility."""

import random
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.dof.flow import assign_dofs
from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.dof.problem import DofProblem, Link
from itcp_opt.dof.run import DofResult, run_dof
from itcp_opt.harness.comparison import Row, Section
from itcp_opt.harness.contest import hold
from itcp_opt.runtime.settings import Options

_DRAWS = 6
_MOST_LINKS = 30


def dof_section(network: Network, solvers: Sequence[Options]) -> Section:
    """Ask every method about the same link sets. The time limit is shared among them."""
    link_sets = drawn_link_sets(network, solvers[0].seed)

    def ask(method: str, options: Options) -> list[DofResult]:
        each = replace(
            options,
            time_limit=options.time_limit / max(1, len(link_sets)),
            solver=replace(options.solver, lp_bound=False),
        )
        return [run_dof(network, links, method, each) for links in link_sets]

    contest, rows, failures = (
        hold(DOF_METHODS, DOF_METHODS, solvers, ask, "DOF feasibility"),
        {},
        [],
    )
    answers = contest.runs
    for key, results in answers.items():
        failures += [
            f"{key} failed the checker: {r.reason}" for r in results if r.status == "invalid"
        ]
        for status in ("feasible", "infeasible", "unknown", "invalid"):
            if same := [result for result in results if result.status == status]:
                row = Row(key, same[0].status, len(same), None, sum(r.runtime for r in same))
                rows[f"{key} ({status})"] = contest.row(key, row)
    for links, *results in zip(link_sets, *answers.values(), strict=True):
        if {"feasible", "infeasible"} <= {result.status for result in results}:
            failures.append(f"the methods disagree on {links}")
    title = (
        f"DOF feasibility: how many of {counted(len(link_sets), 'drawn link set')} got each answer"
    )
    return Section(title, FrozenDict(rows), FrozenDict(contest.skipped), failures=tuple(failures))


def drawn_link_sets(network: Network, seed: int) -> list[list[Pair]]:
    """Around random nodes, the most links that fit together and those with one more.

    One further set has two links that share a node.
    """
    graph, draws = graph_of(network), random.Random(seed)
    found: list[list[Link]] = []
    for _ in range(_DRAWS if len(graph.ids) > 1 else 0):
        hops = graph.links.hops_from(draws.randrange(len(graph.ids))).tolist()
        links: list[Link] = []
        busy: set[int] = set()
        for node in sorted(range(len(hops)), key=lambda i: hops[i] + 3 * draws.random()):
            partners = [] if node in busy else sorted(set(graph.links[node].tolist()) - busy)
            if partners and len(links) < _MOST_LINKS:
                links.append((node, draws.choice(partners)))
                busy.update(links[-1])
        prefixes = [links[: size + 1] for size in range(len(links))]
        fitting = bisect_left(prefixes, True, key=lambda prefix: _is_infeasible(network, prefix))
        found += prefixes[fitting - 1 : fitting + 1]
    found += [[(tx, rx), (rx, tx)] for links in found[:1] for tx, rx in links[:1]]
    distinct = dict.fromkeys(tuple(sorted(links)) for links in found)
    return [[(graph.ids[tx], graph.ids[rx]) for tx, rx in links] for links in distinct]


def _is_infeasible(network: Network, links: list[Link]) -> bool:
    graph = graph_of(network)
    problem = DofProblem.of(links, graph.interference, graph.dofs, graph.channel)
    return assign_dofs(problem).nulls is None
