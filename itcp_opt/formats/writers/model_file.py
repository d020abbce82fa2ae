"""The formulations as files, for any solver."""

import gzip
import re
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pulp

from itcp_opt.core.errors import InputError, notice
from itcp_opt.core.network import Network, graph_of
from itcp_opt.formats.text.files import FilePath, replacing
from itcp_opt.models.formulation import Formulation
from itcp_opt.planning.formulate import formulate
from itcp_opt.runtime.processes import no_garbage_collection

_KINDS = {".lp": "ilp", ".mps": "ilp", ".pbtxt": "cpsat", ".pb": "cpsat"}  #: of model, by suffix
_COMMENTS = {".lp": "\\", ".mps": "*", ".pbtxt": "#"}  #: what begins one


def export(
    network: Network, problem: str, path: FilePath, *, minimise: bool = False, **options: Any
) -> None:
    """Write a problem's ILP to a .lp or .mps file, or its CP-SAT model to a .pbtxt or .pb file.

    The `options` are the keywords of `formulate`. Names hold node numbers, and comments at the
    top give their ids. `minimise` writes an ILP's maximum as the minimum of its negative, for
    readers that ignore or refuse OBJSENSE. An ILP's file is compressed if its name ends in .gz.
    """
    if problem == "capacity":
        raise InputError("capacity gets its rows while it is solved, so no file can hold it.")
    kind = _KINDS[_suffix(path)]
    formulation = formulate(network, problem, kind, **options)
    if kind == "cpsat" and options.get("objective") == "throughput" and formulation.unit:
        formulation.model.proto.objective.scaling_factor *= float(formulation.unit)  # to Mbit/s
    goal = formulation.model.objective if kind == "ilp" else None
    if constant := pulp.lpSum([] if goal is None else [goal]).constant:
        notice(f"The file leaves out the objective's constant term, {constant:g}.")
    try:
        write_model(formulation, path, minimise=minimise, legend=options.get("build") is None)
    except pulp.PulpError as error:  # it refuses some names of a user's
        raise InputError(f"cannot write {path}: {str(error)[:300]}") from None


@no_garbage_collection()
def write_model(
    formulation: Formulation,
    path: FilePath,
    *,
    minimise: bool,
    name: str | None = None,
    legend: bool = True,
) -> None:
    """Write a formulation of the kind that the path asks for. `minimise` changes its model.

    `name` is the NAME of an MPS file, and by default the problem's. The `legend` gives the ids
    of the node numbers in our own names.
    """
    suffix, model = _suffix(path), formulation.model
    maximise = formulation.kind == "ilp" and model.sense == pulp.LpMaximize
    if maximise and minimise:
        model.setObjective(-1 * model.objective)
        model.sense = pulp.LpMinimize
    elif maximise and suffix == ".mps":
        notice(
            "This file maximises, by an OBJSENSE section. GLPK and CBC refuse that, and PuLP "
            "ignores it: for them, pass --minimise."
        )

    with replacing(path) as scratch, tempfile.TemporaryDirectory(prefix="itcp-opt-") as folder:
        plain = Path(folder, f"model{suffix}")  # CP-SAT takes its format from a lower-case suffix
        if suffix == ".lp":
            model.writeLP(str(plain))
        elif suffix == ".mps":
            model.writeMPS(str(plain), with_objsense=maximise and not minimise)
            # NAME must come first: PuLP puts OBJSENSE there, where CPLEX and SCIP refuse it.
            rest = re.sub(rb"^NAME.*\n", b"", plain.read_bytes(), count=1, flags=re.MULTILINE)
            plain.write_bytes(f"NAME          {name or formulation.problem}\n".encode() + rest)
        elif not model.export_to_file(str(plain)):
            raise OSError("CP-SAT could not write it")
        content = plain.read_bytes()
        if legend and (comment := _COMMENTS.get(suffix)):
            # Percent-encoding keeps an id on its comment line, whatever it holds.
            ids = enumerate(graph_of(formulation.network).ids)
            lines = (f"{comment} node {i}: {quote(node)[:200]}\n" for i, node in ids)
            content = "".join(lines).encode() + content
        if str(path).lower().endswith(".gz"):
            content = gzip.compress(content, 6, mtime=0)
        scratch.write_bytes(content)


def _suffix(path: FilePath) -> str:
    suffix = Path(re.sub(r"(\.lp|\.mps)\.gz$", r"\1", str(path).lower())).suffix
    if suffix not in _KINDS:
        raise InputError(
            f"cannot write {path}: a model file's name ends in .lp or .mps, with or without .gz, "
            "or for CP-SAT in .pbtxt or .pb."
        )
    return suffix
