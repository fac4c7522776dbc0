"""A chapter as it must be outside the book: references to other pages resolved, for a student too.

Notebooks are handled as plain JSON here, so that copying needs no extra.
"""

import copy
import json
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ruinlib._files import shipped
from ruinlib._runner import writing
from ruinlib._runner.chapters import all_chapters, read_json

Notebook = dict[str, Any]
_START = re.compile(r"```\{solution-start\}.*?\n```\n?", re.S)
_END = "```{solution-end}\n```"
_BIBTEX_ENTRY = re.compile(r"@\w+\{(\w+),\s*author\s*= \{(.+)\},[^@]*?year\s*= \{(.+?)\}")
_FOLDED = {"hide-input", "remove-input", "remove-cell"}  # tags of code that the site does not show


@cache
def _labels(in_jupyter: bool) -> dict[str, tuple[Path, str]]:
    """Each label's chapter, and the words to refer to it by from another.

    JupyterLab numbers every displayed equation, and the site only those with a label.
    """
    found = {}
    for chapter in all_chapters():
        cells = read_json(chapter.path)["cells"]
        number = int(chapter.path.name.partition("-")[0])
        text = "\n".join("".join(cell["source"]) for cell in cells)
        equations = re.findall(r"^\$\$\n.*?^\$\$(?: \(([\w-]+)\))?$", text, re.M | re.S)
        numbered = equations if in_jupyter else filter(None, equations)
        for k, label in enumerate(numbered, 1):
            found[label] = chapter.path, f"equation ({k}) of chapter {number}"
        for title, label in re.findall(r"\{prf:\w+\} (.+)\n:label: ([\w-]+)", text):
            found[label] = chapter.path, f"“{title}” in chapter {number}"
        for label in re.findall(r"^\(([\w-]+)\)=$", text, re.M):
            found[label] = chapter.path, ""
        for figure in filter(None, map(_figure, cells)):
            found[figure["name"]] = chapter.path, f"a figure in chapter {number}"
    return found


def _figure(cell: dict[str, Any]) -> dict[str, str] | None:
    return cell["metadata"].get("mystnb", {}).get("figure")


@cache
def _citations() -> dict[str, str]:
    """Each key of the bibliography, with its authors and year."""
    text = (shipped("book") / "references.bib").read_text(encoding="utf-8")
    found = {}
    for key, authors, year in _BIBTEX_ENTRY.findall(text):
        names = _surnames(authors)
        found[key] = f"{names} ({year})" if year.isdigit() else names
    return found


def _surnames(authors: str) -> str:
    """A BibTeX list of authors as a citation gives it. Braces hold the name of a body."""
    if authors.startswith("{") and authors.endswith("}"):
        return re.sub("[{}]", "", authors)
    names = [author.partition(",")[0].strip("{}") for author in authors.split(" and ")]
    if len(names) > 2 or names[-1] == "others":
        return f"{names[0]} et al."
    return " and ".join(names)


def _rewritten(notebook: Notebook, change: Callable[[str], str]) -> Notebook:
    """With the change made in all Markdown, that of outputs too."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = change("".join(cell["source"]))
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/markdown" in data:
                data["text/markdown"] = change("".join(data["text/markdown"]))
    return notebook


def detached(notebook: Notebook, path: Path, links: bool) -> Notebook:
    """With `links`, other chapters are expected beside this one; without, they are only named."""

    def linked(words: str, target: Path) -> str:
        return f"[{words}]({target.name})" if links and target != path else words

    def role(match: re.Match[str]) -> str:
        target, words = _labels(links).get(match[2], (path, ""))
        if target == path:
            return "the figure" if links and match[1] == "numref" else match[0]
        return linked(words, target)

    def link(match: re.Match[str]) -> str:
        words, address = match.groups()
        if address.startswith("#"):
            target = _labels(links).get(address[1:], (path, ""))[0]
            return match[0] if target == path else linked(words, target)
        return linked(words, Path(address)) if address.endswith(".ipynb") else words

    def change(text: str) -> str:
        text = re.sub(r"\[([^][]+)\]\((#[\w-]+|[\w./-]+\.(?:ipynb|md)(?:#[\w-]+)?)\)", link, text)
        text = re.sub(r"\{(eq|prf:ref|numref)\}`([\w-]+)`", role, text)
        text = re.sub(r"([Ee]quation) (\[?)equation \(", r"\2\1 (", text)
        if links:  # a page of its own has a bibliography, and Jupyter has none
            text = re.sub(r"\{cite:t\}`(\w+)`", lambda match: _citations()[match[1]], text)
        return text

    return _rewritten(notebook, change)


def for_jupyter(path: Path, solutions: bool) -> Notebook:
    """Captions become cells, and housekeeping is folded in Jupyter's own way."""
    notebook = detached(read_json(path), path, links=True)
    cells = []
    for cell in _split_at_solutions(notebook["cells"], solutions):
        if _FOLDED.intersection(cell["metadata"].get("tags", [])):
            cell["metadata"]["jupyter"] = {"source_hidden": True}
        cells.append(cell)
        if figure := _figure(cell):
            cells.append(_markdown(f"**Figure.** {figure['caption']}"))
    return notebook | {"cells": [cell | {"id": f"cell-{k}"} for k, cell in enumerate(cells)]}


def _markdown(text: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "metadata": {}, "source": text.strip()}


def _code(text: str) -> dict[str, Any]:
    return _markdown(text) | {"cell_type": "code", "execution_count": None, "outputs": []}


def _split_at_solutions(cells: list[dict[str, Any]], keep: bool) -> list[dict[str, Any]]:
    """Jupyter cannot fold several cells, so a solution gets a heading, or gives way to a blank."""
    found = []
    inside = False  # of a solution
    lead = ""  # what the next piece of text begins with
    for cell in cells:
        if cell["cell_type"] != "markdown":
            if keep or not inside:
                found.append(cell)
            continue
        for piece in re.split(rf"({_START.pattern}|{re.escape(_END)})", cell["source"], flags=re.S):
            if _START.fullmatch(piece):
                inside = True
                lead = "**Solution.** "
                if not keep:
                    found.append(_code("# Your answer"))
            elif piece == _END:
                inside = False
                lead = ""
            elif piece.strip() and (keep or not inside):
                found.append(_markdown(lead + piece.strip()))
                lead = ""
    return found


def copy_chapters(folder: Path, solutions: bool) -> tuple[list[Path], list[Path]]:
    """Returns the notebooks that were written, and those left alone because they exist."""
    writing.make_folder(folder)
    written = []
    kept = []
    for chapter in all_chapters():
        target = folder / chapter.path.name
        text = json.dumps(for_jupyter(chapter.path, solutions), indent=1, ensure_ascii=False)
        if writing.create(target, text + "\n"):
            written.append(target)
        else:
            kept.append(target)
    return written, kept
