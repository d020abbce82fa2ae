"""Child processes, for work that may have to be killed: a solver, or a study's run.

The parent holds a `Child` and the child a `Parent`, and they send each other pickled messages.
A child leaves Ctrl-C to its parent, and ends when the parent does, with all that it has started.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple

import psutil

_LAST_WORDS = 1.0  # seconds for reading what a child sent before it ended


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """For a block that makes millions of small objects, which it would be slow to look over."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def usable_cores() -> int:
    """The cores that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Ended(NamedTuple):
    """The last message from every child."""

    code: int

    def __str__(self) -> str:
        with suppress(ValueError):
            return f"was ended by {signal.Signals(-self.code).name}"
        return f"exited with code {self.code}"


class Child:
    """This Python, running a module with our import path. Its `messages` end with an `Ended`."""

    def __init__(
        self, module: str, environment: Mapping[str, str] | None = None, *, quiet: bool = False
    ) -> None:
        """What it prints goes to our standard error, unless it is to be `quiet`."""
        path = os.pathsep.join(map(str, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env={**os.environ, **(environment or {}), "PYTHONPATH": path},
            start_new_session=True,  # so it does not hear Ctrl-C; the next line is Windows' way
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid, self._owner = self._process.pid, os.getpid()
        self.messages: queue.Queue[Any] = queue.Queue()
        self._gone = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def alive(self) -> bool:
        """After a fork, the child is still the first process's alone."""
        return self._owner == os.getpid() and not self._gone.is_set()

    def send(self, message: object) -> None:
        """If the child has ended, its messages say so."""
        assert self._process.stdin
        packed = pickle.dumps(message)
        with suppress(OSError, ValueError):
            self._process.stdin.write(packed)
            self._process.stdin.flush()

    def kill(self) -> None:
        """End it with every process that it started. Nothing happens if it has ended."""
        if self.alive:
            _kill_descendants(self.pid)
            self._process.kill()
            self._gone.wait()

    def _watch(self) -> None:
        assert self._process.stdin and self._process.stdout
        reading = self._process.stdout, self.messages
        (reader := threading.Thread(target=_read, args=reading, daemon=True)).start()
        code = self._process.wait()
        if sys.platform != "win32":
            # This ends what a crash left behind. Later on, the number may be another program's.
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        self._gone.set()
        with suppress(OSError):
            self._process.stdin.close()
        reader.join(_LAST_WORDS)
        self.messages.put(Ended(code))


class Parent:
    """The other end, made once in the module that a `Child` runs."""

    def __init__(self) -> None:
        # The pipes move to other descriptors, so that print() and input() cannot harm them.
        incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self.messages: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._listen, args=[incoming], daemon=True).start()

    def send(self, message: object) -> None:
        try:
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()
        except OSError:
            _leave()

    def _listen(self, incoming: IO[bytes]) -> None:
        try:
            _read(incoming, self.messages)
        finally:
            _leave()


def _read(stream: IO[bytes], messages: "queue.Queue[Any]") -> None:
    """Pass on each message, until the other end closes."""
    with stream, suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))


def _leave() -> None:
    _kill_descendants(os.getpid())
    os._exit(0)


def _kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()
