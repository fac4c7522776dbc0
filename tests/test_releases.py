"""What was public in a release keeps working. Anything may be added.

The records in ``data/releases`` are made by ``scripts/record_release.py``, and are never edited.
Their headline results are compared with a fresh execution in ``book/test_fresh_runs.py``.
"""

import csv
import json
import shutil
import signal
import tomllib
from pathlib import Path

import papermill
import pytest
import record_release
import yaml
from headlines import RELEASES, moved

from ruinlib._cli import main
from ruinlib._runner import execution, sweep
from ruinlib._runner.kernels import OwnKernel

ROOT = Path(__file__).parents[1]
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def then(release):
    return json.loads((release / "record.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def now():
    return record_release.interface()


@pytest.fixture
def readers_folder(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "reader"))
    monkeypatch.setattr(signal, "signal", lambda *_: None)


def accepts_every_old_call(old, new):
    if old is None or new is None:  # an attribute stays one
        return old == new

    def stands_for(argument, earlier):
        return earlier in (argument, argument.partition("=")[0])  # it may have gained a default

    count = len(old["positional"])
    if len(new["positional"]) < count:
        return False
    if not all(map(stands_for, new["positional"], old["positional"])):
        return False
    others = new["positional"][count:] + new["named"]
    for earlier in old["named"]:
        if not any(stands_for(argument, earlier) for argument in others):
            return False
    return all("=" in x or x.startswith("*") or x in old["named"] for x in others)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_releases_are_on_record_and_the_version_is_the_same_everywhere():
    assert [release.name for release in RELEASES[:2]] == ["0.1.0", "0.2.0"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == VERSION


def test_names_and_signatures(then, now):
    assert then["names"].keys() - now["names"].keys() == set()
    changed = {
        name: (old, now["names"][name])
        for name, old in then["names"].items()
        if not accepts_every_old_call(old, now["names"][name])
    }
    assert changed == {}


@pytest.mark.parametrize(
    ("function", "accepted"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, True),
        (lambda a=0, b=1, d=3: 0, True),
        (lambda a, *, d=3: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, c=2, b=1, *, d=3: 0, False),
        (lambda a, b=2, *, d=3: 0, False),
        (lambda a, b, *, d=3: 0, False),
        (lambda a, b=1, *, d=3, e: 0, False),
        (lambda z, b=1, *, d=3: 0, False),
    ],
)
def test_only_additions_to_a_signature_pass(function, accepted):
    old = record_release.signature(lambda a, b=1, *, d=3: 0)
    assert accepts_every_old_call(old, record_release.signature(function)) == accepted


def test_the_command_line(then, now):
    assert {flag: now["flags"].get(flag) for flag in then["flags"]} == then["flags"]
    commands = {flag.rpartition(" ")[0] for flag in then["flags"]}
    for flag in now["flags"].keys() - then["flags"].keys():
        if flag.rpartition(" ")[0] in commands:
            assert not now["flags"][flag]["required"], flag


def test_the_tables_keep_their_columns(then, now):
    for name, columns in then["tables"].items():
        assert set(columns) <= set(now["tables"][name]), name


def test_chapters_keep_their_files_parameters_and_defaults(then, now):
    for name, old in then["chapters"].items():
        new = now["chapters"][name]
        assert new["file"] == old["file"]
        for key, parameter in old["parameters"].items():
            assert new["parameters"][key]["default"] == parameter["default"], (name, key)
            assert set(new["parameters"][key]["kinds"]) >= set(parameter["kinds"]), (name, key)


def test_a_copied_notebook_runs_under_papermill_with_every_figure(release, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    copied, output = release / "copied.ipynb", tmp_path / "out.ipynb"
    papermill.execute_notebook(copied, output, kernel_manager_class=OwnKernel, progress_bar=False)
    before, after = (path.read_text("utf-8") for path in (copied, output))
    assert after.count('"image/png": "') == before.count('"image/png": "') > 0
    assert '"stderr"' not in after
    assert moved("classical", *map(record_release.results, (copied, output))) == {}


def test_a_parameter_file_gives_the_same_results(then, readers_folder):
    chapter, old = then["parameter file"]["chapter"], then["parameter file"]["results"]
    assert main(["run", chapter, "-f", "parameters.yaml", "-o", "out.ipynb"]) == 0
    assert moved(chapter, old, record_release.results(Path("out.ipynb"))) == {}


def test_a_sweep_folder_opens_whole(then, release, readers_folder, monkeypatch, capsys):
    monkeypatch.setattr(execution, "execute", lambda *_, **__: pytest.fail("a point was run"))
    monkeypatch.setattr(sweep, "version", lambda _: "99")
    Path("sweep/results.csv").unlink()
    assert main([*then["sweep"], "-o", "sweep"]) == 0
    assert rows(Path("sweep/results.csv")) == rows(release / "sweep/results.csv")
    assert "an older version made 2 of the 2 points" in capsys.readouterr().err
