"""What stands between the cells of a text file.

``csv.Sniffer`` looks for the character that every line has equally often, and so splits a list of
amounts at their decimal commas. Here a delimiter must also leave amounts whole.
"""

import csv
import re
from collections import Counter

import numpy as np

from ruinlib._checks import show
from ruinlib._reading import rownames, signs
from ruinlib._reading.amounts import is_amount

SPACES = r"\s+"
NONE = "\x1f"  # for a single column: ASCII's unit separator, which no file has
_LONGEST_LINE = 100_000  # characters; the csv module refuses a field of over 131,072
_LAST_LINES = 20  # that are searched for an amount: more than the notes at a table's foot take
_WIDTH_LINES = 5  # at the end, that must be as wide as the heading for commas to divide
_YEARS = range(1901, 2100)  # numbers before a comma that may be a column of years
_SCALED = re.compile(r"[\d.,]+ (k|m|mn|bn|mio|mrd|tsd|thousand|million|billion)\.?", re.I)


def split(line: str, delimiter: str) -> list[str]:
    """The cells with their quotes. A delimiter inside quotes is replaced."""
    between = SPACES if delimiter == SPACES else re.escape(delimiter)
    line = re.sub(r'"[^"]*"', lambda quoted: re.sub(between, "\ufffd", quoted[0]), line)
    return [cell.strip() for cell in line.split(None if delimiter == SPACES else delimiter)]


def count(line: str, delimiter: str) -> int:
    return len(split(line, delimiter))


def stand_apart(lines: list[str]) -> bool:
    """Whether columns are two blanks apart or more, so that a single blank is inside a cell."""
    counts = Counter(len(re.split(r"\s{2,}", line.strip())) for line in lines)
    usual, times = counts.most_common(1)[0]
    return usual > 1 and 3 * times >= 2 * len(lines)


def detect(lines: list[str], decimal: str | None) -> str:
    """A character, SPACES or NONE. Commas and blanks come last, as an amount may hold them."""
    for delimiter in "\t;|":
        if _splits(lines, delimiter):
            return delimiter
    if rownames.number_one_column(lines):
        if not all(is_amount(line) for line in lines[1:]):
            return SPACES
        if decimal is None:
            raise ValueError(
                f"{show(lines[1])} may be one number, or a row's name and a number; "
                "give decimal='.' or decimal=',' for one, or delimiter=' ' for two"
            )
    numeric = [line.strip().strip('"') for line in lines if re.search(r"\d", line)]
    sign = signs.of_column(numeric)
    alone = [line for line in numeric if is_amount(signs.replace(line, sign) if sign else line)]
    if 2 * len(alone) > len(numeric):
        return "," if _commas_divide(lines, alone, decimal) else NONE
    if _splits(lines, ","):
        return ","
    if any(_SCALED.fullmatch(line) for line in numeric):  # "1.2 m" is not 1.2 beside a word
        return NONE
    return SPACES if _splits(lines, SPACES) or stand_apart(lines) else NONE


def _splits(lines: list[str], delimiter: str) -> bool:
    """Whether a third of the lines split alike, titles aside, and the last ones yield an amount."""
    counts = Counter(count(line, delimiter) for line in lines[len(lines) // 3 :])
    usual, times = counts.most_common(1)[0]
    if usual < 2 or 3 * times < len(lines):
        return False
    last = [line[:_LONGEST_LINE] for line in lines[-_LAST_LINES:]]
    rows = map(str.split, last) if delimiter == SPACES else csv.reader(last, delimiter=delimiter)
    cells = [cell.strip() for row in rows for cell in row]
    return any(is_amount(cell) or signs.beside_amount(cell) for cell in cells)


def _commas_divide(lines: list[str], alone: list[str], decimal: str | None) -> bool:
    """Most lines could be one number. A heading with as many commas says that they are not."""
    first = next(k for k, line in enumerate(lines) if alone[0] in line)
    if first:
        width = count(lines[first - 1], ",")
        return width > 1 and all(count(line, ",") == width for line in lines[-_WIDTH_LINES:])
    if decimal is None and '"' not in lines[-1] and _may_be_two_columns(alone):
        raise ValueError(
            f"{show(alone[0])} may be one number or two; "
            "give decimal=',' or decimal='.' for one, or delimiter=',' for two"
        )
    return False


def _may_be_two_columns(lines: list[str]) -> bool:
    """Decimals often begin with a zero, and mostly come in ones or twos of the same length."""
    if not all(re.fullmatch(r"\d+,(?!0\d)\d+", line) for line in lines):
        return False
    pairs = [line.split(",") for line in lines]
    left = np.array([int(left) for left, _ in pairs])
    lengths = {len(right) for _, right in pairs}
    counting_or_years = (np.diff(left) == 1).all() or all(x in _YEARS for x in left.tolist())
    return bool(counting_or_years) or len(lengths) > 1 or min(lengths) > 2
