"""`compile`: the fast kernels, ahead of their first use."""

import sys

from itcp_opt.cli.console import working
from itcp_opt.core.errors import InputError, counted


def compile_kernels() -> None:
    """Compile all the fast code now, as for an image or a cluster.

    Otherwise small jobs run uncompiled, and larger ones compile what they use. NUMBA_CACHE_DIR
    says where the result is kept.
    """
    from itcp_opt.harness.kernels import compile_every_kernel
    from itcp_opt.runtime.compiler import can_keep

    if not can_keep():
        raise InputError("no folder for compiled code is writable. Set NUMBA_CACHE_DIR to one.")
    with working():
        compiled = compile_every_kernel()
    done = f"Compiled {counted(compiled, 'kernel')}." if compiled else "All is compiled already."
    print(done, file=sys.stderr)
