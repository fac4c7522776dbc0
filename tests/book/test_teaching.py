"""Objectives, route marks and quick checks: on a screen, by keyboard, and on paper."""

import io
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

STYLE = Path(__file__).parents[2] / "book" / "_static" / "teaching.css"
SETTINGS = """
extensions = ["myst_nb", "ruinlib._runner.teaching"]
myst_enable_extensions = ["colon_fence", "dollarmath"]
html_theme = "basic"
html_static_path = ["teaching.css"]
html_css_files = ["teaching.css"]
latex_documents = [("index", "book.tex", "Book", "", "manual")]
"""
CHECK = """
:::{quick-check}
What is half of it?

- [ ] A third

  That is too little.
- [x] **One** in two

  Twice that is all of it.
:::
"""
CHAPTER = f"""# Halves

:::{{objectives}}
- halve a number.
:::

## First

:::{{core}}
:::
{CHECK}
## Second

:::{{optional}}
Only *later* chapters use it.
:::
{CHECK}
The last word.
"""


def build(folder, chapter, builder="html"):
    """The folder of the output, and Sphinx's complaints."""
    (folder / "conf.py").write_text(SETTINGS)
    (folder / "index.md").write_text("# Book\n\n```{toctree}\nchapter\n```")
    (folder / "chapter.md").write_text(chapter)
    shutil.copy(STYLE, folder)
    out = folder / "_out"
    log = io.StringIO()
    with docutils_namespace():
        Sphinx(folder, folder, out, out / "trees", builder, status=None, warning=log).build()
    return out, log.getvalue()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    out, complaints = build(tmp_path_factory.mktemp("teaching"), CHAPTER)
    assert "chapter.md" not in complaints
    return (out / "chapter.html").as_uri()


def test_the_objectives_the_route_and_the_checks_are_headed(tab, page):
    tab.goto(page)
    expect(tab.locator(".objectives")).to_have_text(re.compile(r"you can\s+halve a number"))
    expect(tab.locator(".route")).to_have_text(
        ["Core.", "Can be skipped. Only later chapters use it."]
    )
    expect(tab.locator(".quick-check .admonition-title")).to_have_text(
        ["Quick check 1", "Quick check 2"]
    )


def test_a_quick_check_is_answered_by_keyboard_without_a_script(browser, page):
    window = browser.new_context(java_script_enabled=False)
    tab = window.new_page()
    tab.goto(page)
    check = tab.locator(".quick-check").first
    wrong = check.get_by_text("Not so. That is too little.")
    right = check.get_by_text("Right. Twice that is all of it.")
    choices = check.locator("summary")
    expect(choices).to_have_text(["A third", "One in two"])  # and neither gives the answer away
    expect(wrong).to_be_hidden()

    for _ in range(tab.locator("a").count() + 1):
        tab.keyboard.press("Tab")
        if tab.locator("summary:focus").count():
            break
    expect(choices.first).to_be_focused()
    expect(choices.first).to_have_css("outline-style", "solid")
    tab.keyboard.press("Enter")
    expect(wrong).to_be_visible()
    expect(right).to_be_hidden()

    tab.keyboard.press("Tab")
    tab.keyboard.press("Space")
    expect(right).to_be_visible()
    window.close()


def test_on_paper_the_explanations_come_at_the_end_of_the_chapter(tmp_path):
    out, _ = build(tmp_path, CHAPTER, "latex")
    chapter, answers = (out / "book.tex").read_text("utf-8").split("Answers to the quick checks")
    assert chapter.count("A third") == 2
    assert "The last word" in chapter
    assert not re.search(r"too little|Right\.|\[x\]|<details", chapter)
    verdicts = re.findall(r"Quick check \d|\([ab]\)|Not so|Right|too little", answers)
    each = ["(a)", "Not so", "too little", "(b)", "Right"]
    assert verdicts == ["Quick check 1", *each, "Quick check 2", *each]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("- [ ] A", "- [x] A", "exactly one choice"),
        ("- [x] ", "- [ ] ", "exactly one choice"),
        ("- [ ] A", "- A", "a choice begins with"),
        ("  That is too little.\n", "", "a paragraph then explains it"),
        ("What is half of it?\n", "", "a question, and then a list"),
    ],
)
def test_a_malformed_quick_check_is_reported(tmp_path, old, new, complaint):
    assert complaint in build(tmp_path, "# Halves\n" + CHECK.replace(old, new))[1]
