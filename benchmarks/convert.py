"""The time and memory of converting tables of sites, and the same in another checkout.

python benchmarks/convert.py [--beside FOLDER] [--sites N ...]

Sites lie on a jittered grid of fixed density, so the interfering pairs grow in step with the sites.
Linear growth keeps the time and memory in step with the pairs, and all-pairs work would square it.
Each checkout runs in a process of its own, in turns.
"""

import argparse
import json
import logging
import math
import os
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

ROOT = Path(__file__).parents[1]
SITES = (1_250, 5_000, 20_000)
SPACING = 0.004  # degrees: about 440 m at the equator
REPEATS = 3


def write_tables(folder, sites):
    """The options of three cases: a range, links in Mbit/s, and links alone."""
    draw, side = random.Random(sites), math.isqrt(sites)
    plain, in_mbps = ["id,lat,lon,uplink,downlink"], ["Site,lat,lon,Up (Mbps),Down (Mbps),Status"]
    links = ["From,To,Type,Capacity (Mbps),RSSI"]
    for site in range(sites):
        lat, lon = ((step + draw.random() / 2) * SPACING for step in divmod(site, side))
        plain.append(f"{site},{lat:.6f},{lon:.6f},{draw.randint(5, 10)},{draw.randint(10, 20)}")
        in_mbps.append(f"{plain[-1]}.5,active")
        for other in (other for other in (site - 1, site - side) if other >= 0):
            capacity, signal = draw.choice((86.7, 150, 433.3)), draw.randint(-80, -50)
            links.append(f"{other},{site},radio,{capacity},{signal}")
    for name, rows in {"plain": plain, "mbps": in_mbps, "links": links}.items():
        Path(folder, f"{name}.csv").write_text("\n".join(rows))
    return {
        "a range": {"source": "plain.csv", "transmission_range": 1000},
        "links in Mbit/s": {"source": "mbps.csv", "links": "links.csv"},
        "links alone": {"source": "links.csv"},
    }


def measure(options):
    """The interfering pairs, the best processor time in seconds, and the traced peak in MB."""
    from itcp_opt import load_network, save_network
    from itcp_opt.core.network import graph_of

    def convert():
        save_network(network := load_network(gateway="0", **options), "network.json")
        return network

    logging.getLogger("itcp_opt").setLevel(logging.ERROR)
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        convert()
        times.append(time.process_time() - start)
    tracemalloc.start()
    pairs = int(graph_of(convert()).interference.degrees.sum()) // 2
    return pairs, min(times), tracemalloc.get_traced_memory()[1] / 1e6


def measured_in(code, folder, options):
    command = [sys.executable, Path(__file__).resolve(), "--measure", json.dumps(options)]
    environment = os.environ | {"PYTHONPATH": str(code.resolve())}
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="the root of another checkout")
    parser.add_argument("--sites", type=int, nargs="+", default=SITES)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(json.loads(arguments.measure))))
        return
    from measure import header, row  # not where the other checkout is measured

    header("case", "sites", "pairs", "seconds", "MB", "time ratio", "memory ratio")
    with tempfile.TemporaryDirectory() as folder:
        for sites in arguments.sites:
            for case, options in write_tables(folder, sites).items():
                pairs, seconds, peak = measured_in(ROOT, folder, options)
                ratios = "-", "-"
                if arguments.beside:
                    _, *other = measured_in(arguments.beside, folder, options)
                    ratios = f"{seconds / other[0]:.2f}", f"{peak / other[1]:.2f}"
                row(case, f"{sites:,}", f"{pairs:,}", f"{seconds:.2f}", f"{peak:.0f}", *ratios)


if __name__ == "__main__":
    main()
