"""`check`: verify a whole plan, whoever made it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from itcp_opt.core import progress
from itcp_opt.core.clock import (
    DEFAULT_TIME_LIMIT,
    Deadline,
    OutOfTime,
    checked_limit,
    interruptible,
)
from itcp_opt.core.display import Displayed, Table
from itcp_opt.core.errors import counted, quoted, require_instance
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network, tree_faults
from itcp_opt.core.plan import Certificate, Plan, Schedule
from itcp_opt.verify.minislot import Radio
from itcp_opt.verify.schedule import schedule_faults
from itcp_opt.verify.tree import busiest, detour_faults, possible_parents

#: "verified": proven again here. "search": it rests on a solver's search, with nothing to check.
#: "unverified": there is no certificate, or its check ran out of time. "rejected": see violations.
BoundVerdict: TypeAlias = Literal["verified", "search", "unverified", "rejected"]

_SHOWN = 50  # violations in print; all of them are in the result


@dataclass(frozen=True, repr=False)
class CheckReport(Displayed):
    """Every violation, and for each sound direction how far its bound could be verified."""

    violations: tuple[str, ...]
    bounds: Mapping[Direction, BoundVerdict]
    notes: tuple[str, ...]

    @property
    def valid(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid

    def _blocks(self) -> list[Table | str]:
        if self.valid:
            doubt = (
                "" if set(self.bounds.values()) == {"verified"} else ", but a bound is not verified"
            )
            return [f"The plan is valid{doubt}.", *self.notes]
        hidden = len(self.violations) - _SHOWN
        return [
            f"The plan is not valid: {counted(len(self.violations), 'violation')}.",
            *(f"  {violation}" for violation in self.violations[:_SHOWN]),
            *([f"  and {hidden:,} more"] if hidden > 0 else []),
        ]


def check(network: Network, plan: Plan, *, time_limit: float = DEFAULT_TIME_LIMIT) -> CheckReport:
    """Verify a plan's tree, schedules, figures and bounds, with no solver and in exact arithmetic.

    Only a certificate of link weights needs a search; the directions share `time_limit` for it.
    """
    require_instance(network, Network)
    require_instance(plan, Plan)
    seconds = checked_limit(time_limit) / max(1, len(plan.schedules))
    faults = tree_faults(network, plan.tree)
    if not faults and plan.scope == "joint":
        faults = detour_faults(possible_parents(network), plan.tree)
    if faults:
        return CheckReport(tuple(f"tree: {fault}" for fault in faults), FrozenDict(), ())

    verdicts, notes = {}, list[str]()
    with interruptible():
        for direction, schedule in plan.schedules.items():
            found = schedule_faults(network, plan.tree, direction, schedule, plan.scope)
            faults += [f"{direction}: {fault}" for fault in found]
            if not found:
                verdicts[direction], sentence = _bound(network, plan, direction, schedule, seconds)
                (faults if verdicts[direction] == "rejected" else notes).append(
                    f"{direction}: {sentence}"
                )
    if not plan.schedules:
        faults.append("the plan has neither an uplink nor a downlink")
    elif plan.joint_bound is not None:
        if plan.joint_bound < min(schedule.min_ratio for schedule in plan.schedules.values()):
            faults.append(f"joint_bound {plan.joint_bound} is below what both directions reach")
        elif plan.joint_bound < min(schedule.bound for schedule in plan.schedules.values()):
            notes.append(f"The joint bound {plan.joint_bound} rests on a solver's search.")
    return CheckReport(tuple(faults), FrozenDict(verdicts), tuple(notes))


def _bound(
    network: Network, plan: Plan, direction: Direction, schedule: Schedule, seconds: float
) -> tuple[BoundVerdict, str]:
    claim, bound = schedule.certificate, f"the bound {schedule.bound}"
    if schedule.bound >= 1:
        return "verified", f"{bound} holds, as no station gets more than its demand."
    if claim and claim.kind == "nodes":
        return "verified", f"{bound} is verified by counting minislots."
    if claim and claim.kind == "weights":
        return _weights(network, claim, bound, seconds)
    if plan.scope == "tree" and _overloads(network, plan.tree, direction, schedule.bound):
        return "verified", f"{bound} is verified by counting minislots."
    if claim:
        return "search", f"{bound} rests on a solver's search, and is not verified here."
    return "unverified", f"{bound} has no certificate, and is not verified here."


def _weights(
    network: Network, claim: Certificate, bound: str, seconds: float
) -> tuple[BoundVerdict, str]:
    from itcp_opt.verify.heaviest import heavier_set  # compiled, so loaded only when needed

    progress.report("Verifying the certificate")
    deadline = Deadline.after(seconds)
    weights = {(child, parent): weight for child, parent, weight in claim.weights}
    try:
        links = heavier_set(Radio.of(network), weights, claim.heaviest or 0, deadline)
    except OutOfTime:
        return "unverified", (
            f"{bound} is not verified: its sums are right, but the search for a heavier link set "
            "did not finish in time, so that part rests on the solver's search."
        )
    if links is None:
        return "verified", f"{bound} is verified: no link set is heavier than its certificate says."
    return "rejected", (
        f"the certificate is false: {', '.join(f'{quoted(u)}-{quoted(v)}' for u, v in links)} "
        f"can be active together, and weigh more than {claim.heaviest}"
    )


def _overloads(
    network: Network, tree: Mapping[str, str], direction: Direction, bound: Fraction
) -> bool:
    """Whether giving every station more than `bound` would overload some node."""
    more = {s: int(bound * q) + 1 for s, q in network.demands(direction).items() if q}
    return busiest(network.gateway, tree, more) > network.minislots(direction)
