"""The DOF methods by name."""

from itcp_opt.solvers.registry import Code, Method, formulations


def _flow() -> Code:
    from itcp_opt.dof.flow import assign_dofs

    return Code(assign_dofs)


def _models(kind: str) -> Code:
    from itcp_opt.dof import cpsat, ilp
    from itcp_opt.dof.formulation import solve

    return Code(solve, ilp.build if kind == "ilp" else cpsat.build)


DOF_METHODS = {"flow": Method(_flow, exact=True), **formulations("dof", "", _models)}
