"""The copies against the built site, and the site's buttons that lead to them."""

import ast
import io
import json
import re
from pathlib import Path

import colab_copies
import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from ruinlib._runner import chapters, standalone
from ruinlib._runner.plain.numbering import book_targets

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html" / "notebooks"
PATHS = list(chapters.paths().values())
KINDS = (
    "Algorithm|Corollary|Definition|Example|Exercise|Fig.|Lemma|Proposition|Remark|Table|Theorem"
)
NUMBERED = re.compile(rf"(?:{KINDS}) \d+\.\d+|\(\d+\.\d+\)|Quick check \d+")
needs_site = pytest.mark.skipif(not SITE.exists(), reason="needs `make book`")
every_chapter = pytest.mark.parametrize("path", PATHS, ids=chapters.name_of)


def article(path):
    return BeautifulSoup((SITE / f"{path.stem}.html").read_text("utf-8"), "html.parser").article


@needs_site
@every_chapter
def test_every_label_has_the_sites_number(path):
    on_site = {}
    for number in article(path).select(".caption-number, .eqno"):
        label = number.find_parent(id=True)["id"].removeprefix("equation-")
        on_site[label] = number.get_text().strip("# ")
    ours = {
        label: target.name
        for label, target in book_targets().items()
        if target.file == path.name and target.number
    }
    assert {label: on_site.get(label.lower(), on_site.get(label)) for label in ours} == ours


@needs_site
@every_chapter
def test_a_copy_has_the_sites_numbers_and_references_in_the_sites_order(path):
    page = article(path)
    for node in page.select(".cell_input, .output.stream, script, span.math"):
        node.clear()
    for node in page.select("div.math"):
        node.string = node.find(class_="eqno").get_text() if node.find(class_="eqno") else ""
    for node in page.select(".cell_output"):  # only their figures' captions are text in a copy
        node.string = " ".join(caption.get_text() for caption in node.select("figcaption"))

    cells = standalone.for_jupyter(path, solutions=True)["cells"]
    text = "\n".join(cell["source"] for cell in cells if cell["cell_type"] == "markdown")
    text = re.sub(r"\$\$.*\\tag\{(.+)\}\$\$", r"(\1)", text.partition("\n## References")[0])
    text = re.sub(r"\$\$.*\$\$|\$[^$\n]+\$", "", text)
    assert NUMBERED.findall(text) == NUMBERED.findall(" ".join(page.get_text().split()))


@needs_site
@pytest.mark.parametrize(
    ("button", "name", "solutions"),
    [
        (".ipynb", "02-classical.ipynb", True),
        (".ipynb, no solutions", "02-classical-without-solutions.ipynb", False),
    ],
)
def test_the_download_button_saves_a_plain_copy_from_a_disk(tab, button, name, solutions):
    tab.route("**/mathjax/**", lambda route: route.fulfill(body=""))  # slow, and not needed
    tab.goto((SITE / "02-classical.html").as_uri())
    tab.locator(".dropdown-download-buttons > button").click()
    with tab.expect_download() as saved:
        tab.get_by_text(button, exact=True).click()
    assert saved.value.suggested_filename == name
    copy = standalone.for_jupyter(chapters.find("classical").path, solutions, together=False)
    assert json.loads(Path(saved.value.path()).read_text("utf-8")) == copy


def outward_buttons(folder):
    """Where the buttons lead, on a site of one small chapter."""
    extensions = ["myst_nb", "ruinlib._runner.buttons"]
    settings = f"{extensions=}\nhtml_theme='sphinx_book_theme'\nroot_doc='01-small'\n"
    (folder / "conf.py").write_text(settings + "nb_execution_mode='off'")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Small")])
    nbformat.write(notebook, folder / "01-small.ipynb")
    site = folder / "_build" / "html"
    with docutils_namespace():
        Sphinx(folder, folder, site, site / "trees", "html", status=io.StringIO()).build()
    page = BeautifulSoup((site / "01-small.html").read_text("utf-8"), "html.parser")
    assert all((site / x["src"]).exists() for x in page.select(".article-header-buttons img"))
    return [link["href"] for link in page.select(".article-header-buttons a")]


@pytest.fixture
def in_workflow(monkeypatch):
    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/book")
    monkeypatch.setenv("GITHUB_SHA", "abc123")


def test_without_a_repository_no_button_leads_anywhere_else(tmp_path, monkeypatch):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    assert outward_buttons(tmp_path) == []


def test_with_a_repository_the_buttons_lead_to_the_copies_that_are_made(tmp_path, in_workflow):
    assert outward_buttons(tmp_path) == [
        "https://github.com/owner/book",
        "https://mybinder.org/v2/gh/owner/book/abc123?urlpath=lab/tree/course/01-small.ipynb",
        "https://colab.research.google.com/github/owner/book/blob/colab/01-small.ipynb",
    ]
    assert "ruinlib copy course " in (ROOT / "binder/postBuild").read_text()
    jobs = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text())["jobs"]
    assert "git push --force origin colab" in jobs["colab"]["steps"][-1]["run"]


def test_a_copy_for_colab_first_installs_its_own_library_and_no_extra(tmp_path, in_workflow):
    colab_copies.main(tmp_path)
    for path in PATHS:
        notebook = nbformat.read(tmp_path / path.name, 4)
        nbformat.validate(notebook)
        install, *others = (cell.source for cell in notebook.cells if cell.cell_type == "code")
        assert (
            install == '%pip install --quiet "ruinlib @ git+https://github.com/owner/book@abc123"'
        )
        assert any(source.startswith("# @title ") for source in others)
        assert ast.parse("\n".join(others)).body
        assert not any(".ipynb#" in x.source for x in notebook.cells if x.cell_type == "markdown")
