"""The formulations as files, for any solver."""

import gzip
import re
import tempfile
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from urllib.parse import quote

import pulp

from itcp_opt.core.errors import InputError, notice
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.formats.text.atomic import replacing
from itcp_opt.formats.text.files import FilePath
from itcp_opt.models.formulation import Formulation
from itcp_opt.planning.formulate import formulate
from itcp_opt.planning.methods import TreeMethod
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.solvers.own_model import Builder

_KINDS = {".lp": "ilp", ".mps": "ilp", ".pbtxt": "cpsat", ".pb": "cpsat"}  #: of model, by suffix
_COMMENTS = {".lp": "\\", ".mps": "*", ".pbtxt": "#"}  #: what begins one


def export(
    network: Network,
    problem: str,
    path: FilePath,
    *,
    tree: TreeMethod | None = None,
    direction: str = "uplink",
    links: Iterable[Pair] = (),
    minimise: bool = False,
    objective: str = "fairness",
    floor: Fraction | float | str = "best",
    time_limit: float = DEFAULT_TIME_LIMIT,
    cuts: str | None = None,
    build: Builder | str | None = None,
) -> None:
    """Write a problem's ILP to a .lp or .mps file, or its CP-SAT model to a .pbtxt or .pb file.

    The arguments are those of `formulate`. Names in the file hold node numbers, and comments at its
    top give their ids. `minimise` writes an ILP's maximum as the minimum of its negative, for
    readers that ignore or refuse OBJSENSE. An ILP's file is compressed if its name ends in .gz.
    """
    if problem == "capacity":
        raise InputError("capacity gets its rows while it is solved, so no file can hold it.")
    kind = _KINDS[_suffix(path)]
    formulation = formulate(
        network,
        problem,
        kind,
        tree=tree,
        direction=direction,
        links=links,
        objective=objective,
        floor=floor,
        time_limit=time_limit,
        cuts=cuts,
        build=build,
    )
    if kind == "cpsat" and objective == "throughput" and formulation.unit:
        formulation.model.proto.objective.scaling_factor *= float(formulation.unit)  # to Mbit/s
    goal = formulation.model.objective if kind == "ilp" else None
    if constant := pulp.lpSum([] if goal is None else [goal]).constant:
        notice(f"The file leaves out the objective's constant term, {constant:g}.")
    try:
        write_model(formulation, path, minimise=minimise, legend=build is None)
    except pulp.PulpError as error:  # it refuses some names of a user's
        raise InputError(f"cannot write {path}: {str(error)[:300]}") from None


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
            plain.write_bytes(_named(plain.read_bytes(), name or formulation.problem))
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


def _named(mps: bytes, name: str) -> bytes:
    """With NAME as its first line. PuLP puts OBJSENSE there, where CPLEX and SCIP refuse it."""
    rest = re.sub(rb"^NAME.*\n", b"", mps, count=1, flags=re.MULTILINE)
    return f"NAME          {name}\n".encode() + rest


def _suffix(path: FilePath) -> str:
    suffix = Path(re.sub(r"(\.lp|\.mps)\.gz$", r"\1", str(path).lower())).suffix
    if suffix not in _KINDS:
        raise InputError(
            f"cannot write {path}: a model file's name ends in .lp or .mps, with or without .gz, "
            "or for CP-SAT in .pbtxt or .pb."
        )
    return suffix
