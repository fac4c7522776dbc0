"""``key.csv``: a row for each student and part. It is all that marking needs."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ruinlib._checks import show
from ruinlib._course import students, tables, texts
from ruinlib._problems.problem import Problem
from ruinlib._reading import amounts
from ruinlib._reading.errors import amended
from ruinlib._reading.tables import plain
from ruinlib._runner.table import inert

NAME = "key.csv"
HEADINGS = ["student", "problem", "answer", "tolerance", "marks"]


@dataclass(frozen=True)
class Row:
    student: str
    problem: str  # with the letter of its part, as in 2.3a
    answer: float
    tolerance: float  # how far an answer may be off, in the answer's own unit
    marks: float

    def accepts(self, value: float) -> bool:
        miss = abs(value - self.answer)
        return miss <= self.tolerance or math.isclose(miss, self.tolerance)


Key = dict[str, dict[str, Row]]  # by a student's identity, and then by the part's label


def names(key: Key) -> list[str]:
    return [next(iter(parts.values())).student for parts in key.values()]


def label(text: str) -> str:
    """A part as the key names it, also if it is typed as "Problem 2,3 (a)"."""
    return re.sub(r"^problem|[\s()]", "", plain(text)).replace(",", ".")


def rows_for(student: str, problems: Mapping[str, Problem]) -> list[Row]:
    return [
        Row(student, f"{number}{letter}", part.answer, part.tolerance, part.marks)
        for number, problem in problems.items()
        for letter, part in texts.lettered(problem)
    ]


def as_cells(row: Row) -> list[str | float]:
    """Numbers stay numbers, or a minus sign would be marked as text."""
    answer = float(f"{row.answer:.8g}")
    tolerance = float(f"{row.tolerance:.4g}")
    return [row.student, row.problem, answer, tolerance, row.marks]


def as_csv(rows: Iterable[Iterable[str | float]]) -> str:
    """Text that a spreadsheet would take for a formula is marked as text."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return text.getvalue()


def read(path: Path) -> Key:
    """Also after a lecturer has changed it in a spreadsheet."""
    with amended(before=f"{path}: "):
        table = tables.read(path, tables.Options())
        names = table.texts("student")
        labels = table.texts("problem")
        numbers = [_numbers(table, heading) for heading in HEADINGS[2:]]
        key: Key = {}
        for line, name in names.items():
            row = Row(name, label(labels[line]), *(column[line] for column in numbers))
            if row.tolerance < 0 or row.marks < 0:
                raise ValueError(f"row {line} has a negative tolerance or negative marks")
            parts = key.setdefault(students.identity(name), {})
            if parts.setdefault(row.problem, row) != row:
                raise ValueError(f"row {line} repeats {show(name)} and {show(row.problem)}")
    return key


def _numbers(table: tables.Table, heading: str) -> dict[int, float]:
    cells = table.column(heading)
    # Where commas divide the cells, a point is the decimal mark; elsewhere the answers show it.
    answers = list(table.column("answer").values())
    mark = "." if table.delimiter == "," else amounts.marks_that_fit(answers)[0]
    values, _ = amounts.parse(list(cells.values()), mark)
    for line, value in zip(cells, values, strict=True):
        if math.isnan(value):
            raise ValueError(f"the {heading} in row {line} is no number: {show(cells[line])}")
    return dict(zip(cells, values.tolist(), strict=True))
