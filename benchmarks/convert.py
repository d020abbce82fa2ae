"""How the time and memory of converting a site table grow with its sites and pairs.

Run `python benchmarks/convert.py`. Sites lie on a jittered grid of fixed density, so the
interfering pairs grow in step with the sites. Ratios are against the smallest table: linear growth
keeps the time and memory ratios near that of the pairs, and all-pairs work would square it.
"""

import logging
import math
import random
import tempfile
import time
import tracemalloc
from pathlib import Path

from itcp_opt.core.network import Network, graph_of
from itcp_opt.formats.load import load_network
from itcp_opt.formats.writers.network_file import save_network

SITES = (1_250, 2_500, 5_000, 10_000, 20_000)
SPACING = 0.004  # degrees: about 440 m at the equator
REPEATS = 3


def write_table(path: Path, sites: int) -> None:
    draw, side = random.Random(sites), math.isqrt(sites)
    rows = ["id,lat,lon,uplink,downlink"]
    for site in range(sites):
        lat, lon = ((step + draw.random() / 2) * SPACING for step in divmod(site, side))
        rows.append(f"{site},{lat:.6f},{lon:.6f},{draw.randint(5, 10)},{draw.randint(10, 20)}")
    path.write_text("\n".join(rows))


def convert(table: Path) -> Network:
    network = load_network(table, gateway="0", transmission_range=1000)
    save_network(network, table.with_suffix(".json"))
    return network


def measure(table: Path) -> tuple[int, float, float]:
    """The interfering pairs, the best processor time in seconds, and the traced peak in MB."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        convert(table)
        times.append(time.process_time() - start)
    tracemalloc.start()
    network = convert(table)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return int(graph_of(network).interference.degrees.sum()) // 2, min(times), peak


def main() -> None:
    logging.getLogger("itcp_opt").setLevel(logging.ERROR)
    print(f"{'sites':>7} {'pairs':>10} {'seconds':>8} {'MB':>6}   ratios: pairs, time, memory")
    smallest = None
    with tempfile.TemporaryDirectory() as folder:
        for sites in SITES:
            write_table(table := Path(folder, "sites.csv"), sites)
            pairs, seconds, peak = figures = measure(table)
            smallest = smallest or figures
            ratios = (f"{ours / base:5.1f}" for ours, base in zip(figures, smallest, strict=True))
            print(f"{sites:7,} {pairs:10,} {seconds:8.2f} {peak:6.1f}   {' '.join(ratios)}")


if __name__ == "__main__":
    main()
