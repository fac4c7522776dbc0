"""A lecturer's table, read by the names of its columns.

The reader of claims finds its table by the amounts in it. A roster has none, and an answer may be
any text, so here the heading "student" shows where the table begins and what divides its cells.
"""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from ruinlib._checks import show
from ruinlib._reading import decoding, grids, xls, xlsx
from ruinlib._reading.errors import amended
from ruinlib._reading.tables import plain

Cell = str | float
Grid = dict[int, list[Cell]]  # by the row's number in a spreadsheet
STUDENT = "student"
_DELIMITERS = "\t;,|"
_NONE = "\x1f"  # ASCII's unit separator, which no file has
_NO_HEADING = f"no column has the heading {show(STUDENT)}"


@dataclass(frozen=True)
class Options:
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Table:
    headings: list[str]  # in lower case
    rows: Grid  # none is empty, and each is as long as the headings
    notes: list[str]
    delimiter: str | None = None

    def column(self, name: str) -> dict[int, Cell]:
        if self.headings.count(name) > 1:
            raise ValueError(f"{self.headings.count(name)} columns are called {show(name)}")
        if name not in self.headings:
            raise ValueError(f"no column has the heading {show(name)}, among {show(self.headings)}")
        place = self.headings.index(name)
        return {number: row[place] for number, row in self.rows.items()}

    def texts(self, name: str) -> dict[int, str]:
        return {number: as_text(cell) for number, cell in self.column(name).items()}


def as_text(cell: Cell) -> str:
    """On one line. A workbook stores a student's number as a float."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def read(path: Path, options: Options) -> Table:
    data = grids.read_bytes(path)
    for workbook in (xlsx, xls):
        if data.startswith(workbook.SIGNATURE):
            grid = workbook.read_sheet(data, options.sheet).grid
            cells = {int(number): list(row) for number, *row in grid.cells.itertuples()}
            return _below_heading(cells, grid.notes, None)
    text, notes = _decode(data, options.encoding)
    delimiter = _delimiter(text)
    with amended(after="".join(f" ({note})" for note in notes)):
        return _below_heading(_split(text, delimiter), notes, delimiter)


def _decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    try:
        if encoding:
            text = data.decode(encoding)
        else:
            text, encoding = decoding.decode(data)
            if decoding.is_guess(encoding):
                notes = [f"The text is taken to be in {encoding}; if not, give --encoding."]
    except (UnicodeError, LookupError):
        kind = f"text in the encoding {show(encoding)}" if encoding else "text"
        raise ValueError(f"it is not {kind}; save it as CSV or xlsx, or give --encoding") from None
    return decoding.without_fences(text.replace("\ufeff", "").rstrip("\x1a\0")), notes


def _delimiter(text: str) -> str:
    """What divides the line of headings. Under a lone heading, a name may hold a comma."""
    for line in text.splitlines():
        if plain(line).strip('"') == STUDENT:
            return _NONE
        for delimiter in _DELIMITERS:
            if STUDENT in (plain(cell).strip('"') for cell in line.split(delimiter)):
                return delimiter
    raise ValueError(_NO_HEADING)


def _split(text: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    grid: Grid = {}
    try:
        for number, row in enumerate(reader, 1):
            if any(_holds_rows(cell, delimiter) for cell in row):
                raise ValueError(f"a quote in row {number} runs on over the rows below it")
            grid[number] = list(row)
    except csv.Error as error:
        raise ValueError(f"row {len(grid) + 1} cannot be read: {error}") from None
    return grid


def _holds_rows(cell: str, delimiter: str) -> bool:
    """A cell may span lines, but a stray quote makes one cell out of whole rows."""
    later_lines = cell.strip().splitlines()[1:]
    return any(delimiter == _NONE or line.count(delimiter) for line in later_lines)


def _below_heading(grid: Grid, notes: list[str], delimiter: str | None) -> Table:
    top = next((k for k, row in grid.items() if STUDENT in map(plain, row)), None)
    if top is None:
        raise ValueError(_NO_HEADING)
    headings = [plain(cell) for cell in grid[top]]
    rows = {}
    for number, row in grid.items():
        repeats_heading = [plain(cell) for cell in row] == headings
        if number > top and any(map(as_text, row)) and not repeats_heading:
            rows[number] = _fitted(number, row, headings, delimiter)
    return Table(headings, rows, notes, delimiter)


def _fitted(number: int, row: list[Cell], headings: list[str], delimiter: str | None) -> list[Cell]:
    """A short row is padded. In a long one, a comma has split the answer, or it is refused."""
    width = len(headings)
    if delimiter == "," and [x for x in headings if x][-1] == "answer":
        last = headings.index("answer")
        row = [*row[:last], ",".join(map(str, row[last:])).rstrip(", ")]
    if any(map(as_text, row[width:])):
        raise ValueError(
            f"row {number} has more cells than there are headings; "
            f"put a cell that holds {show(delimiter)} in double quotes"
        )
    return (row + [""] * width)[:width]
