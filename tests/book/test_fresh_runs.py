"""Each chapter is executed from the cells that the site shows, and must give its headline results.

nbval cannot see those results, since they are kept in the outputs' metadata. It runs every cell, so
it would not notice either that a reader who copies the page lacks a name.
"""

import nbformat
import pytest
import record_release
from chapter_runs import headline_results, run_notebook
from headlines import RELEASES, moved, promised
from papermill import PapermillExecutionError

from ruinlib._runner import chapters

LEFT_OFF_THE_SITE = {"remove-cell", "remove-input"}


def run_shown_cells(notebook, folder):
    """The headline results of a fresh execution."""
    notebook.cells = [
        cell
        for cell in notebook.cells
        if not LEFT_OFF_THE_SITE & set(cell.metadata.get("tags", []))
    ]
    nbformat.write(notebook, folder / "shown.ipynb")
    return headline_results(run_notebook(folder / "shown.ipynb", {}))


@pytest.mark.parametrize("chapter", chapters.all_chapters(), ids=lambda chapter: chapter.name)
def test_the_shown_cells_run_and_give_the_headline_results(chapter, tmp_path):
    fresh = run_shown_cells(nbformat.read(chapter.path, 4), tmp_path)
    stored = record_release.results(chapter.path)
    expected = {f"release {path.name}": promised(path, chapter.name) for path in RELEASES}
    expected["the stored outputs"] = stored
    complaints = [
        f"{name} of {chapter.name} is {new} now, and {old} in {source}"
        for source, results in expected.items()
        for name, (old, new) in moved(chapter.name, results, fresh).items()
    ]
    assert not complaints, "\n".join(complaints)
    assert fresh.keys() == stored.keys(), "run `make refresh`"


def toy_chapter(*cells):
    notebook = nbformat.read(chapters.find("processes").path, 4)
    notebook.cells = list(cells)
    return notebook


def test_a_result_that_only_the_code_changes_is_named(tmp_path):
    source = "from ruinlib import page\npage.say('The same words.', kept=1.0, doubled=2 * 0.375)"
    fresh = run_shown_cells(toy_chapter(nbformat.v4.new_code_cell(source)), tmp_path)
    assert moved("processes", {"kept": 1.0, "doubled": 0.375}, fresh) == {"doubled": (0.375, 0.75)}


def test_a_name_from_a_removed_cell_is_missed(tmp_path):
    removed = nbformat.v4.new_code_cell("hidden = 1", metadata={"tags": ["remove-cell"]})
    with pytest.raises(PapermillExecutionError, match="NameError"):
        run_shown_cells(toy_chapter(removed, nbformat.v4.new_code_cell("hidden")), tmp_path)


def test_a_result_that_is_tiny_or_gone_is_noticed():
    old = {"tiny": 1e-20, "gone": 1.0, "same": 1.0}
    assert set(moved("classical", old, {"tiny": 1.00001e-20, "same": 1.0})) == {"tiny", "gone"}
