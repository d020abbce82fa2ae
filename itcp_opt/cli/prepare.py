"""The commands that prepare work: networks, lessons, compiled code, and models for any solver."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import itcp_opt
from itcp_opt.cli import options
from itcp_opt.cli.command import Answer, takes, takes_network, tell
from itcp_opt.cli.options import REQUIRED, Option, argument, output_file, output_folder, switch
from itcp_opt.core.display import TextTable
from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.formats.text.files import make_folder, write_text
from itcp_opt.planning.methods import PROBLEMS

_PACKAGE = Path(__file__).parents[1]
_HOMES = _PACKAGE / "examples", _PACKAGE.parent / "examples"  # in a wheel, and in a clone
_OUTPUT = output_file("Write here, not to standard output.")
_DEMAND = Option(tuple[int, int], "LEAST MOST", "Minislots, uniform in this range.")
_PLACEMENT = (
    "grown keeps each point in range of the network; uniform redraws all points until they are "
    "connected."
)
_EXPORTED = ", ".join(problem for problem in PROBLEMS if problem != "capacity")

#: What says which model is meant.
_MODEL = {
    "problem": Option(str, "NAME", f"{_EXPORTED}.", REQUIRED),
    "tree": options.FIXED_TREE,
    "direction": Option(str, "NAME", "uplink or downlink.", "uplink"),
    "link": options.LINKS,
    "objective": options.OBJECTIVE,
    "floor": options.FLOOR,
    "cuts": Option(str, "NAME", "rank, for rank rows in usp or covering."),
    "build": Option(str, "MODULE:FUNCTION", "Your own formulation of usp, itcp or dof."),
    "minimise": switch("A maximum is written as the minimum of its negative."),
    "time_limit": options.TIME_LIMIT._replace(help="For finding the tree and the best floor."),
}


@takes(
    nodes=Option(int, "N", "Nodes, the gateway included.", REQUIRED),
    seed=options.SEED,
    output=_OUTPUT,
    dofs=Option(int, "K", "DOFs of each antenna.", 3),
    minislots=Option(int, "N", "Frame length.", 1024),
    width=Option(float, "METRES", "Of the area.", 4000),
    height=Option(float, "METRES", "Of the area.", 8000),
    transmission_range=Option(float, "METRES", default=1000),
    interference_range=Option(float, "METRES", default=3000),
    uplink_demand=_DEMAND._replace(default=(5, 10)),
    downlink_demand=_DEMAND._replace(default=(10, 20)),
    placement=Option(str, "NAME", _PLACEMENT, "grown"),
    gateways=Option(int, "N", "Spread over the network.", 1),
    centre=switch("A gateway in the centre."),
    top_rate=Option(int, "N", "Of the shortest links; it falls to 1 with distance.", 1),
    plain_share=Option(float, "SHARE", "Of the stations, those with one DOF.", 0),
    wired_share=Option(float, "SHARE", "Of the stations, those with a wire.", 0),
    radio=options.RADIO,
    channels=Option(int, "N", "Interference holds on each.", 1),
    radios=Option(int, "N", "Channels of a node at once.", 1),
    interference=Option(str, "none", "No pair needs a null."),
)
def generate(output: Path | None = None, **given: Any) -> Answer:
    """Make a random network; by default one of the paper's."""
    return _delivered(itcp_opt.generate(**given), output)


@takes_network(output=_OUTPUT)
def convert(network: "itcp_opt.Network", output: Path | None = None) -> Answer:
    """Write any supported input as a network file."""
    return _delivered(network, output)


def _delivered(network: "itcp_opt.Network", output: Path | None) -> Answer:
    from itcp_opt.formats.writers.network_file import network_document

    if not output:
        return Answer(lambda: network_document(network), None)
    itcp_opt.save_network(network, output)
    return Answer(lambda: network_document(network), done=f"Wrote {output}. {network!r}.")


@takes(
    words=argument(list[str], "[NAME or TAG]...", "Only these, as hard or grid-n25-k1.", None),
    output=output_folder("Save their networks and best plans.", None),
)
def instances(words: Sequence[str] = ("all",), output: Path | None = None) -> Answer:
    """List or save the networks of the benchmark library.

    Any command takes one of them as library:NAME.
    """
    from itcp_opt.formats.library import chosen

    by_name = {i.name: i for word in words for i in chosen(word)}
    listed: dict[str, Any] = {
        name: {"nodes": i._nodes, "tags": i.tags, "best": str(i.best), "bound": str(i.bound)}
        for name, i in by_name.items()
    }
    if output:
        make_folder(output)
        for name, instance in by_name.items():
            itcp_opt.save_network(instance.network, output / f"{name}.json")
            itcp_opt.save_plan(instance.plan, output / f"{name}.plan.json")
        done = f"Wrote {counted(len(listed), 'network')} with plans to {output}."
        return Answer(lambda: listed, done=done)
    rows = [
        (n, str(i["nodes"]), i["best"], i["bound"], " ".join(i["tags"])) for n, i in listed.items()
    ]
    title = "The best known minimum ratio of the uplink, on each network's own tree"
    header = "name", "nodes", "best", "bound", "tags"
    return Answer(lambda: listed, TextTable(title, header, rows))


@takes(
    output=output_folder("Where to put them.", Path("lessons")),
    solutions=switch("Add the teacher's copies, with the solutions, as sources for nbgrader."),
)
def lessons(output: Path, solutions: bool = False) -> Answer:
    """Save the lessons, which are Jupyter notebooks with exercises."""
    home, written = next(filter(Path.is_dir, _HOMES)), 0
    for source in sorted([*home.glob("*.ipynb"), *(home.glob("*/*/*.ipynb") if solutions else ())]):
        if (target := output / source.relative_to(home)).exists():
            notice(f"{target} is there already, and is left as it is.")
            continue
        make_folder(target.parent)
        write_text(target, source.read_text(encoding="utf-8"))
        written += 1
    done = f"Wrote {counted(written, 'file')} to {output}."
    return Answer(lambda: {"folder": str(output)}, done=done)


@takes()
def compile_kernels() -> Answer:
    """Compile all the fast code now, as for an image or a cluster.

    Otherwise small jobs run uncompiled, and larger ones compile what they use. NUMBA_CACHE_DIR
    says where the result is kept.
    """
    from itcp_opt.harness.kernels import compile_every_kernel
    from itcp_opt.runtime.compiler import can_keep

    if not can_keep():
        raise InputError("no folder for compiled code is writable. Set NUMBA_CACHE_DIR to one.")
    compiled = compile_every_kernel()
    done = f"Compiled {counted(compiled, 'kernel')}." if compiled else "All is compiled already."
    return Answer(lambda: {"compiled": compiled}, done=done)


@takes_network(
    output=output_file(".lp, .mps or .mps.gz; for CP-SAT .pbtxt or .pb.", REQUIRED), **_MODEL
)
def export(network: "itcp_opt.Network", problem: str, output: Path, **given: Any) -> Answer:
    """Write a problem's ILP or CP-SAT model to a file."""
    itcp_opt.export(network, problem, output, links=given.pop("link", []), **given)
    return Answer(lambda: {"problem": problem, "file": str(output)}, done=f"Wrote {output}.")


@takes_network(
    file=argument(Path, "SOLUTION", "The file that a solver wrote."),
    kind=Option(str, "NAME", "ilp or cpsat.", "ilp"),
    **_MODEL,
    output=output_file("Write its plan here."),
)
def solution(
    network: "itcp_opt.Network", file: Path, problem: str, output: Path | None = None, **given: Any
) -> Answer:
    """Check an outside solver's solution of an exported model.

    Give the options that the model was exported with. Exits with 1 if the solution is wrong.
    """
    from itcp_opt.planning.explanation import explained

    given.pop("minimise", None)  # the objective is worked out from the variables
    formulation = itcp_opt.formulate(network, problem, links=given.pop("link", []), **given)
    result = itcp_opt.read_solution(formulation, file)
    if output:
        if not isinstance(result.solution, itcp_opt.Plan):
            raise InputError(f"this solution of {problem} is not a plan, so leave out --output.")
        itcp_opt.save_plan(result.solution, output, network)
        tell(f"Wrote {output}.")
    found, value = result.solution, str(result.objective)
    text = f"The solution satisfies the model, with objective {value}."
    if found is not None:
        text += f"\n{explained(network, found) if isinstance(found, itcp_opt.Plan) else found}"
    return Answer(lambda: {"problem": problem, "objective": value, "status": result.status}, text)


@takes(
    output=output_folder(),
    tiers=argument(list[str], "[TIER]...", "Only these: quick, medium or beyond.", None),
)
def suite(output: Path, tiers: Sequence[str] = ()) -> Answer:
    """Write ILPs with certified optima, for testing solvers."""
    from itcp_opt.harness.suite import write_suite

    rows = write_suite(output, tiers)
    done = f"Wrote {len(rows)} models to {output}; suite.csv lists them."
    return Answer(lambda: {"folder": str(output), "models": rows}, done=done)


@takes()
def solvers() -> Answer:
    """List the solvers that solve a toy model here, with their versions."""
    from itcp_opt.harness.suite import list_solvers

    listed = list_solvers()
    return Answer(lambda: asdict(listed), listed)
