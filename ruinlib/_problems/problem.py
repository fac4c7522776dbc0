"""What a problem is, and how it draws its numbers."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

# Relative tolerances. The sheets ask for five digits in the working.
CLOSE = 0.005
FROM_TABLES = 0.02  # a table of the normal distribution rounds its argument to two decimals
_ATTEMPTS = 1000
_NUMBER = re.compile(r"(\d+(?:(?:,|\{,\})\d{3})*(?:\.\d+)?)(\\?%)?")


@dataclass(frozen=True)
class Part:
    """A question with one number for its answer. Text is Markdown, with mathematics in $."""

    question: str
    answer: float
    solution: str  # each paragraph is a step, and earns one mark
    rtol: float = CLOSE

    @property
    def steps(self) -> list[str]:
        return re.split(r"\n\s*\n", self.solution.strip())

    @property
    def marks(self) -> int:
        return len(self.steps)

    @property
    def tolerance(self) -> float:
        return self.rtol * abs(self.answer)


@dataclass(frozen=True)
class Problem:
    title: str
    difficulty: Literal["routine", "standard", "hard"]
    story: str
    parts: list[Part]

    @property
    def marks(self) -> int:
        return sum(part.marks for part in self.parts)


class _Unsuitable(Exception):
    """The numbers that were drawn do not make a good problem."""


@dataclass
class Draw:
    """Tidy numbers from a seed.

    Each is a hash of the seed and its own name. No generator of random numbers is involved, so a
    sheet can be made again on any machine and with any version of Python or NumPy.
    """

    seed: str
    given: dict[str, float] = field(default_factory=dict)  # what was drawn, for the tests

    def among(self, name: str, values: Sequence[float]) -> float:
        digest = hashlib.sha256(f"{self.seed}/{name}".encode()).digest()
        self.given[name] = values[int.from_bytes(digest) % len(values)]
        return self.given[name]

    def between(self, name: str, low: float, high: float, step: float) -> float:
        """One of low, low + step, ..., high."""
        steps = range(round((high - low) / step) + 1)
        return self.among(name, [float(Decimal(str(low)) + k * Decimal(str(step))) for k in steps])

    def require(self, condition: bool) -> None:
        """Start again with other numbers unless this holds."""
        if not condition:
            raise _Unsuitable


Maker = Callable[[Draw], Problem]


def pose(maker: Maker, seed: str) -> tuple[Problem, dict[str, float]]:
    """The first suitable problem from this seed, and the numbers that it drew."""
    for attempt in range(_ATTEMPTS):
        draw = Draw(f"{seed}/{attempt}")
        try:
            problem = maker(draw)
        except _Unsuitable:
            continue
        if not _gives_marks_away(problem):
            return problem, draw.given
    raise ValueError(
        f"{maker.__name__} found no suitable numbers in {_ATTEMPTS} draws: either a requirement "
        "cannot be met, or an answer equals another answer or a number in the question"
    )


def _gives_marks_away(problem: Problem) -> bool:
    """Whether a part could be answered by copying a number from the sheet, or another answer."""
    text = " ".join([problem.story, *(part.question for part in problem.parts)])
    shown = []
    for digits, percent in _NUMBER.findall(text):
        value = float(re.sub("[{,}]", "", digits))
        shown.append(value / 100 if percent else value)
    for part in problem.parts:
        others = [other.answer for other in problem.parts if other is not part]
        if any(abs(x - part.answer) <= 2 * part.tolerance for x in shown + others):
            return True
    return False
