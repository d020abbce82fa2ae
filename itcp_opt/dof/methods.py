"""The DOF methods by name."""

from itcp_opt.solvers.registry import Method

DOF_METHODS = {
    "flow": Method("dof.flow:assign_dofs", exact=True),
    "ilp": Method("dof.ilp:solve", exact=True, uses_ilp_solver=True),
    "cpsat": Method("dof.cpsat:solve", exact=True),
}
