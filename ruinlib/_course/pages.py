"""A student's sheet and its solutions, each as a small page that prints and needs no other file.

A chapter's page carries MathJax, which takes megabytes and seconds. Here formulas are MathML,
which a browser sets by itself.
"""

import html
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from string import Template

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ruinlib._course import texts
from ruinlib._problems.problem import Problem

# MathML would space each of these as an operator between two terms, or not at all.
_SPACING: dict[str, Callable[[re.Match[str]], str]] = {
    r"\d+(\{,\}\d{3})+(\.\d+)?": lambda number: rf"\text{{{number[0].replace('{,}', ',')}}}",
    r"(?<=\()-": lambda _: r"\text{−}",
    r"/": lambda _: r"\text{/}",
    r"(?<=[\w}]) (?=\\(exp|ln))": lambda _: r"\,",
    r"(?<=\\ln) ": lambda _: r"\,",
}


def _mathml(formula: str, _: object) -> str:
    for pattern, respaced in _SPACING.items():
        formula = re.sub(pattern, respaced, formula)
    return convert(formula)


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).use(dollarmath_plugin, renderer=_mathml)


def sheet(title: str, student: str, problems: Mapping[str, Problem]) -> str:
    """The questions, with an empty box for each answer."""
    total = sum(problem.marks for problem in problems.values())
    rules = f"There are {texts.marks(total)}. The numbers on this sheet are your own. {texts.RULES}"
    sections = [_MARKDOWN.render(rules)]
    for number, problem in problems.items():
        boxes = "".join(
            f'<span class="box">{number}{letter}</span>' for letter, _ in texts.lettered(problem)
        )
        body = _render(texts.question(problem))
        sections.append(_section(number, problem, f'{body}<p class="boxes">{boxes}</p>'))
    return _page(title, student, sections)


def solutions(title: str, student: str, problems: Mapping[str, Problem]) -> str:
    """The questions again, each followed by its working."""
    sections = []
    for number, problem in problems.items():
        asked = _render(texts.question(problem))
        working = _render(texts.solution(problem))
        sections.append(_section(number, problem, f'{asked}<div class="working">{working}</div>'))
    return _page(f"{title}: solutions", student, sections)


def _render(blocks: list[str]) -> str:
    """A comma or a full stop stays on the line of the formula before it."""
    page = _MARKDOWN.render("\n\n".join(blocks))
    return re.sub(r"</math></span>([,.:;])", r"<mtext>\1</mtext></math></span>", page)


def _section(number: str, problem: Problem, body: str) -> str:
    heading = f"Problem {number}. {html.escape(problem.title)}"
    about = f"{problem.difficulty}, {texts.marks(problem.marks)}"
    return f"<section>\n<h2>{heading} <small>{about}</small></h2>\n{body}\n</section>"


@cache
def _template() -> Template:
    return Template(Path(__file__).with_name("sheet.html").read_text(encoding="utf-8"))


def _page(title: str, student: str, sections: list[str]) -> str:
    return _template().substitute(
        title=html.escape(title), student=html.escape(student), body="\n".join(sections)
    )
