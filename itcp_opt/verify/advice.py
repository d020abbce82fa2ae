"""Advice on frame lengths: a schedule shows that one is enough, a bound that it is needed."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import FrameNeed, FrameProof, Schedule
from itcp_opt.verify.certificate import weight_faults
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.minislot import Rules
from itcp_opt.verify.schedule import frame_faults
from itcp_opt.verify.tree import busiest, link_loads, links_of


class Advice(NamedTuple):
    """One advised frame, after every check that needs no search."""

    key: str  #: its key in the plan file
    faults: list[str]
    enough: bool  #: whether its `minislots` are shown to be enough
    needed: bool  #: whether its `at_least` is shown, given `rests_on`
    rests_on: FrameProof | None  #: weights whose heaviest link set is still to be verified


def advice_of(
    network: Network, tree: Mapping[str, str], direction: Direction, schedule: Schedule
) -> Iterator[Advice]:
    """Each frame that a schedule on a valid tree advises."""
    demands, minislots = network.demands(direction), network.minislots(direction)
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
        counted = busiest(network, tree, wanted)
        if (
            need.minislots < max(need.at_least, counted)
            or (achieved and need.at_least > minislots)
            or (not achieved and need.minislots <= minislots and schedule.status == "optimal")
        ):
            faults.append(f"{what} is given as {need}, which cannot be right")
        loads = link_loads(network, tree, wanted)
        if proof:
            found = _proof_faults(network, tree, direction, loads, need, proof)
            faults += [f"{what}: {fault}" for fault in found]
        weighed = proof if proof and proof.weights and need.at_least > counted else None
        enough = bool(proof) or need.minislots >= sum(loads.values())
        yield Advice(
            f"{name}_frame", faults, enough, need.at_least <= counted or bool(weighed), weighed
        )


def _proof_faults(
    network: Network,
    tree: Mapping[str, str],
    direction: Direction,
    loads: Mapping[str, int],
    need: FrameNeed,
    proof: FrameProof,
) -> list[str]:
    by_link = {link: loads[child] for child, link in links_of(network, tree, direction).items()}
    faults = frame_faults(Rules.of(network), by_link, proof.entries, 0)
    if (length := sum(entry.minislots for entry in proof.entries)) > need.minislots:
        faults.append(f"its schedule takes {length} minislots, not {need.minislots}")
    if proof.weights and (bad := weight_faults(Choices.of(network, tree, "tree"), proof)):
        return faults + bad
    weights = {(child, parent): weight for child, parent, weight in proof.weights}
    weighed = sum(weight * loads[child] for (child, _), weight in weights.items())
    if weights and weighed <= (need.at_least - 1) * proof.heaviest:
        faults.append(f"its weights do not show that {need.at_least} minislots are needed")
    return faults
