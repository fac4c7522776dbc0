"""What `--html` makes of boxes, folded notes and hidden checks."""

import re
import shutil

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from ruinlib._runner import chapters, webpage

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
    metadata = nbformat.read(chapters.find("classical").path, 4).metadata
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)
    return path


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
