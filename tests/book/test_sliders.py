"""Every slider, moved in a browser: on the built site, and in the page that --html writes."""

import json
from pathlib import Path

import nbformat
import pytest

from ruinlib._runner import chapters, webpage

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html" / "notebooks"
needs_the_site = pytest.mark.skipif(not SITE.exists(), reason="needs `make book`")

SHOWN = """control => [
    control.getAttribute('aria-valuetext'),
    [...control.closest('.explorer').querySelectorAll('.panels :is(.shape, .ink):not(.trace)')]
        .map(x => x.innerHTML).join(),
]"""
STICKING_OUT = """chart => [...chart.querySelectorAll('text, input, .key > span')].filter(x => {
    const [inner, outer] = [x.getBoundingClientRect(), chart.getBoundingClientRect()];
    return inner.left < outer.left || inner.right > outer.right;
}).map(x => x.outerHTML)"""
# WCAG's ratio, between the page and its chart's text, and between the page and each opaque curve.
CONTRASTS = """chart => {
    const canvas = document.createElement('canvas').getContext('2d');
    const channels = colour => {
        canvas.clearRect(0, 0, 1, 1);
        canvas.fillStyle = colour;
        canvas.fillRect(0, 0, 1, 1);
        return [...canvas.getImageData(0, 0, 1, 1).data].map(x => x / 255);
    };
    const light = colour => channels(colour).slice(0, 3)
        .map(x => x < 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4)
        .reduce((sum, x, k) => sum + x * [0.2126, 0.7152, 0.0722][k], 0.05);
    const page = light(getComputedStyle(document.body).backgroundColor);
    const ratio = colour => Math.max(light(colour) / page, page / light(colour));
    const strokes = [...chart.querySelectorAll('polyline')].map(x => getComputedStyle(x).stroke);
    return {
        text: ratio(getComputedStyle(chart.querySelector('text')).fill),
        curves: strokes.filter(x => channels(x)[3] === 1).map(ratio),
    };
}"""


def stored(chapter):
    outputs = (x for cell in nbformat.read(chapter.path, 4).cells for x in cell.get("outputs", []))
    return [x.metadata.sliders for x in outputs if "sliders" in x.get("metadata", {})]


WITH_SLIDERS = [chapter for chapter in chapters.all_chapters() if stored(chapter)]
each_chapter = pytest.mark.parametrize("chapter", WITH_SLIDERS, ids=lambda chapter: chapter.name)


def visit(tab, chapter):
    tab.route("**/mathjax/**", lambda route: route.fulfill(body=""))  # slow, and tested elsewhere
    tab.goto((SITE / f"{chapter.path.stem}.html").as_uri())


def move_every_slider(tab, count):
    charts = tab.locator(".explorer").all()
    assert len(charts) == count
    for chart in charts:
        figure = chart.locator("..")
        data = json.loads(figure.locator("script.sliders").text_content())
        assert not figure.locator("img").is_visible()
        assert chart.get_by_role("img").first.get_attribute("aria-label")
        for slider in data["sliders"]:
            control = chart.get_by_role("slider", name=slider["name"]).element_handle()
            control.press("Home")
            seen = set()
            for position in slider["positions"]:
                spoken, curves = control.evaluate(SHOWN)
                assert spoken == position
                seen.add(curves)
                tab.keyboard.press("ArrowRight")
            assert len(seen) > len(slider["positions"]) / 2
            assert not any("NaN" in curves for curves in seen)
        assert chart.locator("p").text_content() == data["settings"][-1]["says"] != ""
        assert chart.evaluate(STICKING_OUT) == []
    assert tab.faults == []


def test_at_least_ten_chapters_have_a_slider():
    assert len(WITH_SLIDERS) >= 10


@each_chapter
def test_the_curves_are_small_and_the_text_says_what_to_try(chapter):
    assert sum(map(len, stored(chapter))) < 80_000
    assert chapter.path.read_text("utf-8").count("**Try this.**") >= len(stored(chapter))


@needs_the_site
@each_chapter
def test_each_slider_moves_by_keyboard_and_can_be_seen_in_both_themes(tab, chapter):
    visit(tab, chapter)
    move_every_slider(tab, len(stored(chapter)))
    for theme in ("light", "dark"):
        tab.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
        for chart in tab.locator(".explorer").all():
            contrasts = chart.evaluate(CONTRASTS)
            assert contrasts["text"] > 7
            assert all(ratio > 2 for ratio in contrasts["curves"])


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
    move_every_slider(tab, len(stored(chapter)))
    assert "</script><b>" in tab.locator(".explorer .key").first.text_content()
