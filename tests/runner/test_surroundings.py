"""The command in a reader's surroundings: odd folders, code pages, logs, full disks and Ctrl-C."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest

from ruinlib import _notices
from ruinlib._cli import main
from ruinlib._runner import webpage

PARAMETERS = "size: int = 1  # of the output"
RUN = ["run", "toy", "-o", "out/a.ipynb"]
SWEEP = ["sweep", "toy", "--vary", "size", "1", "-o", "out"]
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and limits")


@pytest.fixture
def toy(write_toy):
    write_toy(PARAMETERS, "print('x' * 100_000 * size)")


@pytest.mark.parametrize("words", [[*RUN, "--html"], SWEEP], ids=["run", "sweep"])
def test_braces_in_the_names_of_folders_mean_nothing(words, write_toy, tmp_path, monkeypatch):
    write_toy(PARAMETERS, "6 * 7", folder="{size} {0} }{")
    for name in ("{temporary}", "{here}"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "{temporary}"))
    monkeypatch.chdir("{here}")
    assert main(words) == 0
    (output,) = Path("out").glob("*.ipynb")
    assert nbformat.read(output, 4).cells[-1].outputs[0].data["text/plain"] == "42"


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-8"])
def test_what_the_output_cannot_encode_is_spelt_out(encoding, tmp_path):
    def output(*words):
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        command = [sys.executable, "-m", "ruinlib", *words]
        return subprocess.check_output(command, cwd=tmp_path, env=environment).decode(encoding)

    sigma = "σ" if encoding == "utf-8" else r"\N{GREEK SMALL LETTER SIGMA}"
    listing = output("chapters", "deficit")
    assert sigma in listing
    assert "seed = 1" in listing
    assert f"wrote {sigma}" in output("copy", "σ")


@pytest.mark.parametrize("words", [RUN, SWEEP], ids=["run", "sweep"])
@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_gets_a_progress_bar_and_a_log_none(words, terminal, toy, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(_notices, "_on_page", False)  # other tests start pages in this process
    monkeypatch.setattr(_notices, "_in_ipython", lambda: False)
    with contextlib.redirect_stderr(stream):
        assert main(words) == 0
    if terminal:
        assert "toy:   0%|" in stream.getvalue()
    else:
        assert stream.getvalue() == ""


def test_a_readers_notebook_may_show_progress_until_it_becomes_a_page(write_toy):
    asking = "from ruinlib import _notices\n_notices.progress_wanted()"
    write_toy(PARAMETERS, asking, "_notices.keep_off_page()\n" + asking)
    assert main(RUN) == 0
    cells = nbformat.read("out/a.ipynb", 4).cells[-2:]
    assert [cell.outputs[0].data["text/plain"] for cell in cells] == ["True", "False"]


INTERRUPT_AN_IMPORT = """
import runpy, signal, sys

module = sys.argv.pop(1)

def interrupt(event, arguments):
    if event == "import" and arguments[0] == module:
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
sys.addaudithook(interrupt)
runpy.run_module("ruinlib", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["argparse", "numpy", "zmq", "papermill"])
def test_ctrl_c_while_the_command_loads_gets_one_line(module, tmp_path):
    command = [sys.executable, "-c", INTERRUPT_AN_IMPORT, module, "run", "ledger", "-o", "a.ipynb"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (130, "ruinlib: interrupted\n")
    assert list(tmp_path.iterdir()) == []


@contextlib.contextmanager
def files_of_at_most(size):
    """A longer write fails as on a full disk, with an error that names no file."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@posix_only
@pytest.mark.parametrize(
    ("words", "named", "left"),
    [(RUN, "out/a.ipynb", []), (SWEEP, "out/size=1-", ["results.csv", "sweep.json"])],
    ids=["run", "sweep"],
)
def test_a_failed_write_names_its_file_and_leaves_no_part(words, named, left, toy, capsys):
    with files_of_at_most(50_000):
        assert main(words) == 1
    message = capsys.readouterr().err
    assert message.startswith(f"ruinlib: error: cannot write {named}")
    assert message.endswith(".ipynb: File too large\n")
    assert sorted(path.name for path in Path("out").iterdir()) == left


@posix_only
def test_a_page_that_cannot_be_written_spares_the_earlier_notebook(toy, capsys, monkeypatch):
    monkeypatch.setattr(webpage, "render", lambda *_: "x" * 300_000)
    Path("out").mkdir()
    Path("out/a.ipynb").write_text("earlier")
    with files_of_at_most(200_000):
        assert main([*RUN, "--html"]) == 1
    assert "cannot write out/a.html: File too large" in capsys.readouterr().err
    assert [path.read_text() for path in Path("out").iterdir()] == ["earlier"]


@posix_only
def test_half_a_copy_is_not_kept_for_the_readers_work(write_toy, capsys):
    write_toy(PARAMETERS, "#" * 100_000)
    with files_of_at_most(50_000):
        assert main(["copy", "out"]) == 1
    assert "cannot write out/1-toy.ipynb: File too large" in capsys.readouterr().err
    assert list(Path("out").iterdir()) == []


@pytest.mark.parametrize("words", [RUN, SWEEP, ["copy", "out"]], ids=lambda words: words[0])
def test_a_file_in_the_place_of_the_folder_is_named(words, toy, capsys):
    Path("out").touch()
    assert main(words) == 1
    assert "cannot make the folder out: " in capsys.readouterr().err


def test_the_callers_signal_handlers_are_put_back(toy):
    before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    assert main(["copy", "out"]) == 0
    assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == before
