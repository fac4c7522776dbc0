"""The problems whose solutions the site shows, and a Sphinx extension that puts them there.

A page asks for them with a line of its own: ``% practice``, or ``% exam 1``.
"""

import re
from itertools import groupby
from typing import TYPE_CHECKING

from ruinlib._course import texts
from ruinlib._problems import catalogue
from ruinlib._problems.problem import Problem
from ruinlib._runner import chapters
from ruinlib._runner.plain.numbering import chapter_number

if TYPE_CHECKING:  # `ruinlib problems` reads the lists below without the `book` extra
    from sphinx.application import Sphinx

PRACTICE = [
    *("0.1", "0.3", "19.1", "19.2", "1.1", "2.1", "2.4", "3.1", "4.2", "5.1", "6.1", "9.1", "11.1"),
    *("7.1", "8.1", "10.1", "12.2", "13.1", "14.2", "15.2", "16.2", "17.1", "18.2", "20.1"),
]
EXAMS = {
    "1": ["0.6", "19.3", "1.2", "2.2", "3.2", "5.4", "9.2", "11.3"],
    "2": ["0.2", "19.4", "2.6", "3.3", "4.1", "5.2", "6.2", "11.6"],
}
_SEED = "published"
_NEW_PAGE = "```{raw} latex\n\\clearpage\n```"  # so that a paper can be printed without its scheme


def place_of(number: str) -> str:
    """Where the site solves this problem; empty if it does not."""
    places = {"practice": PRACTICE} | {f"exam {name}": paper for name, paper in EXAMS.items()}
    return next((place for place, numbers in places.items() if number in numbers), "")


def _folded(title: str, problem: Problem) -> list[str]:
    return [f":::{{admonition}} {title}\n:class: dropdown", *texts.solution(problem), ":::"]


def practice() -> str:
    blocks = [texts.RULES]
    for name, entries in groupby(catalogue.choose(PRACTICE), lambda entry: entry.chapter):
        chapter = chapters.find(name)
        file = chapter.path.name
        blocks.append(f"## {chapter.title}")
        blocks.append(f"For [chapter {chapter_number(file)}](../notebooks/{file}).")
        for entry in entries:
            problem = entry.pose(_SEED)
            blocks.append(f"### Problem {entry.number}. {problem.title}")
            blocks.append(f"*{problem.difficulty.capitalize()}, {texts.marks(problem.marks)}.*")
            blocks += texts.question(problem)
            blocks += _folded(f"Solution to problem {entry.number}", problem)
    return "\n\n".join(blocks)


def exam(name: str) -> str:
    problems = [entry.pose(_SEED) for entry in catalogue.choose(EXAMS[name])]
    total = texts.marks(sum(problem.marks for problem in problems))
    blocks = [f"Answer all {len(problems)} questions, for {total}. {texts.RULES}"]
    for k, problem in enumerate(problems, 1):
        blocks.append(f"### Question {k} ({texts.marks(problem.marks)})")
        blocks += texts.question(problem)
    blocks += [_NEW_PAGE, f"### Marking scheme for exam {name}"]
    for k, (number, problem) in enumerate(zip(EXAMS[name], problems, strict=True), 1):
        blocks += _folded(f"Question {k} (problem {number} of the bank)", problem)
    return "\n\n".join(blocks)


def _fill(app: "Sphinx", docname: str, source: list[str]) -> None:
    source[0] = re.sub(r"^% practice$", lambda _: practice(), source[0], flags=re.M)
    source[0] = re.sub(r"^% exam (\w+)$", lambda line: exam(line[1]), source[0], flags=re.M)


def setup(app: "Sphinx") -> dict[str, bool]:
    app.connect("source-read", _fill)
    return {"parallel_read_safe": True}
