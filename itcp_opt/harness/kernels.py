"""All the kernels at once, so that none is compiled at its first use."""

import importlib
from pathlib import Path

from itcp_opt.runtime.compiled import KERNELS


def compile_every_kernel() -> int:
    """Load all the kernels, and return how many had to be compiled."""
    from itcp_opt.runtime import compiler  # numba is slow to load

    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        if b"\n@kernel(" in path.read_bytes():
            parts = path.relative_to(package.parent).with_suffix("").parts
            importlib.import_module(".".join(parts))
    for kernel in KERNELS:
        kernel.compiled = kernel.compiled or compiler.loaded(kernel.source, kernel.examples)
    for kernel in (missing := [kernel for kernel in KERNELS if not kernel.compiled]):
        kernel.compiled = compiler.compiled(kernel.source, kernel.examples)
    return len(missing)
