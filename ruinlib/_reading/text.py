"""From the text of a file to a grid of cells, with a spreadsheet's row numbers."""

import io
import re
from functools import partial
from itertools import takewhile

import numpy as np
import pandas as pd

from ruinlib._checks import show
from ruinlib._reading import delimiters, rownames, signs
from ruinlib._reading.amounts import is_amount
from ruinlib._reading.decoding import without_fences
from ruinlib._reading.delimiters import NONE, SPACES, count
from ruinlib._reading.grids import Grid, check_size

# The form of a file is judged by its two ends, so that a long one is gone through only by pandas.
_HEAD_CHARACTERS = 300_000
_HEAD_LINES = 400
_FOOT_CHARACTERS = 20_000
_FOOT_LINES = 20
_SPARE = 2  # columns beyond the widest row seen, so that a longer row can be named
# A last line for the parser. It is a row of its own, unless it closes a quote that was left open.
_END = 'end"'
NOT_TEXT = "it is not text; save it as CSV or xlsx, or give encoding"
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|meta|head|style)\b", re.I)


def read_grid(text: str, delimiter: str | None, decimal: str | None) -> Grid:
    text = _tidy(text)

    # Settle the delimiter.
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name it
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    lines = [line for line in _head(text) if line.strip()]
    if not lines:
        raise ValueError("it is empty")
    if delimiter is None:
        delimiter = delimiters.detect(lines, decimal)
    elif delimiter.isspace() and delimiter != "\t":
        delimiter = SPACES

    # Rewrite the forms that are no plain table.
    notes = []
    separator = " " if delimiter == SPACES else delimiter
    # The last line of the sample may be cut short.
    heading, *rows = (delimiters.split(x, delimiter) for x in lines[: max(len(lines) - 1, 2)])
    if rownames.are_present(heading, rows, separator, text.count("\n")):
        text = text.replace(lines[0], f'"row"{separator}{lines[0]}', 1)
        notes.append("The heading is one name short, so each row is taken to begin with its name.")
    if delimiter == SPACES and delimiters.stand_apart(lines) and '"' not in text:
        text = re.sub(r"\S+(?: \S+)+", r'"\g<0>"', text)
    foot = text[-_FOOT_CHARACTERS:].split("\n")[-_FOOT_LINES:]
    width = max(count(line, delimiter) for line in [*lines, *foot])
    if len(lines) == 1 and delimiter != NONE:
        cells = text.strip().split(None if delimiter == SPACES else delimiter)
        if all(is_amount(cell.strip()) for cell in cells if cell):  # all the losses on one line
            text = "\n".join(cells)
            width = 1

    # Lines are rows only until a quoted cell spans several.
    whole = takewhile(lambda line: line.count('"') % 2 == 0, _head(text))
    widths = tuple(count(line, delimiter) for line in whole)
    frame = _parse(text.rstrip("\n"), delimiter, width)
    notes += _replace_unknown_signs(frame)
    return Grid(frame, notes, delimiter, widths)


def _tidy(text: str) -> str:
    """With one kind of line end and of blank, and without marks of its beginning or end."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} has a NUL character, so {NOT_TEXT}")
    if _MARKUP.match(text):  # as many a database's "xls" is
        raise ValueError("it is a web page or XML; open it in a spreadsheet and save it as xlsx")
    return without_fences(text.replace("\u00a0", " "))


def _replace_unknown_signs(frame: pd.DataFrame) -> list[str]:
    """Do so in place, and return a note on each."""
    notes = {}
    for key, column in frame.items():
        if sign := signs.of_column(column[column != ""].head(_HEAD_LINES).tolist()):
            frame[key] = column.map(partial(signs.replace, sign=sign)).astype(object)
            notes[sign] = f"The sign {show(sign)} beside the amounts is taken for a currency."
    return list(notes.values())


def _head(text: str) -> list[str]:
    return text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]


def _parse(text: str, delimiter: str, width: int) -> pd.DataFrame:
    length = text.count("\n") + 1
    check_size(length, width)
    # pandas' own parser takes a delimiter of one byte, and its other parser has other rules.
    separator = delimiter if delimiter.isascii() else NONE
    source = text if separator == delimiter else text.replace(delimiter, separator)
    try:
        frame = pd.read_csv(
            io.StringIO(f"{source}\n{_END}"),
            sep=separator,
            header=None,
            names=range(width + _SPARE),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError:  # as every quote is closed, a row must be too long
        rows = re.sub(r'"[^"]*"', '""', text).split("\n")
        longest = np.argmax([count(row, delimiter) for row in rows])
        raise ValueError(f"row {longest + 1} has more cells than the rows above it") from None
    if frame.iat[-1, 0] != _END:
        raise ValueError(f"a quote is never closed, in row {len(frame)}")
    frame = frame.iloc[:-1].set_axis(pd.RangeIndex(1, len(frame)))
    if separator != delimiter:  # put back those that stood inside quotes
        frame = frame.map(lambda cell: cell.replace(separator, delimiter)).astype(object)
    if len(frame) < length:
        _refuse_swallowed_rows(frame, delimiter, width)
    return frame


def _refuse_swallowed_rows(frame: pd.DataFrame, delimiter: str, width: int) -> None:
    """A cell may span lines, but a stray quote makes one out of whole rows."""

    def is_row(line: str) -> bool:
        if is_amount(line) and count(line, delimiter) >= width - 1:
            return True
        return count(line, delimiter) >= width > 1 and bool(re.search(r"\d", line))

    for _, column in frame.items():
        for row, cell in column[column.str.contains("\n", regex=False, na=False)].items():
            if any(map(is_row, cell.split("\n")[1:])):
                raise ValueError(f"a quote in row {row} runs on over the rows below it")
