"""The start and the end of the `itcp-opt` process. It imports little, to hear Ctrl-C early."""

import gc
import io
import os
import signal
import sys
from contextlib import suppress

_INTERRUPTED = 130
_PIPE_CLOSED = 141  # as shells report for other programs


def main() -> None:
    """Run the command line. Ctrl-C and unwritable output end in a message and an exit code."""
    try:
        code = _run()
    except BaseException as error:
        if not _caused_by_ctrl_c(error):
            raise
        code = _INTERRUPTED
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # there is nothing left to stop
    if code == _INTERRUPTED:
        _say("Interrupted.")
    gc.freeze()  # or Python would spend a tenth of a second on the libraries' objects as it ends
    sys.exit(code)


def _run() -> int | str | None:
    from itcp_opt.cli.main import main as command_line

    sys.stdout = sys.stdout or io.TextIOWrapper(io.BytesIO())  # it is None if it was closed
    try:
        try:
            command_line()
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        return _PIPE_CLOSED if isinstance(stop.__context__, BrokenPipeError) else stop.code
    except OSError as error:
        _discard_output()
        if isinstance(error, BrokenPipeError):
            return _PIPE_CLOSED
        place = f"{error.filename}: " if error.filename else ""
        _say(f"error: the command could not finish: {place}{error.strerror or error}.")
        return 2
    return 0


def _caused_by_ctrl_c(error: BaseException | None) -> bool:
    """A library that is interrupted while it loads may raise another error in its place."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _discard_output() -> None:
    """Or else Python tries to write it once more as it ends, and prints a traceback."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _say(message: str) -> None:
    with suppress(OSError):
        print(message, file=sys.stderr)


if __name__ == "__main__":
    main()
