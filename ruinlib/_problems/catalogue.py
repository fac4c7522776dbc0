"""The problems by their numbers: 2.3 is the third of chapter 2."""

import importlib
import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from ruinlib._checks import nearest, show
from ruinlib._problems import bank
from ruinlib._problems.problem import Maker, Problem, pose
from ruinlib._runner import chapters
from ruinlib._runner.plain.numbering import chapter_number


@dataclass(frozen=True)
class Entry:
    number: str
    chapter: str  # its name, as the command line knows it
    maker: Maker

    def pose(self, seed: str) -> Problem:
        return pose(self.maker, f"{seed}/{self.number}")[0]


@cache
def entries() -> dict[str, Entry]:
    modules = {module.name for module in pkgutil.iter_modules(bank.__path__)}
    found = {}
    for chapter, path in chapters.paths().items():
        module = chapter.replace("-", "_")
        if module not in modules:
            continue
        makers = importlib.import_module(f"{bank.__name__}.{module}").PROBLEMS
        for k, maker in enumerate(makers, 1):
            number = f"{chapter_number(path.name)}.{k}"
            found[number] = Entry(number, chapter, maker)
    return found


def choose(words: Iterable[str]) -> list[Entry]:
    """Each word is a chapter's name or number, for all its problems, or one problem's number."""
    chosen: dict[str, Entry] = {}
    for word in words:
        matches = {
            number: entry
            for number, entry in entries().items()
            if word in (entry.chapter, number, number.partition(".")[0])
        }
        if "," in word:
            raise ValueError(f"put spaces between chapters or problems, not commas: {show(word)}")
        if not matches:
            known = [*entries(), *(entry.chapter for entry in entries().values())]
            raise ValueError(
                f"{show(word)} is no problem and no chapter with problems; did you mean "
                f"{show(nearest(word, known))}? `ruinlib problems` lists them"
            )
        chosen |= matches
    return list(chosen.values())
