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
from ruinlib._runner.standalone import detached

_SETTINGS: dict[str, Any] = {
    "extensions": [
        "myst_nb",
        "ruinlib._runner.sliders",
        "sphinx_design",
        "sphinx_exercise",
        "sphinx_proof",
        "sphinx_togglebutton",
        "sphinxcontrib.bibtex",
        "sphinx-mathjax-offline",
    ],
    "bibtex_bibfiles": ["references.bib"],
    "bibtex_reference_style": "author_year",
    "html_css_files": ["book.css", "sliders.css"],
    "html_js_files": ["sliders.js"],
    "html_permalinks": False,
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
}
_REFERENCES = "## References\n\n```{bibliography}\n:style: plain\n```"


def render(notebook: nbformat.NotebookNode, path: Path) -> str:
    """Built by Sphinx with the book's extensions. Links to other chapters become plain text."""
    notebook = nbformat.from_dict(detached(notebook, path, links=False))
    if any("{cite" in cell.source for cell in notebook.cells):
        notebook.cells.append(nbformat.v4.new_markdown_cell(_REFERENCES))
    with tempfile.TemporaryDirectory() as scratch:
        source, site = Path(scratch, "source"), Path(scratch, "site")
        (source / "templates").mkdir(parents=True)
        (source / "conf.py").write_text("".join(f"{k} = {v!r}\n" for k, v in _SETTINGS.items()))
        shutil.copy(Path(__file__).with_name("page.html"), source / "templates")
        shutil.copy(shipped("book") / "references.bib", source)
        nbformat.write(notebook, source / "index.ipynb")
        with docutils_namespace(), warnings.catch_warnings(action="ignore"):
            log = io.StringIO()
            Sphinx(
                source, source, site, Path(scratch, "trees"), "html", status=log, warning=log
            ).build()
        shutil.copytree(shipped("book") / "_static", site / "_static", dirs_exist_ok=True)
        return _inline((site / "index.html").read_text(encoding="utf-8"), site)


def _inline(page: str, site: Path) -> str:
    def embed(match: re.Match[str]) -> str:
        tag, path = match[1], site / match[3].partition("?")[0]
        kind = {".css": "text/css", ".js": "text/javascript", ".png": "image/png"}[path.suffix]
        data = base64.b64encode(path.read_bytes()).decode()
        return f'{tag}{match[2]}="data:{kind};base64,{data}"'

    # This form of MathJax carries its own fonts and extensions.
    page = page.replace("tex-chtml.js", "tex-svg-full.js")
    page = re.sub(
        r'<a class="reference internal image-reference"[^>]*>(<img[^>]*>)</a>', r"\1", page
    )
    return re.sub(
        r'(<(?:img|link|script)\b[^>]*?\s)(src|href)="(_(?:static|images)/[^"]+)"', embed, page
    )
