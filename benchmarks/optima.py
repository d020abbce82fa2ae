"""Proofs at the paper's sizes: how many, how fast, and the throughput beside Algorithm 5's."""

import statistics

from measure import SIZES, header, network_of, on_itcp_tree, row, scheduled, warm_up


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
    networks = [network_of(n, seed, dofs) for n in SIZES for seed in range(seeds)]
    problems = [on_itcp_tree(network, d) for network in networks for d in directions]
    exact, greedy = ([scheduled(p, method) for p in problems] for method in ("exact", "greedy"))
    assert all(run.schedule.min_ratio > 0 for run in exact)
    row(
        dofs,
        f"{seeds} seeds a size, {' and '.join(directions)}",
        *figures([run.status == "optimal" for run in exact], [run.runtime for run in exact]),
        *(
            f"{statistics.mean(r.schedule.throughput for r in runs):.1f}"
            for runs in (exact, greedy)
        ),
    )
