"""The figures of a schedule in Mbit/s, held against the demands as they were written.

The checker does not know the unit of `allocation`, which differs between plans, and needs none.
"""

from collections.abc import Mapping
from fractions import Fraction

from itcp_opt.core.errors import quoted
from itcp_opt.core.mbps import PRECISION
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Network, unit_of
from itcp_opt.core.plan import Schedule
from itcp_opt.verify.traffic import Amount, Traffic, written

BIT = Fraction(1, 10**6)  # a second, in Mbit/s: stated shares are rounded down to it
_LEAST_RATIO = Fraction(1, 10**12)  # a lower one may be given as 0


def has_rounded_bound(network: Network, schedule: Schedule) -> bool:
    """Whether a bound is of the kind that speaks of a rounded copy, and may be slightly too low.

    Such plans in Mbit/s are known by their lack of a `throughput_mbps`.
    """
    return unit_of(network) is not None and schedule.throughput_mbps is None


def shares_of(traffic: Traffic, schedule: Schedule) -> Mapping[str, Amount]:
    """What a schedule says that each station gets, as `traffic` counts it."""
    if not traffic.in_mbps:
        return schedule.allocation
    if (stated := schedule.allocation_mbps) is None:
        return traffic.needs(schedule.min_ratio)
    return {s: written(stated.get(s, 0)) * traffic.scale for s in traffic.demands}


def figure_faults(traffic: Traffic, schedule: Schedule) -> list[str]:
    """Where the stated figures disagree with the demands, or with each other."""
    faults = [] if 0 <= schedule.min_ratio <= 1 else ["min_ratio must be from 0 to 1"]
    if (stated := schedule.allocation_mbps) is None:
        lacking = ["it has a throughput_mbps, but no allocation_mbps"]
        return faults if schedule.throughput_mbps is None else faults + lacking
    asked = {s: Fraction(q, traffic.scale) for s, q in traffic.demands.items()}
    gets = {station: written(stated.get(station, 0)) for station in asked}
    for station in (station for station, mbps in stated.items() if mbps and station not in asked):
        faults.append(f"allocation_mbps names {quoted(station)}, which is not a station")
    for station, given in gets.items():
        if (
            not max(schedule.min_ratio * asked[station] - BIT, Fraction(0))
            <= given
            <= asked[station]
        ):
            faults.append(
                f"station {quoted(station)} cannot get {float(given):g} Mbit/s at this ratio"
            )
    if not _in_one_unit(schedule.allocation, gets):
        faults.append("allocation and allocation_mbps are not in proportion")
    if faults or schedule.throughput_mbps is None:
        return faults

    ratio = min((gets[s] / q for s, q in asked.items() if q), default=Fraction(1))
    if ratio > schedule.min_ratio * (1 + PRECISION) + _LEAST_RATIO:
        faults.append(f"min_ratio is {schedule.min_ratio}, but the allocation has {float(ratio):g}")
    if not abs(schedule.throughput_mbps - (total := sum(gets.values()))) <= total / 10**9 + BIT:
        faults.append(
            f"throughput_mbps is given as {schedule.throughput_mbps}, but the allocation has "
            f"{float(total)}"
        )
    fairness = jain_index({s: float(q) for s, q in asked.items()}, stated)
    if schedule.jain_index is not None and not abs(schedule.jain_index - fairness) < 1e-6:
        faults.append(
            f"jain_index is given as {schedule.jain_index}, but the allocation has {fairness}"
        )
    return faults


def _in_one_unit(allocation: Mapping[str, int], gets: Mapping[str, Fraction]) -> bool:
    """Whether some unit gives each station its Mbit/s, to within one unit and a bit per second."""
    units = {station: allocation.get(station, 0) for station in gets}
    if any(gets[station] and not count for station, count in units.items()):
        return False
    least = max((gets[s] / count for s, count in units.items() if count), default=0)
    return all(least * (count - 1) <= gets[s] + BIT for s, count in units.items())
