"""The numbers that the site gives to equations, figures, theorems and exercises.

Each kind is counted by itself within a chapter, and an equation only if it has a label.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ruinlib._runner import chapters
from ruinlib._runner.plain.syntax import Node, outline

Cell = dict[str, Any]
EQUATION = "Equation"
FIGURE = "Fig."
_APPENDIX = 99  # the file number of the ledger, which is no chapter


@dataclass(frozen=True)
class Target:
    """What a label stands for."""

    file: str
    section: str  # the heading that it stands under
    kind: str = ""  # such as "Theorem"; a section has none
    number: str = ""

    @property
    def name(self) -> str:
        """As a reference to it reads."""
        if self.kind == EQUATION:
            return f"({self.number})"
        return f"{self.kind} {self.number}" if self.kind else self.section


def chapter_number(file: str) -> int | None:
    prefix = file.partition("-")[0]
    return int(prefix) if prefix.isdigit() and int(prefix) != _APPENDIX else None


def numbered_title(title: str, file: str) -> str:
    number = chapter_number(file)
    return title if number is None else f"{number}. {title}"


def figure_of(cell: Cell) -> dict[str, str] | None:
    return cell["metadata"].get("mystnb", {}).get("figure")


class Numbering:
    """Goes through one chapter in order, and gathers its `targets` by their labels."""

    def __init__(self, file: str) -> None:
        self.targets: dict[str, Target] = {}
        self._file = file
        self._section = ""
        self._counts: Counter[str] = Counter()

    def figure(self, label: str | None) -> Target:
        return self._count(FIGURE, label)

    def text(self, tree: Node) -> None:
        """Each node that has a number gets its `target`, in its `meta`."""
        for node in tree.walk(include_self=False):
            if node.type == "heading":
                self._section = self._heading(node)
            elif node.type == "myst_target":
                self.targets[node.content] = Target(self._file, self._section_at(node))
            elif node.type == "math_block_label":
                node.meta["target"] = self._count(EQUATION, node.info)
            elif node.type == "directive":
                self._directive(node)

    def _directive(self, node: Node) -> None:
        name = node.meta["name"]
        options = node.meta["options"]
        label = options.get("label") or options.get("name")
        counted = name == "exercise" or (name.startswith("prf:") and name != "prf:proof")
        if counted and "nonumber" not in options:
            node.meta["target"] = self._count(name.removeprefix("prf:").capitalize(), label)
        elif label:
            self.targets[label] = Target(self._file, self._section)

    def _section_at(self, label: Node) -> str:
        following = label.next_sibling
        while following and following.type == "myst_target":
            following = following.next_sibling
        if following and following.type == "heading":
            return self._heading(following)
        return self._section

    def _heading(self, node: Node) -> str:
        words = node.children[0].content
        return numbered_title(words, self._file) if node.tag == "h1" else words

    def _count(self, kind: str, label: str | None) -> Target:
        self._counts[kind] += 1
        chapter = chapter_number(self._file)
        number = f"{self._counts[kind]}" if chapter is None else f"{chapter}.{self._counts[kind]}"
        target = Target(self._file, self._section, kind, number)
        if label:
            self.targets[label] = target
        return target


def targets_in(cells: Iterable[Cell], file: str) -> dict[str, Target]:
    numbering = Numbering(file)
    for cell in cells:
        if cell["cell_type"] == "markdown":
            numbering.text(outline("".join(cell["source"])))
        elif figure := figure_of(cell):
            numbering.figure(figure.get("name"))
    return numbering.targets


def book_targets() -> dict[str, Target]:
    """Those of every chapter."""
    found: dict[str, Target] = {}
    for path in chapters.paths().values():
        found |= _stored_targets(path, path.stat().st_mtime_ns)
    return found


@cache
def _stored_targets(path: Path, _modified: int) -> dict[str, Target]:
    return targets_in(chapters.read_json(path)["cells"], path.name)
