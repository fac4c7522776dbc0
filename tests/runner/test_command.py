import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from ruinlib import page
from ruinlib._cli import main
from ruinlib._numerics import compiled
from ruinlib._runner import chapters, execution


def ruinlib(*words, cwd):
    command = [sys.executable, "-m", "ruinlib", *words]
    environment = os.environ | {"MPLBACKEND": "Agg"}  # as on many a server
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, env=environment)


def test_listing(capsys):
    assert main(["chapters"]) == 0
    assert re.search(r"^discrete-time +Ruin in discrete time$", capsys.readouterr().out, re.M)
    assert main(["chapters", "discrete-time"]) == 0
    assert "horizon = 5\n      the number of periods" in capsys.readouterr().out


@pytest.fixture
def received(monkeypatch):
    """What would have been executed."""
    calls = []
    monkeypatch.setattr(execution, "run", lambda _, values, *rest: calls.append(values) or [])
    return calls


def test_values_arrive_typed_and_flags_override_files(tmp_path, received):
    (tmp_path / "p.yaml").write_text("target: 1e-3\nhorizon: 2\npaths: 1e4\n")
    words = ["-p", "horizon", "7", "-p", "premiums", "[1, 2]", "-p", "interest_rates", "-1e-3"]
    assert main(["run", "discrete-time", *words, "-f", f"{tmp_path}/p.yaml", "-o", "o.ipynb"]) == 0
    assert received == [
        {
            "target": 0.001,
            "horizon": 7,
            "paths": 10_000,
            "premiums": [1, 2],
            "interest_rates": [-0.001],
        }
    ]


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_name_made_of_digits_stays_as_it_was_typed(tmp_path, received, quote):
    names = {"sheet": "2020.10", "column": "007", "date_column": "1e3"}
    path = tmp_path / "p.yaml"
    path.write_text("".join(f"{key}: {quote}{name}{quote}\n" for key, name in names.items()))
    flags = [word for key, name in names.items() for word in ("-p", key, name)]
    for words in (["-f", str(path)], flags, ["-p", "column", "[007, 2020.10]"]):
        assert main(["run", "own-claims", *words, "-o", "o.ipynb"]) == 0
    assert received == [names, names, {"column": ["007", "2020.10"]}]


def test_a_file_name_left_blank_is_remarked_on(tmp_path, received, capsys):
    (tmp_path / "p.yaml").write_text("claims_file:\nloading: 0.3\n")
    words = ["run", "own-claims", "-o", "o.ipynb"]
    for blank in (["-f", f"{tmp_path}/p.yaml"], ["-p", "claims_file", ""]):
        assert main([*words, *blank]) == 0
        assert "claims_file names no file" in capsys.readouterr().err
    assert main([*words, "-f", f"{tmp_path}/p.yaml", "-p", "claims_file", "mine.csv"]) == 0
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["discrete_time"], "no chapter 'discrete_time'; did you mean 'discrete-time'?"),
        (["discrete-time", "-p", "horizn", "3"], "no parameter 'horizn'; did you mean 'horizon'?"),
        (["discrete-time", "-p", "horizon", "2.5"], "horizon must be a whole number"),
        (
            ["discrete-time", "-p", "capital", "1,5"],
            "capital must be a number, such as 1.0, got '1,5'",
        ),
        (["discrete-time", "-f", "absent.yaml"], "absent.yaml: No such file"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(words, message, received, capsys):
    assert main(["run", *words, "-o", "out.ipynb"]) == 1
    assert message in capsys.readouterr().err
    assert not received


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["retention", "1.5"], "retention must be between 0 and 1, got 1.5"),
        (["horizon", "20000"], "horizon must be between 1 and 10000, got 20000"),
        (["interest_transition", "[[1, 1], [0, 1]]"], "interest_transition row 0 must sum to 1"),
    ],
)
def test_a_chapter_names_a_bad_value(words, message, received, monkeypatch):
    """Its cells run here. The next test follows such an error from a kernel to the terminal."""
    assert main(["run", "discrete-time", "-p", *words, "-o", "out.ipynb"]) == 0
    monkeypatch.setattr(page, "start", lambda names: names.update(received[0]))
    cells = nbformat.read(chapters.find("discrete-time").path, 4).cells
    with pytest.raises(ValueError, match=f"^{re.escape(message)}") as refusal:
        exec("\n".join(cell.source for cell in cells if cell.cell_type == "code"), {})
    assert refusal.type is ValueError


def test_a_bad_value_gets_one_line_and_keeps_the_earlier_output(tmp_path):
    words, message = ["capital", "nan"], "capital must be a finite number of at least 0, got nan"
    for name in ("out.ipynb", "out.html"):
        (tmp_path / name).write_text("earlier")
    result = ruinlib(
        "run", "discrete-time", "-p", *words, "-o", "out.ipynb", "--html", cwd=tmp_path
    )
    assert result.returncode == 1
    said = [line for line in result.stderr.splitlines() if line not in ("", compiled.NOTICE)]
    assert len(said) == 1
    assert said[0].startswith(f"ruinlib: error: {message}")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"] * 2


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    words = ["-p", "horizon", "2", "-o", "new/out.ipynb", "--html"]
    result = ruinlib("run", "discrete-time", *words, cwd=folder)
    assert result.returncode == 0, result.stderr
    assert result.stderr.replace(compiled.NOTICE, "").strip() == ""
    return folder / "new" / "out.ipynb"


@pytest.mark.xdist_group("a run")
def test_a_run_writes_the_notebook_and_a_page_that_needs_no_other_file(output):
    assert nbformat.read(output, 4).metadata.papermill.parameters == {"horizon": 2}
    text = re.sub(r'"data:[^"]*"', '"data"', output.with_suffix(".html").read_text("utf-8"))
    assert 'class="proof theorem' in text
    assert 'class="sliders"' in text
    assert "within 2 periods" in text
    assert not re.search(r":::|\{prf:|\{eq\}|\{cite|system-message|problematic", text)
    assert set(re.findall(r'<(?:img|script|link)[^>]*(?:src|href)="([^"]*)"', text)) == {"data"}


@pytest.mark.xdist_group("a run")
def test_a_run_has_every_figure(output):
    stored = chapters.find("discrete-time").path.read_text("utf-8").count('"image/png": "')
    assert output.read_text("utf-8").count('"image/png": "') == stored > 0
    assert output.with_suffix(".html").read_text("utf-8").count('src="data:image/png') == stored


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
@pytest.mark.xdist_group("a run")
def test_a_browser_typesets_the_page(output, tmp_path):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={tmp_path}", "--virtual-time-budget=20000", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root otherwise
    command = ["chromium", *flags, output.with_suffix(".html").as_uri()]
    html = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
    assert html.count("<mjx-container") == len(re.findall(r'class="math notranslate', html)) > 100
    assert "data-mjx-error" not in html


def test_the_output_must_be_a_notebook_outside_the_book(tmp_path, capsys):
    for output in (tmp_path / "out.html", chapters.find("ledger").path):
        assert main(["run", "ledger", "-o", str(output)]) == 1
        assert "the output" in capsys.readouterr().err


def test_copy_never_overwrites(tmp_path, capsys):
    mine = tmp_path / chapters.find("discrete-time").path.name
    mine.write_text("my work")
    assert main(["copy", str(tmp_path)]) == 0
    assert f"kept {mine}" in capsys.readouterr().out
    assert mine.read_text() == "my work"
    assert len(list(tmp_path.iterdir())) == len(chapters.all_chapters())
