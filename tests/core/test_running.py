"""Damaged caches, odd paths and other systems."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt.core import processes


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_kernel_whose_cache_file_is_empty_or_cut_short_is_compiled_again(tmp_path, pattern):
    (tmp_path / "adding.py").write_text(
        "from itcp_opt.core.compiled import kernel\n"
        "@kernel(0)\ndef one_more(x):\n    return x + 1\n"
        "print(one_more(1))\n"
    )

    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, tmp_path / "adding.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.stdout == "2\n", done.stderr
        return "Compiling" in done.stderr

    assert compiles()
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[: 200 * (pattern == "*.nbc")])
    assert compiles() and not compiles()


def test_a_child_starts_with_a_path_object_in_the_import_path(monkeypatch, tmp_path):
    (tmp_path / "greeting.py").write_text("print('hello')")
    monkeypatch.setattr(sys, "path", [*sys.path, Path(tmp_path)])
    assert processes.start_python(["-m", "greeting"], {}).communicate()[0].strip() == b"hello"


def test_on_windows_a_child_gets_a_process_group_that_does_not_hear_ctrl_c():
    # subprocess.CREATE_NEW_PROCESS_GROUP, which exists only there
    assert processes._apart("win32") == {"creationflags": 512}


def test_an_area_need_not_be_whole_metres():
    assert itcp_opt.generate(20, width=7302.9) == itcp_opt.generate(20, width=7302)
