"""What nbval does not see."""

import logging
import re
from pathlib import Path

import nbformat
import papermill
import pytest
import yaml

from ruinlib import datasets
from ruinlib._runner.chapters import Chapter

ROOT = Path(__file__).parents[2]
PATHS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def executed_in_order(code):
    return [cell.execution_count for cell in code] == list(range(1, len(code) + 1))


def missing_from_contents(paths):
    contents = yaml.safe_load((ROOT / "_toc.yml").read_text())
    listed = {entry["file"] for part in contents["parts"] for entry in part["chapters"]}
    return [path.name for path in paths if f"notebooks/{path.stem}" not in listed]


@each_notebook
def test_it_was_executed_from_top_to_bottom_without_warnings(path):
    code = cells(path, "code")
    assert executed_in_order(code), "run `make refresh`"
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"


def test_every_notebook_is_in_the_table_of_contents():
    assert not missing_from_contents(PATHS)


def test_those_two_checks_can_fail():
    assert not executed_in_order([nbformat.v4.new_code_cell("1")])
    assert missing_from_contents([Path("50-stray.ipynb")]) == ["50-stray.ipynb"]


@each_notebook
def test_it_holds_no_path_or_timing(path):
    text = re.sub(r'"image/png": "[^"]*"', "", path.read_text(encoding="utf-8"))
    assert not re.search(r"/tmp/|/home/|site-packages|ipykernel_|iopub\.|pip install", text)


@each_notebook
def test_parameters_come_first_annotated_and_commented(path):
    first = cells(path, "code")[0]
    assert first.metadata.tags == ["parameters"]
    for name, parameter in Chapter.read(path).parameters.items():
        assert re.search(
            rf"^{name}: .+ = .+  # {re.escape(parameter.comment)}$", first.source, re.M
        )


@each_notebook
def test_papermill_knows_every_parameter_and_has_no_warning(path, caplog):
    """It can read no `|` in a type, and no line with two `=`; CONTRIBUTING.md has the form."""
    with caplog.at_level(logging.WARNING, logger="papermill"):
        found = papermill.inspect_notebook(path)
    assert caplog.messages == []
    assert list(found) == list(Chapter.read(path).parameters)


@each_notebook
def test_figures_have_a_caption_and_alternative_text(path):
    for cell in cells(path, "code"):
        if any("image/png" in output.get("data", {}) for output in cell.outputs):
            assert cell.metadata.mystnb.figure.caption
            assert cell.metadata.mystnb.image.alt


@pytest.mark.parametrize("path", [p for p in PATHS if "ledger" not in p.name], ids=lambda p: p.stem)
def test_chapters_end_with_a_summary_and_solved_exercises(path):
    text = "\n".join(cell.source for cell in cells(path, "markdown"))
    assert "## Summary" in text
    assert "## Further reading" in text
    assert 6 <= text.count("```{exercise}") == text.count("```{solution-start}") <= 10


def labelled_sections(notebook_cells):
    """Whether each label's section, with its subsections, has a code cell that asserts."""
    asserts, current = {}, {}
    for cell in notebook_cells:
        if cell.cell_type == "code":
            if re.search(r"^\s*assert ", cell.source, re.M):
                asserts.update(dict.fromkeys(current, True))
            continue
        for label, marks in re.findall(r"^(?:\(([\w-]+)\)=\n+)?(#+) ", cell.source, re.M):
            current = {name: depth for name, depth in current.items() if depth < len(marks)}
            if label:
                current[label], asserts[label] = len(marks), False
    return asserts


@pytest.fixture(scope="module")
def ledger():
    return datasets.load("ledger").fillna("")


@pytest.fixture(scope="module")
def places():
    return labelled_sections(cell for path in PATHS for cell in nbformat.read(path, 4).cells)


def test_every_place_that_the_ledger_names_exists(ledger, places):
    linked = re.findall(r"\]\(#([\w-]+)\)", " ".join(ledger.note))
    assert {*ledger.place, *linked} <= set(places)


@pytest.mark.parametrize("path", [p for p in PATHS if "ledger" not in p.name], ids=lambda p: p.stem)
def test_assertions_are_kept_off_the_page(path):
    hidden = {"remove-cell", "remove-input", "hide-input"}
    shown = [
        cell for cell in cells(path, "code") if not hidden & set(cell.metadata.get("tags", []))
    ]
    assert [cell.source for cell in shown if re.search(r"^\s*assert ", cell.source, re.M)] == []


def test_every_ledger_row_has_evidence_that_fits_its_verdict(ledger):
    shown = {"proved", "checked", "both"}
    allowed = {
        "reproduced": shown,
        "misprint": shown | {"restated"},
        "corrected": shown | {"restated"},
        "not tested": {"restated"},
        "cannot be checked": {"restated"},
    }
    for row in ledger.itertuples():
        assert row.evidence in allowed[row.verdict], row


def test_a_ledger_row_that_claims_a_check_has_one(ledger, places):
    code = "\n".join(cell.source for cell in cells(ROOT / "notebooks/99-ledger.ipynb", "code"))
    assert set(ledger.check) - {""} == set(re.findall(r"^@check\w*\ndef (\w+)", code, re.M))
    for row in ledger.itertuples():
        if row.evidence in ("checked", "both"):
            assert row.check or places[row.place], row
        else:
            assert not row.check, row


def test_a_check_counts_only_for_the_sections_that_hold_it():
    text = nbformat.v4.new_markdown_cell("(a)=\n## A\n(b)=\n### B\n(c)=\n### C")
    code = nbformat.v4.new_code_cell("assert True")
    assert labelled_sections([text, code]) == {"a": True, "b": False, "c": True}
