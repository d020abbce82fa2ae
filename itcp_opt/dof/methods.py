"""The DOF methods by name."""

from itcp_opt.solvers.registry import Method, formulations

DOF_METHODS = {
    "flow": Method("dof.flow:assign_dofs", exact=True),
    **formulations("dof", "", "dof."),
}
