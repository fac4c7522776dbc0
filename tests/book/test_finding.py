"""The search and the subject index of the built site, from file://."""

import re
from pathlib import Path
from urllib.parse import quote

import pytest

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
pytestmark = pytest.mark.skipif(not (SITE / "index.html").exists(), reason="needs `make book`")

SETTLED = """async () => {
    await window.MathJax?.startup?.promise;
    for (let k = 0; k < 5; k++) await new Promise(requestAnimationFrame);
}"""
ENTRIES = """lines => lines.map(line =>
    [line.firstChild.textContent, [...line.querySelectorAll('a')].map(x => x.href)])"""


def search(tab, query):
    tab.goto(f"{(SITE / 'search.html').as_uri()}?q={quote(query)}")
    return tab.locator("#search-results li a").first


def index(tab):
    tab.goto((SITE / "book/subjects.html").as_uri())
    return dict(tab.eval_on_selector_all(".subjects p", ENTRIES))


@pytest.mark.parametrize(
    ("query", "chapter", "words"),
    [
        ("stop loss", "00", "stop.loss( reinsurance| cover| contract| treaty)?"),
        ("Stop-loss", "00", "stop.loss( reinsurance| cover| contract| treaty)?"),
        ("adjustment coefficient", "02", "adjustment coefficient"),
        ("value at risk", "00", "value at risk"),
        ("Lundberg's inequality", "02", r"Theorem 2.\d+ \(Lundberg’s inequality.*"),
        ("law", "00", "law"),
        ("ladder heights", "02", "ladder heights?"),
    ],
)
def test_the_first_result_for_a_term_shows_its_definition(tab, query, chapter, words):
    search(tab, query).click()
    tab.wait_for_url(f"**/notebooks/{chapter}-*")
    tab.evaluate(SETTLED)
    name = tab.locator(".term:target + strong, .proof:target > .admonition-title")
    assert re.fullmatch(words, " ".join(name.text_content().split()), re.I)
    header = tab.locator(".bd-header-article").bounding_box()
    assert header["y"] + header["height"] <= name.bounding_box()["y"] < 400
    assert tab.faults == []


@pytest.mark.parametrize(
    ("query", "title"),
    [
        ("cramer-lundberg model", "Cramér–Lundberg model"),
        ("Lundberg exponent", "Lundberg exponent"),  # a synonym in the glossary
        ("subexp", "Subexponential"),
        ("read_claims", "ruinlib.read_claims"),
    ],
)
def test_other_spellings_and_the_names_of_the_library(tab, query, title):
    assert search(tab, query).text_content().startswith(title)


def test_a_result_that_is_a_whole_page_opens_at_the_word(tab):
    search(tab, "Embrechts")
    tab.locator("#search-results a[href$='03-heavy-tails.html']").click()
    tab.wait_for_url("**/03-heavy-tails.html*")
    tab.evaluate(SETTLED)
    word = tab.locator("article .highlighted").first
    assert word.text_content() == "Embrechts"
    assert 0 < word.bounding_box()["y"] < 800


def test_the_index_has_terms_alone_and_each_leads_to_its_place(tab):
    entries = index(tab)
    assert {"Adjustment coefficient", "Copula", "Expected shortfall"} <= set(entries)
    assert [name for name in entries if len(name.split()) > 7 or re.search(r"[\\_]", name)] == []
    pages = {x.as_uri(): x.read_text("utf-8") for x in (SITE / "notebooks").glob("*.html")}
    links = [link.split("#") for each in entries.values() for link in each]
    assert [(page, anchor) for page, anchor in links if f'id="{anchor}"' not in pages[page]] == []
    assert tab.locator(".bd-sidenav a", has_text="Index").count() == 1
