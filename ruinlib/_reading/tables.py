"""A table of named columns, which keeps a note of every row that it loses."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ruinlib._checks import nearest, show

MISSING = {"", "na", "n/a", "nat", "nan", "null", "none", "-", "."}  # how programs write a blank
_ROWS_LISTED = 5  # in a note, which should fit a line


def plain(cell: Any) -> str:
    """A name without its case and its stray spaces."""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u200b", "").casefold().split())


def words_of(title: str) -> str:
    """A heading such as "LossDate" or "loss_date" as "loss date"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", title).casefold()


@dataclass
class Table:
    body: pd.DataFrame  # without empty rows
    headed: bool  # if not, the columns are called A, B and so on
    names: dict[Any, str] = field(default_factory=dict)  # by the column's key in the body
    amounts: list[Any] = field(default_factory=list)  # the columns that may hold losses
    dates: list[Any] = field(default_factory=list)
    periods: list[Any] = field(default_factory=list)  # the columns of years or months
    terms: list[Any] = field(default_factory=list)  # the columns of limits and thresholds
    notes: list[str] = field(default_factory=list)

    def find(self, argument: str, name: object) -> Any:
        """The key of the column that the caller named in this argument."""
        found = [key for key, title in self.names.items() if plain(title) == plain(name)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are called {show(name)}; rename one")
        if not found:
            raise ValueError(
                f"{argument} {show(name)} is not among {show(list(self.names.values()))}; "
                f"did you mean {show(nearest(str(name), self.names.values()))}?"
            )
        return found[0]

    def note(self, rows: list[Any], what: str) -> None:
        if rows:
            listed = ", ".join(map(str, rows[:_ROWS_LISTED]))
            if len(rows) > _ROWS_LISTED:
                listed += f", … ({len(rows):,} in all)"
            self.notes.append(f"{'Rows' if len(rows) > 1 else 'Row'} {listed}: {what}.")

    def drop(self, rows: list[Any], why: str) -> None:
        if rows:
            self.body = self.body.drop(rows)
            self.note(rows, why)
