"""Every module that declares a kernel, so that all can be compiled ahead of their first use."""

import itcp_opt.minislot.heaviest.by_conflict
import itcp_opt.minislot.heaviest.by_link
import itcp_opt.minislot.heaviest.by_receiver
import itcp_opt.minislot.heaviest.walk
import itcp_opt.minislot.node_sets
import itcp_opt.minislot.sets
import itcp_opt.scheduling.fill
import itcp_opt.scheduling.greedy
import itcp_opt.scheduling.order.flow
import itcp_opt.scheduling.order.search
import itcp_opt.scheduling.turns
import itcp_opt.search.lagrangian
import itcp_opt.search.pack
import itcp_opt.search.timetable
import itcp_opt.search.trees.annealing
import itcp_opt.search.trees.heuristic
import itcp_opt.verify.heaviest.by_conflict
import itcp_opt.verify.heaviest.by_link
import itcp_opt.verify.heaviest.by_receiver  # noqa: F401
from itcp_opt.runtime import compiler
from itcp_opt.runtime.compiled import KERNELS


def compile_every_kernel() -> int:
    """Load all the kernels, and return how many had to be compiled."""
    missing = 0
    for kernel in KERNELS:
        kernel.compiled = kernel.compiled or compiler.loaded(kernel.source, kernel.examples)
        if not kernel.compiled:
            kernel.compiled = compiler.compiled(kernel.source, kernel.examples)
            missing += 1
    return missing
