"""Odd paths and other systems."""

import sys
from pathlib import Path

import itcp_opt
from itcp_opt.runtime import processes


def test_a_child_starts_with_a_path_object_in_the_import_path(monkeypatch, tmp_path):
    (tmp_path / "greeting.py").write_text("print('hello')")
    monkeypatch.setattr(sys, "path", [*sys.path, Path(tmp_path)])
    assert processes.start_python(["-m", "greeting"], {}).communicate()[0].strip() == b"hello"


def test_on_windows_a_child_gets_a_process_group_that_does_not_hear_ctrl_c():
    # subprocess.CREATE_NEW_PROCESS_GROUP, which exists only there
    assert processes._apart("win32") == {"creationflags": 512}


def test_an_area_need_not_be_whole_metres():
    assert itcp_opt.generate(20, width=7302.9) == itcp_opt.generate(20, width=7302)
