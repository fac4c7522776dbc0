"""Printing, copying, and reading on a phone: the built site, and the page that --html writes."""

from pathlib import Path

import nbformat
import pytest

from ruinlib._runner import chapters, webpage

SITE = Path(__file__).parents[2] / "_build" / "html"
pytestmark = pytest.mark.skipif(not (SITE / "index.html").exists(), reason="needs `make book`")

COPIED = """buttons => {
    const copied = [];
    document.addEventListener('copy', event => copied.push(event.target.value));
    buttons.forEach(button => button.click());
    return copied;
}"""
COLOURS = "nodes => nodes.map(x => getComputedStyle(x).color)"
HEIGHTS = "nodes => nodes.map(x => x.offsetHeight)"
NOT_IN_THE_PAGE = """links => links.map(x => x.getAttribute('href'))
    .filter(x => !/^https?:/.test(x) && !(x[0] === '#' && document.getElementById(x.slice(1))))"""


def visit(tab, name):
    tab.route("**/mathjax/**", lambda route: route.fulfill(body=""))  # slow, and tested elsewhere
    tab.goto((SITE / f"{name}.html").as_uri())


def begin_to_print(tab):
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.emulate_media(media="print")


@pytest.fixture(scope="module")
def page_of_a_run(tmp_path_factory):
    path = chapters.find("discrete-time").path
    file = tmp_path_factory.mktemp("run") / "page.html"
    file.write_text(webpage.render(nbformat.read(path, 4), path), encoding="utf-8")
    return file


@pytest.fixture(params=["site", "run"])
def chapter_5(request, tab, page_of_a_run):
    pages = {"site": SITE / "notebooks/05-discrete-time.html", "run": page_of_a_run}
    tab.goto(pages[request.param].as_uri())
    tab.evaluate("() => MathJax.startup.promise")
    return tab


def test_the_dark_theme_prints_as_the_light_one_does(tab):
    visit(tab, "notebooks/02-classical")
    text = "article p, article pre span"
    light = tab.eval_on_selector_all(text, COLOURS)
    tab.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert tab.eval_on_selector_all(text, COLOURS) != light
    begin_to_print(tab)
    assert tab.eval_on_selector_all(text, COLOURS) == light
    tab.evaluate("dispatchEvent(new Event('afterprint'))")
    assert tab.locator("html").get_attribute("data-theme") == "dark"


def test_print_has_every_tab_and_the_still_picture_and_no_folded_answer(chapter_5):
    tab = chapter_5
    tab.locator(".solution .admonition-title").first.click()
    begin_to_print(tab)
    opened, *folded = tab.eval_on_selector_all(".solution", HEIGHTS)
    assert max(folded) < min(opened, 120)
    assert (
        tab.locator(".sd-tab-content:visible").count() == tab.locator(".sd-tab-label").count() > 1
    )
    assert tab.locator("figure:has(script.sliders) img").first.is_visible()
    assert tab.locator(".explorer:visible, .copybtn:visible").count() == 0
    assert tab.locator(".quick-check summary:visible").count() > 0
    assert tab.locator(".quick-check :is(.right, .wrong):visible").count() == 0


def test_a_figure_with_two_panels_is_legible_on_a_phone(chapter_5):
    pictures = chapter_5.locator(".several-panels img:visible").all()
    assert pictures
    for picture in pictures:
        inches = picture.evaluate("x => x.naturalWidth") / 192
        assert 10.5 / 72 * picture.bounding_box()["width"] / inches > 11  # a label, in pixels
    assert chapter_5.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_no_link_in_the_page_of_a_run_leads_nowhere(tab, page_of_a_run):
    tab.goto(page_of_a_run.as_uri())
    assert tab.locator("a[href^='#']").count() > 10
    assert tab.eval_on_selector_all("a[href]", NOT_IN_THE_PAGE) == []


def test_the_page_of_a_run_has_the_numbers_of_the_site(tab, page_of_a_run):
    visit(tab, "notebooks/05-discrete-time")
    on_the_site = tab.locator("article").locator(".caption-number, .eqno").all_text_contents()
    tab.goto(page_of_a_run.as_uri())
    in_the_run = tab.locator(".caption-number, .eqno").all_text_contents()
    assert "(5.1)" in in_the_run
    assert in_the_run == [text.removesuffix("#") for text in on_the_site]


def test_a_copied_command_has_no_prompt(tab):
    visit(tab, "book/running")
    copied = tab.eval_on_selector_all(".copybtn", COPIED)
    assert "ruinlib chapters\nruinlib chapters discrete-time" in copied
    assert [line for x in copied for line in x.splitlines() if line.startswith(("$", ">"))] == []


def test_a_copied_example_is_python_without_its_output(tab):
    visit(tab, "book/library")
    blocks = ".highlight:has(.gp)"
    copied = tab.eval_on_selector_all(f"{blocks} .copybtn", COPIED)
    shown = [text.splitlines() for text in tab.locator(blocks).all_text_contents()]
    code = [[x[4:] for x in lines if x.startswith((">>> ", "... "))] for lines in shown]
    assert len(copied) > 10
    assert [list(filter(None, x.splitlines())) for x in copied] == [
        list(filter(None, x)) for x in code
    ]
    for text in copied:
        compile(text, "copied", "exec")


def test_a_copied_cell_is_whole(tab):
    visit(tab, "notebooks/02-classical")
    sources = {cell.source for cell in nbformat.read(chapters.find("classical").path, 4).cells}
    copied = tab.eval_on_selector_all(".cell_input .copybtn", COPIED)
    assert copied
    assert set(copied) <= sources


def test_the_drawer_closes_on_the_section_that_was_chosen(tab):
    visit(tab, "notebooks/02-classical")
    tab.locator(".secondary-toggle").tap()
    tab.locator("dialog[open] a", has_text="Summary").tap()
    tab.wait_for_function("Math.abs(summary.getBoundingClientRect().top - 100) < 100")
    assert tab.locator("dialog[open]").count() == 0
