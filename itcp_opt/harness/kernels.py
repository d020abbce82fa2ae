"""Every module that declares a kernel, so that all can be compiled ahead of their first use."""

import itcp_opt.dof.incremental
import itcp_opt.dof.node_sets
import itcp_opt.planning.search.heuristic
import itcp_opt.scheduling.exact.lagrangian
import itcp_opt.scheduling.exact.pack
import itcp_opt.scheduling.exact.pricing.search
import itcp_opt.scheduling.exact.pricing.walk
import itcp_opt.scheduling.exact.timetable
import itcp_opt.scheduling.fill
import itcp_opt.scheduling.general.greedy
import itcp_opt.scheduling.general.turns
import itcp_opt.scheduling.models.listing
import itcp_opt.verify.heaviest  # noqa: F401
from itcp_opt.runtime import compiler


def compile_every_kernel() -> int:
    """Load all the kernels, and return how many had to be compiled."""
    return compiler.compile_all()
