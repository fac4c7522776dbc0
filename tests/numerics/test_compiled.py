"""The cache of compiled code, in a small package that holds the real decorator."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numba
import numpy as np
import pytest
from nbclient import NotebookClient
from numba.core import caching

from ruinlib import _notices
from ruinlib._numerics import compiled
from ruinlib._runner.kernels import OwnKernel

IMPORT = "from ruinlib._numerics.compiled import compiled\n"
MODULES = {
    "constants": "FACTOR = 2\n",
    "inner": IMPORT
    + "from ruinlib._numerics.constants import FACTOR\n"
    + "@compiled()\ndef scaled(x): return FACTOR * x\n",
    "outer": IMPORT
    + "from ruinlib._numerics import inner\n"
    + "@compiled()\ndef total(x): return inner.scaled(x) + 1\n",
}


@pytest.fixture
def numerics(tmp_path):
    folder = tmp_path / "ruinlib" / "_numerics"
    folder.mkdir(parents=True)
    (folder.parent / "__init__.py").touch()
    shutil.copy(compiled.__file__, folder)
    shutil.copy(_notices.__file__, folder.parent)
    for name, source in MODULES.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def call(numerics, before="", **variables):
    """The result in a new process, and whether its code came from the cache."""
    code = before + (
        "from ruinlib._numerics.outer import total; print(total(10), len(total.stats.cache_hits))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": ""} | variables
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", code], cwd=numerics.parents[1], env=environment
    )
    value, hits = map(int, printed.split())
    return value, hits > 0


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_code_is_compiled_with_a_notice_exactly_when_the_package_changes(numerics, capfd):
    assert call(numerics) == (21, False)
    assert capfd.readouterr().err.splitlines() == [compiled.NOTICE]
    assert call(numerics) == (21, True)
    assert capfd.readouterr().err == ""
    edit(numerics / "inner.py", "* x", "+ x")
    assert call(numerics) == (13, False)
    edit(numerics / "constants.py", "2", "5")
    assert call(numerics) == (16, False)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not find its cache folder through HOME")
def test_there_is_an_answer_where_no_cache_can_be_written(numerics):
    obstacle = numerics / "__pycache__"
    obstacle.touch()  # a file in a folder's place stops even root
    assert call(numerics, HOME=str(obstacle), XDG_CACHE_HOME=str(obstacle)) == (21, False)


FULL_DISK = """
import errno, os
def replace(source, target, replace=os.replace):
    if target.endswith({suffix!r}):
        raise OSError(errno.ENOSPC, "No space left on device")
    replace(source, target)
os.replace = replace
"""


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"], ids=["index", "machine code"])
def test_a_failed_write_gives_the_answer_of_the_present_code(numerics, suffix):
    assert call(numerics) == (21, False)
    edit(numerics / "constants.py", "2", "5")
    assert call(numerics, FULL_DISK.format(suffix=suffix)) == (51, False)
    assert call(numerics) == (51, False)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"], ids=["index", "machine code"])
def test_a_file_that_is_cut_short_is_replaced(numerics, suffix):
    call(numerics)
    for path in numerics.glob(f"__pycache__/*{suffix}"):
        path.write_bytes(path.read_bytes()[:40])
    assert call(numerics) == (21, False)
    assert call(numerics) == (21, True)


def test_outdated_machine_code_does_not_pile_up(numerics):
    call(numerics)
    old = set(numerics.glob("__pycache__/*"))
    edit(numerics / "constants.py", "2", "5")
    call(numerics)
    new = set(numerics.glob("__pycache__/*"))
    assert len(new) == len(old) == 4
    assert not new & old, "numba no longer names its files by __qualname__; mend compiled._Cache"


def test_numba_still_has_the_private_parts_that_the_cache_uses():
    advice = "numba has changed how it caches; mend compiled._Cache"
    assert isinstance(getattr(numba.njit(lambda: 0), "_cache", None), caching.NullCache), advice
    for name in ("load_overload", "save_overload"):
        theirs = inspect.signature(getattr(caching.FunctionCache, name))
        ours = inspect.signature(getattr(compiled._Cache, name))
        assert list(theirs.parameters) == list(ours.parameters), advice


def test_a_kernel_may_not_allocate():
    """This also shows that numba still honours the private option that drops reference counts."""
    with pytest.raises(numba.errors.NumbaError, match="NRT"):
        compiled.kernel()(lambda n: np.empty(n))(3)


@pytest.mark.parametrize("chapter", [False, True])
def test_that_line_is_in_a_readers_cell_but_in_a_chapters_terminal(chapter, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # under pytest, a kernel diverts no descriptors
    code = "from ruinlib._numerics.paths.streams import uniform; import numpy as np\n"
    if chapter:
        code += "from ruinlib import page; page.start(globals())\n"
    cell = nbformat.v4.new_code_cell(code + "_ = uniform(np.uint64(1))")
    client = NotebookClient(nbformat.v4.new_notebook(cells=[cell]), kernel_manager_class=OwnKernel)
    with (tmp_path / "terminal").open("w") as terminal:
        outputs = client.execute(stderr=terminal).cells[0].outputs
    assert [output.text for output in outputs] == ([] if chapter else [compiled.NOTICE + "\n"])
    assert (compiled.NOTICE in (tmp_path / "terminal").read_text()) == chapter


def test_nothing_is_compiled_by_numbas_own_decorator():
    own = Path(compiled.__file__)
    decorator = re.compile(r"\bn?jit\b|cache=True")
    others = (path for path in own.parents[1].rglob("*.py") if path != own)
    assert [path.name for path in others if decorator.search(path.read_text("utf-8"))] == []
