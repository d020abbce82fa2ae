"""The DOF methods by name."""

from itcp_opt.solvers.registry import Code, Method, formulations


def _flow() -> Code:
    from itcp_opt.dof.flow import assign_dofs

    return Code(assign_dofs)


DOF_METHODS = {"flow": Method(_flow, exact=True), **formulations("dof", "")}
