import ast
import json
import re
import shutil

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from ruinlib._cli import main
from ruinlib._runner import chapters, standalone, webpage

pytestmark = pytest.mark.xdist_group("copies")

CHAPTERS = chapters.all_chapters()


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    assert main(["copy", str(folder / "full")]) == 0
    assert main(["copy", str(folder / "bare"), "--without-solutions"]) == 0
    return folder


def solution_lines(notebook):
    text = "\n".join(
        cell.source
        + "".join(
            "\n" + x.get("data", {}).get("text/markdown", "") for x in cell.get("outputs", [])
        )
        for cell in notebook.cells
    )
    pattern = r"\{solution-start\}.*?\{solution-end\}"
    inside, outside = (
        "\n".join(re.findall(pattern, text, re.S)),
        re.sub(pattern, "", text, flags=re.S),
    )
    return {line for line in inside.splitlines() if len(line) > 25 and line not in outside}


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_a_students_copy_has_the_exercises_and_no_trace_of_the_solutions(copies, chapter):
    source = nbformat.read(chapter.path, 4)
    full, bare = (
        (copies / x / chapter.path.name).read_text(encoding="utf-8") for x in ("full", "bare")
    )
    for text in (full, bare):
        nbformat.validate(json.loads(text))
        assert not re.search(r"solution-start|solution-end|\{cite|\.md[)#]", text)
        for name in re.findall(r"\]\(([\w-]+\.ipynb)\)", text):
            assert (copies / "bare" / name).exists()
    lines = [json.dumps(line, ensure_ascii=False)[1:-1] for line in solution_lines(source)]
    assert [line for line in lines if line in bare] == []
    assert full.count('"code"') == sum(cell.cell_type == "code" for cell in source.cells)
    count = sum(cell.source.count("{exercise}") for cell in source.cells)
    assert (
        bare.count("{exercise}")
        == bare.count("# Your answer")
        == full.count("**Solution.**")
        == count
    )


def test_every_reference_in_a_copy_is_to_its_own_page(copies):
    for path in (copies / "full").iterdir():
        text = path.read_text(encoding="utf-8")
        for label in re.findall(r"\{(?:eq|prf:ref)\}`([\w-]+)`", text):
            assert f"$$ ({label})" in text or f":label: {label}" in text


def test_a_students_work_is_never_overwritten(tmp_path):
    work = tmp_path / CHAPTERS[0].path.name
    work.write_text("mine")
    assert main(["copy", str(tmp_path), "--without-solutions"]) == 0
    assert work.read_text() == "mine"


def test_an_equation_of_another_chapter_has_the_number_that_its_reader_sees():
    """Chapter 7 has one display without a label before its first with one."""
    path = chapters.find("seasons").path
    in_jupyter = json.dumps(standalone.for_jupyter(path, solutions=True))
    on_a_page = json.dumps(standalone.detached(chapters.read_json(path), path, links=False))
    assert "follows [equation (2) of chapter 7](07-investment.ipynb), with" in in_jupyter
    assert "follows equation (1) of chapter 7, with" in on_a_page
    assert "is the equation (4) of chapter 7" in on_a_page  # and the word is not said twice


def names(path, context):
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    nodes = list(ast.walk(ast.parse("\n".join(cells))))
    found = {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, context)}
    if context is ast.Store:
        found |= {x.name for x in nodes if isinstance(x, ast.FunctionDef)}
        found |= {x.asname or x.name for x in nodes if isinstance(x, ast.alias)}
        found |= {x.arg for x in nodes if isinstance(x, ast.arg)}
    return found


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_a_students_copy_needs_no_name_from_a_solution(copies, chapter):
    bare = copies / "bare" / chapter.path.name
    lost = names(chapter.path, ast.Store) - names(bare, ast.Store)
    assert names(bare, ast.Load) & lost == set()


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("dyda", "Dyda"),
        ("devylder1978", "De Vylder (1978)"),
        ("asmussen2010", "Asmussen and Albrecher (2010)"),
        ("embrechts1997", "Embrechts et al. (1997)"),
        ("frees2020", "Frees et al. (2018)"),
        ("solvency2009", "European Union (2009)"),
    ],
)
def test_a_citation_in_a_copy(key, words):
    notebook = {"cells": [{"cell_type": "markdown", "source": f"{{cite:t}}`{key}`"}]}
    assert standalone.detached(notebook, CHAPTERS[0].path, True)["cells"][0]["source"] == words


EXAMPLE = ":::{prf:example} A small insurer\n:label: small\n\nIt has 5 in hand.\n:::"
NOTE = ":::{admonition} The fine print\n:class: dropdown note\n\nRead it later.\n:::"


@pytest.fixture(scope="module")
def boxes(tmp_path_factory):
    """A chapter with an example, a folded note, and hidden checks outside and inside a solution."""
    text, code, hidden = nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell, ["remove-cell"]
    cells = [
        text(f"# Boxes\n\n{EXAMPLE}\n\n{NOTE}"),
        code("surplus = 5"),
        code("assert surplus", metadata={"tags": hidden}),
        text("```{exercise}\n:label: double\n\nDouble it.\n```"),
        text("```{solution-start} double\n:class: dropdown\n```"),
        code("doubled = 10"),
        code("assert doubled", metadata={"tags": hidden}),
        text("```{solution-end}\n```"),
    ]
    path = tmp_path_factory.mktemp("boxes") / "1-boxes.ipynb"
    metadata = nbformat.read(CHAPTERS[0].path, 4).metadata
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)
    return path


@pytest.mark.parametrize(
    ("solutions", "folded"),
    [(True, ["assert surplus", "assert doubled"]), (False, ["assert surplus"])],
)
def test_a_copy_folds_the_hidden_checks_and_keeps_the_boxes(boxes, solutions, folded):
    cells = standalone.for_jupyter(boxes, solutions)["cells"]
    hidden = [x for x in cells if x["metadata"].get("jupyter") == {"source_hidden": True}]
    assert ["".join(cell["source"]) for cell in hidden] == folded
    assert ("doubled" in json.dumps(cells)) == solutions
    assert cells[0]["source"].endswith(f"{EXAMPLE}\n\n{NOTE}")


@pytest.fixture(scope="module")
def page(boxes):
    path = boxes.with_suffix(".html")
    path.write_text(webpage.render(nbformat.read(boxes, 4), boxes), encoding="utf-8")
    return path


def test_a_page_has_the_boxes_and_no_hidden_check(page):
    body = page.read_text("utf-8").partition("<main>")[2]
    assert re.search(r'class="proof example.*A small insurer.*It has 5 in hand', body, re.S)
    assert "surplus" in body
    assert "doubled" in body
    assert not re.search("assert|:::", body)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_a_note_on_a_page_is_folded_until_it_is_clicked(page):
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        tab = browser.new_page()
        tab.goto(page.as_uri())
        note = tab.locator(".admonition.note")
        expect(note).to_have_class(re.compile("toggle-hidden"))
        folded = note.bounding_box()["height"]
        note.get_by_text("The fine print").click()
        expect(note).not_to_have_class(re.compile("toggle-hidden"))
        expect(note.get_by_text("Read it later.")).to_be_visible()
        assert note.bounding_box()["height"] > folded
