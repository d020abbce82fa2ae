"""Child processes that leave Ctrl-C to their parent, and that end with all that they started."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import psutil

_NEW_PROCESS_GROUP = 0x200  # on Windows: such a process does not hear the console's Ctrl-C


def usable_cores() -> int:
    """The cores that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def start_python(
    arguments: Sequence[str], environment: Mapping[str, str], **streams: Any
) -> "subprocess.Popen[bytes]":
    """Start this Python with our import path, and with pipes to its standard input and output."""
    path = os.pathsep.join(map(str, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-u", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **environment, "PYTHONPATH": path},
        **_apart(sys.platform),
        **streams,
    )


def _apart(platform: str) -> dict[str, Any]:
    if platform == "win32":
        return {"creationflags": _NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def kill_descendants(pid: int) -> None:
    """End every process that one has started, at any depth."""
    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def kill(child: "subprocess.Popen[bytes]") -> None:
    """End a child of `start_python` with every process that it started."""
    if child.poll() is None:
        kill_descendants(child.pid)
        child.kill()
    if sys.platform != "win32":  # the children of one that crashed are no longer its own
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    if child.stdin:
        with suppress(OSError):
            child.stdin.close()
