"""Each formulation on each solver that is installed, on one network of the library or a larger."""

from measure import header, row

import itcp_opt
from itcp_opt.harness.compare_dof import drawn_link_sets
from itcp_opt.harness.solver_list import list_solvers

LIMIT = 10
SOLVERS = ("scip", "highs", "cbc", "GLPK_CMD", "SCIP_PY", "CPLEX_PY", "XPRESS_PY", "cpsat")
NETWORKS = dict.fromkeys(("itcp", "dof", "special"), "paper-n150-k3")
NETWORKS |= dict.fromkeys(("usp", "covering", "joint", "any"), "slots-n12-k1")


def cell(model, solver):
    try:
        result = (
            model.solve(time_limit=LIMIT)
            if solver == "cpsat"
            else model.solve(solver, time_limit=LIMIT)
        )
    except itcp_opt.InputError:
        return None, "refused"
    if result.status != "optimal":
        return None, "no proof"
    nodes = result.statistics.nodes
    return result.objective, f"{result.statistics.solve_time:.2f} s" + (
        f" ({nodes:,})" if nodes else ""
    )


solvers = list(filter(list_solvers().working.__contains__, SOLVERS))
header("Problem", "Variables", "Rows", "LP bound", "Optimum", *(f"`{name}`" for name in solvers))
for problem, name in NETWORKS.items():
    network = itcp_opt.load_network(f"library:{name}", dofs=60 if problem == "special" else None)
    fitting = (s for s in drawn_link_sets(network, 0) if itcp_opt.assign_dofs(network, s).feasible)
    links = max(fitting, key=len) if problem == "dof" else ()
    ilp, cpsat = (itcp_opt.formulate(network, problem, k, links=links) for k in ("ilp", "cpsat"))
    optima, cells = zip(*(cell(cpsat if s == "cpsat" else ilp, s) for s in solvers), strict=True)
    (optimum,) = set(optima) - {None}
    size = ilp.solve(time_limit=0).statistics
    head = f"{size.variables:,}", f"{size.constraints:,}", f"{ilp.relaxation():.3f}", optimum
    row(f"`{problem}`", *head, *cells)
