import sys

import pytest

from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.study import child, worker
from itcp_opt.harness.study.grid import unpack


class _HereAndNow:
    """A worker that does its jobs in this process, which saves seconds of imports."""

    alive, frozen = True, False

    def attempt(self, job):
        work = child._loaded(job)
        return work(unpack(job.network)) if job.network else Record(job.run, "unknown")

    def kill(self):
        pass


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """For studies that are not about processes. Give them one worker."""
    monkeypatch.setattr(worker, "Worker", _HereAndNow)
    monkeypatch.setattr(child, "never_run_uncompiled", lambda: None)
    monkeypatch.setattr(sys, "path", list(sys.path))
    child._loaded_version.cache_clear()
    yield
    for name, module in list(sys.modules.items()):  # another test may have its own "mine"
        if str(getattr(module, "__file__", "")).startswith(str(tmp_path)):
            del sys.modules[name]
