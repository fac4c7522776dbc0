"""What the steps of a fit have to say, and how they write amounts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ruinlib._page.numbers import given, number

Topic = Literal["rows", "footing", "counts", "prices", "sizes", "back-test", "treaty"]
Weight = Literal["note", "doubt", "veto"]

_LARGE_UNITS = {"trillion": 1e12, "billion": 1e9, "million": 1e6}
_BEYOND_WORDS = 1e15


class Remark(NamedTuple):
    topic: Topic
    weight: Weight
    text: str  # Markdown, on one line


@dataclass
class Remarks:
    """A note is for the page alone, a doubt also goes into the finding, and a veto stops it."""

    made: list[Remark] = field(default_factory=list)

    def note(self, topic: Topic, text: str) -> None:
        self.made.append(Remark(topic, "note", one_line(text)))

    def doubt(self, topic: Topic, text: str) -> None:
        self.made.append(Remark(topic, "doubt", one_line(text)))

    def veto(self, topic: Topic, text: str) -> None:
        self.made.append(Remark(topic, "veto", one_line(text)))

    def texts(self, weight: Weight, *topics: Topic) -> list[str]:
        """Those of one weight, on these topics or on all."""
        chosen = (each for each in self.made if each.weight == weight)
        return [each.text for each in chosen if not topics or each.topic in topics]


def one_line(text: str) -> str:
    return " ".join(text.split())


def listed(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def money(amount: float, digits: int | None = 3) -> str:
    """Such as 567, 386,000 or 1.24 million. Without `digits`, as many as a round amount needs."""
    size = abs(float(f"{amount:.{digits or 6}g}"))
    if _BEYOND_WORDS <= size < math.inf and amount > 0:
        return "over 1,000 trillion"
    name, unit = next((x for x in _LARGE_UNITS.items() if x[1] <= size < math.inf), ("", 1.0))
    figure = number(amount / unit, digits) if digits else given(amount / unit)
    return f"{figure} {name}".rstrip()


def two_digits(amount: float) -> float:
    return float(f"{amount:.2g}")


def between(low: float, high: float) -> str:
    """A range, rounded outwards to two digits."""
    return f"{money(_rounded(low, up=False), 2)} to {money(_rounded(high, up=True), 2)}"


def _rounded(amount: float, up: bool) -> float:
    if not 0 < amount < math.inf:
        return amount
    unit = 10.0 ** (math.floor(math.log10(amount)) - 1)
    units = round(amount / unit, 6)
    return unit * (math.ceil(units) if up else math.floor(units))


def chance(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {number(p, 2)}"


def percent(probability: float) -> str:
    return f"{number(100 * probability, 2)}%"
