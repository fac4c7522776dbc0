"""A problem and its solution as Markdown, for a sheet and for the site alike."""

import re
from string import ascii_lowercase

from ruinlib._problems.problem import Part, Problem
from ruinlib._problems.words import n

RULES = (
    "Keep at least five significant digits in your working, and give at least four in each answer. "
    "Give money in euros, and a probability, share or loading as 0.25 or as 25%."
)
_FORMULA = re.compile(r"\$([^$]+)\$")
_SHORT = 30  # characters of a formula that fits any line
_OPENING = "({["
_CLOSING = ")}]"


def lettered(problem: Problem) -> list[tuple[str, Part]]:
    return list(zip(ascii_lowercase, problem.parts, strict=False))


def marks(count: int) -> str:
    return f"{count}\N{NO-BREAK SPACE}{'mark' if count == 1 else 'marks'}"


def question(problem: Problem) -> list[str]:
    """The story, and a paragraph for each part."""
    parts = [_asked(letter, part) for letter, part in lettered(problem)]
    return [_flowing(problem.story), *parts]


def solution(problem: Problem) -> list[str]:
    """Each part's steps, which earn a mark each, and its answer."""
    blocks = []
    for letter, part in lettered(problem):
        blocks.append(f"**({letter})** The answer is ${n(part.answer)}$.")
        blocks.append(
            "\n".join(f"- {_flowing(step)}\N{NO-BREAK SPACE}*[1]*" for step in part.steps)
        )
    return blocks


def _asked(letter: str, part: Part) -> str:
    return f"**({letter})** {_flowing(part.question)} *[{marks(part.marks)}]*"


def _flowing(text: str) -> str:
    """One paragraph, whose formulas a narrow page can break."""
    return _FORMULA.sub(lambda formula: _in_pieces(formula[1]), " ".join(text.split()))


def _in_pieces(formula: str) -> str:
    """A browser never breaks a formula, so each equals sign outside brackets begins a new one."""
    if len(formula) <= _SHORT:
        return f"${formula}$"
    pieces = [""]
    depth = 0
    for character in formula:
        depth += (character in _OPENING) - (character in _CLOSING)
        if character == "=" and depth == 0:
            pieces.append("")
        pieces[-1] += character
    return " ".join(f"${piece.strip()}$" for piece in pieces if piece.strip())
