import csv

import pytest

from ruinlib import _cli


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run ``ruinlib`` in an empty folder. Returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = _cli.main(words)
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def set_for(command, tmp_path):
    def run(names, *chapters, folder="week", secret="pepper"):
        with (tmp_path / "roster.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([["student"], *([name] for name in names)])
        return command(
            "homework", "roster.csv", *(chapters or ["2.1"]), "--secret", secret, "-o", folder
        )

    return run


@pytest.fixture
def rows_of(tmp_path):
    def read(name):
        with (tmp_path / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read
