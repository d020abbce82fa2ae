"""Advice on frame lengths: a schedule shows that one is enough, a bound that it is needed."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from itcp_opt.core.plan import FrameNeed, FrameProof, Schedule
from itcp_opt.verify.certificate import weight_faults
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.schedule import frame_faults
from itcp_opt.verify.traffic import Traffic


class Advice(NamedTuple):
    """One advised frame, after every check that needs no search."""

    key: str  #: its key in the plan file
    faults: list[str]
    shown: bool  #: whether its `minislots` are enough and, given `rests_on`, its `at_least` needed
    rests_on: FrameProof | None  #: weights whose heaviest link set is still to be verified


def advice_of(traffic: Traffic, tree: Mapping[str, str], schedule: Schedule) -> Iterator[Advice]:
    """Each frame that a schedule on a valid tree advises."""
    demands, minislots = traffic.demands, traffic.minislots
    one_each = {station: min(q, 1) for station, q in demands.items()}
    for name, wanted, achieved in (
        ("full_demand", demands, schedule.min_ratio == 1),
        ("any_service", one_each, schedule.min_ratio > 0),
    ):
        need: FrameNeed | None = getattr(schedule, f"{name}_frame")
        if need is None:
            continue
        proof: FrameProof | None = getattr(schedule, f"{name}_proof")
        what, faults = f"the frame for {name.replace('_', ' ')}", []
        counted = traffic.busiest(tree, wanted)
        if (
            need.minislots < max(need.at_least, counted)
            or (achieved and need.at_least > minislots)
            or (not achieved and need.minislots <= minislots and schedule.status == "optimal")
        ):
            faults.append(f"{what} is given as {need}, which cannot be right")
        if proof:
            faults += [
                f"{what}: {bad}" for bad in _proof_faults(traffic, tree, wanted, need, proof)
            ]
        weighed = proof if proof and proof.weights and need.at_least > counted else None
        enough = bool(proof) or need.minislots >= sum(traffic.airtime(tree, wanted).values())
        needed = need.at_least <= counted or bool(weighed)
        yield Advice(f"{name}_frame", faults, enough and needed, weighed)


def _proof_faults(
    traffic: Traffic,
    tree: Mapping[str, str],
    wanted: Mapping[str, int],
    need: FrameNeed,
    proof: FrameProof,
) -> Iterator[str]:
    loads = traffic.loads(tree, wanted)
    yield from frame_faults(traffic.rules, loads, proof.entries, 0)
    if (length := sum(entry.minislots for entry in proof.entries)) > need.minislots:
        yield f"its schedule takes {length} minislots, not {need.minislots}"
    if proof.weights and (bad := weight_faults(Choices.of(traffic, tree, "tree"), proof)):
        yield from bad
    elif weights := {traffic.link(child, parent): w for child, parent, w in proof.weights}:
        weighed = sum(weight * loads[link] for link, weight in weights.items())
        if weighed <= (need.at_least - 1) * proof.heaviest:
            yield f"its weights do not show that {need.at_least} minislots are needed"
