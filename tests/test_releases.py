"""What was public in a release keeps working. Anything may be added.

The records in ``data/releases`` are made by ``scripts/record_release.py``, and are never edited.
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

from ruinlib._cli import main
from ruinlib._runner import execution, sweep
from ruinlib._runner.kernels import OwnKernel

ROOT = Path(__file__).parents[1]
RELEASES = sorted(path.parent for path in (ROOT / "tests/data/releases").glob("*/record.json"))
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]

# The library's default. Counts, formulas and seeded simulations are held to it too.
SIX_DIGITS = 1e-6
# The results for which a chapter asked for less, each with the `rtol` that it asked for.
ROUGHER = {
    "heavy-tails": {"required_capital": 1e-4},
    "finite-horizon": {
        "ruin_probability": 1e-5,
        "capital_for_ever": 1e-4,
        "required_capital": 1e-3,
    },
    "discrete-time": {"required_capital": 1e-4},
    "discrete-bounds": {"required_capital": 1e-3},
    "investment": {"required_capital": 1e-4},
    "seasons": {
        "ruin_probability_best_month": 1e-3,
        "ruin_probability_worst_month": 1e-3,
        "required_capital": 1e-3,
    },
    "simulation": {"ruin_probability": 1e-4},
    "reinsurance": {"required_capital": 1e-4},
    "dynamic-control": {
        "ruin_probability_quota_share": 1e-3,
        "ruin_probability_excess_of_loss": 1e-3,
        "ruin_probability_stock": 1e-3,
        "ruin_probability_stock_and_excess_of_loss": 1e-3,
    },
    "several-risks": {"ruin_probability": 5e-3, "ruin_probability_without_reinsurance": 5e-3},
    "own-claims": {
        "capital_for_ever": 1e-4,
        "capital_for_ever_pareto_tail": 1e-4,
        "capital_with_excess_of_loss": 1e-3,
        "capital_one_year": 1e-2,
        "capital_one_year_pareto_tail": 1e-2,
    },
}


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


def moved(chapter, old, new):
    """The headline results that are gone, or off by more than their accuracy."""
    return {
        name: (value, new.get(name))
        for name, value in old.items()
        if new.get(name)
        != pytest.approx(value, rel=ROUGHER.get(chapter, {}).get(name, SIX_DIGITS), abs=0)
    }


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_first_release_is_on_record_and_the_version_is_the_same_everywhere():
    assert RELEASES[0].name == "0.1.0"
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


def test_chapters_keep_their_headline_results(then, now):
    """These are the stored outputs, which nbval compares with a fresh run."""
    found = {
        name: moved(name, old["results"], now["chapters"][name]["results"])
        for name, old in then["chapters"].items()
    }
    assert {name: results for name, results in found.items() if results} == {}


def test_a_result_that_moves_or_goes_is_noticed():
    old = {"tiny": 1e-20, "gone": 1.0, "same": 1.0}
    assert set(moved("classical", old, {"tiny": 1.00001e-20, "same": 1.0})) == {"tiny", "gone"}


def test_a_copied_notebook_runs_under_papermill_with_every_figure(release, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    copied, output = release / "copied.ipynb", tmp_path / "out.ipynb"
    papermill.execute_notebook(copied, output, kernel_manager_class=OwnKernel, progress_bar=False)
    before, after = (path.read_text("utf-8") for path in (copied, output))
    assert after.count('"image/png": "') == before.count('"image/png": "') > 0
    assert '"stderr"' not in after
    assert moved("classical", *map(record_release.results, (copied, output))) == {}


def test_a_parameter_file_gives_the_same_results(then, readers_folder, quick_kernels):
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
