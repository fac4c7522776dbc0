"""Sliders by touch, without scripts and in the page that --html writes.

`test_site.py` moves each of the site's by keyboard, while it has the page open.
"""

from pathlib import Path

import nbformat
import pytest
from slider_checks import move_every_slider, stored

from ruinlib._runner import chapters, webpage

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html" / "notebooks"
needs_the_site = pytest.mark.skipif(not SITE.exists(), reason="needs `make book`")

WITH_SLIDERS = [chapter for chapter in chapters.all_chapters() if stored(chapter.path)]
each_chapter = pytest.mark.parametrize("chapter", WITH_SLIDERS, ids=lambda chapter: chapter.name)


def visit(tab, chapter):
    tab.route("**/mathjax/**", lambda route: route.fulfill(body=""))  # slow, and tested elsewhere
    tab.goto((SITE / f"{chapter.path.stem}.html").as_uri())


def test_at_least_ten_chapters_have_a_slider():
    assert len(WITH_SLIDERS) >= 10


@each_chapter
def test_the_curves_are_small_and_the_text_says_what_to_try(chapter):
    assert sum(map(len, stored(chapter.path))) < 80_000
    assert chapter.path.read_text("utf-8").count("**Try this.**") >= len(stored(chapter.path))


@needs_the_site
def test_a_finger_moves_a_slider_and_an_arrow_does_not_turn_the_page(tab):
    visit(tab, chapters.find("classical"))
    address, control = tab.url, tab.locator(".explorer input").first
    control.tap(position={"x": 2, "y": 15})
    assert control.input_value() == "0"
    control.press("ArrowRight")
    tab.wait_for_timeout(300)
    assert (control.input_value(), tab.url) == ("1", address)


@needs_the_site
def test_the_still_picture_shows_without_scripts(browser):
    chapter = chapters.find("classical")
    plain = browser.new_page(java_script_enabled=False)
    visit(plain, chapter)
    assert plain.locator("figure:has(script.sliders) img").is_visible()
    plain.close()


def test_the_page_of_a_run_has_its_sliders(tab, tmp_path):
    chapter, path = chapters.find("classical"), tmp_path / "page.html"
    notebook = nbformat.read(chapter.path, 4)
    notebook.cells = [cell for cell in notebook.cells if "page.explore" in cell.source]
    picture = notebook.cells[0].outputs[0]
    picture.metadata.sliders = picture.metadata.sliders.replace("your target", "</script><b>")
    path.write_text(webpage.render(notebook, chapter.path), encoding="utf-8")
    tab.goto(path.as_uri())
    move_every_slider(tab, len(stored(chapter.path)))
    assert "</script><b>" in tab.locator(".explorer .key").first.text_content()
