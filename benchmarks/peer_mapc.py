"""For modes.py: a Wi-Fi network as JSON, and if asked, mapc-optimal's least rate on it.

python peer_mapc.py ACCESS_POINTS SEED SOLVE

Access points stand 20 m apart on a grid, each with four stations within a square of 16 m.
"""

import json
import math
import sys
import time
from collections import Counter

import mapc_optimal
import numpy as np
from mapc_optimal import constants

access_points, seed, solve = map(int, sys.argv[1:])
side = math.ceil(math.sqrt(access_points))
places = 20.0 * np.array([divmod(i, side) for i in range(access_points)])
offsets = np.random.default_rng(seed).uniform(-8, 8, (4 * access_points, 2))
places = np.vstack([places, places.repeat(4, axis=0) + offsets])
loss = mapc_optimal.positions_to_path_loss(places, np.zeros((len(places), len(places))))
stations = list(range(access_points, len(places)))
table = zip(constants.MIN_SNRS[20].tolist(), constants.DATA_RATES[20].tolist(), strict=True)
told = {
    "loss": loss.tolist(),
    "served_by": [(station, int(loss[:access_points, station].argmin())) for station in stations],
    "radio": {
        "power_dbm": constants.MAX_TX_POWER,
        "noise_dbm": constants.NOISE_FLOOR,
        "mcs": list(table),
    },
}
if solve:
    started = time.perf_counter()
    found, _ = mapc_optimal.Solver(stations, list(range(access_points)))(loss)
    told["seconds"], rates = time.perf_counter() - started, Counter()
    for configuration, share in found["shares"].items():
        for (_, station), rate in found["link_rates"][configuration].items():
            rates[station] += share * rate
    told["least"] = min(rates[f"STA_{station}"] for station in stations)
print(json.dumps(told))
