"""Writing a plan: as a plan file, or as a table or a map."""

from dataclasses import asdict, fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from itcp_opt.core.errors import InputError, require_instance
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Certificate, Entry, FrameProof, Plan, Schedule
from itcp_opt.formats.readers.plan_file import FORMAT, FORMAT_VERSION
from itcp_opt.formats.text.atomic import write_text
from itcp_opt.formats.text.files import FilePath
from itcp_opt.formats.text.json_text import dump_json
from itcp_opt.formats.writers.plan_csv import schedule_csv
from itcp_opt.formats.writers.plan_geojson import plan_geojson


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
    head = _present(plan, "tree_method", "scheduler", "scope", "joint_bound", "caveats")
    if plan.joint_certificate:
        head["joint_certificate"] = _certificate_document(plan.joint_certificate)
    head |= _present(plan, "channel_names", "longest_route")
    if plan.scope != "multipath":
        head["tree"] = plan.tree
    schedules = {direction: _schedule_document(s) for direction, s in plan.schedules.items()}
    return {"format": FORMAT, "version": FORMAT_VERSION} | head | schedules


def _certificate_document(claim: Certificate) -> dict[str, Any]:
    document = _present(claim, *(field.name for field in fields(Certificate))) | _parts(claim)
    if claim.cases:
        document["cases"] = [
            _present(case, "uses", "avoids", "direction")
            | {"certificate": _certificate_document(case.certificate)}
            for case in claim.cases
        ]
    return document


def _parts(claim: Certificate | FrameProof) -> dict[str, Any]:
    return {"parts": [*map(asdict, claim.parts)]} if claim.parts else {}


def _schedule_document(schedule: Schedule) -> dict[str, Any]:
    document = _present(schedule, "status", "cut_short", "min_ratio", "bound")
    if schedule.rounded:
        document["rounded"] = True
    document |= _present(schedule, "throughput", "throughput_mbps", "jain_index", "in_frame")
    if schedule.certificate:
        document["certificate"] = _certificate_document(schedule.certificate)
    if objective := schedule.objective:
        document["objective"] = _present(objective, "name", "floor", "value", "bound")
        if objective.certificate:
            document["objective"]["certificate"] = _certificate_document(objective.certificate)
    if schedule.capacity_rows:
        document["capacity_rows"] = list(map(_certificate_document, schedule.capacity_rows))
    for name, need in _present(schedule, "full_demand_frame", "any_service_frame").items():
        document[name] = need._asdict()
    document["allocation"] = dict(schedule.allocation)
    document |= _present(schedule, "allocation_mbps", "flows")
    document["schedule"] = _entries(schedule.entries)
    for name, proof in _present(schedule, "full_demand_proof", "any_service_proof").items():
        weighed = _present(proof, "weights", "heaviest") if proof.weights else {}
        document[name] = weighed | _parts(proof) | {"schedule": _entries(proof.entries)}
    return document


def _entries(entries: tuple[Entry, ...]) -> list[dict[str, Any]]:
    return [
        {"minislots": entry.minislots, "links": entry.links}
        | _present(entry, "channels", "backoff_db", "rates")
        | {"nulls": entry.nulls}
        for entry in entries
    ]


def _present(holder: object, *names: str) -> dict[str, Any]:
    """The fields that have a value, with fractions as strings."""
    values = ((name, getattr(holder, name)) for name in names)
    return {k: str(v) if isinstance(v, Fraction) else v for k, v in values if v not in (None, ())}
