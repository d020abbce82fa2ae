"""The figures that a schedule states about itself, held against its allocation and the demands."""

import math
from fractions import Fraction

from itcp_opt.core.errors import quoted
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.plan import Schedule, status_in, status_within
from itcp_opt.core.ratios import PRECISION
from itcp_opt.verify.entries import is_count
from itcp_opt.verify.traffic import Traffic

BIT = Fraction(1, 10**6)  #: one bit per second: a plan rounds its Mbit/s down to it
_LEAST_RATIO = Fraction(1, 10**12)  # a lower one may be given as 0


def allocation_faults(traffic: Traffic, schedule: Schedule) -> list[str]:
    """Why the allocation is not one for this network. Until it is, nothing else can be checked."""
    faults, demands = [], traffic.network.demands(traffic.direction)
    for name in ("allocation", "throughput"):
        if (twin := getattr(schedule, f"{name}_mbps")) is not None and not traffic.in_mbps:
            faults.append(f"it has {name}_mbps, but the network is not in Mbit/s")
        elif twin is not None and twin != getattr(schedule, name):
            faults.append(f"{name} and {name}_mbps differ")
    for station, share in schedule.allocation.items():
        if (demand := demands.get(station)) is None:
            if share:
                faults.append(f"the allocation names {quoted(station)}, which is not a station")
        elif not ((traffic.in_mbps or is_count(share)) and 0 <= share <= demand):
            amount = f"{share} {'Mbit/s' if traffic.in_mbps else 'minislots'}"
            faults.append(
                f"station {quoted(station)} is allocated {amount}, "
                f"outside 0 to its demand of {demand}"
            )
    if traffic.in_mbps and not 0 <= schedule.min_ratio <= 1:
        faults.append("min_ratio must be from 0 to 1")
    return faults


def figure_faults(traffic: Traffic, schedule: Schedule) -> list[str]:
    """Where the figures disagree with a sound allocation, or with each other."""
    faults, allocation = _ratio_faults(traffic, schedule), schedule.allocation
    if schedule.throughput != (total := traffic.total(allocation, dict.fromkeys(allocation, 1))):
        faults.append(
            f"throughput is given as {schedule.throughput}, but the allocation has {total}"
        )
    if (given := schedule.jain_index) is not None and not schedule.rounded:
        fairness = jain_index(traffic.network.demands(traffic.direction), allocation)
        if fairness is None or not math.isclose(given, fairness, abs_tol=1e-6):
            faults.append(
                f"jain_index is given as {given}, but the allocation has {fairness or 'none'}"
            )
    if schedule.rounded and not traffic.in_mbps:
        faults.append("it is marked as rounded, but the network is not in Mbit/s")
    return faults + _status_faults(traffic, schedule)


def _ratio_faults(traffic: Traffic, schedule: Schedule) -> list[str]:
    given, allocation = schedule.min_ratio, schedule.allocation
    shares = {(allocation.get(station, 0), q) for station, q in traffic.demands.items() if q}
    ratio = min((Fraction(traffic.amount(share), q) for share, q in shares), default=Fraction(1))
    if not traffic.in_mbps:
        right = ratio == given
    else:  # the ratio has six digits, and the allocation is rounded down
        bit = BIT * traffic.scale
        right = all(traffic.amount(share) + bit > given * q for share, q in shares)
        right &= schedule.rounded or ratio <= given * (1 + PRECISION) + _LEAST_RATIO
    found = f"{float(ratio):g}" if traffic.in_mbps else ratio
    return [] if right else [f"min_ratio is given as {given}, but the allocation has {found}"]


def _status_faults(traffic: Traffic, schedule: Schedule) -> list[str]:
    value, bound = schedule.min_ratio, schedule.bound
    if value > bound:
        return [f"the bound {bound} is below the ratio {value} that the plan reaches"]
    reached = f"ratio {value} with bound {bound}"
    status = status_within(value, bound, nearly=traffic.in_mbps)
    if objective := schedule.objective:
        status = status_in(objective, in_mbps=traffic.in_mbps)
        reached = f"a {objective.noun} of {objective.value} with bound {objective.bound}"
    nothing_found = schedule.status == "unknown" and not schedule.entries
    if schedule.status == status or nothing_found:
        return []
    return [f"the status is given as {schedule.status}, but {reached} is {status}"]
