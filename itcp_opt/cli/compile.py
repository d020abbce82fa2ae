"""`compile`: the fast kernels, ahead of their first use."""

import sys

from itcp_opt.cli.console import working
from itcp_opt.core.errors import InputError, counted
from itcp_opt.runtime.late import load


def compile_kernels() -> None:
    """Compile all the fast code now, as for an image or a cluster.

    Otherwise small jobs run uncompiled, and larger ones compile what they use. NUMBA_CACHE_DIR
    says where the result is kept.
    """
    with working():
        compiled = load("runtime.compiler:compile_all")()
    if load("runtime.compiler:cache_folder")() is None:
        raise InputError("no folder for compiled code is writable. Set NUMBA_CACHE_DIR to one.")
    done = f"Compiled {counted(compiled, 'kernel')}." if compiled else "All is compiled already."
    print(done, file=sys.stderr)
