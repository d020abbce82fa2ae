"""What is kept on disk, and when it is used. The kernels are tiny, so a cold cache is cheap."""

import os
import shutil
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from itcp_opt.runtime import compiler
from itcp_opt.runtime.compiled import Kernel

ADDING = """
import limits
from limits import STEP, TABLE, twice
from itcp_opt.runtime.compiled import kernel

@kernel(0)
def more(x):
    return x + STEP + limits.EXTRA + TABLE[1] + twice(x)
"""
LIMITS = """
import numpy as np
from itcp_opt.runtime.compiled import inner

STEP, EXTRA, TABLE, FACTOR = 1, 10, np.array([0, 100]), 2

@inner
def twice(x):
    return 1000 * FACTOR * x
"""


@pytest.fixture
def adding(tmp_path, monkeypatch):
    """Make the kernel anew from its files, as a later process would."""
    (tmp_path / "adding.py").write_text(ADDING)
    (tmp_path / "limits.py").write_text(LIMITS)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setattr("itcp_opt.runtime.compiled.KERNELS", [])

    def anew():
        for name in ("limits", "adding"):
            module, file = type(sys)(name), tmp_path / f"{name}.py"
            monkeypatch.setitem(sys.modules, name, module)
            exec(compile(file.read_text(), file, "exec"), vars(module))
        module.more.compiled = compiler.loaded(module.more.source, module.more.examples)
        return module.more

    return anew


def compiled(kernel):
    return compiler.compiled(kernel.source, kernel.examples)


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("= 1, 10", "= 2, 10", 2112),
        ("= 1, 10", "= 1, 20", 2121),
        ("[0, 100]", "[0, 300]", 2311),
        ("), 2", "), 3", 3111),
        ("1000 *", "2000 *", 4111),
    ],
    ids=["imported", "of a module", "array", "of an inner function", "code of an inner function"],
)
def test_a_kernel_is_compiled_again_when_a_constant_changes(adding, tmp_path, old, new, value):
    assert compiled(adding())(1) == 2111 + 1 and adding().compiled
    (tmp_path / "limits.py").write_text(LIMITS.replace(old, new))
    assert not adding().compiled
    assert compiled(adding())(1) == value + 1


def test_a_subroutine_is_kept_and_is_compiled_again_when_it_changes(adding, tmp_path):
    apart = LIMITS.replace("@inner", "@subroutine(0)").replace("import inner", "import subroutine")
    apart = apart.replace("twice(x):", "twice(x) -> int:")
    for factor in (1000, 3000):
        (tmp_path / "limits.py").write_text(apart.replace("1000", str(factor)))
        assert not adding().compiled
        assert compiled(adding())(1) == adding().compiled(1) == 112 + 2 * factor


def test_a_kernel_reads_nested_tuples_and_refuses_an_array_of_another_type():
    class Inner(NamedTuple):
        flag: bool
        table: np.ndarray
        factor: float

    class Outer(NamedTuple):
        row: np.ndarray
        inner: Inner
        last: int

    def weighed(given):
        given.row[0] = 7
        return given.inner.flag * given.inner.factor * given.inner.table[1, 0] + given.row[0]

    example = Outer(np.zeros(1, np.int64), Inner(True, np.array([[1, 2], [3, 4]]), 0.5), 9)
    kernel = compiler._jit(weighed, (example,), cache=False)
    assert kernel(example) == 8.5 and example.row[0] == 7
    with pytest.raises(TypeError):
        kernel(example._replace(row=np.zeros(1)))


def test_the_order_of_an_arguments_fields_is_part_of_a_kernels_name():
    def name(*fields):
        example = NamedTuple("Pair", [(field, int) for field in fields])(0, 0)
        return compiler._renamed(lambda pair: pair.a, (example,)).__qualname__

    assert name("a", "b") == name("a", "b") != name("b", "a")


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbc", 200), ("*.nbc", None)])
def test_a_kernel_whose_file_is_empty_cut_short_or_gone_is_compiled_again(
    adding, tmp_path, pattern, kept
):
    compiled(adding())
    (file,) = tmp_path.rglob(pattern)
    if kept is None:
        file.unlink()
    else:
        file.write_bytes(file.read_bytes()[:kept])
    assert not adding().compiled
    assert compiled(adding())(0) == 111 and adding().compiled


def test_where_nothing_can_be_kept_a_kernel_is_compiled_and_the_notice_says_so(monkeypatch, caplog):
    kernel = Kernel(lambda x: x.sum(), (np.zeros(1),))
    monkeypatch.setattr(compiler, "_folder", lambda _: None)
    compiler._announce.cache_clear()
    assert compiled(kernel)(np.ones(3)) == 3 and "cannot be kept" in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="it sets the rights and folders of Linux")
@pytest.mark.parametrize("chosen", ["", "image"], ids=["beside the code", "NUMBA_CACHE_DIR"])
def test_kernels_load_from_a_read_only_install(adding, tmp_path, monkeypatch, chosen):
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []
    if as_a_user and not shutil.which("setpriv"):
        pytest.skip("root can write anywhere")
    folder = str(tmp_path / chosen) if chosen else ""
    monkeypatch.setattr(numba.config, "CACHE_DIR", folder)
    monkeypatch.setenv("NUMBA_CACHE_DIR", folder)
    compiled(adding())
    (home := tmp_path / "home").mkdir()
    (tmp_path / "__pycache__").mkdir(exist_ok=True)
    for path in tmp_path.rglob("*/"):
        path.chmod(0o755 if path == home else 0o555)
    program = "from adding import more; print(more(0), bool(more.compiled))"
    done = subprocess.run(
        [*as_a_user, sys.executable, "-c", program],
        cwd=tmp_path,
        env=os.environ | {"XDG_CACHE_HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("111 True\n", "") and list(home.rglob("*.nbc"))
