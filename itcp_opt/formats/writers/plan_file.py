"""Writing a plan: as a plan file, or as a table or a map."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from itcp_opt.core.errors import InputError, require_instance
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Entry, FrameNeed, FrameProof, Plan, Schedule
from itcp_opt.formats.readers.plan_file import FORMAT, FORMAT_VERSION, KEY_OF
from itcp_opt.formats.text.atomic import write_text
from itcp_opt.formats.text.files import FilePath
from itcp_opt.formats.text.json_text import dump_json
from itcp_opt.formats.writers.plan_exports import plan_geojson, schedule_csv

#: The fields that are saved, with the long ones last. Other parts of a plan save all, in order.
_SAVED: dict[type, tuple[str, ...]] = {
    Plan: (
        "tree_method", "scheduler", "scope", "joint_bound", "caveats", "joint_certificate",
        "channel_names", "longest_route", "tree", "uplink", "downlink",
    ),
    Schedule: (
        "status", "cut_short", "min_ratio", "bound", "rounded", "throughput", "throughput_mbps",
        "jain_index", "in_frame", "certificate", "objective", "capacity_rows", "full_demand_frame",
        "any_service_frame", "allocation", "allocation_mbps", "flows", "entries",
        "full_demand_proof", "any_service_proof",
    ),
    Entry: ("minislots", "links", "channels", "backoff_db", "rates", "nulls"),
    FrameProof: ("weights", "heaviest", "parts", "entries"),
}  # fmt: skip
_ALWAYS = ("scope", "cut_short", "entries", "links", "nulls")  # even where empty or the default


def save_plan(plan: Plan, path: FilePath, network: Network | None = None) -> None:
    """Write a plan file, whole or not at all.

    A name that ends in .csv gets the schedule as a table instead, and one in .geojson a map, which
    needs the `network`.
    """
    require_instance(plan, Plan)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        names = tuple((network or plan).channel_names)
        write_text(path, schedule_csv(replace(plan, channel_names=names)))
    elif suffix != ".geojson":
        write_text(path, dump_json(plan_document(plan)))
    elif network is None:
        raise InputError("a GeoJSON plan needs the positions: pass the network too.")
    else:
        write_text(path, dump_json(plan_geojson(network, plan)))


def plan_document(plan: Plan) -> dict[str, Any]:
    """The content of a plan file. It holds no times, so the same plan gives the same bytes."""
    document = {"format": FORMAT, "version": FORMAT_VERSION, **_document(plan)}
    if plan.scope == "multipath":
        del document["tree"]
    return document


def _document(part: Any) -> Any:
    """A part of a plan in JSON's types, with fractions as strings."""
    if isinstance(part, Fraction):
        return str(part)
    if isinstance(part, FrameNeed):
        return part._asdict()
    if isinstance(part, Mapping):
        return dict(part)
    if isinstance(part, tuple | list) and all(map(is_dataclass, part)):
        return list(map(_document, part))
    if not is_dataclass(part):
        return part
    names = _SAVED.get(type(part)) or [member.name for member in fields(part)]
    return {
        KEY_OF.get(name, name): _document(getattr(part, name))
        for name in names
        if name in _ALWAYS or getattr(part, name) not in ((), getattr(type(part), name, None))
    }
