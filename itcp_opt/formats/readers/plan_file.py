"""The plan file. Reading checks its shape only: whether a plan is right is the checker's to say."""

import re
from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from fractions import Fraction
from functools import cache
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import pydantic
from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, StrictStr

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.core.plan import FrameNeed, Null, Plan, Schedule, with_schedules
from itcp_opt.core.ratios import exactly
from itcp_opt.core.status import status_within
from itcp_opt.formats.text.files import FilePath, blaming, decode, parse_json, read_bytes
from itcp_opt.runtime.processes import no_garbage_collection

FORMAT = "itcp-opt/plan"
FORMAT_VERSION = 4
#: A file's keys are the fields of a plan and of its parts, but for these.
KEY_OF = {"entries": "schedule"}
_NOT_SAVED = ("runtime", "trace", "_explanation", "hint")
_IF_ABSENT: dict[str, object] = {"tree": {}, "reason": "", "uses": (), "avoids": ()}

_EXPECTED = {
    "string_type": "a string in double quotes",
    "tuple_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
    "int_type": "a whole number",
    "bool_type": "true or false",
}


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
        if isinstance(node, str) and isinstance(target, str) and {*map(type, channel)} <= {int}:
            return node, target, *channel
    raise ValueError("it must be two node ids, and with several channels a channel")


_Whole = Annotated[int, Field(strict=True, ge=-(2**63), le=2**63), BeforeValidator(_without_point)]
_Number = Annotated[float, PlainValidator(_number)]
_Amount = Annotated[_Number, BeforeValidator(_without_point)]
_BY_FIELD: dict[str, object] = {"throughput": _Amount, "allocation": dict[StrictStr, _Amount]}
_BY_TYPE: dict[object, object] = {
    str: StrictStr,
    bool: StrictBool,
    int: _Whole,
    float: _Number,
    Fraction: Annotated[Any, PlainValidator(_fraction)],
    Null: Annotated[Any, PlainValidator(_null)],
}


def _shape(hint: Any) -> Any:
    """What pydantic is to demand of a field with this annotation."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint in _BY_TYPE:
        return _BY_TYPE[hint]
    if is_dataclass(hint) or hint is FrameNeed:
        return Annotated[Any, PlainValidator(lambda given: _built(hint, given))]
    if origin in (Union, UnionType):
        return _shape(parts[0]) | None
    if origin in (tuple, Mapping):
        container: Any = tuple if origin is tuple else dict
        return container[tuple(map(_shape, parts))]
    return hint


@cache
def _model(kind: type) -> type[pydantic.BaseModel]:
    """The shape in a file of a plan or of one of its parts."""
    fields: dict[str, Any] = {}
    for name, hint in get_type_hints(kind).items():
        if name not in _NOT_SAVED:
            default = _IF_ABSENT.get(name, ... if kind is FrameNeed else getattr(kind, name, ...))
            shape = _BY_FIELD.get(name) or _shape(hint)
            fields[name] = shape, Field(default, alias=KEY_OF.get(name))
    return pydantic.create_model(kind.__name__, **fields)


def _built(kind: Any, given: object) -> Any:
    return kind(**vars(_model(kind).model_validate(given)))


def _first_fault(error: pydantic.ValidationError) -> str:
    """It begins with its place, such as `uplink.schedule[3].links`."""
    fault = error.errors(include_url=False)[0]
    steps = (f"[{s}]" if isinstance(s, int) else f".{quoted(s)[1:-1]}" for s in fault["loc"])
    place, found = "".join(steps).removeprefix("."), quoted(fault["input"])
    if fault["type"] == "missing":
        return f"{place} is missing."
    if not isinstance(fault["input"], str):
        found = "null" if fault["input"] is None else found[1:-1]
    if expected := _EXPECTED.get(fault["type"]):
        return f"{place} must be {expected}, not {found}."
    return f"{place}: {fault['msg'].removeprefix('Value error, ').rstrip('.')} (found {found})."


@no_garbage_collection()
def load_plan(source: FilePath | Mapping[str, Any]) -> Plan:
    """Read a plan file, or a dict that holds one. Pass the result to `check` to verify it."""
    if isinstance(source, Mapping):
        return _plan(source)
    with blaming(source):
        return _plan(parse_json(decode(read_bytes(source), source)))


def _plan(document: object) -> Plan:
    kind = document.get("format") if isinstance(document, Mapping) else None
    if not isinstance(document, Mapping) or kind != FORMAT:
        found = f"is {quoted(kind)}" if kind else "is missing"
        raise InputError(f'this is not a plan file: "format" {found}, and must be "{FORMAT}".')
    limits.require_readable(document.get("version"), FORMAT_VERSION)
    if "tree" not in document and document.get("scope") != "multipath":
        raise InputError('tree is missing, which only a plan with the scope "multipath" may lack.')
    try:
        plan: Plan = _built(Plan, document)
    except pydantic.ValidationError as error:
        raise InputError(_first_fault(error)) from None
    known = {"format", "version", "longest_route", *_model(Plan).model_fields}
    if unknown := document.keys() - known:
        notice(f"ignored keys that a plan file does not have: {some(sorted(map(str, unknown)))}.")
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
    if (total := schedule.throughput_mbps) is None:  # its figures are those of rounded numbers
        total, status = float(sum(map(exactly, allocation.values()))), schedule.status
        if status == "feasible":
            status = status_within(schedule.min_ratio, schedule.bound, nearly=True)
        schedule = replace(schedule, status=status, rounded=True)
    return replace(schedule, allocation=allocation, throughput=total, throughput_mbps=total)
