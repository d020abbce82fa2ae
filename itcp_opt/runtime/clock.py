"""Time limits, and Ctrl-C as a time limit that ends now."""

import math
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from itcp_opt.core import limits
from itcp_opt.core.errors import notice

DEFAULT_TIME_LIMIT = 60.0
_LONGEST = 1e9

T = TypeVar("T")


@dataclass
class _Clock:
    """One thread's account of the time that does not count."""

    stopped: float = 0.0  #: seconds that count toward no time and no limit
    extended: float = 0.0  #: seconds that count toward no limit
    pressed: float = math.inf  #: when Ctrl-C was pressed, if it was

    def on_limits(self) -> float:
        """The time as deadlines see it."""
        return time.perf_counter() - self.stopped - self.extended


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.clock = _Clock()


_thread = _ThisThread()


def now() -> float:
    """The clock for every time that is reported. It stands still while kernels are compiled.

    Each thread has its own, so compare only readings of one thread.
    """
    return time.perf_counter() - _thread.clock.stopped


@contextmanager
def stopped() -> Iterator[None]:
    """Let a block count toward no time and no limit of this thread."""
    started = now()
    try:
        yield
    finally:
        _thread.clock.stopped += now() - started


def extend_limits(seconds: float) -> None:
    _thread.clock.extended += seconds


class Unfinished(Exception):
    """A step gave up, and has nothing to return. Its subclasses say why."""


class OutOfTime(Unfinished):
    """Raised inside a method that has nothing to return when its deadline passes."""


@dataclass(frozen=True)
class Deadline:
    """A moment on the clock of the thread that set it, brought forward by Ctrl-C."""

    end: float
    grace: float = 0.0
    last: float | None = None  #: the end of the whole run, if this is the end of one of its steps
    clock: _Clock = field(default_factory=lambda: _thread.clock, compare=False, repr=False)

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(_thread.clock.on_limits() + checked_limit(seconds))

    @property
    def remaining(self) -> float:
        return max(0.0, min(self.end, self.clock.pressed) + self.grace - self.clock.on_limits())

    @property
    def expired(self) -> bool:
        return not self.remaining

    def check(self) -> None:
        """Raise OutOfTime once the deadline has passed."""
        if self.expired:
            raise OutOfTime

    def each(self, items: Iterable[T], stride: int = 1) -> Iterator[T]:
        """The items, with a `check` before each, or before each `stride` of very quick ones."""
        for number, item in enumerate(items):
            if not number % stride:
                self.check()
            yield item

    def share(self, part: float) -> "Deadline":
        """A deadline that leaves the rest of the remaining time for later steps."""
        return self._earlier(min(self.end, self.clock.on_limits() + part * self.remaining))

    def less(self, seconds: float) -> "Deadline":
        """A deadline that leaves `seconds` for later steps."""
        return self._earlier(self.end - seconds)

    def extended(self, seconds: float) -> "Deadline":
        """A slightly later deadline, for short steps that an answer cannot do without."""
        return Deadline(self.end, seconds, self.last, self.clock)

    def of_the_run(self) -> "Deadline":
        """The end of the whole run, for a step that matters more than those after it."""
        return Deadline(self.end if self.last is None else self.last, clock=self.clock)

    def _earlier(self, end: float) -> "Deadline":
        return Deadline(end, last=self.of_the_run().end, clock=self.clock)


def checked_limit(seconds: float) -> float:
    """A time limit in seconds. Infinity means none."""
    seconds = _LONGEST if seconds == float("inf") else seconds
    return limits.finite(seconds, "the time limit in seconds", 0, _LONGEST)


def interrupted() -> bool:
    """Whether Ctrl-C was pressed inside the current `interruptible` block."""
    return _thread.clock.pressed < math.inf


@contextmanager
def interruptible() -> Iterator[None]:
    """Let a first Ctrl-C end this thread's deadlines, and a second raise KeyboardInterrupt.

    It does nothing off the main thread, or where the program has a SIGINT handler of its own.
    """
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def on_press(*_: object) -> None:
        if interrupted():
            raise KeyboardInterrupt
        _thread.clock.pressed = _thread.clock.on_limits()

    signal.signal(signal.SIGINT, on_press)
    try:
        yield
        if interrupted():
            notice("Interrupted: this is the best answer found so far.")
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _thread.clock.pressed = math.inf
