"""A chapter as it must be outside the book: a copy to work on, or the source of a single page."""

import copy
import json
import re
from pathlib import Path

from ruinlib._runner import chapters, writing
from ruinlib._runner.plain.notebook import Notebook, plain_notebook, text_cell
from ruinlib._runner.plain.numbering import book_targets, figure_of, targets_in
from ruinlib._runner.plain.references import CROSS_REFERENCES, References

_ADVICE = (
    "*This copy is yours to change. Run all its cells once, as the folded ones are needed too. "
    "Then try other numbers. What the cells show follows them, while the text and the captions "
    "go on describing the book's.*"
)
_LINK = re.compile(r"\[([^][]+)\]\((#[\w-]+|[\w./-]+\.(?:ipynb|md)(?:#[\w-]+)?)\)")
_ROLE = re.compile(rf"\{{({'|'.join(CROSS_REFERENCES)})\}}`((?:[^`<]*<)?([\w-]+)>?)`")


def for_jupyter(path: Path, solutions: bool, together: bool = True) -> Notebook:
    """A copy in plain Markdown. If `together`, the other chapters are expected beside it."""
    notebook = plain_notebook(chapters.read_json(path), path.name, solutions, together)
    notebook["cells"].insert(0, text_cell(_ADVICE) | {"id": "advice"})
    return notebook


def as_text(notebook: Notebook) -> str:
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def copy_chapters(folder: Path, solutions: bool) -> tuple[list[Path], list[Path]]:
    """Returns the notebooks that were written, and those left alone because they exist."""
    writing.make_folder(folder)
    written = []
    kept = []
    for path in chapters.paths().values():
        target = folder / path.name
        if writing.create(target, as_text(for_jupyter(path, solutions))):
            written.append(target)
        else:
            kept.append(target)
    return written, kept


def detached(notebook: Notebook, path: Path) -> Notebook:
    """Still in MyST, for Sphinx to build alone, but with references to other pages as words."""
    own = targets_in(notebook["cells"], path.name)
    references = References(path.name, book_targets(), together=False)

    def role(match: re.Match[str]) -> str:
        name, content, label = match.groups()
        return match[0] if label in own else references.role(name, content)

    def link(match: re.Match[str]) -> str:
        words, address = match.groups()
        return match[0] if address.removeprefix("#") in own else references.link(words, address)

    def resolved(text: str | list[str]) -> str:
        return _ROLE.sub(role, _LINK.sub(link, "".join(text)))

    notebook = copy.deepcopy(notebook)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = resolved(cell["source"])
        if figure := figure_of(cell):
            figure["caption"] = resolved(figure["caption"])
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/markdown" in data:
                data["text/markdown"] = resolved(data["text/markdown"])
    return notebook
