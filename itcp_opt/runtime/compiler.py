"""Compiling kernels with numba, here or in helper processes that fill its cache on disk.

numba names a function's files after the function. Each kernel is handed over under a name that ends
in its fingerprint, so the files themselves tell whether it is compiled, and are never stale. No
setting of numba's is changed, as a user's own code shares those.
"""

import atexit
import os
import pickle
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding
import numba
from numba.extending import register_jitable

from itcp_opt.core.errors import notice
from itcp_opt.runtime import processes, progress
from itcp_opt.runtime.compiled import KERNELS, Kernel
from itcp_opt.runtime.fingerprint import Function, called_by, fingerprint

# Kernels allocate nothing, so numba's reference counting is off; it would dominate their time.
# A wrapper for callers in C would add a tenth to the compiler's.
_OPTIONS = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True}

_POLL = 0.05  # seconds between looks at a helper's progress

_lock = threading.RLock()  # one thread at a time loads or compiles, as in numba itself
_helpers: dict[Kernel, "subprocess.Popen[bytes]"] = {}


def look_up(kernel: Kernel) -> None:
    """Load the compiled kernel, if it is on disk and whole."""
    with _lock:
        if not kernel.compiled:
            function = _named(kernel)
            with suppress(Exception):  # a file may be empty or cut short
                if _is_on_disk(function):
                    kernel.compiled = _jit(kernel, function, cache=True)
        kernel.looked_up = True


def compile_now(kernel: Kernel) -> None:
    """Compile a kernel. Other cores meanwhile take those that the run is likely to need next."""
    with _lock:
        if kernel.compiled:  # by another thread, meanwhile
            return
        _announce()
        progress.report(f"Compiling {_name(kernel)}")
        _start_helpers(_missing(_likely_next(kernel)))
        _compile(kernel)


def compile_all() -> int:
    """Load the kernels of all imported modules, and return how many had to be compiled."""
    with _lock:
        missing = _missing(KERNELS.copy())
        if missing:
            _announce()
        _start_helpers(missing[::-1], keep_a_share=True)
        own_share_first = sorted(missing, key=lambda kernel: kernel in _helpers)
        for done, kernel in enumerate(own_share_first):
            progress.report(f"Compiling {_name(kernel)}", done, len(missing))
            _compile(kernel)
        return len(missing)


def can_keep() -> bool:
    """Whether numba has a folder in which it can write compiled code."""
    return _folder(KERNELS[0].source) is not None


def _missing(kernels: list[Kernel]) -> list[Kernel]:
    for kernel in kernels:
        look_up(kernel)
    return [kernel for kernel in kernels if not kernel.compiled]


def _likely_next(kernel: Kernel) -> list[Kernel]:
    """The last kernel of each other loaded module, which is its way in."""
    last = {other.__module__: other for other in KERNELS}
    return [other for module, other in last.items() if module != kernel.__module__]


def _start_helpers(kernels: list[Kernel], *, keep_a_share: bool = False) -> None:
    """Deal the kernels out to the idle cores. A helper ends with this process at the latest."""
    busy = {helper for helper in _helpers.values() if helper.poll() is None}
    idle = processes.usable_cores() - 1 - len(busy) if can_keep() else 0
    kernels = [kernel for kernel in kernels if kernel not in _helpers]
    shares = idle + 1 if keep_a_share else idle
    for number in range(idle):
        if share := kernels[number::shares]:
            helper = processes.start_python(["-m", __name__], {}, stderr=subprocess.DEVNULL)
            atexit.register(processes.kill, helper)
            assert helper.stdin
            with suppress(OSError), helper.stdin:  # what a helper fails to do is done here
                pickle.dump(share, helper.stdin)
            _helpers.update(dict.fromkeys(share, helper))


def _wait_if_under_way(kernel: Kernel) -> None:
    """Wait for a helper that has reached a kernel. One that is still further back will skip it."""
    if (helper := _helpers.get(kernel)) is None:
        return
    share = [other for other, its_helper in _helpers.items() if its_helper is helper]
    if all(_is_on_disk(_named(earlier)) for earlier in share[: share.index(kernel)]):
        function = _named(kernel)
        while helper.poll() is None and not _is_on_disk(function):
            time.sleep(_POLL)


def _compile(kernel: Kernel) -> None:
    """Load what a helper or another process has compiled, or else compile it here."""
    _wait_if_under_way(kernel)
    look_up(kernel)
    if kernel.compiled:
        return
    function = _named(kernel)
    if folder := _folder(function):
        with suppress(OSError):  # the disk may be full
            for damaged in _files(function, folder):
                damaged.unlink(missing_ok=True)
            kernel.compiled = _jit(kernel, function, cache=True)
    if not kernel.compiled:
        kernel.compiled = _jit(kernel, function, cache=False)


def _jit(kernel: Kernel, function: Function, *, cache: bool) -> Function:
    signature = tuple(map(numba.typeof, kernel.examples))
    compiled: Function = numba.njit(signature, cache=cache, **_OPTIONS)(function)
    return compiled


def _named(kernel: Kernel) -> Function:
    """The kernel as numba gets it. The name covers all for which numba would compile it again."""
    function, code = _for_numba(kernel.source), kernel.source.__code__
    file = Path(code.co_filename)
    own_file = file.read_bytes() if file.is_file() else None
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    setting = own_file, sys.version_info[:2], numba.__version__, processor, _OPTIONS
    function.__qualname__ += f"_{fingerprint(kernel, setting)}"
    return function


def _for_numba(function: Function) -> Function:
    """A copy of a function that calls the compiled forms of what it calls."""
    callees = {name: _callee(found) for name, found in called_by(function).items()}
    return FunctionType(function.__code__, function.__globals__ | callees)


@cache
def _callee(found: Any) -> Any:
    """All are inlined: numba would compile a function again for a caller with other options."""
    return register_jitable(forceinline=True, **_OPTIONS)(_for_numba(found.source))


def _folder(function: Function) -> Path | None:
    """Where numba keeps a function. It uses only a folder that it can write."""
    if numba.config.DISABLE_JIT:
        return None
    with suppress(RuntimeError):
        return Path(numba.njit(cache=True)(function).stats.cache_path)
    return None


def _files(function: Function, folder: Path) -> list[Path]:
    """A function's index and its machine code, as far as they are in a folder."""
    return list(folder.glob(f"*.{function.__qualname__}-*.nb[ic]"))


def _is_on_disk(function: Function) -> bool:
    """Whether numba will find a function. What a read-only install holds is copied for it first."""
    folder = _folder(function)
    if folder is None:
        return False
    if not _files(function, folder):
        for file in _read_only_files(function):
            shutil.copyfile(file, folder / file.name)
    return {file.suffix for file in _files(function, folder)} == {".nbi", ".nbc"}


def _read_only_files(function: Function) -> list[Path]:
    """A function's files beside its source or under NUMBA_CACHE_DIR, where numba cannot write."""
    folders = [Path(function.__code__.co_filename).parent / "__pycache__"]
    if numba.config.CACHE_DIR:
        folders += Path(numba.config.CACHE_DIR).glob("*/")
    read_only = [folder for folder in folders if not os.access(folder, os.W_OK)]
    return [file for folder in read_only for file in _files(function, folder)]


def _name(kernel: Kernel) -> str:
    return f"{kernel.__module__.removeprefix('itcp_opt.')}: {kernel.source.__name__}"


@cache
def _announce() -> None:
    if can_keep():
        notice(
            "Compiling fast code, which is kept for later runs. This counts toward no time limit."
        )
    else:
        notice(
            "Compiling fast code, which cannot be kept: set NUMBA_CACHE_DIR to a folder that you "
            "can write. This counts toward no time limit."
        )


if __name__ == "__main__":
    for kernel in pickle.load(sys.stdin.buffer):
        _compile(kernel)
