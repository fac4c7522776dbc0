"""One executed chapter as a single HTML file that needs no network and no other file."""

import base64
import io
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from ruinlib._files import shipped
from ruinlib._runner import writing
from ruinlib._runner.plain.numbering import chapter_number
from ruinlib._runner.standalone import detached

_SETTINGS: dict[str, Any] = {
    "extensions": [
        "myst_nb",
        "ruinlib._runner.from_zero",
        "ruinlib._runner.sliders",
        "ruinlib._runner.teaching",
        "sphinx_design",
        "sphinx_exercise",
        "sphinx_proof",
        "sphinx_togglebutton",
        "sphinxcontrib.bibtex",
        "sphinx-mathjax-offline",
    ],
    "bibtex_bibfiles": ["references.bib"],
    "bibtex_reference_style": "author_year",
    "html_css_files": ["book.css", "sliders.css", "teaching.css", "print.css"],
    "html_js_files": ["sliders.js"],
    "html_permalinks": False,
    "html_scaled_image_link": False,  # the link would lead to a file
    "html_theme": "basic",
    "myst_enable_extensions": ["colon_fence", "dollarmath"],
    "nb_code_prompt_hide": "Hide the code",
    "nb_code_prompt_show": "Show the code",
    "nb_execution_mode": "off",
    "nb_merge_streams": True,
    "nb_render_markdown_format": "myst",
    "numfig": True,
    "pygments_style": "friendly",
    "templates_path": ["templates"],
    "togglebutton_open_on_print": False,
}
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".png": "image/png"}
_REFERENCES = "## References\n\n```{bibliography}\n:style: plain\n```"


def render(notebook: nbformat.NotebookNode, path: Path) -> str:
    """Built by Sphinx with the book's extensions. Links to other chapters become plain text."""
    notebook = nbformat.from_dict(detached(notebook, path))
    _put_finding_first(notebook.cells)
    if any("{cite" in cell.source for cell in notebook.cells):
        notebook.cells.append(nbformat.v4.new_markdown_cell(_REFERENCES))
    with tempfile.TemporaryDirectory() as scratch, writing.errors_naming(Path(scratch)):
        page = _build(notebook, chapter_number(path.name), Path(scratch))
        return _inline(page.read_text(encoding="utf-8"), page.parent)


def _put_finding_first(cells: list[nbformat.NotebookNode]) -> None:
    """The cell tagged `finding`, and its heading in the cell before, go just under the title.

    The chapter's opening words and its parameters follow, with the defaults folded.
    """
    tags = [cell.metadata.get("tags", []) for cell in cells]
    place = next((k for k, each in enumerate(tags) if "finding" in each), None)
    if place is None:
        return
    for each in tags:
        if "parameters" in each:
            each.append("hide-input")
    opening, *parameters, heading, finding = cells[: place + 1]
    finding.metadata.tags = ["finding", "remove-input"]
    title, _, question = opening.source.partition("\n\n")
    opening.source = f"## The question\n\n{question}"
    cells[: place + 1] = (
        nbformat.v4.new_markdown_cell(title),
        heading,
        finding,
        opening,
        *parameters,
    )


def _build(notebook: nbformat.NotebookNode, number: int | None, scratch: Path) -> Path:
    """The notebook's page in a site of its own, with the numbers that it has in the book."""
    source = scratch / "source"
    (source / "templates").mkdir(parents=True)
    settings = "".join(f"{name} = {value!r}\n" for name, value in _SETTINGS.items())
    (source / "conf.py").write_text(settings, encoding="utf-8")
    shutil.copy(Path(__file__).with_name("page.html"), source / "templates")
    shutil.copy(shipped("book") / "references.bib", source)
    name, numbered = ("page", "") if number is None else (f"{number}-page", ":numbered: 1")
    nbformat.write(notebook, source / f"{name}.ipynb")
    contents = f"# Contents\n```{{toctree}}\n{numbered}\n{name}\n```"
    (source / "index.md").write_text(contents, encoding="utf-8")

    site = scratch / "site"
    log = io.StringIO()
    with docutils_namespace(), warnings.catch_warnings(action="ignore"):
        Sphinx(source, source, site, scratch / "trees", "html", status=log, warning=log).build()
    shutil.copytree(shipped("book") / "_static", site / "_static", dirs_exist_ok=True)
    return site / f"{name}.html"


def _inline(page: str, site: Path) -> str:
    """The page with every picture, style sheet and script inside it."""

    def embed(match: re.Match[str]) -> str:
        tag, attribute, address = match.groups()
        path = site / address.partition("?")[0]
        data = base64.b64encode(path.read_bytes()).decode()
        return f'{tag}{attribute}="data:{_MEDIA_TYPES[path.suffix]};base64,{data}"'

    # This form of MathJax carries its own fonts and extensions.
    page = page.replace("tex-chtml.js", "tex-svg-full.js")
    return re.sub(
        r'(<(?:img|link|script)\b[^>]*?\s)(src|href)="(_(?:static|images)/[^"]+)"', embed, page
    )
