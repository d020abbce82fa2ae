"""Proofs at the paper's sizes: how many, how fast, and the throughput beside Algorithm 5's."""

import statistics

from measure import SIZES, header, on_itcp_tree, row, scheduled, timed, warm_up

import itcp_opt
from itcp_opt.planning.run import load_planner
from itcp_opt.solvers.settings import Options


def figures(proved, seconds):
    return (
        f"{sum(proved)} of {len(proved)}",
        f"{statistics.median(seconds):.3f} s",
        f"{max(seconds):.2f} s",
    )


warm_up()
header("K", "Runs", "Proved", "Median", "Slowest", "Mean throughput", "That of greedy")
for dofs, seeds, directions in (
    (3, 20, ("uplink", "downlink")),
    (2, 10, ("uplink",)),
    (1, 10, ("uplink",)),
):
    networks = [itcp_opt.generate(n, seed, dofs=dofs) for n in SIZES for seed in range(seeds)]
    problems = [on_itcp_tree(network, d) for network in networks for d in directions]
    exact, greedy = ([scheduled(p, method) for p in problems] for method in ("exact", "greedy"))
    row(
        dofs,
        f"{seeds} seeds a size, {' and '.join(directions)}",
        *figures([run.status == "optimal" for run in exact], [run.runtime for run in exact]),
        *(
            f"{statistics.mean(r.schedule.throughput for r in runs):.1f}"
            for runs in (exact, greedy)
        ),
    )

print()
header(
    "K", "Placement", "Runs", "Proved", "Median", "Slowest", "Mean ratio", "That of ITCP + exact"
)
joint = load_planner("joint", "exact")
for dofs, placement, sizes, seeds in (
    (3, "grown", SIZES, 20),
    (3, "uniform", SIZES[3:], 20),
    (2, "grown", SIZES, 5),
    (1, "grown", SIZES, 5),
):
    networks = [
        itcp_opt.generate(n, s, dofs=dofs, placement=placement) for n in sizes for s in range(seeds)
    ]
    runs = [timed(joint, network, ["uplink"], Options(10).start()) for network in networks]
    found = [run.plan.uplink for run, _ in runs]
    fixed = [scheduled(on_itcp_tree(network), "exact").schedule for network in networks]
    assert all(a.min_ratio >= b.min_ratio for a, b in zip(found, fixed, strict=True))
    row(
        dofs,
        placement,
        f"{sizes[0]} to {sizes[-1]} nodes, {seeds} seeds",
        *figures([s.status == "optimal" for s in found], [seconds for _, seconds in runs]),
        *(f"{statistics.mean(float(s.min_ratio) for s in side):.3f}" for side in (found, fixed)),
    )
