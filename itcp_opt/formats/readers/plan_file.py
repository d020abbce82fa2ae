"""The plan file. Reading checks its shape only: whether a plan is right is the checker's to say."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    StrictStr,
    ValidationError,
)

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.core.network import Direction
from itcp_opt.core.plan import (
    Case,
    Certificate,
    CertificateKind,
    CertificatePart,
    Entry,
    FrameNeed,
    FrameProof,
    Null,
    Objective,
    Plan,
    Schedule,
    Scope,
    status_within,
    with_schedules,
)
from itcp_opt.core.ratios import exactly
from itcp_opt.core.result import Status
from itcp_opt.formats.text.files import FilePath, blaming
from itcp_opt.formats.text.json_text import input_error, read_json

FORMAT = "itcp-opt/plan"
FORMAT_VERSION = 4


def _fraction(value: object) -> Fraction:
    if not re.fullmatch(r"-?[0-9]{1,30}(/[1-9][0-9]{0,29})?", str(value)):
        raise ValueError('it must be an exact fraction such as "2/9"')
    return Fraction(str(value))


def _without_point(value: object) -> object:
    """Some JSON writers give every number a decimal point."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _number(value: object) -> float:
    """A whole number stays one. A union of two types would put their names in the message."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 2**63:
        raise ValueError("it must be a number")
    return value


def _null(value: object) -> Null:
    if isinstance(value, list | tuple) and len(value) in (2, 3):
        node, target, *channel = map(_without_point, value)
        if (
            isinstance(node, str)
            and isinstance(target, str)
            and all(type(c) is int for c in channel)
        ):
            return node, target, *channel
    raise ValueError("it must be two node ids, and with several channels a channel")


_Ratio = Annotated[Fraction, PlainValidator(_fraction)]
_Whole = Annotated[int, Field(strict=True, ge=-(2**63), le=2**63), BeforeValidator(_without_point)]
_Number = Annotated[float, PlainValidator(_number)]
_Amount = Annotated[_Number, BeforeValidator(_without_point)]
_Pairs = tuple[tuple[StrictStr, StrictStr], ...]


class _Shape(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)


class _Entry(_Shape):
    minislots: _Whole
    links: _Pairs
    nulls: tuple[Annotated[Null, PlainValidator(_null)], ...] = ()
    channels: tuple[_Whole, ...] = ()
    backoff_db: tuple[_Number, ...] = ()
    rates: tuple[_Number, ...] = ()


class _Part(_Shape):
    links: _Pairs
    heaviest: _Whole


class _Certificate(_Shape):
    kind: CertificateKind
    reason: StrictStr = ""
    ratio: _Ratio | None = None
    needed: _Whole | None = None
    nodes: tuple[StrictStr, ...] = ()
    weights: tuple[tuple[StrictStr, StrictStr, _Whole], ...] = ()
    heaviest: _Whole | None = None
    available: _Whole | None = None
    cases: list["_Case"] = []
    wires: _Pairs = ()
    parts: list[_Part] = []


class _Case(_Shape):
    uses: _Pairs = ()
    avoids: _Pairs = ()
    direction: Direction
    certificate: _Certificate


class _FrameNeed(_Shape):
    minislots: _Whole
    at_least: _Whole


class _FrameProof(_Shape):
    schedule: list[_Entry]
    weights: tuple[tuple[StrictStr, StrictStr, _Whole], ...] = ()
    heaviest: _Whole = 0
    parts: list[_Part] = []


class _Objective(_Shape):
    name: StrictStr
    floor: _Ratio
    value: _Number
    bound: _Number
    certificate: _Certificate | None = None


class _Schedule(_Shape):
    status: Status
    min_ratio: _Ratio
    bound: _Ratio
    cut_short: StrictBool = False
    rounded: StrictBool = False
    throughput: _Amount
    allocation: dict[StrictStr, _Amount]
    allocation_mbps: dict[StrictStr, Annotated[float, Field(strict=True)]] | None = None
    throughput_mbps: Annotated[float, Field(strict=True)] | None = None
    schedule: list[_Entry]
    certificate: _Certificate | None = None
    jain_index: float | None = None
    in_frame: _Ratio | None = None
    flows: tuple[tuple[StrictStr, StrictStr, _Number], ...] = ()
    objective: _Objective | None = None
    capacity_rows: list[_Certificate] = []
    full_demand_frame: _FrameNeed | None = None
    any_service_frame: _FrameNeed | None = None
    full_demand_proof: _FrameProof | None = None
    any_service_proof: _FrameProof | None = None


class _Plan(_Shape):
    tree: dict[StrictStr, StrictStr] = {}
    uplink: _Schedule | None = None
    downlink: _Schedule | None = None
    scope: Scope = "tree"
    joint_bound: _Ratio | None = None
    tree_method: StrictStr | None = None
    scheduler: StrictStr | None = None
    joint_certificate: _Certificate | None = None
    caveats: tuple[StrictStr, ...] = ()
    channel_names: tuple[StrictStr, ...] = ()


def load_plan(source: FilePath | Mapping[str, Any]) -> Plan:
    """Read a plan file, or a dict that holds one. Pass the result to `check` to verify it."""
    if isinstance(source, Mapping):
        return _plan(source)
    document = read_json(source)
    with blaming(source):
        return _plan(document)


def _plan(document: object) -> Plan:
    kind = document.get("format") if isinstance(document, Mapping) else None
    if not isinstance(document, Mapping) or kind != FORMAT:
        found = f"is {quoted(kind)}" if kind else "is missing"
        raise InputError(f'this is not a plan file: "format" {found}, and must be "{FORMAT}".')
    limits.require_readable(document.get("version"), FORMAT_VERSION)
    if "tree" not in document and document.get("scope") != "multipath":
        raise InputError('tree is missing, which only a plan with the scope "multipath" may lack.')
    try:
        shape = _Plan.model_validate(document)
    except ValidationError as error:
        raise input_error(error) from None
    if unknown := document.keys() - {"format", "version", "longest_route", *_Plan.model_fields}:
        notice(f"ignored keys that a plan file does not have: {some(sorted(map(str, unknown)))}.")
    plan: Plan = _converted(shape)
    if document["version"] < 4:
        plan = with_schedules(plan, {d: _migrated(s) for d, s in plan.schedules.items()})
    if (stated := document.get("longest_route", plan.longest_route)) != plan.longest_route:
        notice(f"ignored longest_route {quoted(stated)}: the tree's is {plan.longest_route}.")
    return plan


def _migrated(schedule: Schedule) -> Schedule:
    """Before version 4, `allocation` was in an inner unit where the network was in Mbit/s."""
    if not schedule.throughput:  # such a plan was called perfectly fair and punctual
        schedule = replace(schedule, jain_index=None, in_frame=None)
    if (allocation := schedule.allocation_mbps) is None:
        return schedule
    if schedule.throughput_mbps is not None:
        return replace(schedule, allocation=allocation, throughput=schedule.throughput_mbps)
    # Before there was a `throughput_mbps`, the figures were those of rounded numbers.
    total, status = float(sum(map(exactly, allocation.values()))), schedule.status
    if status == "feasible":
        status = status_within(schedule.min_ratio, schedule.bound, nearly=True)
    return replace(
        schedule,
        status=status,
        allocation=allocation,
        throughput=total,
        throughput_mbps=total,
        rounded=True,
    )


_TYPES: dict[type, Any] = {
    _Entry: Entry,
    _Part: CertificatePart,
    _Certificate: Certificate,
    _Case: Case,
    _FrameNeed: FrameNeed,
    _FrameProof: FrameProof,
    _Objective: Objective,
    _Schedule: Schedule,
    _Plan: Plan,
}


def _converted(shape: Any) -> Any:
    """A shape, and those in it, as the library's own types."""
    if isinstance(shape, list):
        return tuple(map(_converted, shape))
    if type(shape) not in _TYPES:
        return shape
    fields = {"entries" if key == "schedule" else key: _converted(part) for key, part in shape}
    return _TYPES[type(shape)](**fields)
