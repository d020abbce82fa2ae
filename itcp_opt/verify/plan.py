"""`check`: verify a whole plan, whoever made it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import Literal, TypeAlias

from itcp_opt.core.certificate import Certificate, CertificatePart
from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import counted, quoted, require_instance
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import DIRECTIONS, Direction, Network, tree_faults
from itcp_opt.core.plan import FrameProof, Objective, Plan, Schedule
from itcp_opt.runtime import clock, progress
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, Deadline, OutOfTime, Unfinished
from itcp_opt.verify.certificate import (
    allows_all_demand,
    certificate_faults,
    radio_weights,
    weight_faults,
)
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.in_frame import in_frame_faults
from itcp_opt.verify.schedule import Advice, advice_of, schedule_faults, what_is_left
from itcp_opt.verify.traffic import Traffic
from itcp_opt.verify.tree import detour_faults

#: "verified": proven again here. "search": it rests on a solver's search, with nothing to check.
#: "unverified": there is no certificate, or its check ran out of time. "rejected": see violations.
BoundVerdict: TypeAlias = Literal["verified", "search", "unverified", "rejected"]

Finding: TypeAlias = tuple[BoundVerdict, str]  #: with a sentence for the reader

_COUNTED = 20  # nodes at which a count is tried, in place of a certificate that fails
_SHOWN = 50  # violations in print; all of them are in the result


@dataclass(frozen=True, repr=False)
class CheckReport(Displayed):
    """Every violation, and a verdict on each claim of a sound direction.

    `bounds` has the directions, and "joint_bound", "uplink.objective" or "uplink.capacity_rows".
    `advice` has the advised frames, as "uplink.full_demand_frame" and the like, and
    "uplink.in_frame" if that figure is wrong.
    """

    violations: tuple[str, ...]
    bounds: Mapping[str, BoundVerdict]
    notes: tuple[str, ...]
    advice: Mapping[str, BoundVerdict] = field(default_factory=FrozenDict)
    _salvage: tuple[str, ...] = field(default=(), compare=False)  # notes on what still gets through

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def verified(self) -> bool:
        """Whether the plan is valid, and all that it claims was proven again."""
        return self.valid and {*self.bounds.values(), *self.advice.values()} == {"verified"}

    def __bool__(self) -> bool:
        return self.valid

    def _blocks(self) -> list[TextTable | str]:
        if self.verified:
            return ["The plan is valid.", *self.notes]
        if self.valid:
            what = "a bound" if set(self.bounds.values()) != {"verified"} else "an advised frame"
            if what != "a bound" and any(key.endswith(".in_frame") for key in self.advice):
                what = "its in_frame"
            return [f"The plan is valid, but {what} is not verified.", *self.notes]
        hidden = len(self.violations) - _SHOWN
        return [
            f"The plan is not valid: {counted(len(self.violations), 'violation')}.",
            *(f"  {violation}" for violation in self.violations[:_SHOWN]),
            *([f"  and {hidden:,} more"] if hidden > 0 else []),
            *self._salvage,
        ]


def check(network: Network, plan: Plan, *, time_limit: float = DEFAULT_TIME_LIMIT) -> CheckReport:
    """Verify a plan's tree, schedules, figures and bounds, with no solver and in exact arithmetic.

    Only a certificate of link weights needs a search; the directions share `time_limit` for it.
    """
    require_instance(network, Network)
    require_instance(plan, Plan)
    searches = len(plan.schedules) + bool(plan.joint_certificate)
    seconds = clock.checked_limit(time_limit) / max(1, searches)
    if plan.scope == "multipath":
        faults = ['a plan with the scope "multipath" has flows in its place'] if plan.tree else []
    else:
        faults = tree_faults(network, plan.tree)
    if not faults and plan.scope == "joint":
        faults = detour_faults(network, plan.tree)
    if faults:
        return CheckReport(tuple(f"tree: {fault}" for fault in faults), FrozenDict(), ())

    bounds, advice, notes = dict[str, Finding](), dict[str, Finding](), list[str]()
    with clock.interruptible():
        for direction, schedule in plan.schedules.items():
            traffic, unordered = Traffic(network, direction), replace(schedule, in_frame=None)
            found = schedule_faults(network, plan.tree, direction, unordered, plan.scope)
            has_advice = not found and plan.scope != "multipath"
            frames = [*advice_of(traffic, plan.tree, schedule)] if has_advice else []
            found += [fault for frame in frames for fault in frame.faults]
            faults += [f"{direction}: {fault}" for fault in found]
            if found and plan.tree and (left := what_is_left(traffic, plan.tree, schedule)):
                notes.append(f"{direction}: {left}")
            if found:
                continue
            weigher = _Weigher(traffic, seconds)
            bounds[direction] = _bound(weigher, plan, schedule)
            if objective := schedule.objective:
                bounds[f"{direction}.objective"] = _objective(weigher, objective)
            if schedule.capacity_rows:
                bounds[f"{direction}.capacity_rows"] = _capacity_rows(weigher, plan, schedule)
            advice |= {f"{direction}.{f.key}": _frame(weigher, f) for f in frames}
            # Minislots may stand in any order, so a plan stays valid when a user rearranges them.
            for fault in in_frame_faults(traffic, plan.tree, schedule, plan.scope):
                advice[f"{direction}.in_frame"] = "unverified", f"{fault}."
    if not plan.schedules:
        faults.append("the plan has neither an uplink nor a downlink")
    elif plan.joint_bound is not None or plan.joint_certificate:
        bounds["joint_bound"] = _joint_bound(network, plan, bounds, seconds)

    salvage = tuple(notes)
    for key, (verdict, sentence) in (bounds | advice).items():
        if sentence:
            (faults if verdict == "rejected" else notes).append(f"{key}: {sentence}")
    return CheckReport(tuple(faults), _verdicts(bounds), tuple(notes), _verdicts(advice), salvage)


class _Weigher:
    """Verifies that no link set is heavier than claimed. Its clock starts with its first search."""

    def __init__(self, traffic: Traffic, seconds: float) -> None:
        self.traffic, self._deadline = traffic, cache(lambda: Deadline.after(seconds))
        self._faults: dict[object, str | None] = {}  # many cases share their weights

    def proven(self, claim: Certificate, bound: str) -> Finding:
        """The verdict on a certificate whose sums are right."""
        if claim.kind == "search":
            return "search", f"{bound} rests on a solver's search, and is not verified here."
        if claim.kind == "weights":
            return self.verdict(claim, bound)
        if claim.kind != "cases":
            how = "adding up capacities" if claim.wires else "counting minislots"
            return "verified", f"{bound} is verified by {how}."
        for case in (case for case in claim.cases if case.certificate.kind == "weights"):
            if (finding := self.verdict(case.certificate, bound, case.direction))[0] != "verified":
                return finding
        return "verified", f"{bound} is verified in each of {counted(len(claim.cases), 'case')}."

    def verdict(
        self, claim: Certificate | FrameProof, what: str, direction: Direction | None = None
    ) -> Finding:
        progress.report("Verifying a certificate")
        downward = (direction or self.traffic.direction) == "downlink"
        try:
            if (key := (claim.weights, claim.heaviest, claim.parts, downward)) not in self._faults:
                self._faults[key] = self._fault(claim, downward)
        except Unfinished as error:
            why = "did not finish in time" if isinstance(error, OutOfTime) else error
            return "unverified", (
                f"{what} is not verified: its sums are right, but the search for a heavier link "
                f"set {why}, so that part rests on the solver's search."
            )
        if fault := self._faults[key]:
            return "rejected", f"the certificate is false: {fault}"
        return "verified", f"{what} is verified: no link set is heavier than its certificate says."

    def _fault(self, claim: Certificate | FrameProof, downward: bool) -> str | None:
        from itcp_opt.verify.heaviest.search import heavier_set

        rules, weights = self.traffic.rules, radio_weights(self.traffic, claim)
        for part in claim.parts or [CertificatePart(tuple(weights), claim.heaviest or 0)]:
            own = {link: weights[link] for link in part.links if link in weights}
            if links := heavier_set(
                rules, own, part.heaviest, self._deadline(), downward, in_order=bool(claim.parts)
            ):
                named = ", ".join(f"{quoted(u)}-{quoted(v)}" for u, v in links)
                return f"{named} can be active together, and weigh more than {part.heaviest}"
        return None


def _joint_bound(
    network: Network, plan: Plan, bounds: Mapping[str, Finding], seconds: float
) -> Finding:
    if (claimed := plan.joint_bound) is None:
        return "rejected", "the plan has a joint_certificate without it"
    if plan.scope not in ("joint", "any") or len(plan.schedules) < 2:
        needs = 'both directions and the scope "joint" or "any"'
        return "rejected", f"it has a meaning only with {needs}"
    if claimed < min(schedule.min_ratio for schedule in plan.schedules.values()):
        return "rejected", f"joint_bound {claimed} is below what both directions reach"
    bound = f"the bound {claimed}"
    if claim := plan.joint_certificate:
        traffics = [Traffic(network, direction) for direction in DIRECTIONS]
        for fault in certificate_faults(traffics, plan.tree, plan.scope, claimed, claim):
            rounded = any(schedule.rounded for schedule in plan.schedules.values())
            return _of_a_rounded_copy(bound) if rounded else ("rejected", fault)
        return _Weigher(traffics[0], seconds).proven(claim, bound)  # each case has its direction
    as_low = [d for d, schedule in plan.schedules.items() if schedule.bound <= claimed]
    implied = {direction: bounds[direction][0] for direction in as_low if direction in bounds}
    for direction, verdict in implied.items():
        if verdict == "verified":
            return verdict, f"{bound} follows from that of the {direction}."
    if "search" in implied.values():
        return "search", f"{bound} rests on a solver's search, and is not verified here."
    return "unverified", f"{bound} has no certificate, and is not verified here."


def _frame(weigher: _Weigher, advice: Advice) -> Finding:
    """A verified frame needs no words."""
    if not advice.shown:
        return "unverified", "it comes without a proof, and is not verified here."
    if advice.rests_on is None:
        return "verified", ""
    verdict, sentence = weigher.verdict(advice.rests_on, "its least length")
    return verdict, "" if verdict == "verified" else sentence


def _bound(weigher: _Weigher, plan: Plan, schedule: Schedule) -> Finding:
    traffic, claim, bound = weigher.traffic, schedule.certificate, f"the bound {schedule.bound}"
    if schedule.bound >= 1:
        return "verified", f"{bound} holds, as no station gets more than its demand."
    if claim and schedule.rounded:  # then its sums are not yet checked
        claim = _holding(traffic, plan, schedule.bound, claim)
    if plan.scope == "tree" and (not claim or claim.kind == "search"):
        needs = traffic.needs(traffic.just_above(schedule.bound))
        if traffic.busiest(plan.tree, needs) > traffic.minislots:
            return "verified", f"{bound} is verified by counting minislots."
    if claim:
        return weigher.proven(claim, bound)
    if schedule.certificate:
        return _of_a_rounded_copy(bound)
    return "unverified", f"{bound} has no certificate, and is not verified here."


def _holding(
    traffic: Traffic, plan: Plan, bound: Fraction, claim: Certificate
) -> Certificate | None:
    """A rounded copy's certificate, or a count at one of its nodes, that holds for the network."""
    named = dict.fromkeys([*claim.nodes, *(parent for _, parent, _ in claim.weights)])
    counts = [Certificate("nodes", "", claim.ratio, nodes=(node,)) for node in named]
    for candidate in [] if claim.kind == "search" else [claim, *counts[:_COUNTED]]:
        if not certificate_faults([traffic], plan.tree, plan.scope, bound, candidate):
            return candidate
    return None


def _objective(weigher: _Weigher, objective: Objective) -> Finding:
    bound = f"the bound {objective.bound:,} on the {objective.noun}"
    if objective.name not in ("throughput", "proportional"):
        return "search", (
            f"the value {objective.value:,} and the bound {objective.bound:,} of "
            f"{quoted(objective.name)} are a solver's word on your model, and not verified here."
        )
    if allows_all_demand(weigher.traffic, objective):
        return "verified", f"{bound} holds, as no station gets more than its demand."
    if objective.certificate is None:
        return "unverified", f"{bound} has no certificate, and is not verified here."
    if objective.name == "proportional":
        return "search", f"{bound} is a solver's word, and is not verified here."
    return weigher.proven(objective.certificate, bound)


def _capacity_rows(weigher: _Weigher, plan: Plan, schedule: Schedule) -> Finding:
    choices, rows = Choices.of(weigher.traffic, plan.tree, plan.scope), schedule.capacity_rows
    for number, row in enumerate(rows, 1):
        for fault in weight_faults(choices, row):
            return "rejected", f"in row {number}, {fault}"
        if (finding := weigher.verdict(row, f"row {number}"))[0] != "verified":
            return finding
    return "verified", f"every one of the {len(rows):,} is verified: no link set outweighs it."


def capacity_row_verdict(
    network: Network, direction: Direction, row: Certificate, deadline: Deadline
) -> Finding:
    """Whether no link set is heavier than a row says."""
    return _Weigher(Traffic(network, direction), deadline.remaining).verdict(row, "the row")


def _of_a_rounded_copy(bound: str) -> Finding:
    return "unverified", (
        f"{bound} was made for rounded demands and capacities, and its certificate does "
        "not hold for the Mbit/s as they are written. Plan again for a bound that does."
    )


def _verdicts(findings: Mapping[str, Finding]) -> Mapping[str, BoundVerdict]:
    return FrozenDict({key: verdict for key, (verdict, _) in findings.items()})
