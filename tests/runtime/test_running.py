"""Odd paths and other systems."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest

import itcp_opt
from itcp_opt.runtime import processes


def child_running(code, monkeypatch, tmp_path):
    start = (
        "import os, subprocess; from itcp_opt.runtime.processes import Parent; parent = Parent()"
    )
    (tmp_path / "greeting.py").write_text(f"{start}\n{code}\nparent.messages.get()")
    monkeypatch.setattr(sys, "path", [*sys.path, Path(tmp_path)])
    return processes.Child("greeting")


def test_a_child_starts_with_a_path_object_in_the_import_path(monkeypatch, tmp_path):
    child = child_running("print('noise'); parent.send('hello')", monkeypatch, tmp_path)
    assert child.messages.get() == "hello"
    child.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
def test_a_crash_takes_its_leftovers_along_and_nothing_is_killed_later(monkeypatch, tmp_path):
    code = "parent.send(subprocess.Popen(['sleep', '600']).pid); parent.messages.get(); os._exit(7)"
    child = child_running(code, monkeypatch, tmp_path)
    leftover = psutil.Process(child.messages.get())
    child.send("crash")
    assert str(child.messages.get()) == "exited with code 7" and not child.alive
    with suppress(psutil.NoSuchProcess):
        while leftover.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.01)
    signalled = []
    for name in ("kill", "killpg"):
        monkeypatch.setattr(os, name, lambda *arguments: signalled.append(arguments))
    child.kill()
    assert not signalled


def test_on_windows_a_child_gets_a_process_group_that_does_not_hear_ctrl_c(monkeypatch):
    popen = Mock(side_effect=OSError)
    monkeypatch.setattr("subprocess.Popen", popen)
    monkeypatch.setattr("subprocess.CREATE_NEW_PROCESS_GROUP", 512, raising=False)  # only there
    with pytest.raises(OSError):
        processes.Child("any")
    assert popen.call_args.kwargs["creationflags"] == 512


def test_an_area_need_not_be_whole_metres():
    assert itcp_opt.generate(20, width=7302.9) == itcp_opt.generate(20, width=7302)
