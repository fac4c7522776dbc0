"""A whole chapter as a plain notebook. It is handled as JSON, so that copying needs no extra."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruinlib._runner import chapters
from ruinlib._runner.plain import code
from ruinlib._runner.plain.citations import references
from ruinlib._runner.plain.numbering import (
    Cell,
    Numbering,
    book_targets,
    figure_of,
    numbered_title,
    targets_in,
)
from ruinlib._runner.plain.outputs import plain_output
from ruinlib._runner.plain.references import References
from ruinlib._runner.plain.syntax import Node, is_directive, parse
from ruinlib._runner.plain.writer import Writer

Notebook = dict[str, Any]
TEXT_ANSWER = "*Your answer: double-click here to write it. Put mathematics between dollar signs.*"
CODE_ANSWER = "# Your answer"
_FOLDED = {"hide-input", "remove-input", "remove-cell"}  # tags of code that the site does not show


def text_cell(text: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": text}


def code_cell(source: str) -> Cell:
    return text_cell(source) | {"cell_type": "code", "execution_count": None, "outputs": []}


def plain_notebook(notebook: Notebook, file: str, solutions: bool, together: bool) -> Notebook:
    """`file` is the chapter's name in the book. If `together`, the others lie beside this one."""
    targets = book_targets() | targets_in(notebook["cells"], file)
    edition = _Edition(References(file, targets, together), solutions)
    for cell in copy.deepcopy(notebook["cells"]):
        if cell["cell_type"] == "markdown":
            edition.add_text("".join(cell["source"]))
        else:
            edition.add_code(cell)
    edition.add_references()
    cells = [cell | {"id": f"cell-{k}"} for k, cell in enumerate(edition.cells)]
    return notebook | {"cells": cells}


class _Edition:
    """Takes a chapter's cells in order, and gathers the plain `cells`."""

    def __init__(self, references: References, solutions: bool) -> None:
        self.cells: list[Cell] = []
        self._references = references
        self._solutions = solutions
        self._numbering = Numbering(references.file)
        self._writer = Writer(references)
        self._in_solution = False
        self._solution_computes = False

    @property
    def _skipping(self) -> bool:
        return self._in_solution and not self._solutions

    def add_text(self, source: str) -> None:
        tree = parse(source)
        self._numbering.text(tree)
        for nodes in _pieces(tree):
            first = nodes[0]
            if is_directive(first, "solution-start"):
                self._start_solution(first.meta["argument"], nodes[1:])
            elif is_directive(first, "solution-end"):
                self._end_solution()
                self._write(nodes[1:])
            else:
                self._write(nodes)

    def add_code(self, cell: Cell) -> None:
        figure = figure_of(cell)
        name = self._numbering.figure(figure.get("name")).name if figure else ""
        tags = cell["metadata"].get("tags", [])
        source = "".join(cell["source"])
        if "remove-cell" in tags and not code.guards_parameters(source):
            return
        self._solution_computes = True
        if self._skipping:
            return

        file = self._references.file
        if _FOLDED.intersection(tags):
            # JupyterLab shows the first line of a folded cell.
            title = f"Draws {name}" if figure else "Folded code"
            source = f"# {title}\n{code.without_assertions(source)}"
            cell["metadata"]["jupyter"] = {"source_hidden": True}
        cell["source"] = code.with_plain_outputs(source, chapters.name_of(Path(file)))
        cell["metadata"].pop("mystnb", None)
        for output in cell["outputs"]:
            data = output.get("data", {})
            if "text/markdown" in data:
                data["text/markdown"] = plain_output("".join(data["text/markdown"]), file)
            output.get("metadata", {}).pop("sliders", None)  # only a web page can move them
        self.cells.append(cell)

        if figure:
            self.cells.append(text_cell(f"**{name}** {self._writer.line(figure['caption'])}"))

    def add_references(self) -> None:
        if cited := self._references.cited:
            works = "\n".join(f"- {work}" for work in references(sorted(cited)))
            self.cells.append(text_cell(f"## References\n\n{works}"))

    def _write(self, nodes: list[Node]) -> None:
        text = "" if self._skipping else self._writer.blocks(nodes)
        if text.startswith("# "):
            text = "# " + numbered_title(text.removeprefix("# "), self._references.file)
        if text:
            self.cells.append(text_cell(text))

    def _start_solution(self, label: str, nodes: list[Node]) -> None:
        """Jupyter cannot fold several cells, so a solution is only headed."""
        self._in_solution = True
        self._solution_computes = False
        if self._solutions:
            heading = f"**Solution to {self._references.role('ref', label)}**"
            self.cells.append(text_cell(f"{heading}\n\n{self._writer.blocks(nodes)}".rstrip()))

    def _end_solution(self) -> None:
        """Every answer has an argument to write down. Only some have something to compute."""
        if self._skipping:
            self.cells.append(text_cell(TEXT_ANSWER))
            if self._solution_computes:
                self.cells.append(code_cell(CODE_ANSWER))
        self._in_solution = False


def _pieces(tree: Node) -> Iterator[list[Node]]:
    """The blocks of one cell, cut before each heading, exercise and end of a solution.

    Jupyter and Colab fold a section only if its heading begins a cell.
    """
    cuts = ("exercise", "solution-start", "solution-end")
    piece: list[Node] = []
    for node in tree.children:
        if piece and (node.type == "heading" or any(is_directive(node, cut) for cut in cuts)):
            yield piece
            piece = []
        piece.append(node)
    if piece:
        yield piece
