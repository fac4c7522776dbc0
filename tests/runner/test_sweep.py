"""Sweeps of a small chapter that can be made to fail or to wait, locally and on Dask."""

import csv
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pytest
from distributed import Client, LocalCluster

import ruinlib as rl
from ruinlib._cli import main
from ruinlib._runner import sweep

PARAMETERS = """loading: float = 0.5  # the margin
claims_file: str | None = None  # of losses
label: str = ""  # any text
gate: str = ""  # a folder: the point leaves a mark there, and waits until it is opened"""
GATE = """
import pathlib, time

if gate and loading == 2:
    pathlib.Path(gate, "waiting").touch()
    while not pathlib.Path(gate, "open").exists():
        time.sleep(0.05)
"""
# Ruin for exponential claims with the file's mean. A kernel without the library starts sooner.
BY_FORMULA = """
import math, re, statistics

text = pathlib.Path(claims_file).read_text() if claims_file else "1"
mean = statistics.mean(map(float, re.findall("[0-9.]+", text.replace(",", "."))))
psi = math.exp(-3 * loading / (1 + loading) / mean) / (1 + loading)
display("Done.", metadata={"ruinlib": {"ruin": str(psi)}})
"""
BY_LIBRARY = """
import ruinlib as rl
from ruinlib import page

page.start(globals())
page.require("loading", loading, low=0)
claims = rl.read_claims(claims_file) if claims_file else "expon"
psi = rl.CramerLundberg(claims, loading=loading).ruin_probability(3)
page.say("Done.", ruin=psi, capital=float("inf"))
"""


@pytest.fixture
def toy(write_toy, monkeypatch):
    write_toy(PARAMETERS, GATE, BY_FORMULA)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    Path("losses.csv").write_text("Loss\n1,5\n0,25\n4\n")


def end_the_toy_with(source):
    notebook = nbformat.read("book/1-toy.ipynb", 4)
    notebook.cells[-1].source = source
    nbformat.write(notebook, "book/1-toy.ipynb")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def cluster(client):
    """With both workers, once the one that an earlier test killed has been replaced."""
    client.wait_for_workers(2)
    return client


def rows(folder):
    with Path(folder, "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def kill_a_worker(client, busy):
    address = next(worker for worker, tasks in client.processing().items() if tasks or not busy)
    os.kill(client.run(os.getpid, workers=[address])[address], signal.SIGKILL)


def test_one_failure_loses_nothing_and_a_rerun_does_only_what_is_missing(toy, capsys):
    end_the_toy_with(BY_LIBRARY)
    words = ["sweep", "toy", "-p", "label", "=1+1", "-o", "out", "--vary", "loading"]
    assert main([*words, "1", "-1"]) == 1
    assert "loading=-1: loading must be" in capsys.readouterr().err
    good, bad = rows("out")
    assert float(good["ruin"]) == pytest.approx(0.5 * 2.718281828**-1.5)
    assert (good["capital"], good["label"], bad["status"], bad["ruin"]) == (
        "inf",
        "'=1+1",
        "failed",
        "",
    )
    made = Path("out", good["notebook"]).stat().st_mtime_ns
    assert main([*words, "1.0", "3"]) == 0
    assert [row["status"] for row in rows("out")] == ["ok", "ok"]
    assert Path("out", rows("out")[0]["notebook"]).stat().st_mtime_ns == made


def test_a_changed_input_file_is_a_new_point(toy):
    words = ["sweep", "toy", "--vary", "claims_file", "losses.csv", "-o", "out"]
    assert main(words) == 0
    before = rows("out")[0]["ruin"]
    Path("losses.csv").write_text("1\n1\n1\n")
    assert main(words) == 0
    assert rows("out")[0]["ruin"] != before


def test_points_of_an_older_version_are_kept_with_a_note_until_they_are_redone(
    toy, capsys, monkeypatch
):
    shutil.copytree(Path(__file__).parents[1] / "data" / "sweep-format-1", "old")
    words = ["sweep", "toy", "--vary", "loading", "1", "-o", "old"]
    assert main(words) == 0
    assert rows("old")[0]["ruin"] == "0.125"  # as stored, so nothing was run
    assert re.search("older version made 1 of the 1 points.* --redo", capsys.readouterr().err)

    assert main([*words, "--redo"]) == 0
    assert float(rows("old")[0]["ruin"]) == pytest.approx(0.5 * math.exp(-1.5))
    (notebook,) = Path("old").glob("*.ipynb")
    made = notebook.stat().st_mtime_ns
    assert main(words) == main([*words, "--redo"]) == 0
    assert notebook.stat().st_mtime_ns == made
    assert "older" not in capsys.readouterr().err

    monkeypatch.setattr(sweep, "version", lambda _: "99")
    assert main(words) == 0
    assert "older version made 1" in capsys.readouterr().err


def test_a_sweep_keeps_its_figures_whatever_backend_is_set(toy, monkeypatch):
    end_the_toy_with("import matplotlib.pyplot as plt\nplt.plot([0, 1])")
    monkeypatch.setenv("MPLBACKEND", "module://not_installed")
    assert main(["sweep", "toy", "--vary", "loading", "1", "-o", "out"]) == 0
    assert '"image/png": "' in Path("out", rows("out")[0]["notebook"]).read_text("utf-8")


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_an_interrupted_sweep_resumes(toy, tmp_path):
    words = [
        "sweep",
        "toy",
        "-p",
        "gate",
        str(tmp_path),
        "--vary",
        "loading",
        "1",
        "2",
        "--jobs",
        "1",
        "-o",
        "out",
    ]
    code = (
        "import pathlib, sys; from ruinlib import _cli;"
        "_cli.chapters.shipped = lambda _: pathlib.Path('book'); sys.exit(_cli.main(sys.argv[1:]))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code, *words], stderr=subprocess.PIPE, text=True
    ) as child:
        wait_for(lambda: Path("waiting").exists() and any(Path("out").glob("*.ipynb")))
        child.terminate()
        assert "run it again to resume" in child.communicate(timeout=120)[1]
    assert [row["status"] for row in rows("out")] == ["ok", "not run"]
    Path("open").touch()
    assert main(words) == 0
    assert [row["status"] for row in rows("out")] == ["ok", "ok"]


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.xdist_group("cluster")
def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(cluster, toy, tmp_path):
    """The workers were started in another folder, and the file is gone before a point is redone."""
    end_the_toy_with(BY_LIBRARY)
    words = ["sweep", "toy", "-p", "gate", str(tmp_path), "-p", "claims_file", "losses.csv"]
    words += ["--vary", "loading", "2", "0.3"]
    text = Path("losses.csv").read_text()
    with ThreadPoolExecutor(1) as pool:
        status = pool.submit(main, [*words, "-o", "far", "--scheduler", cluster.scheduler.address])
        wait_for(lambda: Path("waiting").exists() and any(Path("far").glob("*.ipynb")))
        Path("losses.csv").unlink()
        kill_a_worker(cluster, busy=True)
        Path("open").touch()
        assert status.result() == 0
    Path("losses.csv").write_text(text)
    assert main([*words, "-o", "near"]) == 0
    assert rows("far") == rows("near")


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.xdist_group("cluster")
def test_paths_on_a_cluster_that_loses_a_worker(cluster):
    model, executor = rl.CramerLundberg("gamma(2)", loading=0.2), cluster.get_executor()

    class Saboteur:
        count = 0

        def submit(self, *task):
            future, self.count = executor.submit(*task), self.count + 1
            if self.count == 8:
                future.result()
            if self.count == 20:
                kill_a_worker(cluster, busy=False)
            return future

    saboteur = Saboteur()
    far, near = (
        rl.simulate(model, [3, 60], paths=400_000, seed=1, executor=x) for x in (saboteur, None)
    )
    assert saboteur.count > 20
    assert far.value.tolist() == near.value.tolist()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "loadng", "1"], "did you mean 'loading'"),
        (["--vary", "loading"], "with its values"),
        (["--vary", "loading", "1", "much"], "loading must be a number"),
        (["--vary", "claims_file", "absent.csv"], "absent.csv: No such file"),
        (["--vary", "claims_file", "book"], "book: it is a folder"),
        (["--vary", "loading", "1", "--jobs", "0"], "--jobs must be"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(toy, capsys, words, message):
    assert main(["sweep", "toy", *words, "-o", "out"]) == 1
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["results.csv", "sweep.json"])
def test_a_folder_of_something_else_is_left_alone(toy, name):
    Path(name).write_text(text := json.dumps({"format": 1, "chapter": "classical"}))
    assert main(["sweep", "toy", "--vary", "loading", "1", "-o", "."]) == 1
    assert Path(name).read_text() == text
