from pathlib import Path
from typing import NamedTuple

import pytest

from itcp_opt.cli.main import main
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, Deadline
from tests.browser import chromium, page  # noqa: F401 (fixtures for all tests)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that drives a browser takes seconds, so it is one of the sweeps."""
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker(pytest.mark.sweep)


@pytest.fixture(autouse=True, scope="session")
def _no_default_time_limit():
    """A test that names no limit must not meet one, however slow or busy the machine is.

    The ten minutes in its place are only there to end a test that hangs.
    """
    after = Deadline.after

    def stretched(seconds):
        return after(600 if seconds == DEFAULT_TIME_LIMIT else seconds)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Deadline, "after", staticmethod(stretched))
        yield


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def shared():
    """Reference networks with known answers, kept outside the repository."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the reference networks are not beside this checkout")
    return folder
