"""The built site in a browser, from file://. It needs `make book` and Chromium or Chrome."""

from pathlib import Path
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import pytest
import yaml
from slider_checks import move_every_slider, see_every_chart_in_both_themes, stored

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [CONTENTS["root"], *(x["file"] for part in CONTENTS["parts"] for x in part["chapters"])]
pytestmark = pytest.mark.skipif(not (SITE / "index.html").exists(), reason="needs `make book`")
PROSE = """() => {
    const article = document.querySelector('article').cloneNode(true);
    article.querySelectorAll('pre, code, .sig, mjx-container, script').forEach(x => x.remove());
    return article.textContent;
}"""

CUT_OFF = """spans => spans
    .filter(x => !x.closest('table') && x.getBoundingClientRect().right > innerWidth)
    .map(x => x.textContent)"""
TOO_WIDE = """formulas => formulas
    .filter(x => x.getBoundingClientRect().width > x.parentElement.clientWidth + 1)
    .map(x => x.parentElement.textContent)"""
SQUASHED = """images => images
    .filter(x => Math.abs(x.height * x.naturalWidth / x.naturalHeight - x.width) > 5)
    .map(x => x.alt)"""


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_its_sliders_move_without_a_network(tab, name):
    tab.goto((SITE / f"{name}.html").as_uri())
    tab.evaluate("() => window.MathJax?.startup?.promise")
    tab.evaluate("() => new Promise(x => requestAnimationFrame(() => requestAnimationFrame(x)))")
    assert (
        tab.locator("article .math").count() == tab.locator("article .math > mjx-container").count()
    )
    assert tab.locator("mjx-merror, mjx-mtext[style*=red]").count() == 0
    assert tab.locator("html.loading").count() == 0
    prose = tab.evaluate(PROSE)
    assert [
        mark for mark in ("$", "\\(", "{eq}", "{cite", "{prf", ":::", "](", "**") if mark in prose
    ] == []
    assert tab.evaluate("() => document.documentElement.scrollWidth <= innerWidth")
    assert tab.eval_on_selector_all("span.math", CUT_OFF) == []
    assert tab.eval_on_selector_all("div.math mjx-math", TOO_WIDE) == []
    assert tab.eval_on_selector_all("article img:visible", SQUASHED) == []
    addresses = tab.eval_on_selector_all("a[href]", "links => links.map(x => x.href)")
    files = {url2pathname(urlparse(x).path) for x in addresses if x.startswith("file:")}
    assert [file for file in files if not Path(unquote(file)).exists()] == []
    if name.startswith("notebooks"):
        move_every_slider(tab, len(stored(ROOT / f"{name}.ipynb")))
        see_every_chart_in_both_themes(tab)
    assert tab.faults == []


def test_a_solution_unfolds(tab):
    tab.route("**/mathjax/**", lambda route: route.fulfill(body=""))  # slow, and tested above
    tab.goto((SITE / "notebooks/02-classical.html").as_uri())
    solution = tab.locator(".solution").first
    folded = solution.bounding_box()["height"]
    solution.locator(".admonition-title").click()
    tab.wait_for_function(
        "h => document.querySelector('.solution').offsetHeight > 2 * h", arg=folded
    )


def test_search_finds_a_chapter(tab):
    tab.goto((SITE / "search.html").as_uri() + "?q=copula")
    tab.wait_for_selector("#search-results a:has-text('Several risks')")
