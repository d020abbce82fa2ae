"""Every public function and command, once on a small input and once on a large one.

Times are processor time, with that of the child processes that end. A baseline is a part of the
same job that no program could do without. Words on the command line choose rows by their names.
"""

import inspect
import json
import resource
import subprocess
import sys
import time
from contextlib import chdir
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import typer
from measure import header, network_of, row, warm_up

import itcp_opt as io
from itcp_opt.cli.main import app

SEED = 9100


class Inputs:
    """What the rows of one size work on. Its files are in the current folder."""

    def __init__(self, nodes, drawn, modelled, seeds):
        self.nodes, self.modelled, self.seeds = nodes, modelled, seeds
        self.network = self.saved(network_of(nodes, SEED), "network.json")
        self.drawn = self.saved(network_of(drawn, SEED), "drawn.json")  # and searched
        self.slots = self.saved(network_of(modelled, SEED), "slots.json")  # for slot-by-slot models
        self.plan, self.shown = (io.plan(n, "itcp", gap="5%") for n in (self.network, self.drawn))
        io.save_plan(self.plan, "plan.json")
        io.save_plan(self.shown, "shown.json")
        self.links = sorted(nx.maximal_matching(nx.Graph(self.shown.tree.items())))
        self.weights = {link: 1 + i % 97 for i, link in enumerate(self.shown.tree.items())}
        Path("study.toml").write_text(f"nodes = [15, 30]\nseeds = {[*range(SEED, SEED + seeds)]}")

    @staticmethod
    def saved(network, path):
        io.save_network(network, path)
        return network

    @cached_property
    def store(self):
        io.study("study.toml", "store.sqlite", workers=1)
        return "store.sqlite"

    @cached_property
    def solved(self):
        """A formulation, whose solution is then in itcp.sol."""
        f = io.formulate(self.network, "itcp")
        f.solve()
        lines = (f"{x.name} {x.value()}\n" for x in f.model.variables())
        Path("itcp.sol").write_text("".join(lines))
        return f


def library_networks(most):
    return [one.network for one in islice(io.instances().values(), most)]


def picture(plot, *arguments):
    return lambda: plot(*arguments).savefig("picture.pdf")


def parsing(path):
    return "`json.loads`", lambda: json.loads(Path(path).read_text())


def dumping(path):
    return "`json.dumps`", partial(json.dumps, json.loads(Path(path).read_text()))


def writing(inputs):
    return "PuLP's `writeMPS`", partial(io.formulate(inputs.slots, "usp").model.writeMPS, "m.mps")


def to_the_solver(inputs, kind):
    return lambda: io.formulate(inputs.slots, "usp", kind).solve(time_limit=0)


def command(line, *imports):
    """With the start of Python and of some libraries as its baseline."""
    run = partial(subprocess.run, check=True, capture_output=True)
    start = [sys.executable, "-c", f"import {', '.join(('typer', *imports))}"]
    work = partial(run, [sys.executable, "-m", "itcp_opt", *line.split()])
    return work, "Python and imports", partial(run, start)


NUMPY = "numpy", "scipy.sparse.csgraph"
SEARCH = *NUMPY, "numba", "ortools.linear_solver.pywraplp"
MODELS = *NUMPY, "pulp", "ortools.sat.python.cp_model"

#: From the `Inputs` to the work, and to any baseline's name and work. A name's first word counts.
FUNCTIONS = {
    "generate": lambda i: [partial(network_of, i.nodes, SEED + 1)],
    "load_network": lambda i: [partial(io.load_network, "network.json"), *parsing("network.json")],
    "save_network": lambda i: [
        partial(io.save_network, i.network, "out.json"),
        *dumping("network.json"),
    ],
    "to_networkx": lambda i: [partial(io.to_networkx, i.network)],
    "instances": lambda i: [partial(library_networks, i.nodes)],
    "plan": lambda i: [partial(io.plan, i.drawn)],
    "plan by greedy": lambda i: [partial(io.plan, i.drawn, "itcp", "greedy")],
    "check": lambda i: [partial(io.check, i.network, i.plan)],
    "load_plan": lambda i: [partial(io.load_plan, "plan.json"), *parsing("plan.json")],
    "save_plan": lambda i: [partial(io.save_plan, i.plan, "out.json"), *dumping("plan.json")],
    "compare": lambda i: [partial(io.compare, i.drawn, direction="uplink", time_limit=2)],
    "task": lambda i: [lambda: io.task(i.network).conflicts],
    "assign_dofs": lambda i: [partial(io.assign_dofs, i.drawn, i.links)],
    "best_minislot": lambda i: [partial(io.best_minislot, i.drawn, i.weights, time_limit=1)],
    "shortest_frame": lambda i: [partial(io.shortest_frame, i.weights, time_limit=1)],
    "formulate an ILP": lambda i: [partial(io.formulate, i.slots, "usp")],
    "formulate for CP-SAT": lambda i: [partial(io.formulate, i.slots, "usp", "cpsat")],
    "formulate an ILP, up to its solver": lambda i: [to_the_solver(i, "ilp")],
    "formulate for CP-SAT, up to its solver": lambda i: [to_the_solver(i, "cpsat")],
    "export": lambda i: [partial(io.export, i.slots, "usp", "m.mps", minimise=True), *writing(i)],
    "read_solution": lambda i: [partial(io.read_solution, i.solved, "itcp.sol")],
    "hunt": lambda i: [partial(io.hunt, "greedy", trials=5 * i.seeds, nodes=5, seed=SEED)],
    "study": lambda i: [partial(io.study, "study.toml", "new.sqlite", workers=1)],
    "load_results": lambda i: [partial(io.load_results, i.store)],
    "report": lambda i: [partial(io.report, i.store, "report")],
    "view": lambda i: [partial(io.view, i.drawn, i.shown, "page.html")],
    "plot_network": lambda i: [picture(io.plot_network, i.drawn)],
    "plot_tree": lambda i: [picture(io.plot_tree, i.drawn, i.shown)],
    "plot_frame": lambda i: [picture(io.plot_frame, i.drawn, i.shown)],
    "plot_minislot": lambda i: [picture(io.plot_minislot, i.drawn, i.shown)],
    "plot_dofs": lambda i: [picture(io.plot_dofs, i.drawn, io.assign_dofs(i.drawn, i.links))],
}
COMMANDS = {
    "generate": lambda i: command(f"generate --nodes {i.nodes} -o out.json", *NUMPY),
    "convert": lambda i: command("convert network.json -o out.json", *NUMPY),
    "instances": lambda i: command("instances"),
    "plan": lambda i: command("plan drawn.json -o out.json", *SEARCH),
    "check": lambda i: command("check network.json plan.json", *NUMPY),
    "compare": lambda i: command("compare drawn.json --direction uplink --time-limit 2", *SEARCH),
    "dof": lambda i: command(f"dof drawn.json --link {' '.join(i.links[0])}", *NUMPY, "networkx"),
    "view": lambda i: command("view drawn.json shown.json -o page.html", *NUMPY),
    "export": lambda i: command("export slots.json --problem usp -o m.mps", *MODELS),
    "solution": lambda i: (
        i.solved and command("solution network.json itcp.sol --problem itcp", *MODELS)
    ),
    "hunt": lambda i: command(f"hunt --scheduler greedy --nodes 5 --trials {5 * i.seeds}", *SEARCH),
    "study": lambda i: command("study study.toml -o other.sqlite --workers 1", *SEARCH),
    "report": lambda i: command(f"report {i.store} -o report", *NUMPY, "matplotlib.figure"),
    "suite": lambda i: command(f"suite {'medium' if i.seeds > 2 else 'quick'} -o suite", *MODELS),
    "solvers": lambda i: command("solvers", *MODELS),
    "lessons": lambda i: command(f"lessons -o lessons-{i.seeds}"),
    "compile": lambda i: command("compile", *SEARCH),
}
ROWS = FUNCTIONS | {f"itcp-opt {name}": row for name, row in COMMANDS.items()}
SIZES = {"Small": (12, 12, 6, 2), "Large": (1500, 150, 25, 20)}  #: the arguments of `Inputs`


def require_every_row():
    functions = {name for name in io.__all__ if inspect.isroutine(getattr(io, name))}
    missing = functions - {name.split()[0] for name in FUNCTIONS}
    if missing := missing | (typer.main.get_command(app).commands.keys() - COMMANDS):
        sys.exit(f"These have no row: {', '.join(sorted(missing))}")


def seconds(work):
    def used():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    started = used()
    work()
    return f"{used() - started:.3f} s"


def measured(name, inputs):
    """The time of a row, and that of its baseline."""
    work, *baseline = ROWS[name](inputs)
    return seconds(work), f"{seconds(baseline[1])} ({baseline[0]})" if baseline else ""


if __name__ == "__main__":
    require_every_row()
    warm_up()
    chosen = [name for name in ROWS if any(word in name for word in sys.argv[1:] or [""])]
    for size, arguments in SIZES.items():
        header(size, "Time", "Baseline")
        with TemporaryDirectory() as folder, chdir(folder):
            inputs = Inputs(*arguments)
            for name in chosen:
                row(f"`{name}`", *measured(name, inputs))
        print()
